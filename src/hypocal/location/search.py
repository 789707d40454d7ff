"""Starts that cannot trap the descent: the agencies' origins, a coarse search and a mirror image.

The search minimises, over rings around the station that was reached first,

    sum of sqrt(|r_i - median r| + 0.2 s),

for the residuals r of some first onsets, and of later crustal waves where those are few. The root
leaves blunders almost no effect. It is our own stand-in for the neighbourhood search of Bondár and
Storchak (2011).

The depth is held at first. If the onsets then fit poorly or only from afar, or the network is
small, free descents start from other depths too, and the search is made again at the best of those.
"""

import math

import numpy as np

from hypocal.location.descent import Depth, Scale, descend, move
from hypocal.location.identify import expected_size_s, identify
from hypocal.location.records import (
    HYPOCENTRE,
    Candidate,
    Problem,
    Record,
    Verdict,
    copy_hypocentre,
    least_cost,
    vector_of,
)
from hypocal.maths.linear import quantile
from hypocal.maths.sphere import EARTH_RADIUS_KM
from hypocal.runtime.jit import inline, leaf, part
from hypocal.traveltimes import phases
from hypocal.traveltimes.great_circle import path_of
from hypocal.traveltimes.model import Model, travel_time
from hypocal.traveltimes.prediction import predict
from hypocal.traveltimes.receivers import Receivers

_CURVE_DEPTHS_KM = np.array([8.0, 60.0, 150.0, 300.0, 550.0])
_CURVE_PHASES = np.array([phases.ANY_P, phases.ANY_S, phases.PG, phases.LG])
_CURVE_NODES = 1000
_RING_RADII_KM = 3.0 * 1.5 ** np.arange(22)
_SMALL_KM = 30.0  # the reach of a network for which the rings and the usual depth are too coarse
_FAR_REACHES = 5.0
_GOOD_SCALE, _GOOD_SHARE = 1.3, 0.85
_OTHER_DEPTH_COST = 2.0  # what a free depth must gain
_AZIMUTHS = 16
_GRID_STARTS = 3
_LEAST_FITTING_SHARE = 0.35
_MOST_STEPS = 25


def first_arrival_curves(model: Model) -> np.ndarray:
    """Times by depth, `_CURVE_PHASES` and the square root of half the chord to the station."""
    arc = 2.0 * np.arcsin(np.linspace(0.0, 1.0, _CURVE_NODES + 1) ** 2)
    depth_km, phase, arc = (
        a.ravel() for a in np.meshgrid(_CURVE_DEPTHS_KM, _CURVE_PHASES, arc, indexing="ij")
    )
    sites = Receivers.at_sea_level(np.stack([np.cos(arc), np.sin(arc), 0 * arc], axis=1))
    sources = np.tile([1.0, 0.0, 0.0], (len(arc), 1))
    time_s = predict(model, phase, sources, depth_km, sites).time_s
    first_s, crustal_s = np.split(time_s.reshape(len(_CURVE_DEPTHS_KM), 4, -1), 2, axis=1)
    first_s = np.nan_to_num(first_s, nan=3000.0)
    return np.concatenate([first_s, np.fmax(crustal_s, first_s)], axis=1)


@inline
def _curve_of(onset: Record) -> int:
    """A crustal name counts only for Lg and behind an earlier onset: agencies misname the first."""
    name = onset.reported
    if name == phases.LG or (name in (phases.SG, phases.SB) and not onset.is_earliest):
        return 3
    if name in (phases.PG, phases.PB) and not onset.is_earliest:
        return 2
    return max(onset.first_wave, 0)


@inline
def _chord_squared(one: Record, two: Record) -> float:
    return (one.x - two.x) ** 2 + (one.y - two.y) ** 2 + (one.z - two.z) ** 2


@leaf
def _fit_node(
    curves_s: np.ndarray, onsets: np.ndarray, node: Record, r_s: np.ndarray, scratch: np.ndarray
) -> None:
    """Give the node its origin time and its cost."""
    count = 0
    for i in range(len(onsets)):
        onset = onsets[i]
        u = min(math.sqrt(0.5 * math.sqrt(_chord_squared(onset, node))), 0.999999) * _CURVE_NODES
        k, f, wave = int(u), u - int(u), _curve_of(onset)
        r_s[i] = onset.observed_s - (1.0 - f) * curves_s[wave, k] - f * curves_s[wave, k + 1]
        if onset.reported == phases.S_MINUS_P:
            r_s[i] += (1.0 - f) * curves_s[0, k] + f * curves_s[0, k + 1]
        else:
            scratch[count] = r_s[i]
            count += 1
    node.time_s = quantile(scratch, count, 0.5) if count else 0.0
    cost = 0.0
    for i in range(len(onsets)):
        origin_s = 0.0 if onsets[i].reported == phases.S_MINUS_P else node.time_s
        cost += math.sqrt(abs(r_s[i] - origin_s) + 0.2)
    node.cost = cost


@leaf
def _earliest(onsets: np.ndarray) -> int:
    earliest = 0
    for i in range(len(onsets)):
        if onsets[i].reported != phases.S_MINUS_P and onsets[i].rank < onsets[earliest].rank:
            earliest = i
    return earliest


@part
def _grid_starts(curves: np.ndarray, onsets: np.ndarray, depth_km: float, out: np.ndarray) -> None:
    """The best distinct nodes of the rings."""
    earliest, level = _earliest(onsets), 0
    for k in range(len(_CURVE_DEPTHS_KM)):
        if abs(_CURVE_DEPTHS_KM[k] - depth_km) < abs(_CURVE_DEPTHS_KM[level] - depth_km):
            level = k
    nodes = np.empty(len(_RING_RADII_KM) * _AZIMUTHS, HYPOCENTRE)
    r_s, scratch = np.empty(len(onsets)), np.empty(len(onsets))
    for index in range(len(nodes)):
        ring, node = index // _AZIMUTHS, nodes[index]
        angle = 2.0 * math.pi * (index + 0.5 * ring + 0.3) / _AZIMUTHS
        node.x, node.y, node.z = vector_of(onsets[earliest])
        node.depth_km = depth_km
        move(node, _RING_RADII_KM[ring] * math.sin(angle), _RING_RADII_KM[ring] * math.cos(angle))
        _fit_node(curves[level], onsets, node, r_s, scratch)
    for k in range(len(out)):
        best = least_cost(nodes)
        copy_hypocentre(out[k], nodes[best])
        reach = (10.0 + 0.8 * _RING_RADII_KM[best // _AZIMUTHS]) / EARTH_RADIUS_KM
        for index in range(len(nodes)):
            if _chord_squared(nodes[index], out[k]) < reach**2:
                nodes[index].cost = np.inf


@leaf
def _mirror(onsets: np.ndarray, hypocentre: Record) -> None:
    """Reflect the epicentre in the straight line that best fits the stations."""
    n = len(onsets)
    mean_e, mean_n, mean_ee, mean_nn, mean_en = 0.0, 0.0, 0.0, 0.0, 0.0
    for i in range(n):
        path = path_of(vector_of(hypocentre), vector_of(onsets[i]))
        east, north = path.distance_km * path.sin_azimuth, path.distance_km * path.cos_azimuth
        mean_e += east / n
        mean_n += north / n
        mean_ee += east * east / n
        mean_nn += north * north / n
        mean_en += east * north / n
    angle = 0.5 * math.atan2(
        2.0 * (mean_en - mean_e * mean_n), mean_ee - mean_e * mean_e - mean_nn + mean_n * mean_n
    )
    offset_km = mean_n * math.cos(angle) - mean_e * math.sin(angle)
    move(hypocentre, -2.0 * offset_km * math.sin(angle), 2.0 * offset_km * math.cos(angle))


@part
def _starting_time_s(problem: Problem, start: Record, is_reported: bool) -> float:
    """The median residual; or an agency's own time, if that explains enough of the onsets."""
    source, r_s, count, fitting = vector_of(start), np.empty(len(problem.readings)), 0, 0
    for i in range(len(problem.readings)):
        onset = problem.readings[i]
        path, phase = path_of(source, vector_of(onset)), _CURVE_PHASES[_curve_of(onset)]
        ray = travel_time(problem.model, phase, source, start.depth_km, path, onset.height_km)
        if ray.exists and onset.reported != phases.S_MINUS_P:
            r_s[count] = onset.observed_s - ray.time_s
            fitting += abs(r_s[count]) < 2.5
            count += 1
    if count == 0 or (is_reported and fitting >= _LEAST_FITTING_SHARE * count):
        return 0.0
    return quantile(r_s, count, 0.5)


@part
def _descend_from(problem: Problem, start: Record, is_reported: bool, depth: Depth) -> None:
    """From a bare position, and leave a cost that compares across places."""
    start.time_s, start.scale = _starting_time_s(problem, start, is_reported), 3.0
    descend(problem, start, depth, Scale.FREE, _MOST_STEPS)
    # Larger errors excuse larger residuals, at the price of their wider density. Three
    # readings' worth of that price is repaid by the wider range of places that fit.
    n = len(problem.fits)
    for i in range(n):
        fit = problem.fits[i]
        sigma_s = expected_size_s(fit, False) if fit.verdict != Verdict.NO_PHASE else 2.0
        start.cost += max(n - 3.0, 0.5) / n * math.log(start.scale * sigma_s)


@leaf
def _distance_cost(hypocentre: Record, starts: np.ndarray) -> float:
    """From the first start, the preferred reported origin. It divides odds by up to 7.4."""
    if len(starts) == 0:
        return 0.0
    preferred = (starts[0, 0], starts[0, 1], starts[0, 2])
    apart_km = path_of(vector_of(hypocentre), preferred).distance_km
    return min(0.5 * math.log1p((apart_km / 30.0) ** 2), 2.0)


@leaf
def _fits_well(problem: Problem, hypocentre: Record) -> bool:
    identify(problem, hypocentre, False)
    n_fitting = 0
    for i in range(len(problem.fits)):
        fit = problem.fits[i]
        is_close = abs(fit.residual_s) < 2.5 * expected_size_s(fit, False)
        n_fitting += fit.verdict != Verdict.NO_PHASE and is_close
    return hypocentre.scale <= _GOOD_SCALE and n_fitting >= _GOOD_SHARE * len(problem.fits)


@part
def _at_other_depths(
    problem: Problem, curves: np.ndarray, starts: np.ndarray, event: Record, best: Record
) -> np.ndarray:
    """Where free descents end: from under the first station, from `best`, and from the depths."""
    onsets, reach_km = problem.readings, 0.0
    first = onsets[_earliest(onsets)]
    for i in range(len(onsets)):
        reach_km = max(reach_km, EARTH_RADIUS_KM * math.sqrt(_chord_squared(first, onsets[i])))
    trials = np.empty(len(_CURVE_DEPTHS_KM) + 3, HYPOCENTRE)
    # From far off, all onsets come at once, as they do from deep below.
    is_far = EARTH_RADIUS_KM * math.sqrt(_chord_squared(first, best)) > _FAR_REACHES * reach_km
    if _fits_well(problem, best) and not is_far:
        trials = trials[: int(reach_km < _SMALL_KM)]
    for k in range(len(trials)):
        trial = trials[k]
        copy_hypocentre(trial, best)
        if k == 0:
            trial.x, trial.y, trial.z = vector_of(first)
            move(trial, 0.01, 0.01)  # right under a station, no azimuth leads away
            trial.depth_km = min(reach_km, _SMALL_KM) / 5.0 - first.height_km
        elif k == 2:
            if len(starts) == 0 or math.isnan(event.depth_km[Candidate.REPORTED.value]):
                trial.cost = np.inf
                continue
            trial.x, trial.y, trial.z = starts[0, 0], starts[0, 1], starts[0, 2]
            trial.depth_km = event.depth_km[Candidate.REPORTED.value]
        elif k > 2:
            _grid_starts(curves, onsets, _CURVE_DEPTHS_KM[k - 3], trials[k : k + 1])
        _descend_from(problem, trial, k == 2, Depth.FREE)
        trial.cost += _distance_cost(trial, starts) + _OTHER_DEPTH_COST * (reach_km >= _SMALL_KM)
    return trials


@part
def find_minima(
    problem: Problem, curves: np.ndarray, starts: np.ndarray, event: Record, search: bool
) -> np.ndarray:
    """Where descents end, all at one depth: from `starts`, from the grid, and from a mirror image.

    `problem` has the onsets alone. `starts` are unit vectors.
    """
    n_grid = _GRID_STARTS if search or len(starts) == 0 else 0
    minima = np.empty(len(starts) + n_grid + 2, HYPOCENTRE)
    other, mirrored, depth_km = len(minima) - 1, len(minima) - 2, event.start_depth_km
    for is_again in (False, True):
        for k in range(len(starts)):
            minima[k].x, minima[k].y, minima[k].z = starts[k, 0], starts[k, 1], starts[k, 2]
            minima[k].depth_km = depth_km
        if n_grid:
            _grid_starts(curves, problem.readings, depth_km, minima[len(starts) : mirrored])
        for k in range(mirrored + 1):
            if k == mirrored:
                copy_hypocentre(minima[k], minima[least_cost(minima[:k])])
                _mirror(problem.readings, minima[k])
            _descend_from(problem, minima[k], k < len(starts), Depth.HELD)
            minima[k].cost += _distance_cost(minima[k], starts)
        if is_again:
            return minima
        if event.must_hold_depth or not (n_grid or event.was_lost):
            break
        best = minima[least_cost(minima[:other])]
        trials = _at_other_depths(problem, curves, starts, event, best)
        if len(trials) == 0 or not trials[least_cost(trials)].cost < best.cost:
            break
        copy_hypocentre(minima[other], trials[least_cost(trials)])
        _descend_from(problem, minima[other], False, Depth.HELD)
        minima[other].cost += _distance_cost(minima[other], starts)
        depth_km = minima[other].depth_km
    return minima[:other]
