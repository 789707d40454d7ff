"""The station checks hold for a source at any depth, whatever its entry reports."""

import numpy as np
import pandas as pd
import pytest
from obspy.taup import TauPyModel

from evaluation import making as m
from hypocal.maths.sphere import KM_PER_DEG
from hypocal.runtime import pieces
from hypocal.stations.onsets import first_onset_s

LOCAL = m.ring(np.arange(5) * 137.5, [15, 40, 60, 90, 130])
WIDE = m.ring(np.arange(8) * 137.5, [20, 150, 700, 2500, 4000, 6000, 8000, 9500])
EPICENTRES_KM = [(0, 0), (12, -9), (-15, 6)]


@pytest.mark.parametrize("depth_km", [0.0, 130.0, 690.0])
def test_the_coarse_times_are_taups(depth_km):
    distances_deg, taup = np.array([0.0, 0.7, 4.0, 18.0, 63.0, 99.0]), TauPyModel("ak135")
    expected_s = [taup.get_travel_times(depth_km, deg, ["ttp"])[0].time for deg in distances_deg]
    found_s = first_onset_s(0, distances_deg * KM_PER_DEG, np.full(6, depth_km))
    assert found_s == pytest.approx(expected_s, abs=1.5)


@pytest.mark.parametrize("stations", [LOCAL, WIDE], ids=["local", "wide"])
@pytest.mark.parametrize("time_moved", [False, True])
def test_no_correct_station_is_set_aside(stations, time_moved):
    for true_km, reported_km in ((200.0, np.nan), (700.0, 10.0), (400.0, 33.0), (-5.0, 600.0)):
        truth = m.quakes(EPICENTRES_KM, true_km)
        origins, picks = truth.assign(depth_km=reported_km), m.picks(truth, stations, noise_s=0.5)
        if time_moved:
            held = m.picks(origins.fillna({"depth_km": 10.0}), stations)
            origins["time"] += (picks["time"] - held["time"]).median()
        tables = m.merged(origins, picks, stations)
        assert tables.station_problems.empty and tables.arrivals["reason"].isna().all()


@pytest.mark.parametrize("depth_km", [10.0, 200.0])
@pytest.mark.parametrize("names", [("P",), ("P", "S")])
def test_a_wrong_site_is_caught_among_five_stations(depth_km, names):
    truth = m.quakes(EPICENTRES_KM, depth_km)
    picks = m.picks(truth, LOCAL, names, 0.3)
    for place, problem in (
        (LOCAL.loc[0, ["longitude", "latitude"]].tolist(), "swapped coordinates"),
        ([40.5, 50.0], "contradicts the bulletin"),
    ):
        listed = LOCAL.copy()
        listed.loc[0, ["latitude", "longitude"]] = place
        tables = m.merged(truth.assign(depth_km=np.nan), picks, listed)
        assert tables.station_problems[["station", "problem"]].values.tolist() == [["S0", problem]]
        assert set(tables.arrivals.dropna(subset="reason")["station"]) == {"S0"}


def test_an_entry_is_fitted_whole_when_the_bulletin_comes_in_pieces(monkeypatch):
    monkeypatch.setattr(pieces, "MOST_ROWS", 4)
    truth = m.quakes(EPICENTRES_KM, 500.0)
    origins = truth.assign(depth_km=10.0, time=truth["time"] - pd.Timedelta("45s"))
    assert m.merged(origins, m.picks(truth, WIDE), WIDE).station_problems.empty
