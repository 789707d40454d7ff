"""The final tables: each event with its best location."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hypocal.clusters.results import Calibrated
from hypocal.location.single import Located
from hypocal.stations.problems import clock_slips
from hypocal.tables import FREE_DEPTHS, OURS, SCHEMAS, Merged, concat, frame, rows_of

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


def build_catalogue(merged: Merged, located: Located, calibrated: Calibrated) -> Catalogue:
    """Join the steps. No event and no reading is left out."""
    events = merged.events.set_index("event_id")
    single = located.locations.set_index("event_id").loc[events.index]
    tried = best_in_clusters(calibrated.cluster_locations).set_index("event_id")
    found = tried[tried["located"]]

    reported = events[["time", "latitude", "longitude", "depth_km"]].assign(
        method="reported",
        status=single["status"],
        n_used=0,
        depth_basis=pd.Series("reported", events.index).where(events["depth_km"].notna()),
    )
    alone = single[single["located"]].assign(method="single")
    why = tried["status"][~tried["located"]].reindex(alone.index)
    alone["status"] = alone["status"].where(why.isna(), alone["status"] + " alone; " + why)
    together = found.join(single[_SINGLE_ONLY]).assign(
        well_covered=found["secondary_gap_deg"] < 180
    )
    steps = [frame("catalogue", step.reset_index()) for step in (together, alone, reported)]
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
        for step in (steps[1], steps[0])
    ]
    origins = concat("origins", [merged.origins, *ours])
    origins = origins.iloc[np.argsort(rows_of(events.index, origins["event_id"]), kind="stable")]

    cluster_fits = calibrated.cluster_fits
    in_best = (
        found["cluster"].reindex(cluster_fits["event_id"]).to_numpy()
        == cluster_fits["cluster"].to_numpy()
    )
    fits = concat("fits", [cluster_fits[in_best], located.fits]).drop_duplicates("reading")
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
