"""The final tables, and the problems with stations that all steps have found."""

from dataclasses import dataclass, field

import pandas as pd

from hypocal.clusters.outcome import Calibrated
from hypocal.stations.problems import clock_slips
from hypocal.tables import Merged, concat, frame


@dataclass
class Catalogue:
    """Each field is the table of that name."""

    catalogue: pd.DataFrame
    origins: pd.DataFrame
    arrivals: pd.DataFrame
    station_problems: pd.DataFrame
    clusters: pd.DataFrame = field(default_factory=lambda: frame("clusters"))
    """With the uncalibrated ones where the catalogue has them."""


def all_problems(merged: Merged, calibrated: Calibrated, arrivals: pd.DataFrame) -> pd.DataFrame:
    problems = [merged.station_problems, calibrated.station_problems, clock_slips(arrivals)]
    return concat("station_problems", problems)
