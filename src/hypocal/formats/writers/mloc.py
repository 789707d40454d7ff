"""For each cluster, the files that an mloc run would leave: HDF, reading errors and flagged MNF."""

from pathlib import Path

import numpy as np
import pandas as pd

from hypocal.formats.writers import mnf
from hypocal.formats.writers.layout import (
    Clock,
    Listing,
    file_stems,
    interleave,
    join,
    letters,
    number,
    word,
    write_parts,
)
from hypocal.maths.robust import sn_spreads
from hypocal.maths.sphere import KM_PER_DEG
from hypocal.runtime.files import write_text
from hypocal.tables import rows_of
from hypocal.tables.states import OUTLIERS, Method

READING_COLUMNS = (
    "event_id", "site", "phase", "used", "reason", "calibrating", "residual_s", "correction_s",
    "reading_error_s", "distance_deg", "azimuth_deg",
)  # fmt: skip
_SUFFIXES = {Method.DIRECT: "hdf_dcal", Method.INDIRECT: "hdf_cal"}
# Such a cluster's numbers would not come back from a run of mloc in its exported crust.
_IN_EARTH = "in hypocal's 3-D Earth, not in the cluster's .cr crust"


def _hdf(listing: Listing, prefix: str) -> bytes:
    """With the total ellipses, or the relative ones if `prefix` is `relative_`."""
    e, arrivals, clock = listing.events, listing.arrivals, Clock(listing.events["time"], 2)
    event = listing.event_of(arrivals)
    outlier = arrivals["reason"].isin(OUTLIERS)

    def total(values: pd.Series) -> np.ndarray:
        return np.bincount(event, values, len(e))

    misfit = (arrivals["residual_s"] / arrivals["reading_error_s"]).where(
        arrivals["used"], 0.0
    ) ** 2
    major_km, minor_km, azimuth = (
        e[prefix + name] for name in ("semi_major_km", "semi_minor_km", "major_azimuth_deg")
    )
    depth_error = number(e["depth_uncertainty_km"], 4, 1)
    reported_km = listing.origins.groupby("event_id")["depth_km"].first().reindex(e["event_id"])
    lines = join(
        number(clock.year, 4), *(number(part, 3) for part in (clock.month, clock.day, clock.hour,
            clock.minute)),
        number(clock.second, 6, 2), number(e["latitude"], 10, 5), number(e["longitude"], 11, 5),
        number(e["depth_km"], 7, 2), " ", letters(e["depth_basis"], mnf.DEPTH_CODES),
        letters(e["depth_fixed"], {False: "f"}),
        number(reported_km, 6, 2), " ", number(e["magnitude"], 3, 1), word(e["magnitude_type"], 2),
        " ",
        number(listing.number, 10), number(total(arrivals["calibrating"]), 5),
        number(e["n_used"], 5),
        number(total(outlier), 5), number((3.0 + total(misfit)) / (e["n_used"] + 1), 7, 2),
        number(e["time_uncertainty_s"], 6, 2), " ", depth_error, " ", depth_error,
        number(e["nearest_station_km"] / KM_PER_DEG, 6, 1),
        number(e["farthest_station_km"] / KM_PER_DEG, 6, 1),
        number(e["gap_deg"], 6, 1), number((azimuth + 90) % 180, 4), number(minor_km, 6, 2),
        number(azimuth, 4),
        number(major_km, 6, 2), number(np.pi * major_km * minor_km, 7, 1), " ",
        word(e["calibration_code"], 4), " ",
        word(e["event_id"], 20),
    )  # fmt: skip
    return interleave([(listing.index, lines)])


def _reading_errors(arrivals: pd.DataFrame, sites: pd.DataFrame) -> bytes:
    used = arrivals[arrivals["used"]].astype({"phase": "str"})
    grouped, residual_s = used.groupby(["site", "phase"]), used["residual_s"].to_numpy()
    table = (
        grouped[["correction_s", "reading_error_s", "distance_deg", "azimuth_deg"]]
        .median()
        .assign(n=grouped.size())
    )
    table["spread_s"] = sn_spreads(grouped.ngroup().to_numpy(), residual_s)
    table = (
        table[table["n"] > 1]
        .reset_index()
        .join(sites[["station", "latitude", "longitude"]], on="site")
    )
    values = (
        "correction_s",
        "spread_s",
        "reading_error_s",
        "latitude",
        "longitude",
        "distance_deg",
        "azimuth_deg",
    )
    lines = join(
        word(table["station"], 13), word(table["phase"], 9), number(table["n"].clip(upper=999), 3),
        *(number(table[name], 10, 3) for name in values),
    )  # fmt: skip
    return interleave([(np.arange(len(table)), lines)])


class MlocFolder:
    """Give it the catalogue's MNF piece by piece, which saves formatting it twice; then
    `finish`.
    """

    def __init__(self, folder: Path, events: pd.DataFrame, clusters: pd.DataFrame) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder, self._solved = folder, clusters[clusters["cluster"].isin(events["cluster"])]
        self._stems = dict(
            zip(self._solved["cluster"], file_stems(self._solved["cluster"]), strict=True)
        )
        self._in_earth = set(clusters["cluster"][clusters["earth_region"].notna()])
        for name in self._stems:
            comment = f"# hypocal's hypocentres and residuals are {_IN_EARTH}"
            head = mnf.HEAD + (f"{comment:121}\n" if name in self._in_earth else "")
            self._path(name, "mnf.part").write_text(head)

    def _path(self, cluster: str, suffix: str) -> Path:
        return self._folder / f"{self._stems[cluster]}.{suffix}"

    def add(self, events: pd.DataFrame, rendered: bytes) -> None:
        entries = rendered.split(b"\nSTOP\n")
        for name, rows in events.groupby("cluster").indices.items():
            with self._path(name, "mnf.part").open("ab") as file:
                file.writelines(entries[row] + b"\nSTOP\n" for row in rows)

    def finish(self, listing: Listing, sites: pd.DataFrame) -> None:
        """`listing.arrivals` need hold only the `READING_COLUMNS`."""
        tables = (listing.events, listing.origins, listing.arrivals)
        of_event = np.append(rows_of(self._solved["cluster"], listing.events["cluster"]), -1)
        numbers = [of_event[listing.event_of(table)].astype(np.int32) for table in tables]
        for index, cluster in enumerate(self._solved.itertuples()):
            name = cluster.cluster
            events, origins, arrivals = (
                table.iloc[np.flatnonzero(number == index)]
                for table, number in zip(tables, numbers, strict=True)
            )
            part = Listing(events, origins, arrivals)
            with self._path(name, "mnf.part").open("a") as file:
                file.write(mnf.TAIL)
            self._path(name, "mnf.part").replace(self._path(name, "mnf"))
            write_parts(self._path(name, "hdf"), "", [_hdf(part, "relative_")], "")
            if suffix := _SUFFIXES.get(cluster.calibration):
                write_parts(self._path(name, suffix), "", [_hdf(part, "")], "")
            head = (
                "Hypocentroid:"
                f" {cluster.latitude:10.3f}{cluster.longitude:10.3f}{cluster.depth_km:10.3f}"
            )
            if name in self._in_earth:
                head += f"  mean residuals are against the layers {_IN_EARTH}"
            write_parts(
                self._path(name, "rderr"), head + "\n", [_reading_errors(arrivals, sites)], ""
            )
        lines = (
            f"{s.station:21}{s.latitude:8.4f} {s.longitude:9.4f} {s.elevation_m:5.0f}\n"
            for s in sites.fillna({"elevation_m": 0.0}).itertuples()
        )
        write_text(self._folder / "stations.dat", "3 written by hypocal\n" + "".join(lines))
