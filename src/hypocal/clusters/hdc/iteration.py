"""From one state of a cluster to the next. Each function returns a new state.

`step` is one Gauss-Newton iteration of Jordan and Sverdrup's (1981) cluster vectors:

    solve for dx (`cluster_vectors.py`),  x <- x + dx,  trace the rays again,  fit the path terms.
"""

from dataclasses import replace

import numpy as np

from hypocal.clusters.hdc.cluster_vectors import System
from hypocal.clusters.hdc.fit import Fit, Linearised, fit_path_terms, linearise
from hypocal.clusters.hdc.hypocentres import Hypocentres
from hypocal.clusters.hdc.paths import Paths
from hypocal.clusters.hdc.reading_errors import (
    estimate_errors,
    group_errors,
    rough_errors,
    typical_errors,
)
from hypocal.clusters.hdc.readings import Readings
from hypocal.clusters.hdc.state import Equations, Selection, State, Step
from hypocal.maths.axes import DEPTH, EAST, N_UNKNOWNS, NORTH, SPACE
from hypocal.maths.groups import first_of_group
from hypocal.traveltimes.model import Model

_LONGEST_STEP_KM = 25.0
_LONGEST_DEPTH_STEP_KM = 4.0
_SHORTEST_SWING_KM = 0.2  # or an event that turns once would creep from then on


def select(
    readings: Readings, paths: Paths, linearised: Linearised, outlier: np.ndarray
) -> Selection:
    """Of the picks that fit, use the first one of each event, station and phase."""
    fits = linearised.has_time & ~outlier
    is_first = first_of_group(paths.repeat_group, fits & readings.is_pick, len(readings))
    return Selection(outlier, np.where(readings.is_pick, is_first, fits))


def _fit(equations: Equations, system: System) -> Fit:
    linearised, selection = equations.linearised, equations.selection
    rejected = selection.outlier & linearised.has_time
    return fit_path_terms(
        system, linearised.residual_s, equations.known_terms_s, selection.used, rejected
    )


def begin(
    events: Hypocentres, readings: Readings, model: Model, core: State | None = None
) -> State:
    """At these hypocentres, with typical errors and no outliers."""
    paths, linearised = Paths.of(readings), linearise(model, events, readings)
    errors = typical_errors(
        group_errors(events, readings, paths, linearised.ray.distance_km), paths
    )
    selection = select(readings, paths, linearised, np.zeros(len(readings), dtype=bool))
    equations = Equations(model, events, readings, paths, linearised, errors, selection, core)
    return State(
        **vars(equations),
        fit=_fit(equations, equations.system()),
        last_step=Step(np.zeros((len(events), N_UNKNOWNS))),
    )


def refit(state: State) -> State:
    """After a change to the weights, the priors or the core."""
    return replace(state, fit=_fit(state, state.system()))


def _traced_to(state: State, events: Hypocentres) -> State:
    return replace(
        state, hypocentres=events, linearised=linearise(state.model, events, state.readings)
    )


def place_at(state: State, events: Hypocentres) -> State:
    return refit(_traced_to(state, events))


def _shortened(dx: np.ndarray, state: State, shortest_km: float) -> np.ndarray:
    """An event that swings across a kink in the travel times takes ever shorter steps."""
    last_dx, depth_km = state.last_step.dx, state.hypocentres.depth_km
    swings = (dx[:, SPACE] * last_dx[:, SPACE]).sum(axis=1) < 0
    longest_km = np.where(swings, 0.6 * np.linalg.norm(last_dx[:, SPACE], axis=1), np.inf)
    excess = np.maximum.reduce(
        [
            np.hypot(dx[:, EAST], dx[:, NORTH]) / _LONGEST_STEP_KM,
            np.abs(dx[:, DEPTH]) / np.maximum(_LONGEST_DEPTH_STEP_KM, 0.1 * depth_km),
            np.linalg.norm(dx[:, SPACE], axis=1) / np.maximum(longest_km, shortest_km),
        ]
    )
    return dx / np.maximum(excess, 1.0)[:, None]


def step(state: State, settling: bool = False) -> State:
    """While `settling`, a swinging event's steps may shrink until it rests."""
    system, events = state.system(), state.hypocentres
    dx_prior = np.zeros((len(events), N_UNKNOWNS))
    dx_prior[:, DEPTH] = (events.prior_depth_km - events.depth_km) * events.depth_is_free
    r_s = state.linearised.residual_s - state.known_terms_s[system.path]
    dx, is_solved = system.solve(r_s, dx_prior)
    dx[:, DEPTH] *= events.depth_is_free
    dx = _shortened(dx, state, 1e-3 if settling else _SHORTEST_SWING_KM)
    moved = _traced_to(state, events.moved(dx))
    # The leverages hardly change in a step, so the system that was solved serves again.
    return replace(moved, fit=_fit(moved, system), last_step=Step(dx, is_solved))


def reestimate_errors(state: State, afresh: bool = False) -> State:
    """`afresh` is for residuals that may be far smaller or larger than the present errors."""
    errors, fit, readings, paths = state.errors, state.fit, state.readings, state.paths
    if afresh:
        errors = rough_errors(errors, fit, readings, paths)
    in_core_s = np.zeros(len(paths.keys))
    if state.core:
        in_core_s = state.from_core(state.core.errors.station_phase_s)[: len(paths.keys)]
    return replace(state, errors=estimate_errors(errors, fit, readings, paths, in_core_s))


def with_readings(state: State, readings: Readings, outlier: np.ndarray) -> State:
    """The same readings under other names or spans, and so on other paths."""
    events, paths = state.hypocentres, Paths.of(readings)
    linearised = linearise(state.model, events, readings)
    groups = group_errors(events, readings, paths, linearised.ray.distance_km)
    selection = select(readings, paths, linearised, outlier)
    renamed = replace(
        state,
        readings=readings,
        paths=paths,
        linearised=linearised,
        errors=replace(state.errors, groups=groups),
        selection=selection._replace(robust_weight=state.selection.robust_weight),
    )
    return reestimate_errors(refit(renamed))
