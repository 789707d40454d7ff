"""The relative relocation of one cluster, in the order in which an analyst would go about it.

The core is solved first: approach, split odd clocks, rename, choose the depths, and clean. The
other events are then attached: located in the same way on the core's path terms, which they cannot
move. Karasözen et al. (2019, section 3) likewise add weak events to a solved set of control events.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hypocal.clusters.hdc.cleaning import approach_robustly, clean, is_consistent
from hypocal.clusters.hdc.clocks import OddSpan, split_odd_spans, with_spans_of_core
from hypocal.clusters.hdc.core import LEAST_LINKS, Unsolvable, choose_core
from hypocal.clusters.hdc.crossovers import rename_at_crossovers
from hypocal.clusters.hdc.depths import KnownDepths, assign_depths
from hypocal.clusters.hdc.ellipses import hidden_variances, relative_covariances
from hypocal.clusters.hdc.hypocentres import Hypocentres
from hypocal.clusters.hdc.iteration import begin, place_at, step, with_readings
from hypocal.clusters.hdc.readings import Readings, subset
from hypocal.clusters.hdc.state import State
from hypocal.config import ClusterRules
from hypocal.maths.axes import EPICENTRE
from hypocal.maths.ellipses import semi_major_km
from hypocal.traveltimes.model import Model

_CORE_ATTEMPTS = 3


@dataclass(frozen=True)
class Relocated:
    """A cleaned state, of the core or of the attached events, and what follows for each event."""

    state: State
    converged: bool
    depth_basis: np.ndarray
    covariance: np.ndarray
    """Relative, shape (events, 4, 4)."""
    trusted: np.ndarray
    """Tied well enough to take its place in the cluster."""
    odd_spans: Sequence[OddSpan] = ()


def appraise(state: State, rules: ClusterRules, exact: bool) -> tuple[np.ndarray, np.ndarray]:
    """The relative covariances, and which events we trust. Trimming only widens the first."""
    covariance = relative_covariances(state, exact, rules.max_relative_error_km)
    trusted = semi_major_km(covariance[:, EPICENTRE, EPICENTRE]) <= rules.max_relative_error_km
    trusted &= (state.count_links() >= LEAST_LINKS) & is_consistent(state)
    return covariance * hidden_variances(state)[
        :, None, None
    ], trusted & ~state.hypocentres.is_pinned


def relocate(
    state: State,
    depths: KnownDepths,
    default_km: float,
    rules: ClusterRules,
    odd_spans: Sequence[OddSpan] = (),
) -> Relocated:
    """From starting locations. `odd_spans` are those that an earlier call has split already."""
    state, _ = assign_depths(state, depths, default_km, rules.free_depths)
    state = approach_robustly(state)
    if odd_spans:
        state = with_readings(state, state.readings, state.selection.outlier)
    elif state.core is None:
        state, odd_spans = split_odd_spans(state)
    state = rename_at_crossovers(state)
    state, basis = assign_depths(state, depths, default_km, rules.free_depths)
    state, converged = clean(step(state), rules.outlier_sigma)
    return Relocated(state, converged, basis, *appraise(state, rules, exact=False), odd_spans)


def refine(
    last: Relocated, depths: KnownDepths, default_km: float, rules: ClusterRules, final: bool
) -> Relocated:
    """From near the solution, after the hypocentroid has moved."""
    state, basis = assign_depths(last.state, depths, default_km, rules.free_depths, final)
    state = rename_at_crossovers(step(state))
    state, converged = clean(state, rules.outlier_sigma, thresholds=(4.0,))
    return Relocated(state, converged, basis, *appraise(state, rules, exact=final), last.odd_spans)


def relocate_core(
    events: Hypocentres, readings: Readings, model: Model, depths: KnownDepths, rules: ClusterRules
) -> Relocated:
    """An event that proves poorly tied leaves the core, unless the others need its readings."""

    def solve(allowed: np.ndarray) -> Relocated:
        chosen = choose_core(events, readings, rules, allowed)
        start = begin(*subset(events, readings, chosen), model)
        return relocate(start, depths, depths.default_km(), rules)

    allowed = np.ones(len(events), dtype=bool)
    core = solve(allowed)
    for _ in range(_CORE_ATTEMPTS - 1):
        poor = ~core.trusted
        # One event's large error reaches the others only through their mean.
        variance = np.trace(core.covariance[:, EPICENTRE, EPICENTRE], axis1=1, axis2=2)
        if not poor.any() or variance[poor].sum() / len(poor) ** 2 < 0.02 * np.median(variance):
            break
        if poor.sum() > len(poor) - 2:
            poor = variance > np.median(variance)
        allowed &= ~np.isin(events.member, core.state.hypocentres.member[poor])
        try:
            smaller = solve(allowed)
        except Unsolvable:
            break
        if smaller.trusted.sum() < max(core.trusted.sum(), 1):
            break
        core = smaller
    return core


def pinned_to(events: Hypocentres, core: Hypocentres) -> Hypocentres:
    """With the pinned events where the core has them."""
    theirs = np.searchsorted(core.member, events.member[events.is_pinned])
    places = {name: getattr(events, name).copy() for name in ("vector", "depth_km", "time_s")}
    for name, values in places.items():
        values[events.is_pinned] = getattr(core, name)[theirs]
    return replace(events, **places)


def attach(
    events: Hypocentres, readings: Readings, core: State, depths: KnownDepths, rules: ClusterRules
) -> Relocated | None:
    """Those of all `events` that are not in the core. They start moved as the core was."""
    solved = core.hypocentres
    in_core = np.isin(events.member, solved.member)
    starts = events.take(solved.member)
    moves = starts.offsets_to(solved.vector, solved.depth_km, solved.time_s)
    shift = starts.median_move(moves, solved.centre)
    readings = readings.take(readings.greater_of_pairs(~in_core[readings.event]))
    keep = np.bincount(readings.event, minlength=len(events)) >= np.where(in_core, 1, LEAST_LINKS)
    if not (keep & ~in_core).any():
        return None
    events, readings = subset(replace(events, is_pinned=in_core), readings, keep)
    readings = with_spans_of_core(readings, events.reported_time_s[readings.event], core)
    state = begin(events, readings, core.model, core)
    state = place_at(state, pinned_to(events.shifted(shift, solved.centre), solved))
    return relocate(rename_at_crossovers(state), depths, depths.default_km(solved), rules)
