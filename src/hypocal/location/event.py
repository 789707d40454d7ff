"""One event from start to finish, in the manner of Engdahl, van der Hilst and Buland (1998).

`descent.py` finds a hypocentre x by reweighted least squares. In its terms, rival hypocentres and
depths are then compared by a cost, the negative logarithm of their probability:

    cost(x) = -sum of ln(odds_i f(z_i) + b_i) + u' C^-1 u / (2 scale²)

b is what a rejected reading costs: `REJECTED_DENSITY`, and less under an unlikely name. The weights
take a smaller density of blunders, so a descent ends near the least cost, and not exactly at it.

1. Find the best minimum from a few first onsets, at any depth (`search.py`).
2. Descend with all readings: with independent errors first, and then with correlated ones.
3. Scan the depths, and free the depth or choose where to hold it (`depth.py`).
4. Take the covariance there (`ellipse.py`).
5. At that depth, descend once more with the flatter weights that suit an epicentre.
6. Add to the covariance what no residual shows (`ellipse.py`).
"""

from typing import NamedTuple

import numpy as np

from hypocal.location import ellipse
from hypocal.location.depth import choose_depth, descend_afresh
from hypocal.location.descent import Depth, Scale, descend, reject_blunders
from hypocal.location.evidence import Evidence
from hypocal.location.ground import surroundings_of
from hypocal.location.knots import place_knots
from hypocal.location.records import (
    FIT,
    HYPOCENTRE,
    Problem,
    Record,
    Rules,
    copy_hypocentre,
    least_cost,
)
from hypocal.location.search import find_minima
from hypocal.maths.axes import N_UNKNOWNS
from hypocal.maths.ellipses import Z_90
from hypocal.runtime.jit import kernel, stage
from hypocal.traveltimes.model import Model
from hypocal.uncertainty import constants


class Batch(NamedTuple):
    """Many events. The arrays are of the types in `records.py`."""

    model: Model
    rules: Rules
    events: np.ndarray
    readings: np.ndarray
    onsets: np.ndarray
    """The few readings of each event that the search uses."""
    starts: np.ndarray
    """Unit vectors."""
    curves: np.ndarray
    """Of `search.first_arrival_curves`."""
    search: bool
    """Whether to search a grid even for the events that have starts."""


class Solutions(NamedTuple):
    hypocentres: np.ndarray
    appraisals: np.ndarray
    fits: np.ndarray
    """One for each reading."""


@stage
def _search(batch: Batch, event: Record) -> np.ndarray:
    onsets = batch.onsets[event.first_onset : event.stop_onset]
    starts = batch.starts[event.first_start : event.stop_start]
    fits = np.zeros(len(onsets), FIT)
    problem = Problem(batch.model, batch.rules, onsets, fits, np.empty((0, 0)))
    return find_minima(problem, batch.curves, starts, event, batch.search)


@stage
def _appraise(problem: Problem, hypocentre: Record, out: Record) -> None:
    """The covariance, by the full error model."""
    is_free = out.evidence != Evidence.NONE
    descend(problem, hypocentre, Depth.HELD, Scale.HELD, 1)
    reject_blunders(problem, hypocentre)
    prior_km = constants.FREE_DEPTH_PRIOR_KM if is_free else out.depth_half_width_km / Z_90
    n_free = N_UNKNOWNS if is_free else N_UNKNOWNS - 1
    ellipse.set_covariance(problem, prior_km / hypocentre.scale, n_free, out)


@stage
def _reweigh_epicentre(problem: Problem, hypocentre: Record, out: Record) -> None:
    """Move to the epicentre of the flatter weights, and widen the ellipse by that move."""
    before, rules = np.empty(1, HYPOCENTRE), problem.rules
    copy_hypocentre(before[0], hypocentre)
    flatter = Rules(
        rules.epicentre_errors_s,
        rules.epicentre_errors_s,
        rules.min_distance_km,
        rules.max_distance_km,
        rules.reidentify,
        rules.correlated,
        rules.most_steps,
    )
    final = Problem(problem.model, flatter, problem.readings, problem.fits, problem.knot_precision)
    out.converged &= descend_afresh(final, hypocentre, Depth.HELD, rules.most_steps)
    reject_blunders(final, hypocentre)
    ellipse.add_difference(hypocentre, before[0], out)


@stage
def _locate_event(
    batch: Batch, event: Record, fits: np.ndarray, hypocentre: Record, out: Record
) -> None:
    minima = _search(batch, event)
    best = minima[least_cost(minima)]
    copy_hypocentre(hypocentre, best)

    readings = batch.readings[event.first_reading : event.stop_reading]
    problem = Problem(batch.model, batch.rules, readings, fits, np.empty((0, 0)))
    descend_afresh(problem, hypocentre, Depth.HELD, batch.rules.most_steps)
    for_depth, out.converged = problem, True
    if batch.rules.correlated:
        precisions = place_knots(fits)
        problem = Problem(batch.model, batch.rules, readings, fits, precisions[0])
        for_depth = Problem(batch.model, batch.rules, readings, fits, precisions[1])

    if event.must_hold_depth:
        out.depth_half_width_km = event.uncertainty_km[0]
        out.ground_km = surroundings_of(problem, hypocentre).ground_km
    else:
        choose_depth(for_depth, event, hypocentre, out)
    out.converged &= descend_afresh(problem, hypocentre, Depth.HELD, batch.rules.most_steps)
    _appraise(problem, hypocentre, out)
    _reweigh_epicentre(problem, hypocentre, out)
    ellipse.add_rival(minima, best, out)
    ellipse.set_tilt_response(problem, out)


@kernel
def locate_events(batch: Batch, chosen: np.ndarray, out: Solutions) -> None:
    """Write the rows of `out` that belong to the `chosen` events."""
    for k in range(len(chosen)):
        row = chosen[k]
        event = batch.events[row]
        fits = out.fits[event.first_reading : event.stop_reading]
        _locate_event(batch, event, fits, out.hypocentres[row], out.appraisals[row])
