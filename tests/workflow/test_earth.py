"""The rules that the settings `earth` and `corrections` switch on and off."""

import shutil

import pandas as pd

from evaluation.datasets import ROOT
from hypocal.tables import write_table
from tests.support.earths import network, picks_across_fault, usual
from tests.support.running import run_workflow

TARGETS = ("catalogue.csv", "earth.nc")


def test_a_saved_earth_and_then_none_in_the_results_folder_of_an_earlier_release(tmp_path):
    shutil.copytree(ROOT / "tests" / "fixtures" / "format-1" / "results", tmp_path / "results")
    truth, earth = usual().truth, usual().solved.earth
    origins = truth[["event_id", "latitude", "longitude"]].assign(origin_time=truth["time"])
    picks = picks_across_fault(truth, network()).rename(columns={"reported_phase": "phase"})
    picks = origins.merge(picks[["event_id", "station", "phase", "time"]])
    picks.to_csv(tmp_path / "picks.csv", index=False)
    stations = network()[["station", "latitude", "longitude", "elevation_m"]]
    stations.to_csv(tmp_path / "stations.csv", index=False)
    write_table(tmp_path / "saved.parquet", earth, "earth")
    config = {
        "bulletins": [{"name": "made", "path": "picks.csv"}],
        "stations": ["stations.csv"],
        "crust": "ak135",
        "compute": {"shards": 1},
    }

    held = {"earth": "saved.parquet", "corrections": False, "clusters": {"automatic": False}}
    results = run_workflow(tmp_path, *TARGETS, **config, **held)
    assert results.catalogue["method"].tolist() == ["single"] * 30
    assert results.earth_regions["status"].tolist() == ["read from saved.parquet"]
    pd.testing.assert_frame_equal(results.earth, earth)

    results = run_workflow(tmp_path, *TARGETS, **config, earth=False)
    assert results.catalogue["method"].tolist() == ["direct"] * 30
    assert results.earth.empty and results.earth_regions.empty
    assert len(results.calibrating_stations) == 20
