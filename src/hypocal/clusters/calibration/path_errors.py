"""The errors of the near paths, and the hypocentroid that fits them: a model of our own.

    mean r = mean A dx0 + (derivatives by the crust) dm + station delay + lateral error + noise

dm has the covariance of the crust. Lateral errors are correlated as in
`uncertainty/correlation.py`. Their size and the delays' are themselves uncertain, so generalised
least-squares solutions over a grid of both are averaged by their likelihood. Few stations then
give a wide ellipse. Before that, five rounds of reweighting widen the error of any path that
the others contradict.

Faster rock on one side of the cluster, as across a fault, mimics a move and leaves almost no
residual. So the covariance gains the response to such a tilt of the speeds. It is taken to be as
large as the relative errors that the paths do show, and never less than a floor.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from hypocal.clusters.hdc.depths import DepthShift
from hypocal.earth.support import Placing
from hypocal.maths.axes import DEPTH, N_UNKNOWNS, TIME
from hypocal.maths.columns import Columns
from hypocal.maths.robust import MAD_TO_SIGMA
from hypocal.traveltimes import phases
from hypocal.uncertainty import constants
from hypocal.uncertainty.correlation import path_correlation
from hypocal.uncertainty.typical_errors import typical_model_error_s
from hypocal.uncertainty.weights import rolled_off_weight

_LOG_SIZES = np.linspace(-3.0, 3.0, 9)  # in `LOG_SIZE_SPREAD`
_LOOSE_ERROR = 100.0  # in km or s


@dataclass(frozen=True)
class NearPaths(Columns):
    """Readings, or their weighted means by path."""

    key: np.ndarray
    n: np.ndarray
    site: np.ndarray
    place: np.ndarray
    phase: np.ndarray
    weight: np.ndarray
    distance_km: np.ndarray
    azimuth_deg: np.ndarray
    time_s: np.ndarray
    residual_s: np.ndarray
    design: np.ndarray
    """The derivatives by dx0, and then by dm."""


def _averaged_over_sizes(
    design: np.ndarray,
    data_s: np.ndarray,
    prior: np.ndarray,
    own_variances_s2: list[np.ndarray],
    lateral_s2: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The solution, its covariance, and that of the paths' errors.

    For each size of the station delays, one eigendecomposition serves all lateral sizes.
    """
    means, covariances, log_odds = [], [], []
    for station_size, own_s2 in zip(_LOG_SIZES[::2], own_variances_s2, strict=True):
        values, vectors = np.linalg.eigh(lateral_s2 / np.sqrt(np.outer(own_s2, own_s2)))
        turned = vectors.T @ (np.c_[design, data_s] / np.sqrt(own_s2)[:, None])
        for size in _LOG_SIZES:
            variance = 1.0 + np.maximum(values, 0.0) * np.exp(
                2.0 * constants.LOG_SIZE_SPREAD * size
            )
            normal = turned.T @ (turned / variance[:, None])
            at_w_a, at_w_r, rt_w_r = normal[:-1, :-1], normal[:-1, -1], normal[-1, -1]
            mixing = np.eye(len(prior)) + prior @ at_w_a
            covariances.append(np.linalg.solve(mixing, prior))
            means.append(covariances[-1] @ at_w_r)
            misfit = rt_w_r - at_w_r @ means[-1]
            volume = np.log(own_s2).sum() + np.log(variance).sum() + np.linalg.slogdet(mixing)[1]
            log_odds.append(-0.5 * (misfit + volume + station_size**2 + size**2))
    odds = np.exp(np.array(log_odds) - max(log_odds))
    solution = np.average(means, axis=0, weights=odds)
    apart = np.array(means) - solution
    about_mean = np.array(covariances) + apart[:, :, None] * apart[:, None, :]
    by_sizes = odds.reshape(-1, len(_LOG_SIZES)) / odds.sum()
    errors_s2 = np.diag(by_sizes.sum(axis=1) @ np.array(own_variances_s2)) + lateral_s2 * (
        by_sizes.sum(axis=0) @ np.exp(2.0 * constants.LOG_SIZE_SPREAD * _LOG_SIZES)
    )
    return solution, np.average(about_mean, axis=0, weights=odds), errors_s2


def _by_tilt(paths: NearPaths) -> np.ndarray:
    """The derivatives by slower rock to the east of the cluster, and to the north."""
    angle = np.radians(paths.azimuth_deg)
    within_s = paths.time_s / np.hypot(1.0, paths.distance_km / constants.TILT_REACH_KM)
    return within_s[:, None] * np.column_stack([np.sin(angle), np.cos(angle)])


def fit_hypocentroid(paths: NearPaths, crust_covariance: np.ndarray, depth: DepthShift) -> Placing:
    phase, x_km, design = paths.phase, paths.distance_km, np.asfortranarray(paths.design)
    noise_s2 = 1.0 / paths.weight
    by_wave = np.where(phase == phases.PG, 1.0, constants.STATION_S_FACTOR)
    station_s2 = (constants.DIRECT_STATION_S * by_wave) ** 2
    lateral_s = constants.LATERAL_SHARE * typical_model_error_s(phase, x_km)
    lateral_s *= np.where(phase == phases.S_MINUS_P, constants.S_MINUS_P_MODEL_FACTOR, 1.0)
    correlation = path_correlation(x_km, paths.azimuth_deg, phase >= phases.FIRST_S_CODE)
    lateral_s2 = np.outer(lateral_s, lateral_s) * correlation
    prior_error = np.full(N_UNKNOWNS, _LOOSE_ERROR)
    prior_error[DEPTH] = depth.error_km
    prior = block_diag(np.diag(prior_error**2), crust_covariance)
    data_s = paths.residual_s - design[:, DEPTH] * depth.shift_km
    of_unknowns_s2 = design @ (prior @ design.T)

    # A clock that is minutes off must not drag the first fit.
    least_s, per_lateral, slope_s_km = constants.FIRST_FIT_SPREAD
    spread_s = least_s + per_lateral * lateral_s + slope_s_km * x_km
    half_weight_s = constants.FIRST_FIT_WIDTH * spread_s
    robust = rolled_off_weight((data_s - np.median(data_s) * design[:, TIME]) / half_weight_s, 4)
    prior_chi2, prior_paths = constants.DIRECT_SCALE_PRIOR
    for _ in range(5):
        own_s2 = (noise_s2 + station_s2) / robust
        whitened = np.linalg.solve(lateral_s2 + np.diag(own_s2) + of_unknowns_s2, data_s)
        scale2 = max((prior_chi2 + data_s @ whitened) / (prior_paths + len(data_s)), 1.0)
        z2 = (own_s2 * whitened) ** 2 / (noise_s2 + station_s2) / scale2
        robust = rolled_off_weight(z2 / constants.HALF_WEIGHT_Z2, 2)

    own_variances_s2 = [
        (noise_s2 + station_s2 * np.exp(2.0 * constants.LOG_SIZE_SPREAD * size)) / robust
        for size in _LOG_SIZES[::2]
    ]
    solution, covariance, errors_s2 = _averaged_over_sizes(
        design, data_s, prior, own_variances_s2, lateral_s2
    )
    solution[DEPTH] += depth.shift_km
    precision, ours = np.linalg.inv(errors_s2 + of_unknowns_s2), slice(N_UNKNOWNS)
    response = prior[ours] @ design.T @ precision
    spread = MAD_TO_SIGMA * np.median(np.abs(errors_s2 @ precision @ data_s) / paths.time_s)
    least, factor = constants.TILT_OF_SPEEDS
    tilted = np.hypot(least, factor * spread) * response @ _by_tilt(paths)
    covariance = covariance[ours, ours] + tilted @ tilted.T
    return Placing(solution[ours], covariance, response, precision, precision @ data_s)
