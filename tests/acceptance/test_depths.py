"""Depths on real data and in a simulated slab, with default settings."""

import pandas as pd
import pytest

import hypocal
from evaluation import depths
from evaluation.clusters import whole_run
from evaluation.datasets import ROOT
from evaluation.truth import beside
from hypocal.tables import FREE_DEPTHS


@pytest.mark.parametrize(
    ("name", "limit_km"),
    [("volcano", 0.4), ("mine", 0.15), ("deep-no-origin", 10.0), ("deep-no-depth", 10.0)],
)
def test_small_studies_find_their_depths_with_every_station(name, limit_km):
    folder = ROOT / "tests" / "fixtures" / "studies" / name
    crust = next(folder.glob("crust.csv"), None)
    tables = hypocal.associate(
        {name: hypocal.read_bulletin(folder / "picks.csv")},
        hypocal.read_stations(folder / "stations.csv"),
        crust=crust,
    )
    truth = pd.read_csv(folder / "truth.csv").assign(
        time=lambda t: pd.to_datetime(t.time, utc=True)
    )
    final, _ = whole_run(tables, crust)
    both = depths.with_misses(beside(final.catalogue, truth, "60s"))
    assert len(both) == len(truth) and both["miss_km"].max() <= limit_km and both["inside"].all()
    assert both["depth_basis"].isin(FREE_DEPTHS).all() and (both["ehb_code"] == "DEQ").all()
    assert final.station_problems.empty and final.arrivals["used"].mean() > 0.98


@pytest.mark.parametrize("with_origins", [False, True])
def test_the_iscs_deep_events_are_found(with_origins):
    found = depths.isc_figures(with_origins)
    assert found["deep"] == 11 and found["claim_to_be_shallow"] == 0
    assert len(found["free_misses_km"]) == 3 and max(found["free_misses_km"]) <= 30
    assert max(found["fixed_misses_km"]) <= 60 and found["agree"] >= 0.85


def test_a_crust_that_misleads_calaveras_leaves_its_depths_within_their_uncertainty():
    assert depths.calaveras_in_hypodds_crust()["inside"]["direct"] >= 0.8


def test_uncertainties_hold_above_and_in_a_slab():
    """One Earth has few clusters, each of which errs as a whole, so the band is wide."""
    events = depths.in_slab(1)
    assert len(events) >= 590 and 0.85 <= events["inside"].mean() <= 0.98
    for by in ("zone", "reported", "method"):
        groups = depths.summary(events, by).query("events >= 50")
        assert groups["inside"].min() >= 0.8, groups
    sizes_km = depths.summary(events, "zone")["uncertainty_km"]
    assert sizes_km["crust"] <= 10 and sizes_km["slab"] <= 25
    is_sure = events["ehb_code"] == "DEQ"
    assert (is_sure == events["depth_basis"].isin(FREE_DEPTHS))[events["ehb_code"] != "XEQ"].all()
    assert (events["miss_km"][is_sure] > 50).mean() < 0.01
    clustered = events.dropna(subset="cluster").query("depth_basis in @FREE_DEPTHS")
    assert (clustered.groupby("cluster")["zone"].nunique() == 1).all()
