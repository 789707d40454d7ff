"""A calibrated cluster's path anomalies: for each station and phase, over its used picks,

    anomaly = median of (observed time - calibrated origin time - the time in ak135).

They show where ak135 errs, as in the Iran report. The choice of the median is ours.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hypocal.clusters.hdc.relocation import Relocated
from hypocal.clusters.own_crust import is_first
from hypocal.location.readings import PHASE_NAMES
from hypocal.maths.axes import TIME
from hypocal.maths.robust import sn_spreads
from hypocal.maths.sphere import KM_PER_DEG
from hypocal.traveltimes import phases
from hypocal.traveltimes.layers import AK135_CRUST

_STRONG_READINGS = 5


def _residuals(part: Relocated) -> pd.DataFrame:
    """Against the named phase and, for first arrivals, against ak135's own first arrival."""
    state, events = part.state, part.state.hypocentres
    use = state.selection.used & state.readings.may_calibrate
    use &= part.trusted[state.readings.event]
    readings, ak135 = state.readings.take(use), state.model.with_crust(AK135_CRUST).without_conrad()
    named = readings.predict(ak135, events, readings.phase)
    first = readings.predict(
        ak135, events, phases.ANY_P + np.maximum(phases.wave_type(readings.phase), 0)
    )
    origin_s = state.linearised.gradient[use, TIME] * events.time_s[readings.event]
    residual_s = readings.observed_s - origin_s - named.time_s
    columns = {
        "site": readings.site,
        "phase": PHASE_NAMES[readings.phase],
        "residual_s": residual_s,
        "first_s": np.where(is_first(state)[use], residual_s + named.time_s - first.time_s, np.nan),
        "x_km": named.distance_km,
        "east": named.sin_azimuth,
        "north": named.cos_azimuth,
    }
    return pd.DataFrame(columns).dropna(subset="residual_s")


def path_anomalies(parts: Sequence[Relocated], sites: pd.DataFrame) -> pd.DataFrame:
    """Of the station-phases with two readings or more."""
    readings = pd.concat(map(_residuals, parts), ignore_index=True)
    readings = readings[readings.duplicated(["site", "phase"], keep=False)]
    grouped = readings.groupby(["site", "phase"])
    table = grouped.median().assign(n=grouped.size())
    table["spread_s"] = sn_spreads(grouped.ngroup().to_numpy(), readings["residual_s"].to_numpy())
    table = table.reset_index()
    return table.assign(
        station=sites["station"].to_numpy()[table["site"]],
        distance_deg=table["x_km"] / KM_PER_DEG,
        azimuth_deg=np.degrees(np.arctan2(table["east"], table["north"])) % 360.0,
        anomaly_s=table["residual_s"],
        first_anomaly_s=table["first_s"].where(grouped["first_s"].count().to_numpy() >= 2),
        strong=table["n"] >= _STRONG_READINGS,
    )
