"""Direct calibration (Karasözen et al., 2019, section 3): the hypocentroid from near readings.

Jordan and Sverdrup (1981) locate the hypocentroid like one event, from each path's mean residual:

    mean r = mean A dx0 + error

Only Pg, Sg and S-P within a short distance serve, since short paths gather little error. A
thousand readings at one station share one path error, so each path counts once. `path_errors.py`
has the errors, and the fit.
"""

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np
import pandas as pd

from hypocal.clusters.calibration.hypocentroid import WORST_LEVEL_KM, Hypocentroid
from hypocal.clusters.calibration.path_errors import NearPaths, fit_hypocentroid
from hypocal.clusters.hdc.depths import DepthShift
from hypocal.clusters.hdc.relocation import Relocated
from hypocal.config import ClusterRules
from hypocal.crust.parameters import predict_with_derivatives
from hypocal.maths.axes import N_UNKNOWNS
from hypocal.maths.sphere import KM_PER_DEG, azimuth_deg, gaps_deg, transported
from hypocal.tables.states import Method
from hypocal.traveltimes import phases

DISTANCE_LIMITS_DEG = (0.6, 0.8, 1.0, 1.3, 1.6)
LEAST_STATIONS = 3
WIDEST_GAP_DEG = 220.0
_DIRECT = (phases.PG, phases.SG, phases.S_MINUS_P)
_MOST_PATHS = 200
_CROSSOVER_MARGIN_S = 1.0
_NEARLY_AS_GOOD = 1.15


def calibrating_readings(part: Relocated, limit_deg: float) -> np.ndarray:
    state, readings, ray = part.state, part.state.readings, part.state.linearised.ray
    use = state.selection.used & readings.is_pick & ~readings.in_odd_span
    use &= np.isin(readings.phase, _DIRECT) & part.trusted[readings.event]
    use &= ray.exists & (ray.distance_km <= limit_deg * KM_PER_DEG)
    # Near the crossover some picks are really of the mantle wave, and early.
    near = readings.take(use)
    crustal, mantle = (
        near.predict(state.model, state.hypocentres, np.full(len(near), phase))
        for phase in (phases.PG, phases.PN)
    )
    use[use] = ~(mantle.exists & (mantle.time_s < crustal.time_s + _CROSSOVER_MARGIN_S))
    return use


def _near_readings(part: Relocated, centre: np.ndarray, limit_deg: float) -> NearPaths:
    state, use = part.state, calibrating_readings(part, limit_deg)
    readings = state.readings.take(use)
    events = state.hypocentres.take(readings.event)
    _, by_crust = predict_with_derivatives(
        state.model, readings.phase, events.vector, events.depth_km, readings.receiver
    )
    gradient = transported(state.linearised.gradient[use], events.vector, centre)
    return NearPaths(
        key=readings.key,
        place=readings.place,
        phase=readings.phase,
        weight=state.errors.sigma_s[use] ** -2.0,
        distance_km=state.linearised.ray.distance_km[use],
        azimuth_deg=azimuth_deg(centre, readings.receiver.vector),
        residual_s=state.linearised.residual_s[use],
        design=np.column_stack([gradient, by_crust]),
    )


def _path_means(readings: NearPaths) -> NearPaths:
    """From readings sorted by key. Where there are too many, crowded directions are thinned."""
    first = np.flatnonzero(np.diff(readings.key, prepend=-1))
    weight = np.add.reduceat(readings.weight, first)

    def mean(values: np.ndarray) -> np.ndarray:
        return (np.add.reduceat((readings.weight * values.T).T, first).T / weight).T

    averaged = ("distance_km", "azimuth_deg", "residual_s", "design")
    means = {name: mean(getattr(readings, name)) for name in averaged}
    paths = replace(readings.take(first), weight=weight, **means)
    if len(paths) <= _MOST_PATHS:
        return paths
    cell = [paths.azimuth_deg // 15, np.log(paths.distance_km + 20.0) // 0.4]
    rank_in_cell = pd.Series(weight).groupby(cell).rank(ascending=False, method="first")
    return paths.take(rank_in_cell.nsmallest(_MOST_PATHS).index.to_numpy())


def _from_paths(
    paths: NearPaths, limit_deg: float, crust_covariance: np.ndarray, depth: DepthShift
) -> Hypocentroid:
    _, once = np.unique(paths.place, return_index=True)
    azimuths_deg, within = np.sort(paths.azimuth_deg[once]), f"within {limit_deg:g}°"
    (gap_deg,), _ = gaps_deg(np.zeros(len(once), int), azimuths_deg, 1)
    columns = {
        "direct_distance_deg": limit_deg,
        "n_direct_stations": len(once),
        "direct_gap_deg": gap_deg,
    }
    if len(once) < LEAST_STATIONS or len(paths) < N_UNKNOWNS:
        refusal = (
            f"{len(once)} stations {within} have Pg, Sg or S-P; "
            f"it needs {LEAST_STATIONS}, and four station-phases"
        )
        return Hypocentroid(Method.DIRECT, refusal=refusal, columns=columns)
    if gap_deg > WIDEST_GAP_DEG:
        start = azimuths_deg[np.argmax(np.diff(azimuths_deg, append=azimuths_deg[0] + 360.0))]
        refusal = (
            f"no station {within} lies between azimuths {start:.0f}° and"
            f" {(start + gap_deg) % 360:.0f}°"
        )
        return Hypocentroid(Method.DIRECT, refusal=refusal, columns=columns)
    has_clock = bool((paths.phase != phases.S_MINUS_P).any())
    found = Hypocentroid(
        Method.DIRECT, *fit_hypocentroid(paths, crust_covariance, depth), has_clock
    )
    found = replace(found, columns=columns | {"direct_level_km": found.level_km})
    if found.level_km > WORST_LEVEL_KM:
        return replace(
            found, refusal=f"the stations {within} fix it only to {found.level_km:.0f} km"
        )
    return found


def direct(
    parts: Sequence[Relocated], crust_covariance: np.ndarray, depth: DepthShift, rules: ClusterRules
) -> Hypocentroid:
    """Within the shortest distance that does nearly as well as any."""
    limits_deg = (rules.direct_distance_deg,) if rules.direct_distance_deg else DISTANCE_LIMITS_DEG
    centre = parts[0].state.hypocentres.centre
    each = [_near_readings(part, centre, max(limits_deg)) for part in parts]
    readings = NearPaths(
        *(np.concatenate([getattr(some, f.name) for some in each]) for f in fields(NearPaths))
    )
    readings = readings.take(np.argsort(readings.key, kind="stable"))
    tried: list[Hypocentroid] = []
    n_paths = 0
    for limit_deg in limits_deg:
        paths = _path_means(readings.take(readings.distance_km <= limit_deg * KM_PER_DEG))
        if not tried or tried[-1].refusal or len(paths) != n_paths:
            tried.append(_from_paths(paths, limit_deg, crust_covariance, depth))
            n_paths = len(paths)
    possible = [found for found in tried if not found.refusal]
    best_km = min((found.level_km for found in possible), default=np.inf)
    return next((f for f in possible if f.level_km <= _NEARLY_AS_GOOD * best_km), tried[-1])
