"""The uncertainty of a clustered event (Jordan and Sverdrup, 1981). Its covariance is

    C = k V + D + H.

V is the formal covariance of its cluster vector (`covariance.py`). In V a held depth is free within
its prior error, which so passes on to the epicentre. k scales V by the event's own misfit, and
widens it beyond their formula (`uncertainty/ellipses.py`). With differential times, the jackknife
over stations replaces k V in each direction in which it is larger (`jackknife.py`). That alone
gives the relative ellipse: the scatter that other stations would show. D is the distortion of the
pattern, which all stations share (`distortion.py`). H is the covariance of the hypocentroid
(`calibration/`).
"""

import numpy as np

from hypocal.clusters.hdc.covariance import event_covariances
from hypocal.clusters.hdc.hypocentres import Hypocentres
from hypocal.clusters.hdc.state import State
from hypocal.maths.axes import DEPTH, EPICENTRE, N_UNKNOWNS, TIME
from hypocal.maths.ellipses import Z_90, ellipse_columns, semi_major_km
from hypocal.maths.groups import first_of_group
from hypocal.maths.sphere import transported_covariance
from hypocal.tables.states import DepthBasis
from hypocal.uncertainty.ellipses import cluster_vector_scale

_FEW_EVENTS = 20


def _greater_of(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Along each axis that two covariances have in common."""
    # Rounding may leave a lost event's covariance just short of positive, which Cholesky refuses.
    variance, vectors = np.linalg.eigh(one)
    root = vectors * np.sqrt(np.maximum(variance, 1e-12 * variance[:, -1:]))[:, None, :]
    inverse = np.linalg.inv(root)
    ratio, axes = np.linalg.eigh(inverse @ other @ inverse.transpose(0, 2, 1))
    return (root @ axes * np.maximum(ratio, 1.0)[:, None, :]) @ (root @ axes).transpose(0, 2, 1)


def _count_waveforms(state: State) -> np.ndarray:
    in_pairs = state.fit.linked & ~state.readings.is_pick
    return state.count_by_event(first_of_group(state.paths.repeat_group, in_pairs, len(in_pairs)))


def hidden_variances(state: State) -> np.ndarray:
    """Of each event: the weighted mean of its readings' (`trimming.py`)."""
    readings, count = state.readings, len(state.hypocentres)
    weight = state.fit.linked / (state.errors.sigma_s**2 * state.errors.groups.redundancy)
    excess = np.bincount(readings.event, weight * (readings.hidden_variance - 1.0), count)
    return 1.0 + excess / np.maximum(np.bincount(readings.event, weight, count), 1e-12)


def relative_covariances(state: State, exact: bool = True, widest_km: float = np.inf) -> np.ndarray:
    """k V, shape (events, 4, 4). Unless `exact`, each event's own block stands in for V.

    That block overstates the axes among few events, twofold for two, so those always get V. It
    counts from the mean of the events that may be within `widest_km`: a lost event stays in the
    equations, but does not pass its error on to the others.
    """
    system, fit, n_events = state.system(free_all_depths=True), state.fit, len(state.hypocentres)
    picks = fit.linked & state.readings.is_pick
    n_spare = np.bincount(system.event[picks], 1.0 - fit.leverage[picks], n_events)
    chi2 = np.bincount(system.event[picks], (system.weight * fit.residual_s**2)[picks], n_events)
    # A waveform is a spare reading too. Its misfit is left to the jackknife.
    n_waveforms = np.maximum(_count_waveforms(state) - N_UNKNOWNS, 0)
    scale = cluster_vector_scale(chi2 + n_waveforms, n_spare + n_waveforms)[:, None, None]
    covariance = system.inverse_blocks * scale
    if exact or n_events <= _FEW_EVENTS:
        is_tied = semi_major_km(covariance[:, EPICENTRE, EPICENTRE]) <= 2.0 * widest_km
        covariance = event_covariances(system, is_tied if is_tied.sum() >= 2 else None) * scale
    if exact and n_waveforms.any():
        return _greater_of(covariance, state.left_out.covariance)
    return covariance


def uncertainty_columns(
    events: Hypocentres,
    depth_basis: np.ndarray,
    relative: np.ndarray,
    distortion: np.ndarray,
    hypocentroid: np.ndarray,
    centre: np.ndarray | None = None,
) -> dict[str, np.ndarray]:
    """Ellipses, and the uncertainties of depth and time, from k V, D and H.

    H is in east and north at `centre`, which for attached events is their core's.
    """
    pattern = relative + distortion
    centre = events.centre if centre is None else centre
    total = pattern + transported_covariance(hypocentroid, centre, events.vector)
    cluster_km2 = np.nan_to_num(hypocentroid[DEPTH, DEPTH])
    if_free_km = Z_90 * np.sqrt(pattern[:, DEPTH, DEPTH] + cluster_km2)
    follows_cluster = depth_basis == DepthBasis.CLUSTER_DEFAULT
    if_held_km = Z_90 * np.hypot(
        events.prior_depth_error_km, follows_cluster * np.sqrt(cluster_km2)
    )
    return {
        **ellipse_columns(total[:, EPICENTRE, EPICENTRE]),
        **ellipse_columns(relative[:, EPICENTRE, EPICENTRE], "relative_"),
        **ellipse_columns(pattern[:, EPICENTRE, EPICENTRE], "pattern_"),
        "depth_uncertainty_km": np.where(events.depth_is_free, if_free_km, if_held_km),
        "time_uncertainty_s": Z_90 * np.sqrt(total[:, TIME, TIME]),
    }
