"""The final tables: each event with its best location."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hypocal.clusters.results import Calibrated
from hypocal.geometry import (
    coordinates,
    covariance_of,
    displace,
    ellipse_of,
    offsets_km,
    unit_vectors,
)
from hypocal.location.averaging import common_shift
from hypocal.location.single import Located
from hypocal.stations.problems import clock_slips
from hypocal.tables import FREE_DEPTHS, OURS, SCHEMAS, Merged, concat, frame, rows_of

_ELLIPSE = ["semi_major_km", "semi_minor_km", "major_azimuth_deg"]
_SINGLE_ONLY = ["ehb_code", "gt5_network"]


@dataclass
class Catalogue:
    """Each field is the table of that name."""

    catalogue: pd.DataFrame
    origins: pd.DataFrame
    arrivals: pd.DataFrame
    station_problems: pd.DataFrame


def best_in_clusters(locations: pd.DataFrame) -> pd.DataFrame:
    """An event in two clusters takes a calibrated location first, then the smaller ellipse."""
    ranked = locations.assign(uncalibrated=locations["gt_km"].isna(), lost=~locations["located"])
    ranked = ranked.sort_values(["lost", "uncalibrated", "semi_major_km", "cluster"])
    return ranked.drop_duplicates("event_id")


def _onto_corrected(found: pd.DataFrame, corrected: pd.DataFrame) -> pd.DataFrame:
    """Move each uncalibrated cluster, as a whole, onto its events' corrected locations."""
    found = found.copy()
    for _, events in found[found["method"] == "relative"].groupby("cluster"):
        vectors, known = (
            unit_vectors(events["latitude"], events["longitude"]),
            events.index.isin(corrected.index),
        )
        if known.mean() < 0.5:
            continue
        alone = corrected.loc[events.index[known]]
        shift_km, covariance = common_shift(
            offsets_km(vectors[known], unit_vectors(alone["latitude"], alone["longitude"])), alone
        )
        total = covariance + covariance_of(*(events[f"pattern_{name}"] for name in _ELLIPSE))
        found.loc[events.index, ["latitude", "longitude"]] = np.transpose(
            coordinates(displace(vectors, shift_km))
        )
        found.loc[events.index, _ELLIPSE] = np.transpose(ellipse_of(total))
        found.loc[events.index, "time"] += (
            (alone["time"] - events["time"][known]).median().round("ms")
        )
        sizes = (
            found.loc[events.index, "semi_major_km"].round().clip(upper=99).map("{:02.0f}".format)
        )
        found.loc[events.index, "calibration_code"] = events["calibration_code"].str[:2] + sizes
    return found


def build_catalogue(
    merged: Merged, located: Located, calibrated: Calibrated, corrected: Located | None = None
) -> Catalogue:
    """Join the steps. No event and no reading is left out."""
    events = merged.events.set_index("event_id")
    single = located.locations.set_index("event_id").loc[events.index]
    tried = best_in_clusters(calibrated.cluster_locations).set_index("event_id")
    corrected = corrected or Located(frame("locations"), frame("fits"))
    better = corrected.locations.set_index("event_id")
    found = _onto_corrected(tried[tried["located"]], better)

    reported = events[["time", "latitude", "longitude", "depth_km"]].assign(
        method="reported",
        status=single["status"],
        n_used=0,
        depth_basis=pd.Series("reported", events.index).where(events["depth_km"].notna()),
    )
    alone, better = (
        single[single["located"]].assign(method="single"),
        better.assign(method="corrected"),
    )
    for step in (alone, better):
        why = tried["status"][~tried["located"]].reindex(step.index)
        step["status"] = step["status"].where(why.isna(), step["status"] + "; " + why)
    together = found.join(single[_SINGLE_ONLY]).assign(
        well_covered=found["secondary_gap_deg"] < 180
    )
    steps = [frame("catalogue", step.reset_index()) for step in (together, better, alone, reported)]
    best = (
        concat("catalogue", steps)
        .drop_duplicates("event_id")
        .set_index("event_id")
        .loc[events.index]
    )
    best[["magnitude", "magnitude_type", "event_type"]] = events[
        ["magnitude", "magnitude_type", "event_type"]
    ]
    best["is_reference"] = best.index.isin(
        calibrated.references["event_id"][calibrated.references["used"]]
    )

    ours = [
        step.assign(
            bulletin=OURS, author=step["method"], depth_fixed=~step["depth_basis"].isin(FREE_DEPTHS)
        )
        for step in steps[2::-1]
    ]
    origins = concat("origins", [merged.origins, *ours])
    origins = origins.iloc[np.argsort(rows_of(events.index, origins["event_id"]), kind="stable")]

    cluster_fits = calibrated.cluster_fits
    in_best = (
        found["cluster"].reindex(cluster_fits["event_id"]).to_numpy()
        == cluster_fits["cluster"].to_numpy()
    )
    fits = concat("fits", [cluster_fits[in_best], corrected.fits, located.fits])
    fits = fits.drop_duplicates("reading", ignore_index=True)
    fits = fits.reindex(rows_of(fits["reading"], merged.arrivals["reading"])).reset_index(drop=True)
    columns = [
        name for name in SCHEMAS["fits"].names if name in merged.arrivals and name != "reading"
    ]
    arrivals = merged.arrivals.reset_index(drop=True)
    set_aside = arrivals["reason"]
    arrivals = arrivals.assign(**{name: fits[name] for name in columns})
    arrivals[["used", "calibrating"]] = fits[["used", "calibrating"]].eq(True)
    arrivals["reason"] = set_aside.fillna(fits["reason"])
    problems = [merged.station_problems, calibrated.station_problems, clock_slips(arrivals)]
    return Catalogue(
        frame("catalogue", best.reset_index()),
        origins.reset_index(drop=True),
        frame("arrivals", arrivals),
        concat("station_problems", problems),
    )
