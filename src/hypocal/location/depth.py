"""The choice of one event's depth. The readings decide, in this order:

1. If they resolve it (`evidence.py`), it is free.
2. Otherwise a depth from waveforms is held, with its own uncertainty.
3. Otherwise the likeliest candidate is held: the usual depth, that of deep neighbours, or the
   reported one. Its uncertainty holds 90% of the probability (`depth_odds.py`), wherever that lies.
4. If the median of the probability has a clearly smaller uncertainty, that is held instead.
"""

import math

import numpy as np

from hypocal.location import depth_odds
from hypocal.location.descent import (
    Depth,
    Scale,
    descend,
    forget_shared_errors,
    reject_blunders,
)
from hypocal.location.evidence import (
    LEAST_DEPTH_PHASES,
    Evidence,
    Tally,
    is_at_limit,
    tally_of,
    what_resolves,
)
from hypocal.location.ground import Surroundings, surroundings_of
from hypocal.location.records import (
    HYPOCENTRE,
    N_CANDIDATES,
    Candidate,
    Problem,
    Record,
    Verdict,
    copy_hypocentre,
    vector_of,
)
from hypocal.location.scan import cost_across_depths, move_to_depth, scan_depths
from hypocal.runtime.jit import leaf, part, stage
from hypocal.traveltimes.great_circle import path_of
from hypocal.traveltimes.phases import DEPTH_PHASES
from hypocal.uncertainty.constants import DEPTH_ZONES_KM

_MOST_SCANS = 3
_CLEARLY_BETTER = 0.5  # in cost
_RUN_OFF_KM = 10.0
_CLEARLY_SHARPER = 1.25
_LEAST_NAMING_ODDS = 0.1  # a depth phase is no evidence if it was reported as something else


@leaf
def _count_used(problem: Problem) -> tuple[Tally, float]:
    """Also returns the distance of the nearest."""
    n_used, n_local, n_pg, n_pn, n_depth_phases, nearest_km = 0, 0, 0, 0, 0, np.inf
    for i in range(len(problem.fits)):
        fit = problem.fits[i]
        is_doubtful = fit.phase in DEPTH_PHASES and fit.prior_odds <= _LEAST_NAMING_ODDS
        if fit.verdict == Verdict.USED and not is_doubtful:
            one, nearest_km = tally_of(fit.phase, fit.distance_km), min(nearest_km, fit.distance_km)
            n_used, n_local, n_pg = n_used + 1, n_local + one.n_local, n_pg + one.n_pg
            n_depth_phases += one.n_depth_phases
            # Without a measured correction, Pn tells the Moho's depth as much as the source's.
            n_pn += one.n_pn * (problem.readings[i].pick_error_s > 0.0)
    return Tally(n_used, n_local, n_pg, n_pn, n_depth_phases), nearest_km


@leaf
def _better_start(scan: np.ndarray, around: Surroundings, start: Record) -> int:
    """The likeliest row under the vague prior, if a descent from there may end elsewhere; or -1.

    That is so if it fits clearly better than `start`, or about as well and beyond a ridge.
    """
    best, least, first = 0, np.inf, 0
    for k in range(len(scan)):
        cost = scan[k].cost - math.log(depth_odds.vague_prior(around, scan[k].depth_km))
        if cost < least:
            best, least = k, cost
        if scan[k].depth_km == start.depth_km:
            first = k
    ridge = scan[first].cost
    for k in range(min(first, best), max(first, best)):
        ridge = max(ridge, scan[k].cost)
    return best if scan[best].cost < ridge - _CLEARLY_BETTER else -1


@leaf
def _choose_held(cells: np.ndarray, event: Record, out: Record) -> float:
    """Returns the depth."""
    best = 0
    for k in range(N_CANDIDATES):
        if event.share[k] * out.odds[k] > event.share[best] * out.odds[best]:
            best = k
    out.held, out.depth_half_width_km = best, depth_odds.half_width_km(cells, event.depth_km[best])
    median_km = depth_odds.median_km(cells)
    about_median_km = depth_odds.half_width_km(cells, median_km)
    is_above_ground = event.depth_km[best] < out.ground_km
    if is_above_ground or out.depth_half_width_km > _CLEARLY_SHARPER * about_median_km:
        out.held, out.depth_half_width_km = Candidate.SEARCHED.value, about_median_km
        return median_km
    return event.depth_km[best]


@part
def descend_afresh(problem: Problem, hypocentre: Record, depth: Depth, most_steps: int) -> bool:
    forget_shared_errors(problem.fits)
    return descend(problem, hypocentre, depth, Scale.FREE, most_steps)


@part
def _descend_freely(problem: Problem, hypocentre: Record) -> bool:
    """A far, deep source may fit a small network by its wider errors alone. That is undone."""
    kept = np.empty(1, HYPOCENTRE)
    descend_afresh(problem, hypocentre, Depth.HELD, 2)
    copy_hypocentre(kept[0], hypocentre)
    before = hypocentre.cost + cost_across_depths(problem, hypocentre.scale)
    converged = descend(problem, hypocentre, Depth.FREE, Scale.FREE, problem.rules.most_steps)
    cost = hypocentre.cost + cost_across_depths(problem, hypocentre.scale)
    has_run_off = path_of(vector_of(kept[0]), vector_of(hypocentre)).distance_km > _RUN_OFF_KM
    if has_run_off and cost > before:
        copy_hypocentre(hypocentre, kept[0])
        return descend_afresh(problem, hypocentre, Depth.HELD, 2)
    return converged


@stage
def choose_depth(problem: Problem, event: Record, hypocentre: Record, out: Record) -> None:
    """Move `hypocentre` there, and write the depth's part of `out`."""
    n_scans = 0
    while True:
        out.converged = _descend_freely(problem, hypocentre)
        reject_blunders(problem, hypocentre)
        tally, nearest_km = _count_used(problem)
        ground_km, summit_km, stations_km, _, farthest_km = surroundings_of(problem, hypocentre)
        nearest_km = min(nearest_km, farthest_km)
        around = Surroundings(ground_km, summit_km, stations_km, nearest_km, farthest_km)
        hypocentre.depth_km = max(hypocentre.depth_km, ground_km)
        crust = depth_odds.CrustError(
            not problem.model.regional, around, tally.n_depth_phases >= LEAST_DEPTH_PHASES
        )
        step_km = 0.5 * depth_odds.error_at_km(crust, hypocentre.depth_km)
        scan = scan_depths(problem, hypocentre, around, step_km)
        better, n_scans = _better_start(scan, around, hypocentre), n_scans + 1
        if better < 0 or n_scans == _MOST_SCANS:
            break
        copy_hypocentre(hypocentre, scan[better])

    cells = depth_odds.cells_of(scan, crust)
    depth_odds.weigh_vaguely(cells, around)
    depth_km, out.ground_km = hypocentre.depth_km, ground_km
    out.depth_half_width_km = depth_odds.half_width_km(cells, depth_km)
    out.evidence = what_resolves(
        tally, (nearest_km, farthest_km), depth_km, out.depth_half_width_km, ground_km
    )
    depth_odds.weigh(cells, around, event, out.odds)
    if out.evidence == Evidence.NONE:
        if event.is_given:
            depth_km, out.depth_half_width_km = event.depth_km[0], event.uncertainty_km[0]
        else:
            presses_up = is_at_limit(depth_km, 0.0, ground_km) and depth_km < DEPTH_ZONES_KM[0]
            depth_km = _choose_held(cells, event, out)
            if presses_up and out.held == Candidate.SEARCHED:
                reach_km = depth_km - ground_km + summit_km
                out.depth_half_width_km = max(out.depth_half_width_km, reach_km)
        nearest = 0
        for k in range(len(scan)):
            if abs(scan[k].depth_km - depth_km) < abs(scan[nearest].depth_km - depth_km):
                nearest = k
        copy_hypocentre(hypocentre, scan[nearest])
        descend_afresh(problem, hypocentre, Depth.HELD, 1)
        move_to_depth(problem.fits, hypocentre, depth_km)
        out.converged = True  # the free descent no longer matters
    is_below = depth_km + 0.2 * out.depth_half_width_km > stations_km
    if is_below and nearest_km < DEPTH_ZONES_KM[0]:
        out.ground_km = max(
            ground_km, min(stations_km, depth_km)
        )  # or later steps may find its mirror image
