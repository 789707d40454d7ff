"""A solved cluster's rows for its events and for its readings."""

import numpy as np
import pandas as pd

from hypocal.clusters.calibration.hypocentroid import Hypocentroid
from hypocal.clusters.hdc.depths import judged
from hypocal.clusters.hdc.ellipses import uncertainty_columns
from hypocal.clusters.solve import Part, Solution
from hypocal.clusters.status import event_statuses
from hypocal.location.quality import UsedReadings, network_quality
from hypocal.location.readings import PHASE_NAMES
from hypocal.maths.groups import first_of_group
from hypocal.maths.sphere import KM_PER_DEG, coordinates
from hypocal.tables import FREE_DEPTHS, timestamps
from hypocal.tables.states import GIVEN_DEPTHS, Reason


def _is_used(part: Part) -> np.ndarray:
    """For the cluster vectors, or for the hypocentroid."""
    state = part.relocated.state
    return state.selection.used & (state.fit.linked | part.calibrating)


def _network(part: Part) -> pd.DataFrame:
    """The differential times of one onset count once."""
    state, use = part.relocated.state, _is_used(part)
    readings, ray = state.readings, state.linearised.ray
    use &= readings.is_pick | first_of_group(state.paths.repeat_group, use, len(readings))
    used = UsedReadings(
        event=readings.event[use],
        place=readings.place[use],
        phase=readings.phase[use],
        distance_km=ray.distance_km[use],
        azimuth_deg=ray.azimuth_deg[use],
        residual_s=state.fit.residual_s[use],
    )
    return network_quality(used, len(state.hypocentres))


def _calibration_codes(
    hypocentroid: Hypocentroid, depth_basis: np.ndarray, rounded_km: pd.Series
) -> pd.Series:
    """mloc's: two letters for what is calibrated, and the semi-major axis."""
    with_depth, without = "UF", "UE"
    if hypocentroid.is_calibrated:
        with_depth, without = ("CH", "CT") if hypocentroid.time_calibrated else ("CF", "CE")
    letters = np.where(np.isin(depth_basis, [*FREE_DEPTHS, *GIVEN_DEPTHS]), with_depth, without)
    return (letters + rounded_km.clip(upper=99).map("{:02.0f}".format)).where(rounded_km.notna())


def location_rows(part: Part, solution: Solution, ids: np.ndarray) -> pd.DataFrame:
    relocated, hypocentroid = part.relocated, solution.calibration.hypocentroid
    events, basis = relocated.state.hypocentres, relocated.depth_basis
    centre = solution.parts[0].relocated.state.hypocentres.centre
    uncertainties = uncertainty_columns(
        events, basis, relocated.covariance, part.distortion, hypocentroid.covariance, centre
    )
    table = _network(part).assign(**uncertainties)
    basis = judged(relocated.state, basis, table["depth_uncertainty_km"].to_numpy())
    rounded_km = np.floor(table["semi_major_km"] + 0.5)
    latitude, longitude = coordinates(events.vector)
    return table.assign(
        event_id=ids[events.member],
        time=timestamps(events.origin_time_s),
        latitude=latitude,
        longitude=longitude,
        depth_km=events.depth_km,
        depth_basis=basis,
        method=str(hypocentroid.method),
        time_calibrated=hypocentroid.time_calibrated,
        gt_km=rounded_km if hypocentroid.is_calibrated else np.nan,
        calibration_code=_calibration_codes(hypocentroid, basis, rounded_km),
        located=relocated.trusted,
        core=relocated.state.core is None,
        status=event_statuses(relocated, solution),
    )[~events.is_pinned]


def fit_rows(part: Part, ids: np.ndarray) -> pd.DataFrame:
    state, used = part.relocated.state, _is_used(part)
    readings, linearised, fit, path = state.readings, state.linearised, state.fit, state.paths.path
    reasons = {
        Reason.NO_PHASE_FITS: ~linearised.has_time,
        Reason.CLUSTER_OUTLIER: state.selection.outlier,
        Reason.ANOTHER_PICK_USED: ~state.selection.used,
        Reason.ALONE_ON_ITS_PATH: ~used,
    }
    has_term = linearised.has_time & (fit.path_weight[path] > 0)
    has_term &= (
        used | ~state.selection.used
    )  # a lone reading is its own term, and shows no residual
    residual_s = np.where(has_term, fit.residual_s, linearised.residual_s)
    columns = {
        "event_id": ids[state.hypocentres.member[readings.event]],
        "reading": readings.reading,
        "phase": PHASE_NAMES[readings.phase],
        "residual_s": np.where(linearised.has_time, residual_s, np.nan),
        "correction_s": np.where(has_term, fit.path_term_s[path], 0.0) + readings.earth_s,
        "reading_error_s": state.errors.sigma_s,
        "used": used,
        "reason": np.select(
            list(reasons.values()), np.array(list(map(str, reasons)), object), np.array(None)
        ),
        "distance_deg": linearised.ray.distance_km / KM_PER_DEG,
        "azimuth_deg": linearised.ray.azimuth_deg,
        "calibrating": part.calibrating,
        "slowness_s_km": linearised.ray.p_s_km,
        "in_odd_span": readings.in_odd_span,
    }
    return pd.DataFrame(columns)[readings.is_pick & part.relocated.trusted[readings.event]]
