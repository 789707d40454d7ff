"""Phase names near the crossovers of Pg and Pn, Sg and Sn, and Pn and P.

The analysts of Karasözen et al. (2019, section 3) settle these from the residuals. Here a pick
takes the branch that minimises

    z² + 2 ln(sigma) - ln(n),

with z its cluster residual on that branch, and n the cluster's other picks of it at that station.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hypocal.clusters.hdc.iteration import with_readings
from hypocal.clusters.hdc.readings import LG_FROM_KM, Readings
from hypocal.clusters.hdc.state import State
from hypocal.maths.sphere import separation_km
from hypocal.traveltimes.phases import LG, PG, PN, SG, SN, P, S

_RIVALS = ((PG, PN), (SG, SN), (PN, P), (SN, S))
_FITTING_Z2 = 6.0  # also the cost of a name that no other pick confirms
_WORST_Z2 = 12.0
_MARGIN = 2.0  # a name stands unless another is clearly better


class _Trial(NamedTuple):
    cost: np.ndarray
    """Infinite where the branch does not fit."""
    sigma_s: np.ndarray


def _present_costs(state: State, solved: State, n_used: np.ndarray) -> np.ndarray:
    n_others = np.append(n_used, 0)[solved.paths.find(state.readings.key)]
    if solved is state:
        n_others = n_others - state.selection.used
    z2 = np.minimum(state.normalised_residuals() ** 2, _WORST_Z2)
    cost = np.where(n_others > 0, z2 - np.log(np.maximum(n_others, 1)), _FITTING_Z2)
    return cost + 2.0 * np.log(state.errors.sigma_s) - _MARGIN


def _try(state: State, renamed: Readings, solved: State, n_used: np.ndarray) -> _Trial:
    events, path = state.hypocentres, solved.paths.find(renamed.key)
    ray = renamed.predict(state.model, events, renamed.phase)
    travel_s = renamed.observed_s - events.time_s[renamed.event]
    residual_s = travel_s - ray.time_s - renamed.earth_s - solved.fit.path_term_s[path]
    sigma_s = np.maximum(
        solved.errors.station_phase_s[path] * renamed.error_factor, renamed.least_error_s
    )
    z2 = residual_s**2 / (sigma_s**2 + 1.0 / solved.fit.path_weight[path])
    cost = z2 + 2.0 * np.log(sigma_s) - np.log(n_used[path])
    return _Trial(np.where(ray.exists & (z2 < _FITTING_Z2), cost, np.inf), sigma_s)


def rename_at_crossovers(state: State) -> State:
    """Attached events are judged by the picks of their core."""
    readings, solved = state.readings, state.core or state
    used_paths = solved.paths.station_phase[solved.selection.used]
    n_used = np.bincount(used_paths, minlength=len(solved.paths.keys))
    best = _present_costs(state, solved, n_used)
    is_far = separation_km(solved.hypocentres.centre, readings.receiver.vector) > LG_FROM_KM
    branch = np.where(readings.phase == LG, SG, readings.phase)
    phase, sigma_s = readings.phase.copy(), state.errors.sigma_s.copy()
    for old, new in (*_RIVALS, *(pair[::-1] for pair in _RIVALS)):
        rows = np.flatnonzero((branch == old) & ~readings.is_locked)
        name = np.where(is_far[rows] & (new == SG), LG, new)
        path = solved.paths.find(readings.key[rows] - readings.phase[rows] + name)
        is_known = (path >= 0) & (n_used[path] >= 2)
        if is_known.any():
            rows, name = rows[is_known], name[is_known]
            trial = _try(state, replace(readings.take(rows), phase=name), solved, n_used)
            wins = trial.cost < best[rows]
            best[rows[wins]] = trial.cost[wins]
            phase[rows[wins]] = name[wins]
            sigma_s[rows[wins]] = trial.sigma_s[wins]
    return with_readings(
        replace(state, errors=replace(state.errors, sigma_s=sigma_s)),
        replace(readings, phase=phase),
        state.selection.outlier & (phase == readings.phase),
    )
