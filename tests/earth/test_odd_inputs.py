"""Whatever a bulletin lacks, every event stays in the catalogue, and a status says why."""

import numpy as np
import pandas as pd
import pytest

from evaluation import making as m
from hypocal.corrections.by_branch import fits_poorly
from hypocal.tables import seconds
from tests.support.clusters import write_pairs
from tests.support.earths import Run, network, picks_across_fault, swarm, usual

TRUTH, STATIONS = swarm(), network()
FAR = m.ring(np.arange(12) * 30, np.tile([3500, 6000, 8500], 4), prefix="T")


def assert_stays_1d(run):
    assert run.solved.earth.empty and not run.solved.earth_regions["used"].any()
    assert run.solved.earth_regions["status"].str.startswith("stays 1-D: ").all()
    pd.testing.assert_frame_equal(run.solved.clusters, run.given(earth=False).solved.clusters)


@pytest.mark.parametrize("n_stations", [0, 1], ids=["no readings", "no located event"])
def test_a_catalogue_that_cannot_be_located_stays_as_reported(n_stations):
    arrivals = m.picks(TRUTH, STATIONS[:1])
    run = Run.of(TRUTH, arrivals if n_stations else None, STATIONS)
    assert set(run.events["method"]) == {"reported"}
    assert_stays_1d(run)


def test_teleseismic_picks_make_no_model():
    run = Run.of(TRUTH, m.picks(TRUTH, FAR, noise_s=0.1), FAR)
    assert set(run.events["method"]) == {"relative"} and "no event has" in run.region["status"]
    assert_stays_1d(run)


def test_correlation_times_alone_make_a_cluster_and_no_model(tmp_path):
    truth = swarm(8, radius_km=5.0)
    pairs = write_pairs(tmp_path, truth, m.picks(truth, STATIONS, ("P", "S"), 0.003))
    run = Run.of(truth, None, STATIONS, differential_times=pairs)
    assert set(run.events["method"]) == {"relative"}
    assert_stays_1d(run)


def test_deep_events_make_no_model():
    truth, stations = TRUTH.assign(depth_km=TRUTH["depth_km"] + 200), network(radius_km=400.0)
    run = Run.of(truth, m.picks(truth, stations, ("P", "S"), 0.05), stations)
    assert (run.events["depth_km"] - run.events["depth_km_true"]).abs().max() < 10
    assert_stays_1d(run)


def test_deep_events_under_a_model_are_left_out_of_it():
    truth = swarm(33)
    truth = truth.assign(depth_km=truth["depth_km"] + 150 * (truth.index >= 30))
    stations = pd.concat([STATIONS, m.ring([0, 90, 180, 270], 200.0, prefix="R")])
    run = Run.of(truth, m.picks(truth, stations, ("P", "S"), 0.02), stations)
    assert run.region["n_events"] == 30 and run.events["error_km"].max() < 2.0
    assert (run.events["depth_km"] - run.events["depth_km_true"]).abs().max() < 5


def as_intervals(arrivals, stations):
    """The P and S of these stations become S-P."""
    p, s = (arrivals[arrivals["reported_phase"] == name].reset_index(drop=True) for name in "PS")
    intervals = p.assign(reported_phase="S-P", s_minus_p_s=seconds(s["time"]) - seconds(p["time"]))
    return pd.concat(
        [arrivals[~arrivals["station"].isin(stations)], intervals[p["station"].isin(stations)]]
    )


def test_intervals_alone_calibrate_no_time():
    arrivals = as_intervals(picks_across_fault(TRUTH, STATIONS), STATIONS["station"])
    run = Run.of(TRUTH, arrivals, STATIONS)
    assert not run.events["time_calibrated"].any() and run.events["error_km"].max() < 2.0
    assert_stays_1d(run)


def test_intervals_among_picks_enter_the_model():
    run = Run.of(TRUTH, as_intervals(picks_across_fault(TRUTH, STATIONS), ["S0", "S1"]), STATIONS)
    paths = run.solved.calibrating_stations.query("phase == 'S-P'")
    assert sorted(paths["station"]) == ["S0", "S1"] and run.region["used"]
    assert (paths["residual_s"] - paths["earth_s"]).abs().max() < 0.05
    assert run.events["error_km"].median() < 2 * usual().events["error_km"].median() + 0.1


def test_an_empty_named_cluster_is_listed_and_changes_nothing_else():
    run = usual().with_clusters(
        named=[{"name": "none", "latitude": 0, "longitude": 0, "radius_km": 9}]
    )
    status = run.final.clusters.set_index("cluster")["status"]
    assert status["none"].startswith("not solved")
    pd.testing.assert_frame_equal(run.final.catalogue, usual().final.catalogue)


def test_an_event_most_of_whose_picks_are_rejected_fits_poorly():
    corrections = pd.DataFrame({"reading": range(10), "event_id": ["good", "mixed"] * 5})
    corrections = corrections.assign(error_s=0.1, crustal_error_s=np.nan)
    residual_s = np.array([0.1, 0.1, -0.1, 0.1, 0.1, 9.0, 0.0, -8.0, 7.0, 12.0])
    fits = corrections[["reading"]].assign(
        residual_s=residual_s, reading_error_s=0.1, used=np.abs(residual_s) < 1
    )
    assert list(fits_poorly(corrections, fits)) == ["mixed"]
