"""Phase identification by probability (Engdahl, van der Hilst and Buland, 1998).

Each reading takes the phase that maximises

    odds(phase | reported name) f(z) / sigma,    z = (residual - shared error) / (scale sigma),

with f the density of `uncertainty/weights.py`, and sigma the error expected of that phase. The
EHB's own densities are unpublished, so these and the odds of `phase_odds.py` are ours.
"""

import math
from typing import NamedTuple

import numpy as np

from hypocal.location import phase_odds
from hypocal.location.records import Problem, Record, Rules, Verdict, vector_of
from hypocal.maths.axes import DEPTH, EAST, NORTH, TIME
from hypocal.runtime.jit import inline, leaf
from hypocal.traveltimes import phases as ph
from hypocal.traveltimes.great_circle import GreatCircle, path_of
from hypocal.traveltimes.model import Model, corrected, first_arrival, spherical_time, travel_time
from hypocal.traveltimes.tracer import Ray
from hypocal.uncertainty import constants
from hypocal.uncertainty.typical_errors import DEFAULT_ERRORS_S, errors_s
from hypocal.uncertainty.weights import student_density

_MANTLE_PATHS = (ph.PN, ph.P, ph.SN, ph.S, ph.DEPTH_PP, ph.DEPTH_SP, ph.PWP, ph.DEPTH_SS)
_CRUSTAL_PATHS = (ph.PG, ph.PB, ph.SG, ph.SB, ph.LG, ph.S_MINUS_P)
_CROSSING = (ph.PG, ph.PN, ph.SG, ph.SN)


class _Candidate(NamedTuple):
    phase: int
    odds: float
    ray: Ray
    takes_correction: bool
    """Corrections belong to the first arrival, and to the phases that follow its path."""


@inline
def _variance_s2(pick_s: float, model_s: float, shared_known: bool) -> float:
    return pick_s**2 + (constants.UNEXPLAINED_SHARE if shared_known else 1.0) * model_s**2


@inline
def expected_size_s(fit: Record, shared_known: bool) -> float:
    """sigma: of the whole residual or, once its shared error is known, of the rest."""
    return math.sqrt(_variance_s2(fit.pick_error_s, fit.model_error_s, shared_known))


@inline
def own_residual_s(fit: Record) -> float:
    """The residual less its shared error."""
    return fit.residual_s - fit.model_error_s * fit.shared


@inline
def _correction_s(
    reading: Record, phase: int, takes_correction: bool
) -> tuple[float, float, float]:
    """A reading's correction as this phase, its error, and the pick's; zero where not known."""
    if reading.crustal_error_s > 0.0 and phase in _CRUSTAL_PATHS:
        return reading.crustal_correction_s, reading.crustal_error_s, reading.crustal_pick_error_s
    if takes_correction and phase != ph.S_MINUS_P:
        return reading.correction_s, reading.correction_error_s, reading.pick_error_s
    return 0.0, 0.0, 0.0


@inline
def _has_two_corrections(reading: Record, phase: int) -> bool:
    """For the two waves at a crossover, of which this is one."""
    return reading.crustal_error_s > 0.0 and reading.correction_error_s > 0.0 and phase in _CROSSING


@inline
def _first_arrival(model: Model, reading: Record, x_km: float, depth_km: float) -> tuple[int, Ray]:
    """Corrections may change which of two waves comes first."""
    wave = phase_odds.WAVE_OF_NAME[reading.reported]
    phase, ray = first_arrival(model, wave, x_km, depth_km, reading.height_km)
    if _has_two_corrections(reading, phase):
        rival = ph.CROSSOVER_RIVAL[phase]
        other = spherical_time(model, rival, x_km, depth_km, reading.height_km)
        later_s = _correction_s(reading, rival, True)[0] - _correction_s(reading, phase, True)[0]
        if other.exists and other.time_s + later_s < ray.time_s:
            return rival, other
    return phase, ray


@inline
def _errors_s(rules: Rules, reading: Record, name: _Candidate, x_km: float) -> tuple[float, float]:
    """The pick error and the model error of a reading under this name."""
    pick_s, model_s = errors_s(rules.errors_s, name.phase, x_km)
    model_s *= constants.S_MINUS_P_MODEL_FACTOR if name.phase == ph.S_MINUS_P else 1.0
    _, error_s, measured_s = _correction_s(reading, name.phase, name.takes_correction)
    if error_s > 0.0:
        pick_s, _ = errors_s(DEFAULT_ERRORS_S, name.phase, x_km)
        if measured_s > 0.0 and name.phase not in ph.DEPTH_PHASES:
            pick_s = measured_s
        own_share = constants.CORRECTION_OWN_SHARE
        pick_s = math.sqrt(pick_s**2 + error_s**2 * own_share)
        model_s = error_s * math.sqrt(1.0 - own_share)
    return math.sqrt((pick_s * reading.error_factor) ** 2 + reading.rounding_s**2), model_s


@inline
def _adopt_if_likelier(
    problem: Problem, i: int, hypocentre: Record, name: _Candidate, shared_known: bool, best: float
) -> float:
    """Write the fit under `name` if its probability beats `best`. Returns the greater."""
    rules, reading, fit, ray = problem.rules, problem.readings[i], problem.fits[i], name.ray
    is_interval = name.phase == ph.S_MINUS_P
    pick_s, model_s = _errors_s(rules, reading, name, fit.distance_km)
    sigma_s = math.sqrt(_variance_s2(pick_s, model_s, shared_known))
    correction_s, _, _ = _correction_s(reading, name.phase, name.takes_correction)
    travel_s = reading.observed_s - (0.0 if is_interval else hypocentre.time_s)
    residual_s = travel_s - correction_s - ray.time_s
    z = (residual_s - model_s * fit.shared) / (hypocentre.scale * sigma_s)
    probability = name.odds * max(student_density(z), constants.LEAST_NAMING_DENSITY) / sigma_s
    if not probability > best:
        return best
    fit.phase, fit.prior_odds = name.phase, name.odds
    fit.residual_s, fit.correction_s = residual_s, correction_s
    fit.pick_error_s, fit.model_error_s = pick_s, model_s
    fit.gradient[EAST] = -ray.p_s_km * fit.sin_azimuth
    fit.gradient[NORTH] = -ray.p_s_km * fit.cos_azimuth
    fit.gradient[DEPTH] = ray.rise_s_km
    fit.gradient[TIME] = 0.0 if is_interval else 1.0
    within = rules.min_distance_km <= fit.distance_km <= rules.max_distance_km
    fit.verdict = Verdict.USED.value if within else Verdict.OUT_OF_RANGE.value
    return probability


@inline
def _could_win(
    rules: Rules, phase: int, odds: float, x_km: float, shared_known: bool, best: float
) -> bool:
    """Whether a perfect fit would beat `best`. If not, the ray is not worth tracing."""
    if not phase_odds.NEAREST_KM[phase] <= x_km <= phase_odds.FARTHEST_KM[phase]:
        return False
    pick_s, model_s = errors_s(rules.errors_s, phase, x_km)
    return not (best > 0.0 and odds**2 < best**2 * _variance_s2(pick_s, model_s, shared_known))


@inline
def _name_reading(
    problem: Problem, i: int, hypocentre: Record, path: GreatCircle, shared_known: bool
) -> None:
    model, reading = problem.model, problem.readings[i]
    source, depth_km, x_km = vector_of(hypocentre), hypocentre.depth_km, path.distance_km
    reported = reading.reported
    order = phase_odds.EARLIEST if reading.is_earliest else phase_odds.LATER
    name_stands = reported == ph.S_MINUS_P or reading.is_locked or not problem.rules.reidentify
    names_a_phase = reported < ph.N_PHASES or reported == ph.S_MINUS_P
    best, first_phase = -1.0, -1
    for turn in range(ph.N_PHASES + 1):
        phase = phase_odds.CANDIDATES[order, reported, turn]
        is_first = phase == phase_odds.FIRST_ARRIVAL
        if phase == phase_odds.NO_MORE or (name_stands and not is_first):
            break
        if name_stands and names_a_phase:
            phase, odds = reported, 1.0
            ray = travel_time(model, phase, source, depth_km, path, reading.height_km)
        elif is_first:
            odds = phase_odds.FIRST_ARRIVAL_ODDS[order, reported]
            if odds == 0.0:
                continue
            first_phase, ray = _first_arrival(model, reading, x_km, depth_km)
            if first_phase < 0:
                continue
            phase = first_phase
            odds = max(odds, phase_odds.PHASE_ODDS[order, reported, phase])
            ray = corrected(model, phase, ray, source, depth_km, path)
        else:
            odds = phase_odds.PHASE_ODDS[order, reported, phase]
            if phase == first_phase:
                continue
            is_sharp = _has_two_corrections(reading, phase)  # more than typical errors allow
            if not (is_sharp or _could_win(problem.rules, phase, odds, x_km, shared_known, best)):
                continue
            ray = travel_time(model, phase, source, depth_km, path, reading.height_km)
        if ray.exists and not math.isnan(ray.time_s):
            name = _Candidate(phase, odds, ray, is_first or phase in _MANTLE_PATHS)
            best = _adopt_if_likelier(problem, i, hypocentre, name, shared_known, best)


@inline
def _keep_one_a_phase(problem: Problem, first: int, i: int, scale: float, known: bool) -> None:
    """Of reading `i` and those from `first` at its station: the best ranked of those that fit."""
    fit = problem.fits[i]
    for j in range(first, i):
        other = problem.fits[j]
        both_used = fit.verdict == Verdict.USED and other.verdict == Verdict.USED
        if both_used and fit.phase == other.phase:
            fitting_s = 2.0 * scale * expected_size_s(fit, known)
            shared_s = fit.model_error_s * fit.shared
            miss_s = max(abs(fit.residual_s - shared_s), fitting_s)
            other_miss_s = max(abs(other.residual_s - shared_s), fitting_s)
            outranks = problem.readings[i].rank < problem.readings[j].rank
            wins = miss_s < other_miss_s or (miss_s == other_miss_s and outranks)
            problem.fits[j if wins else i].verdict = Verdict.REPEATED.value


@leaf
def identify(problem: Problem, hypocentre: Record, shared_known: bool) -> None:
    """Name every reading, and write its fit to this hypocentre."""
    readings, first_at_place = problem.readings, 0
    path = GreatCircle(np.nan, np.nan, np.nan)
    for i in range(len(readings)):
        if i == 0 or vector_of(readings[i]) != vector_of(readings[i - 1]):
            path = path_of(vector_of(hypocentre), vector_of(readings[i]))
        fit = problem.fits[i]
        fit.distance_km, fit.sin_azimuth, fit.cos_azimuth = path
        fit.verdict, fit.phase = Verdict.NO_PHASE.value, -1
        _name_reading(problem, i, hypocentre, path, shared_known)
        if readings[i].place != readings[first_at_place].place:
            first_at_place = i
        _keep_one_a_phase(problem, first_at_place, i, hypocentre.scale, shared_known)
