"""Direct calibration (Karasözen et al., 2019, section 3): the hypocentroid from near readings.

Jordan and Sverdrup (1981) locate the hypocentroid like one event, from each path's mean residual:

    mean r = mean A dx0 + error

Only Pg, Sg and S-P within a short distance serve, since short paths gather little error. A
thousand readings at one station share one path error, so each path counts once. `path_errors.py`
has the errors, and the fit.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from hypocal.clusters.calibration.depth_error import unseen_error_km, with_depth_error
from hypocal.clusters.calibration.hypocentroid import Hypocentroid
from hypocal.clusters.calibration.path_errors import NearPaths, fit_hypocentroid
from hypocal.clusters.calibration.sites import network, resting_on
from hypocal.clusters.hdc.depths import DepthShift
from hypocal.clusters.hdc.relocation import Relocated
from hypocal.config import ClusterRules
from hypocal.crust.parameters import predict_with_derivatives
from hypocal.earth.support import Placing, each_left_out, leading_paths
from hypocal.location.readings import PHASE_NAMES
from hypocal.maths.sphere import KM_PER_DEG, azimuth_deg, transported, unit_vectors
from hypocal.tables.states import Method, PlacedBy
from hypocal.traveltimes import phases
from hypocal.uncertainty.constants import LAYERED_DEPTH_ERRORS

DISTANCE_LIMITS_DEG = (0.6, 0.8, 1.0, 1.3, 1.6)
_DIRECT = (phases.PG, phases.SG, phases.S_MINUS_P)
_MOST_PATHS = 200
_CROSSOVER_MARGIN_S = 1.0
_NEARLY_AS_GOOD = 1.15


def calibrating_readings(part: Relocated, limit_deg: float) -> np.ndarray:
    state, readings, ray = part.state, part.state.readings, part.state.linearised.ray
    use = state.selection.used & readings.may_calibrate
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
        n=np.ones(len(readings), int),
        site=readings.site,
        place=readings.place,
        phase=readings.phase,
        weight=state.errors.sigma_s[use] ** -2.0,
        distance_km=state.linearised.ray.distance_km[use],
        azimuth_deg=azimuth_deg(centre, readings.receiver.vector),
        time_s=state.linearised.ray.time_s[use],
        residual_s=state.linearised.residual_s[use],
        design=np.column_stack([gradient, by_crust]),
    )


def _path_means(readings: NearPaths) -> NearPaths:
    """From readings sorted by key. Where there are too many, crowded directions are thinned."""
    first = np.flatnonzero(np.diff(readings.key, prepend=-1))
    weight = np.add.reduceat(readings.weight, first)

    def mean(values: np.ndarray) -> np.ndarray:
        return (np.add.reduceat((readings.weight * values.T).T, first).T / weight).T

    averaged = ("distance_km", "azimuth_deg", "time_s", "residual_s", "design")
    means = {name: mean(getattr(readings, name)) for name in averaged}
    paths = replace(
        readings.take(first), n=np.diff(first, append=len(readings)), weight=weight, **means
    )
    if len(paths) <= _MOST_PATHS:
        return paths
    cell = [paths.azimuth_deg // 15, np.log(paths.distance_km + 20.0) // 0.4]
    rank_in_cell = pd.Series(weight).groupby(cell).rank(ascending=False, method="first")
    return paths.take(rank_in_cell.nsmallest(_MOST_PATHS).index.to_numpy())


def _table(paths: NearPaths, sites: pd.DataFrame) -> pd.DataFrame:
    """Their rows of `calibrating_stations`."""
    names = ("site", "place", "n", "distance_km", "azimuth_deg", "residual_s")
    table, at = pd.DataFrame({name: getattr(paths, name) for name in names}), sites.iloc[paths.site]
    leader = leading_paths(unit_vectors(at["latitude"], at["longitude"]), table)
    codes = at["station"].to_numpy()
    return table.assign(
        station=codes,
        phase=PHASE_NAMES[paths.phase],
        leader=leader,
        counts_as=codes[leader],
        near=True,
    )


class _Tried(NamedTuple):
    found: Hypocentroid
    table: pd.DataFrame
    placing: Placing | None = None


def direct(
    parts: Sequence[Relocated],
    sites: pd.DataFrame,
    crust_covariance: np.ndarray,
    depth: DepthShift,
    rules: ClusterRules,
) -> Hypocentroid:
    """Within the shortest distance that does nearly as well as any."""
    limits_deg = (rules.direct_distance_deg,) if rules.direct_distance_deg else DISTANCE_LIMITS_DEG
    centre = parts[0].state.hypocentres.centre
    readings = NearPaths.joined([_near_readings(part, centre, max(limits_deg)) for part in parts])
    readings = readings.take(np.argsort(readings.key, kind="stable"))
    tried: list[_Tried] = []
    for limit_deg in limits_deg:
        paths = _path_means(readings.take(readings.distance_km <= limit_deg * KM_PER_DEG))
        if tried and tried[-1].placing and len(paths) == len(tried[-1].table):
            continue
        table = _table(paths, sites)
        columns, refusal = network(table, limit_deg)
        found = Hypocentroid(Method.DIRECT, refusal=refusal, columns=columns)
        placing = None if refusal else fit_hypocentroid(paths, crust_covariance, depth)
        if placing:
            found = replace(
                found,
                shift=placing.move,
                covariance=with_depth_error(
                    placing.covariance, unseen_error_km(LAYERED_DEPTH_ERRORS, table)
                ),
                time_calibrated=bool((paths.phase != phases.S_MINUS_P).any()),
                placed_by=PlacedBy.NEAR_READINGS,
            )
        tried.append(_Tried(found, table, placing))
    best_km = min((some.found.level_km for some in tried if some.placing), default=np.inf)
    for found, table, placing in tried:
        if placing and found.level_km <= _NEARLY_AS_GOOD * best_km:
            left_out = each_left_out(placing, *[table["leader"].to_numpy()] * 2)
            return resting_on(found, table.assign(**left_out))
    return tried[-1].found
