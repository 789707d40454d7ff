"""Explosions at the Nevada Test Site, from regional picks alone, beside their surveyed places."""

import tempfile
from functools import cache
from pathlib import Path

import pandas as pd

import hypocal
from evaluation import datasets as d
from evaluation.clusters import run
from evaluation.truth import beside, covered

PICKS, SPOILED_PICKS = "arrival_74ev.dat", "arrival_74ev_outl.dat"


def _table(name, columns):
    table = pd.read_csv(d.data("truth/nevada") / name, sep=r"\s+", header=0, names=columns)
    if "time" in columns:
        table["time"] = pd.to_datetime(table["time"], unit="s", utc=True).dt.round("ms")
    return table


def truth():
    return _table("origin_true.dat", ["entry", "latitude", "longitude", "depth_km", "time"])


@cache
def located(picks=PICKS):
    """The merged tables and the single events. The picks name their events, but no origins."""
    stations = _table("station.dat", ["station", "latitude", "longitude", "elevation_km"])
    stations["elevation_m"] = 1000 * stations.pop("elevation_km")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "picks.csv"
        _table(picks, ["event_id", "station", "phase", "time"]).to_csv(path, index=False)
        tables = hypocal.associate({"llnl": hypocal.read_bulletin(path)}, stations)
    return tables, hypocal.locate(tables)


def _measures(both):
    return {
        "median_km": both["error_km"].median(),
        "p90_km": both["error_km"].quantile(0.9),
        "median_semi_major_km": both["semi_major_km"].median(),
        "coverage": covered(both),
    }


def single_events(picks=PICKS):
    both = beside(located(picks)[1].locations, truth())
    return {"located": len(both), **_measures(both)}


def _by_references(picks, seed):
    tables, singles = located(picks)
    known = truth().sample(3, random_state=seed)[["time", "latitude", "longitude"]]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "known.csv"
        known.assign(uncertainty_km=0.1, time_uncertainty_s=0.05).to_csv(path, index=False)
        catalogue = run(tables, references=[path], located=singles, split_half_check=False)[0]
    both = beside(catalogue[catalogue["method"] != "reported"], truth())
    others = both[~both["true_time"].isin(known["time"])]
    return {"located": len(both), "calibrated": both["gt_km"].count(), **_measures(others)}


def by_references(picks=PICKS, draws=4):
    """Means over random draws of three references. The errors are of all the other events."""
    return pd.DataFrame([_by_references(picks, seed) for seed in range(draws)]).mean().to_dict()
