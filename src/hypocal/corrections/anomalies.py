"""The data of the correction surfaces: the clusters' anomalies of the first P and the first S.

    variance = 1.5 spread² / n + (0.1 s + slowness x the hypocentroid's error)²

is that of a median of n readings, plus what the cluster's own time and position may be off. The
spread is at least the typical pick error.
"""

import numpy as np
import pandas as pd

from hypocal.maths.robust import MAD_TO_SIGMA
from hypocal.maths.sphere import KM_PER_DEG
from hypocal.tables import concat, frame
from hypocal.traveltimes import phases
from hypocal.uncertainty import constants
from hypocal.uncertainty.typical_errors import (
    NODES_KM,
    node_of,
    typical_model_error_s,
    typical_pick_error_s,
)

WAVES = ("P", "S")
CRUSTAL_KM = 40.0
"""Sources above this depth share their anomalies, whatever their depths."""


def anomaly_data(
    anomalies: pd.DataFrame, clusters: pd.DataFrame, sites: pd.DataFrame
) -> pd.DataFrame:
    """One row for each cluster, site and wave, with the error of its measurement."""
    table = anomalies.dropna(subset="first_anomaly_s").sort_values(
        "n", ascending=False, kind="stable"
    )
    table = table.assign(wave=table["phase"].str[0].replace("L", "S"))
    table = table.drop_duplicates(["cluster", "site", "wave"])
    places, at = clusters.set_index("cluster").loc[table["cluster"]], sites.iloc[table["site"]]
    is_p, x_km = table["wave"] == "P", table["distance_deg"].to_numpy() * KM_PER_DEG
    position_error_km = places["calibration_level_km"].to_numpy() / constants.LEVEL_PER_SIGMA
    slowness_s_km = np.where(is_p, *constants.ANOMALY_SLOWNESS_S_KM)
    calibration_s = constants.ANOMALY_TIME_ERROR_S + position_error_km * slowness_s_km
    typical_s = typical_pick_error_s(np.where(is_p, phases.PN, phases.SN), x_km)
    spread_s = np.maximum(table["spread_s"].to_numpy(), typical_s)
    median_s2 = constants.MEDIAN_VARIANCE * spread_s**2 / table["n"].to_numpy()
    columns = {
        "kind": "anomaly",
        "cluster": table["cluster"].array,
        "station": table["station"].array,
        "wave": table["wave"].array,
        "station_latitude": at["latitude"].array,
        "station_longitude": at["longitude"].array,
        "latitude": places["latitude"].array,
        "longitude": places["longitude"].array,
        "depth_km": places["depth_km"].array,
        "distance_km": x_km,
        "anomaly_s": table["first_anomaly_s"].array,
        "error_s": np.sqrt(median_s2 + calibration_s**2),
    }
    order = ["station", "station_latitude", "wave", "cluster"]
    return frame("correction_surfaces", columns).sort_values(order, ignore_index=True)


def is_crustal(data: pd.DataFrame) -> np.ndarray:
    """An anomaly without a depth counts as crustal."""
    return ~(data["depth_km"].to_numpy() > CRUSTAL_KM)


def _trend(data: pd.DataFrame, phase: int) -> dict[str, np.ndarray]:
    x_km, n_prior = data["distance_km"], constants.TREND_PRIOR_ANOMALIES
    near_nodes = [np.abs(node_of(x_km) - node) < 0.7 for node in range(len(NODES_KM))]
    weight = np.array([rows.sum() / (rows.sum() + n_prior) for rows in near_nodes])

    def medians(values: pd.Series) -> list[float]:
        return [values[rows].median() if rows.any() else 0.0 for rows in near_nodes]

    trend_s = weight * medians(data["anomaly_s"])
    typical_s = typical_model_error_s(np.full(len(NODES_KM), phase), NODES_KM)
    deviation_s = np.abs(data["anomaly_s"] - np.interp(x_km, NODES_KM, trend_s))
    size = MAD_TO_SIGMA * deviation_s / np.interp(x_km, NODES_KM, typical_s)
    overall = size.median() if len(data) >= n_prior else 1.0
    factor = np.clip(
        weight * medians(size) + (1.0 - weight) * overall, *constants.ANOMALY_SIZE_RANGE
    )
    return {"distance_km": NODES_KM, "anomaly_s": trend_s, "error_s": typical_s * factor}


def trends_of(data: pd.DataFrame) -> pd.DataFrame:
    """The median crustal anomaly and its spread at each distance, shrunk where data are few."""
    data = data[is_crustal(data)]
    parts = (
        frame(
            "correction_surfaces",
            {**_trend(data[data["wave"] == wave], phase), "kind": "trend", "wave": wave},
        )
        for wave, phase in zip(WAVES, (phases.PN, phases.SN), strict=True)
    )
    return concat("correction_surfaces", parts)
