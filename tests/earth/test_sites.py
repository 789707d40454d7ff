"""What a calibration rests on, in the Earth and in a layered crust."""

import numpy as np
import pandas as pd
import pytest

from evaluation import making as m
from evaluation.truth import covered
from tests.support.earths import Run, network, swarm, usual

both_methods = pytest.mark.parametrize("earth", [True, False], ids=["3-D", "1-D"])


def run_of(stations, earth, late_s=None):
    truth = swarm(radius_km=25.0)
    truth = truth.assign(depth_km=truth["depth_km"] + 4.0)
    arrivals = m.picks(truth, stations, ("P", "S"), 0.02)
    late_s = arrivals["station"].map(late_s or {}).astype(float).fillna(0.0)
    run = Run.of(truth, arrivals.assign(time=m.shifted(arrivals["time"], late_s)), stations)
    run = run.given(earth=earth)
    assert pd.notna(run.cluster["earth_region"]) == earth
    return run


@pytest.mark.parametrize("late_s", [-2.0, 3.0])
def test_a_wrong_clock_stays_with_its_station(late_s):
    stations = m.ring([0, 80, 170, 260, 310, 40], [15, 30, 25, 40, 50, 45])
    events = run_of(stations, True, {"S2": late_s}).events
    assert events["error_km"].median() < 2.0 and covered(events) > 0.9


def test_mantle_waves_alone_calibrate_nothing():
    truth, stations = swarm(), network(radius_km=150.0)
    truth = truth.assign(depth_km=truth["depth_km"] + 70.0)
    run = Run.of(truth, m.picks(truth, stations, ("P", "S"), 0.02), stations)
    assert run.cluster["calibration"] != "direct" and run.events["gt_km"].isna().all()


@both_methods
def test_stations_side_by_side_count_as_one_site(earth):
    run = run_of(m.ring([0, 1, 2, 120, 121, 240], [20, 20.3, 20, 25, 25.4, 30]), earth)
    sites = run.solved.calibrating_stations.groupby("counts_as")
    assert sorted(sorted(set(some["station"])) for _, some in sites) == [
        ["S0", "S1", "S2"],
        ["S3", "S4"],
        ["S5"],
    ]
    assert run.cluster["n_direct_stations"] == 3 and (sites["move_km"].nunique() == 1).all()
    assert "only just suffice" in run.cluster["warnings"]


@both_methods
def test_many_stations_at_two_sites_calibrate_nothing(earth):
    near = m.ring([0, 1, 2, 170, 171], 20.0)
    run = run_of(pd.concat([near, m.ring([60, 100, 270], 300.0, prefix="F")]), earth)
    assert set(run.events["method"]) == {"relative"} and "2 sites" in run.cluster["status"]
    assert run.solved.calibrating_stations.empty


@both_methods
def test_a_site_that_decides_is_named(earth):
    """Four stations lie on a line through the cluster, and only the fifth is off it."""
    stations = m.ring([0, 0, 180, 180, 90], [15, 40, 20, 45, 25])
    run = run_of(stations, earth, {"S4": 0.3})
    assert "Site S4 decides" in run.cluster["warnings"]
    assert run.cluster["warnings"].count("decides") == 1
    moves_km = run.solved.calibrating_stations["move_km"]
    assert run.cluster["largest_site_move_km"] == moves_km.max()


def test_a_good_network_gives_no_warning_and_lists_every_path():
    run, paths = usual(), usual().solved.calibrating_stations
    assert pd.isna(run.cluster["warnings"]) and run.cluster["n_direct_stations"] == 10
    assert len(paths) == 20 and paths["near"].all() and paths["n"].between(27, 30).all()
    unexplained_s = paths["residual_s"] - paths["earth_s"]
    assert np.std(unexplained_s) < 0.3 * np.std(paths["residual_s"])
