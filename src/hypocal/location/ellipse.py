"""The covariance of a single event's epicentre:

    k V + s² g g' + d d' + a v v' + TILT² T T'

V is the inverse of the normal matrix of `descent.py`, at the event's depth. s is the standard error
of that depth, and g how the epicentre and the time follow it. k is Jordan and Sverdrup's (1981)
scale, widened as `uncertainty/ellipses.py` says. The other terms are our own, for errors that leave
no residual. d is how far the epicentre moves between two defensible weightings. v leads to a rival
solution, if one is likely, and a is large enough to hold it. T is the move if times are late by
their model error to the east, or to the north.
"""

import math

import numpy as np

from hypocal.location.descent import HELD_KM, fill_normal_equations, own_error_s
from hypocal.location.identify import own_residual_s
from hypocal.location.records import Problem, Record, Verdict, vector_of
from hypocal.maths.axes import DEPTH, EAST, N_UNKNOWNS, NORTH, TIME
from hypocal.maths.ellipses import CHI2_90, Z_90
from hypocal.maths.linear import cholesky, invert_factored, solve_factored
from hypocal.runtime.jit import inline, leaf, part
from hypocal.traveltimes.great_circle import path_of
from hypocal.uncertainty import constants
from hypocal.uncertainty.ellipses import single_event_scale
from hypocal.uncertainty.typical_errors import errors_s


@inline
def _standardise(fit: Record, inverse: np.ndarray, n_knots: int) -> None:
    """Set the z from which the second pass learns its errors."""
    knot, m = (fit.knot, fit.model_error_s) if n_knots else (0, 0.0)
    leverage = m * m * inverse[knot, knot]
    for k in range(N_UNKNOWNS):
        leverage += 2.0 * m * fit.gradient[k] * inverse[n_knots + k, knot]
        for j in range(N_UNKNOWNS):
            leverage += fit.gradient[k] * fit.gradient[j] * inverse[n_knots + k, n_knots + j]
    leverage *= fit.weight
    if leverage < constants.RESCALING_MOST_LEVERAGE:
        sigma_s = own_error_s(fit, n_knots > 0) * math.sqrt(1.0 - leverage)
        fit.pick_z = own_residual_s(fit) / sigma_s
    if n_knots == 0:
        fit.model_z = fit.pick_z
    elif inverse[knot, knot] < constants.RESCALING_MOST_KNOT_VARIANCE:
        fit.model_z = fit.shared / math.sqrt(1.0 - inverse[knot, knot])


@part
def set_covariance(problem: Problem, prior_km: float, n_free: int, out: Record) -> None:
    """k V + s² g g', for `n_free` unknowns. The depth's prior error sets the leverages."""
    fits, precision, n_knots = problem.fits, problem.knot_precision, len(problem.knot_precision)
    size = n_knots + N_UNKNOWNS
    matrix, inverse = np.empty((size, size)), np.empty((size, size))
    fill_normal_equations(fits, precision, prior_km, matrix, np.empty(size))
    cholesky(matrix, size)
    invert_factored(matrix, inverse, size)

    u, chi2, n_used = np.zeros(n_knots + 1), 0.0, 0
    for i in range(len(fits)):
        fit = fits[i]
        fit.pick_z, fit.model_z = np.nan, np.nan
        u[fit.knot if n_knots else 0] = fit.shared
        if fit.verdict == Verdict.USED:
            n_used += 1
            chi2 += fit.weight * own_residual_s(fit) ** 2
            _standardise(fit, inverse, n_knots)
    for i in range(n_knots):
        for j in range(n_knots):
            chi2 += u[i] * precision[i, j] * u[j]

    k = single_event_scale(chi2, max(n_used - n_free, 0))
    inverse, depth_km2 = inverse[n_knots:, n_knots:], (out.depth_half_width_km / Z_90) ** 2
    # The inverse holds g g' times its own variance of the depth, which s² replaces.
    excess = (depth_km2 / inverse[DEPTH, DEPTH] - k) / inverse[DEPTH, DEPTH]
    east, north = inverse[EAST, DEPTH], inverse[NORTH, DEPTH]
    out.east_km2 = k * inverse[EAST, EAST] + excess * east**2
    out.north_km2 = k * inverse[NORTH, NORTH] + excess * north**2
    out.east_north_km2 = k * inverse[EAST, NORTH] + excess * east * north
    out.time_s2 = k * inverse[TIME, TIME] + excess * inverse[TIME, DEPTH] ** 2


@leaf
def add_difference(one: Record, other: Record, out: Record) -> None:
    """d d', between two hypocentres."""
    x_km, sine, cosine = path_of(vector_of(one), vector_of(other))
    out.east_km2 += (x_km * sine) ** 2
    out.north_km2 += (x_km * cosine) ** 2
    out.east_north_km2 += x_km**2 * sine * cosine
    out.time_s2 += (one.time_s - other.time_s) ** 2


@leaf
def add_rival(minima: np.ndarray, best: Record, out: Record) -> None:
    """a v v', for the likeliest of the `minima` that lie well outside the ellipse."""
    ee, nn, en = out.east_km2, out.north_km2, out.east_north_km2
    out.rival_odds = 0.0
    for k in range(len(minima)):
        x_km, sine, cosine = path_of(vector_of(best), vector_of(minima[k]))
        east, north = x_km * sine, x_km * cosine
        chi2 = (nn * east**2 - 2.0 * en * east * north + ee * north**2) / (ee * nn - en**2)
        odds = math.exp(best.cost - minima[k].cost)
        if chi2 > constants.RIVAL_CHI2_FACTOR * CHI2_90 and odds > out.rival_odds:
            out.rival_odds = odds
            out.rival[0], out.rival[1], out.rival[2] = vector_of(minima[k])
            a = constants.RIVAL_REACH / CHI2_90 if odds > constants.AMBIGUOUS_ODDS else 0.0
            out.east_km2 = ee + a * east**2
            out.north_km2 = nn + a * north**2
            out.east_north_km2 = en + a * east * north


@part
def set_tilt_response(problem: Problem, out: Record) -> None:
    """T, with the depth held."""
    tilted = problem.fits.copy()
    matrix, dx = np.empty((N_UNKNOWNS, N_UNKNOWNS)), np.empty(N_UNKNOWNS)
    for late_side in (EAST, NORTH):
        for i in range(len(tilted)):
            fit, correction_error_s = tilted[i], problem.readings[i].correction_error_s
            _, late_s = errors_s(problem.rules.errors_s, fit.phase, fit.distance_km)
            if correction_error_s > 0.0:  # calibration has measured most of a tilt
                late_s = constants.CORRECTED_TILT * correction_error_s
            if problem.readings[i].pick_error_s + problem.readings[i].crustal_pick_error_s > 0.0:
                late_s = 0.0  # `corrections/shared_errors.py` adds the Earth's or the cluster's
            fit.residual_s = late_s * (fit.sin_azimuth if late_side == EAST else fit.cos_azimuth)
        fill_normal_equations(tilted, np.empty((0, 0)), HELD_KM, matrix, dx)
        cholesky(matrix, len(dx))
        solve_factored(matrix, dx, len(dx))
        out.tilt_km[EAST, late_side], out.tilt_km[NORTH, late_side] = dx[EAST], dx[NORTH]


def total_covariances(appraisals: np.ndarray) -> np.ndarray:
    """The whole sum, shape (events, 2, 2), from what the kernel has left."""
    entries = ("east_km2", "east_north_km2", "east_north_km2", "north_km2")
    covariance = np.stack([appraisals[name] for name in entries], axis=1).reshape(-1, 2, 2)
    tilt_km = constants.TILT * appraisals["tilt_km"]
    return covariance + tilt_km @ tilt_km.transpose(0, 2, 1)
