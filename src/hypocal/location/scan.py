"""The misfit against depth: at each depth, the cost of the best epicentre and origin time.

The scan runs up to the ground and down from the best depth, in steps that grow away from it.
"""

import math

import numpy as np

from hypocal.location.descent import Depth, Scale, descend, forget_shared_errors
from hypocal.location.evidence import LEAST_DEPTH_PHASES
from hypocal.location.ground import Surroundings
from hypocal.location.identify import expected_size_s, own_residual_s
from hypocal.location.records import HYPOCENTRE, Problem, Record, Verdict, copy_hypocentre
from hypocal.maths.axes import DEPTH, TIME
from hypocal.maths.linear import quantile
from hypocal.runtime.jit import inline, leaf, part
from hypocal.traveltimes import phases
from hypocal.traveltimes.model import DEPTH_RANGE_KM
from hypocal.uncertainty.constants import REJECTED_DENSITY
from hypocal.uncertainty.typical_errors import errors_s

_HOPELESS = 12.0  # in cost: steps lengthen when this much worse, and two such end the way down
_FITTING_Z = 2.0
_GROWTH = 1.5
_MOST_NODES = 150  # each way


@part
def _depth_of_delays_km(readings: np.ndarray) -> float:
    """A generous depth for the delays of the reported depth phases; -inf if there are too few."""
    delays_s, count, n_named, first = np.empty(len(readings)), 0, 0, 0
    for i in range(len(readings)):
        if readings[i].place != readings[first].place:
            first = i
        if readings[i].reported in phases.DEPTH_PHASES:
            n_named += 1
            if first < i and readings[i].reported != phases.DEPTH_SS:
                delays_s[count] = readings[i].observed_s - readings[first].observed_s
                count += 1
    if n_named < LEAST_DEPTH_PHASES:
        return -np.inf
    return 30.0 + 6.0 * quantile(delays_s, count, 0.5) if count else DEPTH_RANGE_KM[1]


@leaf
def move_to_depth(fits: np.ndarray, hypocentre: Record, depth_km: float) -> None:
    """A deeper source is nearer to far stations, so it must start later."""
    weighted_slope, total_weight = 0.0, 1e-9
    for i in range(len(fits)):
        weighted_slope += fits[i].weight * fits[i].gradient[DEPTH] * fits[i].gradient[TIME]
        total_weight += fits[i].weight
    hypocentre.time_s -= (depth_km - hypocentre.depth_km) * weighted_slope / total_weight
    hypocentre.depth_km = depth_km


@inline
def _longest_step_km(
    around: Surroundings, z_km: float, reach_km: float, is_hopeless: bool
) -> float:
    """Depth phases make narrow minima, which no step may pass over."""
    step_km = min(3.0, 0.1 * around.farthest_km) + 0.25 * (z_km - around.ground_km)
    if z_km < reach_km:
        return min(step_km, 4.0 + 0.03 * z_km)
    return 3.0 * step_km if is_hopeless else step_km


@leaf
def cost_across_depths(problem: Problem, scale: float) -> float:
    """What a descent's cost lacks for a comparison with other depths.

    Far from the stations, larger errors excuse larger residuals, at the price of their wider
    density. And a source in the mantle has no Pg: that pick then passes for a repeat of Pn, which a
    descent ignores, however late it is.
    """
    fits, total = problem.fits, 0.0
    share = max(len(fits) - 3.0, 0.5) / len(fits)  # as in `search.py`
    for i in range(len(fits)):
        fit = fits[i]
        pick_s, _ = errors_s(problem.rules.errors_s, phases.PN, fit.distance_km)
        total += share * math.log(scale * pick_s)
        if fit.verdict == Verdict.REPEATED:
            z = own_residual_s(fit) / (scale * expected_size_s(fit, True))
            total += min(max(0.5 * (z * z - _FITTING_Z**2), 0.0), -math.log(REJECTED_DENSITY))
    return total


@part
def _settle(problem: Problem, node: Record, most_steps: int) -> None:
    descend(problem, node, Depth.HELD, Scale.HELD, most_steps)
    node.cost += cost_across_depths(problem, node.scale)


@part
def scan_depths(
    problem: Problem, start: Record, around: Surroundings, first_step_km: float
) -> np.ndarray:
    """Hypocentres from the ground down. Below the last, none fits."""
    scan, reach_km = (
        np.empty(2 * _MOST_NODES + 1, HYPOCENTRE),
        _depth_of_delays_km(problem.readings),
    )
    ends, least = np.full(2, _MOST_NODES), np.inf
    copy_hypocentre(scan[_MOST_NODES], start)
    for way in range(2):
        k, down, step_km, n_hopeless = _MOST_NODES, 2 * way - 1, first_step_km, 0
        limit_km = DEPTH_RANGE_KM[1] if way else around.ground_km
        if way:
            forget_shared_errors(problem.fits)
        _settle(problem, scan[k], 2 + way)
        while down * (limit_km - scan[k].depth_km) > 1e-6 and 0 < k < 2 * _MOST_NODES:
            z_km, least = scan[k].depth_km, min(least, scan[k].cost)
            n_hopeless = n_hopeless + 1 if scan[k].cost > least + _HOPELESS else 0
            if way and n_hopeless >= 2 and z_km > reach_km:
                break
            step_km = min(step_km, _longest_step_km(around, z_km, reach_km, n_hopeless > 0))
            k += down
            copy_hypocentre(scan[k], scan[k - down])
            move_to_depth(problem.fits, scan[k], z_km + down * min(step_km, abs(limit_km - z_km)))
            _settle(problem, scan[k], 2)
            step_km *= _GROWTH * (1 + (n_hopeless > 0))
        ends[way] = k
    return scan[ends[0] : ends[1] + 1]
