"""Parkfield from its picks alone, beside the locations of Thurber et al. (2006)."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

import hypocal
from evaluation import datasets as d
from hypocal.maths.sphere import distance_km

_FOLDER = "truth/parkfield"
_LEAST_STATIONS = 5


def reference():
    origins = d.bulletin(f"{_FOLDER}/pkf05.pha.84_05.3D").origins
    return origins[["time", "latitude", "longitude", "depth_km"]]


@cache
def merged(beyond_km=0.0):
    """Without the weights, the origins, and the stations nearer than this to the middle."""
    bulletin, stations = (
        d.bulletin(f"{_FOLDER}/pkf05.pha.84_05.3D"),
        d.stations(f"{_FOLDER}/ncsn.sta"),
    )
    middle = reference()[["latitude", "longitude"]].median()
    stations = stations[
        distance_km(*middle, stations["latitude"], stations["longitude"]) > beyond_km
    ]
    arrivals = bulletin.arrivals[bulletin.arrivals["station"].isin(stations["station"])]
    enough = arrivals.groupby("event_id")["station"].transform("nunique") >= _LEAST_STATIONS
    arrivals = arrivals[enough].assign(weight=np.nan, reason=pd.Series(dtype="str"))
    first = arrivals.groupby("event_id")["time"].min()
    origins = bulletin.origins[bulletin.origins["event_id"].isin(first.index)]
    origins = origins.assign(
        latitude=np.nan, longitude=np.nan, depth_km=np.nan, time=first[origins["event_id"]].array
    )
    picks_only = replace(bulletin, origins=origins, arrivals=arrivals)
    return hypocal.associate({"ncsn": picks_only}, stations)
