"""Geiger's method, made robust: Gauss-Newton descent on one hypocentre.

    r_i = g_i . dx + m_i u[knot_i] + e_i

r is a residual, g its gradient, and dx the step in east, north, depth and time. m is the model
error, and u the Gaussian errors that paths share, with the correlation C of `knots.py` (after
Bondár and Storchak, 2011). e is the reading's own error, Student's t or a blunder. A step minimises

    sum of w_i e_i² + u' C^-1 u

over dx and u. The weights are then set again from the e that are left:

    w = chance of no blunder / (v(z) sigma² + (widening - 1) m²),      z = e / (scale sigma)

sigma is the size of e, and scale says how much worse than expected the whole event fits. Student's
variance v and the chance are those of `uncertainty/weights.py`. The widening is max(v, 1) over that
chance, but of the whole residual, so that a lone station's blunder cannot pass for a u.
"""

import math
from enum import IntEnum

import numpy as np

from hypocal.location.ground import Surroundings, surroundings_of
from hypocal.location.identify import expected_size_s, identify, own_residual_s
from hypocal.location.records import Problem, Record, Verdict
from hypocal.maths.axes import DEPTH, EAST, N_UNKNOWNS, NORTH, TIME
from hypocal.maths.linear import cholesky, quantile, solve_factored
from hypocal.maths.sphere import EARTH_RADIUS_KM
from hypocal.runtime.jit import inline, leaf, part
from hypocal.traveltimes.model import DEPTH_RANGE_KM
from hypocal.uncertainty import constants
from hypocal.uncertainty.weights import (
    blunder_odds,
    chance_of_no_blunder,
    student_density,
    student_variance,
)

HELD_KM = 1e-6  # the prior error that holds a depth
_DEPTH_DAMPING_KM = 20.0
_LOOSE_KM = 2000.0  # keeps the equations solvable where the data say nothing
_REWEIGHTINGS = 3
_SMALL_KM = 20.0  # under a smaller network, the steps shrink with it


class Depth(IntEnum):
    HELD, FREE = range(2)


class Scale(IntEnum):
    """Whether the scale of the event's errors follows its residuals."""

    HELD, FREE = range(2)


@leaf
def move(hypocentre: Record, east_km: float, north_km: float) -> None:
    x, y, z = hypocentre.x, hypocentre.y, hypocentre.z
    across = math.sqrt(x * x + y * y)
    cos_lon, sin_lon = (x / across, y / across) if across > 1e-12 else (1.0, 0.0)
    length_km = max(math.hypot(east_km, north_km), 1e-12)
    along, aside = math.cos(length_km / EARTH_RADIUS_KM), math.sin(length_km / EARTH_RADIUS_KM)
    east, north = aside * east_km / length_km, aside * north_km / length_km
    hypocentre.x = x * along - east * sin_lon - north * z * cos_lon
    hypocentre.y = y * along + east * cos_lon - north * z * sin_lon
    hypocentre.z = z * along + north * across


@inline
def own_error_s(fit: Record, has_knots: bool) -> float:
    """The size of e. Without knots it holds the model error too."""
    return fit.pick_error_s if has_knots else expected_size_s(fit, False)


@leaf
def forget_shared_errors(fits: np.ndarray) -> None:
    for i in range(len(fits)):
        fits[i].shared = 0.0


@leaf
def fill_normal_equations(
    fits: np.ndarray,
    knot_precision: np.ndarray,
    depth_error_km: float,
    matrix: np.ndarray,
    rhs: np.ndarray,
) -> None:
    """The lower triangle, for u and then dx. `depth_error_km` is the depth's prior error."""
    n_knots = len(knot_precision)
    for i in range(n_knots + N_UNKNOWNS):
        rhs[i] = 0.0
        for j in range(i + 1):
            matrix[i, j] = knot_precision[i, j] if i < n_knots else 0.0
    for k, prior_error in enumerate((_LOOSE_KM, _LOOSE_KM, depth_error_km, _LOOSE_KM)):
        matrix[n_knots + k, n_knots + k] = 1.0 / prior_error**2
    for i in range(len(fits)):
        fit = fits[i]
        w, m, r, knot = fit.weight, fit.model_error_s, fit.residual_s, fit.knot
        if w == 0.0:
            continue
        if n_knots:
            matrix[knot, knot] += w * m * m
            rhs[knot] += w * m * r
        for k in range(N_UNKNOWNS):
            wg = w * fit.gradient[k]
            rhs[n_knots + k] += wg * r
            if n_knots:
                matrix[n_knots + k, knot] += wg * m
            for j in range(k + 1):
                matrix[n_knots + k, n_knots + j] += wg * fit.gradient[j]


@leaf
def _reweigh(
    fits: np.ndarray, solution: np.ndarray, n_knots: int, scale: float, shared_known: bool
) -> float:
    """Set the weights from the e that `solution` leaves, and return their negative log density.

    Until the shared errors are known, a residual is judged against its whole error.
    """
    cost = 0.0
    for i in range(len(fits)):
        fit = fits[i]
        if fit.verdict != Verdict.USED:
            fit.weight = 0.0
            if fit.verdict == Verdict.NO_PHASE:
                cost -= math.log(constants.REJECTED_DENSITY)
            continue
        e_s = own_residual_s(fit)
        for k in range(N_UNKNOWNS):
            e_s -= fit.gradient[k] * solution[n_knots + k]
        own_s, whole_s = own_error_s(fit, n_knots > 0), expected_size_s(fit, False)
        z = e_s / (scale * (own_s if shared_known else whole_s))
        variance = student_variance(own_s**2, z)
        if n_knots:  # else a lone station's blunder would pass for a shared error
            whole_z = (e_s + fit.model_error_s * fit.shared) / (scale * whole_s)
            no_blunder = 1.0 / (1.0 + blunder_odds(fit.prior_odds * student_density(whole_z)))
            widening = max(student_variance(1.0, whole_z), 1.0) / no_blunder
            variance += fit.model_error_s**2 * (widening - 1.0)
        likelihood = fit.prior_odds * student_density(z)
        if_rejected = min(fit.prior_odds + constants.UNNAMED_REJECTED_SHARE, 1.0)
        fit.weight = chance_of_no_blunder(likelihood) / variance
        cost -= math.log(likelihood + constants.REJECTED_DENSITY * if_rejected)
    return cost


@leaf
def _error_scale(
    readings: np.ndarray, fits: np.ndarray, shared_known: bool, least: float, sizes: np.ndarray
) -> float:
    """How many times worse than expected the first arrivals fit; `least` at least."""
    count = 0
    for i in range(len(fits)):
        if fits[i].verdict == Verdict.USED and readings[i].first_wave >= 0:
            sizes[count] = abs(own_residual_s(fits[i])) / expected_size_s(fits[i], shared_known)
            count += 1
    if count == 0:
        return 1.0
    return max(quantile(sizes, count, constants.SCALE_SHARE) / constants.SCALE_QUANTILE, least)


@inline
def _solve_step(
    problem: Problem,
    hypocentre: Record,
    depth: Depth,
    ground_km: float,
    shared_known: bool,
    matrix: np.ndarray,
    solution: np.ndarray,
) -> None:
    """Leave u and dx in `solution`, and their cost in the hypocentre."""
    fits, precision, n_knots = problem.fits, problem.knot_precision, len(problem.knot_precision)
    for k in range(N_UNKNOWNS):
        solution[n_knots + k] = 0.0
    _reweigh(fits, solution, n_knots, hypocentre.scale, shared_known)
    damping_km = _DEPTH_DAMPING_KM + 0.3 * hypocentre.depth_km if depth == Depth.FREE else HELD_KM
    for _ in range(_REWEIGHTINGS):
        fill_normal_equations(fits, precision, damping_km, matrix, solution)
        cholesky(matrix, len(solution))
        solve_factored(matrix, solution, len(solution))
        if hypocentre.depth_km <= ground_km and solution[n_knots + DEPTH] < -1e-6:
            damping_km = HELD_KM  # the ground holds it
        for i in range(len(fits) if n_knots else 0):
            fits[i].shared = solution[fits[i].knot]
        hypocentre.cost = _reweigh(fits, solution, n_knots, hypocentre.scale, n_knots > 0)
    cost, scale = hypocentre.cost, hypocentre.scale
    for i in range(n_knots):
        for j in range(n_knots):
            cost += 0.5 * solution[i] * precision[i, j] * solution[j] / scale**2
    hypocentre.cost = cost


@inline
def _take_step(
    around: Surroundings, hypocentre: Record, dx: tuple[float, float, float, float], damping: float
) -> bool:
    """Go no farther than the times stay linear. Returns whether the move was negligible."""
    east_km, north_km, down_km, later_s = dx
    nearest_km, depth_km = around.nearest_km, hypocentre.depth_km
    length_km, shrinking = math.hypot(east_km, north_km), min(around.farthest_km / _SMALL_KM, 1.0)
    share = damping * min(
        1.0,
        min(15.0 * shrinking + 0.7 * nearest_km, 500.0) / max(length_km, 1e-9),
        (4.0 * shrinking + 0.3 * max(depth_km - around.ground_km, 0.0)) / max(abs(down_km), 1e-9),
    )
    move(hypocentre, share * east_km, share * north_km)
    if down_km != 0.0:
        depth_km = min(max(depth_km + share * down_km, around.ground_km), DEPTH_RANGE_KM[1])
    hypocentre.depth_km = depth_km
    hypocentre.time_s += share * later_s
    moved_km = share * (length_km + abs(down_km) + 5.0 * abs(later_s))
    return moved_km < 0.01 * shrinking + 0.0002 * min(nearest_km, 300.0)


@part
def descend(
    problem: Problem, hypocentre: Record, depth: Depth, scale: Scale, most_steps: int
) -> bool:
    """Improve `hypocentre` in place, and return whether it came to rest within `most_steps`."""
    fits, n_knots = problem.fits, len(problem.knot_precision)
    size = n_knots + N_UNKNOWNS
    matrix, solution, scratch = np.empty((size, size)), np.zeros(size), np.empty(len(fits))
    shared_known = False
    for i in range(len(fits)):
        fits[i].shared *= 1.0 if n_knots else 0.0
        shared_known = shared_known or fits[i].shared != 0.0
    damping, last_east, last_north, last_down = 1.0, 0.0, 0.0, 0.0
    for _ in range(most_steps):
        identify(problem, hypocentre, shared_known)
        around = surroundings_of(problem, hypocentre)
        if scale == Scale.FREE:
            reach_km, least = constants.TINY_NETWORK
            least = min(max(around.farthest_km / reach_km, least), 1.0)
            hypocentre.scale = _error_scale(problem.readings, fits, shared_known, least, scratch)
        _solve_step(problem, hypocentre, depth, around.ground_km, shared_known, matrix, solution)
        shared_known = n_knots > 0

        east, north = solution[n_knots + EAST], solution[n_knots + NORTH]
        down = solution[n_knots + DEPTH] if depth == Depth.FREE else 0.0
        # Steps that swing across a kink in the travel times grow ever shorter.
        turned_back = east * last_east + north * last_north + down * last_down < 0.0
        damping = 0.5 * damping if turned_back else min(1.3 * damping, 1.0)
        last_east, last_north, last_down = east, north, down
        if _take_step(around, hypocentre, (east, north, down, solution[n_knots + TIME]), damping):
            return True
    return False


@leaf
def reject_blunders(problem: Problem, hypocentre: Record) -> None:
    """Fit the readings to `hypocentre`, and mark those that are more likely blunders than not."""
    has_knots = len(problem.knot_precision) > 0
    identify(problem, hypocentre, has_knots)
    for i in range(len(problem.fits)):
        fit = problem.fits[i]
        if fit.verdict == Verdict.USED:
            z = own_residual_s(fit) / (hypocentre.scale * own_error_s(fit, has_knots))
            if fit.prior_odds * student_density(z) < constants.BLUNDER_DENSITY:
                fit.verdict = Verdict.OUTLIER.value
        fit.weight *= fit.verdict == Verdict.USED
