"""The depth and origin time at which an entry's own first onsets put its source.

A reported depth may be missing, a convention or wrong, and the origin time may have moved with it.
So the station checks cannot rest on either. The fit is our own. At the reported epicentre, it seeks
the depth z and the shift τ of the origin time with the least

    cost = Σ ln(1 + min((t - τ - T(x, z))² / σ², 8²)) + 1.5 for a new depth + 1.5 for a shift

T is ak135's first P or S. τ is zero or the median residual, and at most the time that P takes
straight up from z or from the reported depth. σ is far below what the checks allow, so that a depth
which excuses one wrong station spoils the fit of the others.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from hypocal.maths.groups import group_median
from hypocal.maths.sphere import KM_PER_DEG, unit_vectors
from hypocal.traveltimes import phases
from hypocal.traveltimes.model import make_model
from hypocal.traveltimes.prediction import predict
from hypocal.traveltimes.receivers import Receivers

FARTHEST_KM = (100.0 * KM_PER_DEG, 15.0 * KM_PER_DEG)
"""Of P and S. Beyond, a first reading is too often another phase."""
_DEPTHS_KM = np.r_[0.0:40.0:10.0, 40.0:701.0:20.0]
_DISTANCES_KM = np.r_[0.0:200.0:10.0, 200.0:3000.0:50.0, np.linspace(3000.0, 2e4, 150)]
_LARGEST_Z = 8.0
_CHANGE_COST = 1.5
_LEAST_FOR_SHIFT = 3  # onsets: a depth and a shift would fit almost any two
_CLEAR_GAIN = 10.0  # more than the P and S of one station can give


class Onsets(NamedTuple):
    """First P and S readings. `entry` counts from zero."""

    entry: np.ndarray
    wave: np.ndarray
    x_km: np.ndarray
    travel_s: np.ndarray


class Sources(NamedTuple):
    """One row an entry."""

    depth_km: np.ndarray
    shift_s: np.ndarray
    """To be added to the reported origin time."""
    is_clear: np.ndarray
    """Whether several stations prefer this source to the reported one."""


@cache
def _times_s() -> np.ndarray:
    """By wave, depth and distance."""
    wave, depth_km, x_km = (
        axis.ravel() for axis in np.meshgrid([0, 1], _DEPTHS_KM, _DISTANCES_KM, indexing="ij")
    )
    zeros = np.zeros(len(wave))
    stations = Receivers(unit_vectors(zeros, x_km / KM_PER_DEG), zeros)
    ray = predict(make_model(), phases.ANY_P + wave, unit_vectors(zeros, zeros), depth_km, stations)
    return ray.time_s.reshape(2, len(_DEPTHS_KM), -1)


def _cell(values: np.ndarray, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The node below each value, and the share of the way to the next, which is NaN for NaN."""
    position = np.interp(values, nodes, np.arange(len(nodes)))
    below = np.minimum(np.nan_to_num(position).astype(int), len(nodes) - 2)
    return below, position - below


def first_onset_s(wave: np.ndarray | int, x_km: np.ndarray, depth_km: np.ndarray) -> np.ndarray:
    """The travel time in ak135, good to a second or two."""
    (j, w), (i, f), times_s = _cell(depth_km, _DEPTHS_KM), _cell(x_km, _DISTANCES_KM), _times_s()
    above_s, below_s = (
        (1.0 - f) * times_s[wave, row, i] + f * times_s[wave, row, i + 1] for row in (j, j + 1)
    )
    return (1.0 - w) * above_s + w * below_s


def fit_sources(onsets: Onsets, reported_km: np.ndarray) -> Sources:
    """`reported_km` is each entry's depth. It stays unless another fits better."""
    entry, wave, x_km, travel_s = onsets
    n_entries = len(reported_km)
    sigma_s = (1.5 + 0.001 * np.minimum(x_km, 1500.0)) * np.where(wave == phases.P_WAVE, 1.0, 1.75)

    def cost_of(late_s: np.ndarray) -> np.ndarray:
        z2 = np.fmin((late_s / sigma_s) ** 2, _LARGEST_Z**2)
        return np.bincount(entry, np.log1p(z2), n_entries)

    reported_cost = cost_of(travel_s - first_onset_s(wave, x_km, reported_km[entry]))
    least, depth_km, shift_s = reported_cost.copy(), reported_km.copy(), np.zeros(n_entries)
    may_shift = np.bincount(entry, minlength=n_entries) >= _LEAST_FOR_SHIFT
    reported_rise_s = first_onset_s(phases.P_WAVE, np.zeros(n_entries), reported_km)
    i, f = _cell(x_km, _DISTANCES_KM)
    for trial_km, times_s in zip(_DEPTHS_KM, _times_s().swapaxes(0, 1), strict=True):
        late_s = travel_s - (1.0 - f) * times_s[wave, i] - f * times_s[wave, i + 1]
        most_s = may_shift * np.maximum(times_s[phases.P_WAVE, 0], reported_rise_s)
        median_s = np.clip(group_median(entry, late_s, n_entries), -most_s, most_s)
        for n_changes, trial_s in ((1, np.zeros(n_entries)), (2, median_s)):
            cost = cost_of(late_s - trial_s[entry]) + n_changes * _CHANGE_COST
            better = cost < least
            least[better], depth_km[better] = cost[better], trial_km
            shift_s[better] = trial_s[better]
    return Sources(depth_km, shift_s, reported_cost - least > _CLEAR_GAIN)
