"""Do the correction surfaces help? Leave each cluster out, and locate its GT5 events without it.

    gain: median and 90% of |location - GT5 location| fall with the other clusters' surfaces,

and the median falls in most clusters. Surfaces that show no gain are not applied.

A left-out cluster takes no part in the surfaces that correct it, nor in the priors with which it is
located. Those are learnt from the other clusters' trial events (`afresh.py`).
"""

import numpy as np
import pandas as pd

from hypocal.corrections.anomalies import anomaly_data
from hypocal.corrections.relocate import corrections_for, relocate
from hypocal.corrections.surfaces import Surfaces
from hypocal.location.locator import Locator
from hypocal.maths.sphere import distance_km
from hypocal.tables import concat, frame
from hypocal.validation.afresh import FirstPass
from hypocal.validation.against_truth import errors_against, sample_of

LEAST_CLUSTERS = 3
_EVENTS_PER_CLUSTER = 15
_MOST_LEFT_OUT = 60
_LEAST_GAIN = 0.95


def overlapping(name: str, members: pd.DataFrame, clusters: pd.DataFrame) -> list[str]:
    """A cluster and those that share its events or reach into its area. `members` has positions."""
    centres = clusters.set_index("cluster")[["latitude", "longitude"]].dropna()
    at = centres.loc[members["cluster"]]
    off_km = distance_km(at["latitude"], at["longitude"], members["latitude"], members["longitude"])
    radius_km = (
        pd.Series(off_km)
        .groupby(members["cluster"].to_numpy())
        .quantile(0.9)
        .reindex(centres.index)
    )
    latitude, longitude = centres.loc[name]
    apart_km = distance_km(latitude, longitude, centres["latitude"], centres["longitude"])
    shares = members["cluster"][
        members["event_id"].isin(members["event_id"][members["cluster"] == name])
    ]
    return sorted({*centres.index[apart_km <= radius_km + radius_km[name]], *shares})


def left_out_events(members: pd.DataFrame, measured: pd.Series) -> pd.DataFrame:
    """Some GT5 events of each of the largest clusters whose anomalies are `measured`."""
    truth = members[(members["gt_km"] <= 5) & members["cluster"].isin(measured)]
    truth = truth.sort_values(["cluster", "event_id"]).drop_duplicates("event_id")
    truth = truth[truth["cluster"].isin(truth["cluster"].value_counts().index[:_MOST_LEFT_OUT])]
    return sample_of(truth, _EVENTS_PER_CLUSTER)


def _trial(
    locator: Locator, arrivals: pd.DataFrame, others: Surfaces, truth: pd.DataFrame
) -> list[pd.DataFrame]:
    """The errors of one cluster's events before and after, where the `others` can correct them."""
    before = locator.locate(arrivals, arrivals["event_id"]).locations
    starts = before[before["located"]]
    corrections = corrections_for(locator, starts, arrivals, others) if len(starts) else None
    if corrections is None or corrections.empty:
        return []
    after = relocate(locator, starts, arrivals, corrections).locations
    before = before[before["event_id"].isin(after["event_id"])]
    stages = (("before", before), ("after", after))
    return [errors_against(truth, found).assign(stage=stage) for stage, found in stages]


def leave_one_out(
    locator: Locator,
    arrivals: pd.DataFrame,
    surfaces: Surfaces,
    members: pd.DataFrame,
    clusters: pd.DataFrame,
) -> pd.DataFrame:
    """Errors of GT5 events before and after correction by all other clusters.

    Stations that only the left-out clusters have are withheld from both, since they calibrated
    them.
    """
    truth = left_out_events(members, surfaces.data["cluster"])
    left_out = {name: overlapping(name, members, clusters) for name in truth["cluster"].unique()}
    arrivals, kept = arrivals[arrivals["event_id"].isin(truth["event_id"])], {}
    for name, some in truth.groupby("cluster"):
        codes = surfaces.data["station"][~surfaces.data["cluster"].isin(left_out[name])]
        known = locator.sites.index[locator.sites["station"].isin(codes.unique())]
        is_kept = arrivals["event_id"].isin(some["event_id"]) & arrivals["site"].isin(known)
        if is_kept.any():
            kept[name] = arrivals[is_kept]
    if not kept:
        return frame("correction_trials")
    first = FirstPass.of(locator, pd.concat(kept.values()), truth["event_id"])
    parts = []
    for name, mine in kept.items():
        second = first.second_locator(members["event_id"][members["cluster"].isin(left_out[name])])
        parts += _trial(second, mine, surfaces.without(left_out[name]), truth)
    return concat("correction_trials", parts)


def shows_gain(trials: pd.DataFrame) -> bool:
    """Most clusters improve, and the median and 90% errors fall."""
    if trials["cluster"].nunique() < LEAST_CLUSTERS:
        return False
    overall = trials.groupby("stage")["error_km"].quantile(np.array([0.5, 0.9]))
    each = trials.groupby(["stage", "cluster"])["error_km"].median()
    ratio = overall["after"] / overall["before"]
    return bool(
        ratio.max() < 1.0
        and ratio.min() < _LEAST_GAIN
        and (each["after"] < each["before"]).mean() > 0.5
    )


def make_surfaces(
    locator: Locator,
    arrivals: pd.DataFrame,
    anomalies: pd.DataFrame,
    clusters: pd.DataFrame,
    members: pd.DataFrame,
    anomalies_1d: pd.DataFrame | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table of surfaces, marked `validated` if its trials show a gain, and those trials.

    In a 3-D Earth each cluster's readings shape the others' anomalies. The trials then use those of
    the 1-D solutions.
    """
    data = anomaly_data(anomalies, clusters, locator.sites)
    if data.empty:
        return frame("correction_surfaces"), frame("correction_trials")
    surfaces = Surfaces.fit(data)
    tried = surfaces
    if anomalies_1d is not None and clusters["earth_region"].notna().any():
        names = ("latitude", "longitude", "depth_km", "calibration_level_km")
        theirs = clusters[["latitude_1d", "longitude_1d", "depth_1d_km", "calibration_level_1d_km"]]
        layered = clusters.assign(**theirs.set_axis(names, axis=1).fillna(clusters[list(names)]))
        data = anomaly_data(anomalies_1d, layered, locator.sites)
        if data.empty:
            return surfaces.to_table(False), frame("correction_trials")
        tried = Surfaces.fit(data)
    trials = leave_one_out(locator, arrivals, tried, members[members["located"]], clusters)
    return surfaces.to_table(shows_gain(trials)), trials
