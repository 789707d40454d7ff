"""Parkfield from its picks alone, beside the locations of Thurber et al. (2006)."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

import hypocal
from evaluation import datasets as d
from evaluation.clusters import whole_run
from evaluation.depths import REFERENCE_KM, with_misses
from evaluation.truth import beside
from hypocal.maths.ellipses import CHI2_90, chi_square, covariance_of
from hypocal.maths.sphere import distance_km

_FOLDER = "truth/parkfield"
_LEAST_STATIONS = 5
_REFERENCE_KM = 0.5  # its 90% radius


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


def from_picks(beyond_km=0.0, earth=True):
    tables = merged(beyond_km)
    catalogue = whole_run(tables, earth=earth, split_half_check=False)[0].catalogue
    both = beside(catalogue[catalogue["method"] != "reported"], reference(), "60s")
    axes_km = (np.hypot(both[f"semi_{axis}_km"], _REFERENCE_KM) for axis in ("major", "minor"))
    chi2 = chi_square(
        both[["east_km", "north_km"]].to_numpy(), covariance_of(*axes_km, both["major_azimuth_deg"])
    )
    depths = with_misses(both, REFERENCE_KM)
    gt5 = both[both["gt_km"] <= 5]
    return {
        "events": len(catalogue),
        "located": len(both),
        "median_km": both["error_km"].median(),
        "coverage": float((chi2 <= CHI2_90).mean()),
        "median_semi_major_km": both["semi_major_km"].median(),
        "gt5": len(gt5),
        "false_gt5": int((gt5["error_km"] > 5.5).sum()),
        "too_deep_km": depths["too_deep_km"].median(),
        "depth_coverage": float(depths["inside"].mean()),
        "depth_uncertainty_km": depths["depth_uncertainty_km"].median(),
    }
