"""The tables that calibration returns."""

from dataclasses import dataclass, field, fields

import pandas as pd

from hypocal.tables import concat, frame


def _empty(name: str) -> pd.DataFrame:
    return field(default_factory=lambda: frame(name))


@dataclass
class Calibrated:
    """Each field is the table of that name."""

    clusters: pd.DataFrame = _empty("clusters")
    cluster_locations: pd.DataFrame = _empty("cluster_locations")
    cluster_fits: pd.DataFrame = _empty("cluster_fits")
    crusts: pd.DataFrame = _empty("crusts")
    station_corrections: pd.DataFrame = _empty("station_corrections")
    path_anomalies: pd.DataFrame = _empty("path_anomalies")
    references: pd.DataFrame = _empty("references")
    station_problems: pd.DataFrame = _empty("station_problems")
    calibrating_stations: pd.DataFrame = _empty("calibrating_stations")
    path_terms: pd.DataFrame = _empty("path_terms")
    cluster_notes: pd.DataFrame = _empty("cluster_notes")
    path_anomalies_1d: pd.DataFrame = _empty("path_anomalies_1d")
    earth: pd.DataFrame = _empty("earth")
    earth_regions: pd.DataFrame = _empty("earth_regions")
    earth_locations: pd.DataFrame = _empty("earth_locations")
    members: pd.DataFrame = _empty("members")

    @classmethod
    def joined(cls, parts: list["Calibrated"]) -> "Calibrated":
        return cls(
            **{f.name: concat(f.name, (getattr(p, f.name) for p in parts)) for f in fields(cls)}
        )


# The tables that a solution in the Earth replaces, and all those that a 1-D solution makes.
OF_EARTH = (
    "clusters", "cluster_locations", "cluster_fits", "path_anomalies", "references",
    "calibrating_stations", "path_terms",
)  # fmt: skip
LAYERED = (*OF_EARTH, "crusts", "station_corrections", "station_problems", "cluster_notes")


def all_references(listed: pd.DataFrame, judged: pd.DataFrame) -> pd.DataFrame:
    """Every reference once, with the verdict of a cluster where there is one."""
    both = pd.concat([judged.sort_values(["used", "cluster"], ascending=[False, True]), listed])
    return frame("references", both.drop_duplicates(["file", "line"]).sort_values(["file", "line"]))
