"""The analyst's loop, unattended (Karasözen et al., 2019, section 3).

An analyst solves, estimates the reading errors, flags the worst outliers, and runs again, until

    |cluster residual| / its standard deviation <= 3

for every used pick that shares its path with another. `clean` does the same, and also takes back
the readings that fit again. Before it, `approach_robustly` brings the events near their solution
with Student's weights.
"""

from dataclasses import replace

import numpy as np

from hypocal.clusters.hdc.iteration import reestimate_errors, refit, select, step
from hypocal.clusters.hdc.state import State
from hypocal.maths.groups import group_median
from hypocal.maths.robust import MAD_TO_SIGMA
from hypocal.uncertainty import constants
from hypocal.uncertainty.weights import student_weight

SETTLED_KM = 0.05
MOST_ROUNDS = 30
_LEAST_ROBUST_STEPS, _MOST_ROBUST_STEPS = 6, 24
_THRESHOLDS = (8.0, 6.0, 5.0, 4.0, 3.5)  # of the first rounds, in errors
# Counted from the first round at the final threshold:
_SWINGING_ROUNDS = 4  # then events that swing across a kink are brought to rest
_FORGIVING_ROUNDS = 6  # then errors are held and nothing is taken back, so that the loop must end
_SETTLING_ROUNDS = 9  # then it no longer waits for events that still move
_WORST_SHARE = 0.7


def _with_outliers(state: State, outlier: np.ndarray) -> State:
    return replace(state, selection=select(state.readings, state.paths, state.linearised, outlier))


def _flag_blunders(state: State) -> State:
    """Before any solution: what lies far from the medians of its path and its event."""
    picks = np.flatnonzero(state.readings.is_pick & state.linearised.has_time)
    event, path = state.readings.event[picks], state.paths.path[picks]
    left_s, n_events = state.linearised.residual_s[picks], len(state.hypocentres)
    for group, count in ((event, n_events), (path, state.paths.n_paths)) * 2:
        left_s = left_s - group_median(group, left_s, count)[group]
    z = np.abs(left_s) / state.errors.sigma_s[picks]
    scale = np.maximum(MAD_TO_SIGMA * group_median(event, z, n_events), 1.5)
    outlier = state.selection.outlier.copy()
    outlier[picks] = z > 6.0 * scale[event]
    return refit(_with_outliers(state, outlier))


def _robust_weights(state: State) -> np.ndarray:
    """Each event has its own scale, so that one that starts far off keeps its readings."""
    readings, linked = state.readings, state.fit.linked
    z = readings.greater_of_pairs(np.abs(state.fit.residual_s / state.errors.sigma_s))
    median_z = group_median(readings.event[linked], z[linked], len(state.hypocentres))
    scale = readings.greater_of_pairs(np.fmax(MAD_TO_SIGMA * median_z, 1.0)[readings.event])
    return student_weight((z / scale) ** 2) / scale**2


def approach_robustly(state: State) -> State:
    state = reestimate_errors(_flag_blunders(state), afresh=True)
    has_differential_times = len(state.readings.pairs) > 0  # whose errors fall a hundredfold
    for turn in range(_MOST_ROBUST_STEPS):
        selection = state.selection._replace(robust_weight=_robust_weights(state))
        state = step(replace(state, selection=selection))
        before_s = np.median(state.errors.sigma_s)
        state = reestimate_errors(state, afresh=turn < 2 or has_differential_times)
        is_steady = (
            state.last_step.length_km < 0.5 and np.median(state.errors.sigma_s) > 0.9 * before_s
        )
        if is_steady and turn + 1 >= _LEAST_ROBUST_STEPS:
            break
    return state


def _largest(group: np.ndarray, values: np.ndarray) -> np.ndarray:
    top = np.zeros(group.max(initial=0) + 1)
    np.maximum.at(top, group, values)
    return top[group]


def _next_outliers(state: State, threshold: float, forgiving: bool) -> np.ndarray:
    readings, outlier = state.readings, state.selection.outlier
    z = readings.greater_of_pairs(np.abs(state.normalised_residuals()))
    linked_z = z * state.fit.linked
    flagged = linked_z > threshold
    if state.selection.robust_weight is None:
        # A blunder inflates the other residuals of its event and path, so those wait a round.
        worst = np.maximum(
            _largest(readings.event, linked_z * readings.is_pick),
            _largest(state.paths.path, linked_z),
        )
        flagged &= ~readings.is_pick | (linked_z >= _WORST_SHARE * worst)
    fits_again = (z < 0.9 * threshold) & (z > 0) & forgiving
    return readings.greater_of_pairs((outlier & ~fits_again) | flagged)


def clean(
    state: State, limit: float, thresholds: tuple[float, ...] = _THRESHOLDS
) -> tuple[State, bool]:
    """Flag outliers by falling `thresholds`, and then until every used pick is within `limit`.

    Also returns whether that was reached, with the events at rest.
    """
    first = [threshold for threshold in thresholds if threshold > limit]
    for turn, threshold in enumerate([*first, *[limit] * (MOST_ROUNDS - len(first))]):
        rounds_at_limit = turn - len(first)
        forgiving = rounds_at_limit < _FORGIVING_ROUNDS
        state = _with_outliers(state, _next_outliers(state, threshold, forgiving))
        state = step(state, settling=rounds_at_limit >= _SWINGING_ROUNDS)
        if forgiving:
            state = reestimate_errors(state)
        beyond = (np.abs(state.normalised_residuals()) > limit) & state.fit.linked
        if rounds_at_limit >= 0 and not (beyond & state.readings.is_pick).any():
            at_rest = state.last_step.length_km < SETTLED_KM
            if at_rest or rounds_at_limit >= _SETTLING_ROUNDS:
                return state, at_rest and state.last_step.is_solved
    return state, False


def is_consistent(state: State) -> np.ndarray:
    """False for an event of which many picks miss, as when an entry mixes two earthquakes."""
    fit, errors = state.fit, state.errors
    judged = state.readings.is_pick & (fit.linked | state.selection.outlier)
    judged &= np.isfinite(fit.term_variance_s2)
    usual_s = np.maximum(errors.sigma_s / errors.event_factor, constants.LEAST_MISS_S)
    misses = judged & (np.abs(fit.residual_s) > 3.0 * usual_s)
    allowed = constants.MOST_MISSES * state.count_by_event(judged) + 1.0
    return state.count_by_event(misses) <= allowed
