"""An uncalibrated cluster moves, as a whole, onto the mean of its events' corrected locations.

The events on its path terms move with it. Its residuals stay as they are, since the path terms take
up the move:

    path term <- path term - (change of origin time) - slowness x (change of distance).
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hypocal.clusters.outcome import Calibrated
from hypocal.corrections.shared_errors import of_clusters
from hypocal.location.averaging import common_shift
from hypocal.maths.ellipses import ELLIPSE_COLUMNS, covariance_of, ellipse_columns, semi_major_km
from hypocal.maths.sphere import (
    KM_PER_DEG,
    azimuth_deg,
    coordinates,
    displace,
    separation_km,
    transported,
    transported_covariance,
    unit_vectors,
)
from hypocal.tables import rows_of
from hypocal.tables.states import Method, PlacedBy

_LEAST_CORRECTED = 0.5  # the share of its events


def _vectors(table: pd.DataFrame) -> np.ndarray:
    return unit_vectors(table["latitude"], table["longitude"])


@dataclass(frozen=True)
class _Move:
    centre: np.ndarray
    shift_km: np.ndarray
    change_km2: np.ndarray
    """Of the covariance of the cluster's position."""
    later: pd.Timedelta

    def of(self, events: pd.DataFrame) -> pd.DataFrame:
        vectors = _vectors(events)
        latitude, longitude = coordinates(
            displace(vectors, transported(self.shift_km, self.centre, vectors))
        )
        moved = events.assign(latitude=latitude, longitude=longitude)
        if "time" not in events:
            return moved
        total_km2 = covariance_of(*(events[name] for name in ELLIPSE_COLUMNS))
        total_km2 += transported_covariance(self.change_km2, self.centre, vectors)
        return moved.assign(**ellipse_columns(total_km2), time=events["time"] + self.later)


def _move_of(cluster: pd.Series, events: pd.DataFrame, corrected: pd.DataFrame) -> _Move | None:
    """None if too few are corrected, or the Earth has placed the cluster more sharply."""
    row = rows_of(corrected["event_id"], events["event_id"])
    if (row >= 0).mean() < _LEAST_CORRECTED:
        return None
    centre = unit_vectors(cluster["latitude"], cluster["longitude"])
    (old_km2,) = of_clusters(events).values()
    known, alone = events[row >= 0], corrected.iloc[row[row >= 0]]
    shift_km, new_km2 = common_shift(_vectors(known), _vectors(alone), alone, centre)
    if cluster["placed_by"] == PlacedBy.EARTH and semi_major_km(old_km2) <= semi_major_km(new_km2):
        return None
    later = pd.Series(alone["time"].array - known["time"].array).median().round("ms")
    return _Move(centre, shift_km, new_km2 - old_km2, later)


@dataclass(frozen=True)
class Moved:
    calibrated: Calibrated
    corrected: pd.DataFrame
    """Its `locations`."""
    steps: pd.DataFrame
    """Each moved event's `cluster`, its place before and after, and `later_s`."""

    def onto_fits(self, fits: pd.DataFrame) -> pd.DataFrame:
        """Those of the clusters, or those of the corrected events."""
        if self.steps.empty:
            return fits
        keys = [name for name in ("event_id", "cluster") if name in fits]
        steps = self.steps[self.steps["is_member"] == ("cluster" in fits)]
        steps = fits[keys].reset_index(drop=True).reset_index().merge(steps, on=keys)
        some = fits.iloc[steps["index"]]
        old = unit_vectors(steps["old_latitude"], steps["old_longitude"])
        new, old_km = _vectors(steps), some["distance_deg"].to_numpy() * KM_PER_DEG
        angle = np.radians(some["azimuth_deg"].to_numpy())
        stations = displace(old, old_km[:, None] * np.column_stack([np.sin(angle), np.cos(angle)]))
        new_km = separation_km(new, stations)
        later_s = steps["later_s"].to_numpy() * (some["phase"] != "S-P").to_numpy()
        taken_up_s = later_s + some["slowness_s_km"].to_numpy() * (new_km - old_km)
        changed = {
            "distance_deg": new_km / KM_PER_DEG,
            "azimuth_deg": azimuth_deg(new, stations),
            "correction_s": some["correction_s"].to_numpy() - taken_up_s,
        }
        columns = {name: fits[name].to_numpy(copy=True) for name in changed}
        for name, values in changed.items():
            columns[name][steps["index"]] = values
        return fits.assign(**columns)


def onto_corrected(calibrated: Calibrated, corrected: pd.DataFrame) -> Moved:
    clusters, locations, corrected = (
        table.reset_index(drop=True)
        for table in (calibrated.clusters, calibrated.cluster_locations, corrected)
    )
    relative = locations[locations["located"] & (locations["method"] == Method.RELATIVE)]
    steps = []
    for name, events in relative.groupby("cluster"):
        row = clusters[clusters["cluster"] == name]
        if (move := _move_of(row.iloc[0], events, corrected[corrected["host"].isna()])) is None:
            continue
        clusters.loc[row.index] = move.of(row).assign(placed_by=str(PlacedBy.CORRECTED_EVENTS))
        for table, old in ((locations, events), (corrected, corrected[corrected["host"] == name])):
            table.loc[old.index] = new = move.of(old)
            steps.append(
                new[["event_id", "latitude", "longitude"]].assign(
                    cluster=name,
                    is_member=table is locations,
                    old_latitude=old["latitude"],
                    old_longitude=old["longitude"],
                    later_s=move.later.total_seconds(),
                )
            )
        sizes = locations.loc[events.index, "semi_major_km"].round().clip(upper=99)
        codes = events["calibration_code"].str[:2] + sizes.map("{:02.0f}".format)
        locations.loc[events.index, "calibration_code"] = codes
    calibrated = replace(calibrated, clusters=clusters, cluster_locations=locations)
    return Moved(calibrated, corrected, pd.concat(steps) if steps else pd.DataFrame())
