"""The position of a whole cluster from its paths' mean residuals: direct calibration.

A thousand readings at one station share one path error, so each path counts once.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hypocal import phases
from hypocal.clusters.pattern import Pattern
from hypocal.config import ClusterRules
from hypocal.geometry import CHI2_90, KM_PER_DEG, azimuth_deg, ellipse_of, gaps_deg
from hypocal.location.correlation import path_correlation
from hypocal.location.error_model import typical_errors_s

DISTANCE_LIMITS_DEG = (0.6, 0.8, 1.0, 1.3, 1.6)
LEAST_STATIONS = 3
WIDEST_GAP_DEG = 220.0
WORST_LEVEL_KM = 10.0
_DIRECT = (phases.PG, phases.SG, phases.S_MINUS_P)
_FIRST = (*_DIRECT, phases.PN, phases.P, phases.SN, phases.PKPDF)
_MOST_PATHS = 400
_PRIOR_DEGREES = 6.0
_STATION_SHARE = 0.6  # of a typical reading error, which does not average down at one station
_LATERAL_SHARE = 0.6  # of a typical model error, once the crust's own errors are set apart
_NEARLY_AS_GOOD = 1.1


@dataclass
class Fix:
    """A move of the whole cluster: east, north, depth and time."""

    method: str
    shift: np.ndarray
    covariance: np.ndarray
    time_calibrated: bool = False
    refusal: str = ""
    facts: dict[str, float] | None = None
    """Columns of the cluster's row."""

    @property
    def level_km(self) -> float:
        return float(ellipse_of(self.covariance[:2, :2])[0])


@dataclass
class CrustErrors:
    """How each reading's time changes with the crust's parameters, and their covariance."""

    derivatives: list[np.ndarray]
    covariance: np.ndarray


def speed_errors(patterns: list[Pattern], sigma: float) -> CrustErrors:
    """Errors in all speeds together, and half as large in the S speeds alone."""
    derivatives = []
    for pattern in patterns:
        phase, time_s = pattern.rows.phase, np.nan_to_num(pattern.ray.time_s)
        s_share = np.select([phase == phases.SG, phase == phases.S_MINUS_P], [1.0, 2.37], 0.0)
        derivatives.append(np.stack([time_s * np.isin(phase, _DIRECT), time_s * s_share], axis=1))
    return CrustErrors(derivatives, np.diag([sigma, 0.5 * sigma]) ** 2)


def _serves(pattern: Pattern, names: tuple[int, ...]) -> np.ndarray:
    rows = pattern.rows
    use = pattern.used & pattern.is_pick & (rows.span == 0) & np.isin(rows.phase, names)
    return use & pattern.trusted[rows.event] & pattern.ray.exists


def calibrating_readings(pattern: Pattern, limit_deg: float) -> np.ndarray:
    return _serves(pattern, _DIRECT) & (pattern.ray.distance_km <= limit_deg * KM_PER_DEG)


def _readings(patterns: list[Pattern], crust: CrustErrors, names: tuple[int, ...]) -> pd.DataFrame:
    parts = []
    for pattern, derivatives in zip(patterns, crust.derivatives, strict=True):
        rows, use = pattern.rows, _serves(pattern, names)
        azimuth = azimuth_deg(patterns[0].centre, rows.position[use, :3])
        columns = {
            "key": rows.key,
            "place": rows.place,
            "phase": rows.phase,
            "weight": pattern.sigma_s**-2.0,
        }
        columns |= {"x_km": pattern.ray.distance_km, "residual_s": pattern.raw_s}
        columns |= {
            f"g{k}": column for k, column in enumerate(np.c_[pattern.gradient, derivatives].T)
        }
        parts.append(
            pd.DataFrame({name: v[use] for name, v in columns.items()}).assign(azimuth=azimuth)
        )
    return pd.concat(parts, ignore_index=True)


def _path_means(readings: pd.DataFrame) -> pd.DataFrame:
    weight = readings["weight"]
    sums = readings.mul(weight, axis=0).groupby(readings["key"]).sum()
    total = weight.groupby(readings["key"]).sum()
    means = sums.div(total, axis=0).assign(weight=total)
    means[["place", "phase"]] = means[["place", "phase"]].round().astype(int)
    if len(means) > _MOST_PATHS:  # thin the crowded directions
        cell = [means["azimuth"] // 15, np.log(means["x_km"] + 20.0) // 0.4]
        means = means.loc[
            means.groupby(cell)["weight"]
            .rank(ascending=False, method="first")
            .nsmallest(_MOST_PATHS)
            .index
        ]
    return means


def _fit(
    paths: pd.DataFrame, crust: CrustErrors, depth: tuple[float, float], lateral: float
) -> tuple[np.ndarray, np.ndarray]:
    """Robust generalised least squares for the shift and the crust's errors; their covariance."""
    phase, x_km = paths["phase"].to_numpy(), paths["x_km"].to_numpy()
    design = paths.filter(regex=r"^g\d").to_numpy()
    own = (
        1.0 / paths["weight"].to_numpy() + (_STATION_SHARE * typical_errors_s(phase, x_km, 0)) ** 2
    )
    load = (
        lateral * typical_errors_s(phase, x_km, 1) * np.where(phase == phases.S_MINUS_P, 0.6, 1.0)
    )
    shared = np.outer(load, load) * path_correlation(
        x_km, paths["azimuth"].to_numpy(), phase >= phases.SG
    )
    prior = np.diag(np.r_[100.0, 100.0, depth[1], 100.0, np.zeros(len(crust.covariance))] ** 2)
    prior[4:, 4:] = crust.covariance
    data = paths["residual_s"].to_numpy() - design[:, 2] * depth[0]
    # A clock that is minutes off must not drag the first fit.
    spread_s = np.sqrt(own + load**2) + 0.1 * np.abs(design[:, 4]) + 1.0
    softening = 1.0 / (1.0 + ((data - np.median(data) * design[:, 3]) / (3.0 * spread_s)) ** 4)
    for _ in range(6):
        inverse = np.linalg.inv(shared + np.diag(own / softening) + design @ prior @ design.T)
        pull = inverse @ data
        misfit, degrees = float(data @ pull), _PRIOR_DEGREES + max(len(data) - 3, 0)
        z2 = (own / softening * pull) ** 2 / own / max((_PRIOR_DEGREES + misfit) / degrees, 1.0)
        softening = np.minimum(5.0 / (4.0 + z2), 1.0) / (1.0 + (z2 / 36.0) ** 2)
    gain = prior @ design.T
    factor = (_PRIOR_DEGREES + misfit) * (10.0 ** (2.0 / degrees) - 1.0) / CHI2_90
    solution = gain @ pull
    solution[2] += depth[0]
    return solution, factor * (prior - gain @ inverse @ gain.T)


def uncalibrated(patterns: list[Pattern], crust: CrustErrors, depth: tuple[float, float]) -> Fix:
    """From the first arrivals at all distances, with their full model errors."""
    paths = _path_means(_readings(patterns, crust, _FIRST))
    if paths["place"].nunique() < LEAST_STATIONS:
        return Fix("none", np.zeros(4), np.full((4, 4), np.nan))
    # Far paths say nothing reliable of depth.
    solution = _fit(paths, crust, (depth[0], 0.01), 1.0)[0]
    covariance = _fit(paths, crust, depth, 1.0)[1]
    covariance[2, 2] = depth[1] ** 2
    return Fix("none", solution[:4], covariance[:4, :4])


def direct(
    patterns: list[Pattern], crust: CrustErrors, depth: tuple[float, float], rules: ClusterRules
) -> Fix:
    """From Pg, Sg and S-P, within the shortest distance that does nearly as well as any."""
    readings, fixes = _readings(patterns, crust, _DIRECT), []
    for limit_deg in (
        (rules.direct_distance_deg,) if rules.direct_distance_deg else DISTANCE_LIMITS_DEG
    ):
        paths = _path_means(readings[readings["x_km"] <= limit_deg * KM_PER_DEG])
        stations = paths.drop_duplicates("place")
        gap_deg = gaps_deg(np.zeros(len(stations), int), stations["azimuth"].to_numpy(), 1)[0][0]
        facts = {
            "direct_distance_deg": limit_deg,
            "n_direct_stations": len(stations),
            "direct_gap_deg": gap_deg,
        }
        fix = Fix("direct", np.zeros(4), np.full((4, 4), np.nan), facts=facts)
        within = f"within {limit_deg:g}°"
        if len(stations) < LEAST_STATIONS or len(paths) < 4:
            fix.refusal = (
                f"{len(stations)} stations {within} have Pg, Sg or S-P; "
                f"it needs {LEAST_STATIONS}, and four station-phases"
            )
        elif gap_deg > WIDEST_GAP_DEG:
            ordered = np.sort(stations["azimuth"])
            start = ordered[np.argmax(np.diff(ordered, append=ordered[0] + 360.0))]
            fix.refusal = f"no station {within} lies between azimuths {start:.0f}° and {(start + gap_deg) % 360:.0f}°"
        else:
            solution, covariance = _fit(paths, crust, depth, _LATERAL_SHARE)
            fix.shift, fix.covariance = solution[:4], covariance[:4, :4]
            fix.time_calibrated = bool((paths["phase"] != phases.S_MINUS_P).any())
            facts["direct_level_km"] = fix.level_km
            if fix.level_km > WORST_LEVEL_KM:
                fix.refusal = f"the stations {within} fix it only to {fix.level_km:.0f} km"
        fixes.append(fix)
    possible = [fix for fix in fixes if not fix.refusal]
    best_km = min((fix.level_km for fix in possible), default=np.inf)
    return next((fix for fix in possible if fix.level_km <= _NEARLY_AS_GOOD * best_km), fixes[-1])
