"""How the readings fit a set of hypocentres, in the terms of `cluster_vectors.py`.

The path terms are the weighted means of each path's residuals, and Jordan and Sverdrup's (1981)
projection leaves what mloc calls the cluster residuals:

    s = (B' W B)^-1 B' W r,      Q r = r - B s

The solution absorbs a share h of each reading's error, its leverage. So a used reading's cluster
residual has the variance sigma² (1 - h), and an unused one's has sigma² plus the prediction's.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hypocal.clusters.hdc.cluster_vectors import System
from hypocal.clusters.hdc.hypocentres import Hypocentres
from hypocal.clusters.hdc.readings import Readings
from hypocal.maths.axes import TIME
from hypocal.traveltimes.model import Model
from hypocal.traveltimes.prediction import Prediction
from hypocal.uncertainty.constants import LEAST_RESIDUAL_SHARE


class Linearised(NamedTuple):
    """The forward model at the current hypocentres. One row a reading."""

    ray: Prediction
    gradient: np.ndarray
    """A."""
    residual_s: np.ndarray
    """r, with the path errors still in it."""
    has_time: np.ndarray
    """False where the model has no such phase; A and r are then zero."""


def linearise(model: Model, events: Hypocentres, readings: Readings) -> Linearised:
    if len(readings.pairs):  # differential times repeat each ray many times
        first, repeat = readings.distinct_rays
        distinct = readings.take(first)
        ray = distinct.predict(model, events, distinct.phase)
        ray = Prediction(*(values[repeat] for values in ray))
    else:
        ray = readings.predict(model, events, readings.phase)
    gradient = ray.gradient(readings.phase)
    r_s = readings.observed_s - gradient[:, TIME] * events.time_s[readings.event] - ray.time_s
    r_s -= readings.earth_s
    has_time = np.isfinite(r_s)
    if not has_time.all():
        r_s[~has_time], gradient = 0.0, np.nan_to_num(gradient)
    return Linearised(ray, gradient, r_s, has_time)


@dataclass(frozen=True)
class Fit:
    """The first two arrays have one row a path, and the others one a reading."""

    path_term_s: np.ndarray
    """s."""
    path_weight: np.ndarray
    """Its precision."""
    residual_s: np.ndarray
    """Q r."""
    leverage: np.ndarray
    term_variance_s2: np.ndarray
    """Of its path's s; infinite where no reading gives one."""
    event_variance_s2: np.ndarray
    """Of its predicted time, from the error of its event."""
    used: np.ndarray
    linked: np.ndarray
    """Used, and not alone on its path: only these bear on the cluster vectors."""
    rejected: np.ndarray
    """Outliers that have a residual."""

    def normalised_residuals(self, sigma_s: np.ndarray) -> np.ndarray:
        """Cluster residuals over their own standard deviations, whether used or not."""
        if_used = sigma_s**2 * np.maximum(1.0 - self.leverage, LEAST_RESIDUAL_SHARE)
        if_unused = sigma_s**2 + self.term_variance_s2 + self.event_variance_s2
        return self.residual_s / np.sqrt(np.where(self.used, if_used, if_unused))


def fit_path_terms(
    system: System, r_s: np.ndarray, known_s: np.ndarray, used: np.ndarray, rejected: np.ndarray
) -> Fit:
    """`known_s` are the path terms as a solved core gives them, or zero."""
    path, inverse_weight = system.path, system.inverse_path_weight
    weighted_sum_s = np.bincount(path, system.weight * (r_s - known_s[path]), len(known_s))
    path_term_s = known_s + weighted_sum_s * inverse_weight
    leverages = system.leverages()
    return Fit(
        path_term_s=path_term_s,
        path_weight=system.path_weight,
        residual_s=r_s - path_term_s[path],
        leverage=leverages.total,
        term_variance_s2=np.where(inverse_weight > 0, inverse_weight, np.inf)[path],
        event_variance_s2=leverages.event_variance_s2,
        used=used,
        linked=used & (leverages.of_path < 1.0 - 1e-9),
        rejected=rejected,
    )
