"""The distortion of a cluster's pattern that all stations share, and no half of them would show.

Jordan and Sverdrup (1981) take a path's error to be the same for all events. We add

    D = rate x reach x R R' + STRETCH² d d'

for what is not. d is the event's offset from the centre, which wrong speeds at the source stretch.
The first term is a drift of the path terms across the cluster, alike at neighbouring stations. R
is the event's response to such a drift, and its reach grows with d. The rate is fitted to the
part that shows in the residuals, but is at least the path terms' own variance over 500 km.

A 3-D Earth holds both effects, and knows its own errors. For the paths within its reach, the
least rate comes from the variance that its unknowns leave over, and the residuals raise it only if
they clearly show more. D then gains the pattern's response to its draws Z:

    E = X X',      X = (A' W Q A + P)^-1 A' W Q G Z,    with each event's own block.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from hypocal.clusters.hdc.covariance import outer_sums
from hypocal.clusters.hdc.earth_times import paths_of
from hypocal.clusters.hdc.state import State
from hypocal.earth.model import Region
from hypocal.maths.axes import EPICENTRE, N_UNKNOWNS
from hypocal.maths.robust import MAD_TO_SIGMA
from hypocal.maths.sphere import offsets_km, transported
from hypocal.traveltimes import phases
from hypocal.uncertainty import constants
from hypocal.uncertainty.typical_errors import typical_model_error_s

_N_DRAWS = 32
_CLEARLY = 2.0  # standard errors


def _path_shapes(state: State, rows: np.ndarray) -> np.ndarray:
    """Smooth patterns in azimuth, near and far, scaled to each reading's model error."""
    ray = state.linearised.ray
    turn, x_km = ray.cos_azimuth[rows] + 1j * ray.sin_azimuth[rows], ray.distance_km[rows]
    shares = enumerate(constants.DRIFT_HARMONIC_SHARES)
    constant, *waves = (np.sqrt(share) * turn**order for order, share in shares)
    shapes = np.stack([constant.real, *(part for w in waves for part in (w.real, w.imag))], axis=1)
    shapes *= typical_model_error_s(state.readings.phase[rows], x_km)[:, None]
    near = (x_km < constants.DRIFT_NEAR_KM)[:, None]
    return np.concatenate([shapes * near, shapes * ~near], axis=1)


def _heterogeneity(state: State) -> float:
    """The spread of the regional P path terms, over the typical model error."""
    phase, path = state.readings.phase, state.paths.path
    is_regional = state.readings.is_pick & np.isin(phase, (phases.PN, phases.PG))
    rows = np.flatnonzero(state.fit.linked & is_regional)
    rows = rows[np.unique(path[rows], return_index=True)[1]]
    if len(rows) < 5:
        return 1.0
    error_s = typical_model_error_s(phase[rows], state.linearised.ray.distance_km[rows])
    term_s = state.fit.path_term_s[path[rows]]
    spread = MAD_TO_SIGMA * np.median(np.abs(term_s - np.median(term_s)) / error_s)
    return float(np.clip(spread, *constants.HETEROGENEITY_RANGE))


def _drift(
    state: State, reach_km: np.ndarray, drifts: np.ndarray, margin: float
) -> tuple[float, np.ndarray]:
    """The rate that the residuals show, less `margin` standard errors, and R."""
    system, fit, count = state.system(free_all_depths=True), state.fit, len(state.hypocentres)
    rows = np.flatnonzero(fit.linked & state.readings.is_pick & drifts)
    event, gradient, shapes = system.event[rows], system.gradient[rows], _path_shapes(state, rows)
    weight = system.weight[rows] * (1.0 - system.weight[rows] / fit.path_weight[system.path[rows]])
    cross = outer_sums(event, gradient, shapes, weight, count)
    response = system.inverse_blocks @ cross
    seen = outer_sums(event, shapes, shapes, weight, count) - cross.transpose(0, 2, 1) @ response
    projected = outer_sums(event, shapes, fit.residual_s[rows, None], system.weight[rows], count)
    power = (seen**2).sum(axis=(1, 2))
    event_weight = 1.0 / np.sqrt(power + np.median(power) + 1e-12)
    excess = (projected**2).sum(axis=(1, 2)) - np.trace(seen, axis1=1, axis2=2)
    by_chance = np.sqrt(2.0 * (event_weight**2 * power).sum())
    shown = (event_weight * excess).sum() - margin * by_chance
    return shown / max((event_weight * reach_km * power).sum(), 1e-12), response


def _drifts(
    states: Sequence[State], masks: list[np.ndarray], rate: float, margin: float = 0.0
) -> list[np.ndarray]:
    """rate x reach x R R', of the masked readings. `rate` is the least."""
    core, covariances = states[0].hypocentres, []
    radius_km = float(np.median(np.linalg.norm(offsets_km(core.centre, core.vector), axis=1)))
    for state, drifts in zip(states, masks, strict=True):
        d_km, (a, b) = offsets_km(core.centre, state.hypocentres.vector), constants.DRIFT_REACH
        reach_km = a * np.hypot(np.linalg.norm(d_km, axis=1), radius_km) - b * radius_km
        shown_rate, response = _drift(state, reach_km, drifts, margin)
        rate = max(shown_rate, rate)  # so attached events drift at least as the core does
        covariances.append(rate * reach_km[:, None, None] * (response @ response.swapaxes(1, 2)))
    return covariances


def _stretch(centre: np.ndarray, state: State) -> np.ndarray:
    vector = state.hypocentres.vector
    stretch_km = constants.STRETCH * transported(offsets_km(centre, vector), centre, vector)
    covariance = np.zeros((len(vector), N_UNKNOWNS, N_UNKNOWNS))
    covariance[:, EPICENTRE, EPICENTRE] = stretch_km[:, :, None] * stretch_km[:, None, :]
    return covariance


def _unmodelled(state: State, is_held: np.ndarray, region: Region) -> float:
    """The paths' variance that no unknown of the Earth holds, over the typical model error's."""
    rows = np.flatnonzero(is_held & state.fit.linked & state.readings.is_pick)
    _, first, count = np.unique(state.paths.path[rows], return_index=True, return_counts=True)
    paths = paths_of(state.hypocentres, state.readings.take(rows[first]))
    if not len(paths):
        return 0.0
    ratio = region.design(paths).absent_s2 / typical_model_error_s(paths.phase, paths.x_km) ** 2
    return float(np.average(ratio, weights=count))


def _draws_of_times_s(state: State, rows: np.ndarray, region: Region) -> np.ndarray:
    """G Z of these readings, for a part of the draws."""
    first, repeat = state.readings.distinct_rays
    rays, ray = np.unique(repeat[rows], return_inverse=True)
    paths = paths_of(state.hypocentres, state.readings.take(first[rays]))
    draws = region.fewer_draws(_N_DRAWS)
    parts = [design.matrix @ draws for _, design in region.designs(paths)]
    return np.concatenate([np.zeros((0, _N_DRAWS)), *parts])[ray]


def _in_earth(states: Sequence[State], held: list[np.ndarray], region: Region) -> list[np.ndarray]:
    """E, with the core's mean error of each path taken up by its path term."""
    covariances, core_sums = [], np.zeros((0, _N_DRAWS))
    for state, is_held in zip(states, held, strict=True):
        system, rows = (
            state.system(free_all_depths=True),
            np.flatnonzero(is_held & state.fit.linked),
        )
        t_s, path, weight = (
            _draws_of_times_s(state, rows, region),
            system.path[rows],
            system.weight[rows],
        )
        by_path = sparse.csr_array(
            (weight, (path, np.arange(len(rows)))), shape=(state.paths.n_paths, len(rows))
        )
        sums = by_path @ t_s
        if state.core is None:
            core_sums = sums
        else:
            sums += np.column_stack([state.from_core(column) for column in core_sums.T])
        t_s -= (sums * system.inverse_path_weight[:, None])[path]
        event, count = system.event[rows], len(state.hypocentres)
        response = system.inverse_blocks @ outer_sums(
            event, system.gradient[rows], t_s, weight, count
        )
        covariances.append(response @ response.transpose(0, 2, 1))
    return covariances


def distortion_covariances(
    states: Sequence[State], region: Region | None = None
) -> list[np.ndarray]:
    """D, shape (events, 4, 4), for a core and then for the events attached to it."""
    held = [paths_of(s.hypocentres, s.readings).is_held & (region is not None) for s in states]
    least_rate = _heterogeneity(states[0]) ** 2 / constants.DRIFT_LENGTH_KM
    drifts = _drifts(states, [~is_held for is_held in held], least_rate)
    if region is None:
        return [
            d + _stretch(states[0].hypocentres.centre, s)
            for d, s in zip(drifts, states, strict=True)
        ]
    least_rate = _unmodelled(states[0], held[0], region) / constants.UNMODELLED_LENGTH_KM
    terms = drifts, _drifts(states, held, least_rate, _CLEARLY), _in_earth(states, held, region)
    return [beyond + within + e for beyond, within, e in zip(*terms, strict=True)]
