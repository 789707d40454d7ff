"""From the ground to 700 km, whatever the agency and the neighbours say."""

import numpy as np
import pandas as pd
import pytest

import hypocal
from evaluation import making as m
from evaluation.clusters import whole_run
from evaluation.depths import with_misses
from evaluation.truth import beside
from hypocal.maths.sphere import distance_km
from hypocal.tables import FREE_DEPTHS
from hypocal.traveltimes.layers import AK135_CRUST, Crust
from hypocal.traveltimes.model import make_model
from tests.support.single_events import FAR, LOCAL, REGIONAL, locate

P_AND_S = ("P", "S")


def holds(found, depth_km):
    return abs(found["depth_km"] - depth_km) <= found["depth_uncertainty_km"]


def in_rock(truth, stations, speeds_km_s=(5.8, 3.46), noise_s=0.003):
    """Straight rays, to stations at their own heights."""
    arrivals = m.picks(truth.assign(depth_km=1.0), stations, P_AND_S)
    at, to = truth.set_index("event_id").loc[arrivals["event_id"]], stations.set_index("station")
    to = to.loc[arrivals["station"]]
    x_km = distance_km(*(t[c] for t in (at, to) for c in ("latitude", "longitude")))
    length_km = np.hypot(x_km, at["depth_km"].to_numpy() + to["elevation_m"].to_numpy() / 1000)
    travel_s = length_km / np.where(arrivals["reported_phase"] == "P", *speeds_km_s)
    travel_s += np.random.default_rng(0).normal(0, noise_s, len(arrivals))
    return arrivals.assign(time=m.shifted(at["time"].array, travel_s))


@pytest.mark.parametrize("depth_km", [3.0, 45.0, 120.0, 300.0, 480.0, 690.0])
@pytest.mark.parametrize("reported_km", [np.nan, 10.0, 250.0])
def test_the_readings_find_the_depth_whatever_is_reported(depth_km, reported_km):
    truth, stations = m.quakes(depth_km=depth_km), pd.concat([LOCAL, REGIONAL], ignore_index=True)
    arrivals = m.picks(truth, stations, P_AND_S, 0.1)
    found, fits = locate(truth, stations, arrivals, m.quakes([(15, -10)], reported_km))
    assert found["depth_km"] == pytest.approx(depth_km, abs=1 + 0.01 * depth_km)
    assert found["error_km"] < 3 and found["depth_basis"] == "near_stations" and fits["used"].all()


def test_a_right_deep_depth_stands_among_shallow_neighbours():
    truth = m.quakes(np.zeros((5, 2)), [8.0, 9.0, 10.0, 11.0, 300.0])
    aside = m.ring(np.arange(8) * 12, [2500, 4000, 6000, 8500] * 2, prefix="A")
    arrivals = pd.concat([m.picks(truth[:4], LOCAL, P_AND_S), m.picks(truth[4:], aside)])
    located = hypocal.locate(m.merged(truth, arrivals, [LOCAL, aside])).locations
    found = beside(located, truth, "60s").iloc[4]
    assert (found["depth_basis"], found["depth_km"]) == ("reported", 300) and found["error_km"] < 2


def test_a_reported_depth_falls_if_the_readings_refuse_it():
    truth = m.quakes(depth_km=12.0)
    found, _ = locate(truth, REGIONAL, m.picks(truth, REGIONAL, P_AND_S), m.quakes(depth_km=400.0))
    assert found["depth_basis"] != "reported" and holds(found, 12.0) and found["depth_km"] < 40


def test_far_p_alone_does_not_claim_to_be_shallow():
    truth = m.quakes(depth_km=150.0)
    found, _ = locate(truth, FAR, m.picks(truth, FAR, noise_s=0.3), m.quakes(depth_km=np.nan))
    assert found["depth_basis"] not in FREE_DEPTHS
    assert found["depth_km"] + found["depth_uncertainty_km"] > 100


def test_but_it_does_where_all_its_neighbours_are():
    truth = m.quakes(np.random.default_rng(0).normal(0, 5, (41, 2)), 12.0)
    arrivals = pd.concat([m.picks(truth[:40], LOCAL, P_AND_S, 0.05), m.picks(truth[40:], FAR)])
    found = hypocal.locate(m.merged(truth, arrivals, [LOCAL, FAR])).locations.iloc[40]
    assert found["depth_basis"] == "regional_default" and found["depth_uncertainty_km"] < 10


def test_a_thick_crust_sends_no_event_into_the_mantle():
    """Its late Pn looks like that of a deeper source, but such a source would have no Pg."""
    thick = make_model(Crust((0.0, 20.0, 55.0), AK135_CRUST.vp_km_s, AK135_CRUST.vs_km_s, 1, 2))
    truth, stations = m.quakes(), m.ring(np.arange(14) * 26, np.linspace(230, 500, 14))
    arrivals = m.picks(truth, stations, ("Pn", "Pg", "Sn"), 0.2, model=thick)
    found, _ = locate(truth, stations, arrivals, m.quakes(depth_km=np.nan))
    assert found["depth_km"] < 35 and found["depth_basis"] not in FREE_DEPTHS


def test_a_depth_that_slow_rock_makes_too_great_does_not_vouch_for_itself():
    truth, stations = m.quakes(depth_km=6.0), m.ring(np.arange(16) * 22.5, [45, 60, 80, 100] * 4)
    slow_top = Crust((0.0, 3.0, 8.0, 35.0), (3.5, 5.9, 6.5, 8.0), (1.9, 3.4, 3.75, 4.5), 3, 3)
    found, _ = locate(
        truth, stations, m.picks(truth, stations, P_AND_S, 0.02, model=make_model(slow_top))
    )
    assert found["depth_basis"] not in FREE_DEPTHS and holds(found, 6.0)


@pytest.mark.parametrize(
    "crust", [None, Crust((0.0, 35.0), (5.8, 8.0), (3.46, 4.5), 1, 1, (5.8, 3.46))]
)
def test_events_above_sea_level_stay_there_in_a_cluster_and_in_the_earth(crust):
    rng = np.random.default_rng(1)
    stations = m.ring(np.arange(12) * 30, [0.7, 2, 4, 7] * 3)
    stations["elevation_m"] = [4300, 3800, 3200, 2500] * 3  # the grid has 1.5 km
    truth = m.quakes(rng.normal(0, 0.5, (30, 2)), rng.uniform(-3.0, 0.5, 30))
    tables = m.merged(truth.assign(depth_km=5.0), in_rock(truth, stations), stations)
    final, solved = whole_run(tables, crust)
    both = with_misses(beside(final.catalogue, truth))
    assert solved.earth_regions["used"].all() and both["cluster"].notna().all()
    assert both["miss_km"].max() < 0.3 and both["inside"].all()


def test_a_depth_at_the_ground_is_not_called_resolved():
    """The list has no elevations, so the ground is at sea level. The picks ask for more."""
    truth = m.quakes(np.random.default_rng(2).normal(0, 1, (12, 2)), 0.0)
    stations = m.ring(np.arange(10) * 36, [4, 9, 20, 40, 70] * 2)
    arrivals = m.picks(truth, stations, P_AND_S, 0.01)
    is_near = arrivals["station"].isin(["S0", "S5"])
    tables = m.merged(
        truth, arrivals.assign(time=m.shifted(arrivals["time"], -0.1 * is_near)), stations
    )
    located = hypocal.locate(tables)
    assert not located.locations["depth_basis"].isin(FREE_DEPTHS).any()
    found = whole_run(tables, located=located)[0].catalogue
    assert found["depth_km"].between(0, 3).all()
    assert not found["depth_basis"][found["depth_km"] < 0.011].isin(FREE_DEPTHS).any()


@pytest.mark.parametrize("width_km", [0.3, 2.0, 10.0])
def test_a_small_network_finds_what_lies_under_it(width_km):
    rng = np.random.default_rng(3)
    stations = m.ring(np.arange(9) * 40, width_km * np.array([0.1, 0.3, 0.5] * 3))
    truth = m.quakes(rng.normal(0, 0.1 * width_km, (4, 2)), width_km * rng.uniform(0.15, 0.4, 4))
    arrivals = in_rock(truth, stations, noise_s=0.001 * width_km)
    located = hypocal.locate(m.merged(truth.assign(depth_km=10.0), arrivals, stations))
    both = with_misses(beside(located.locations, truth))
    assert len(both) == 4 and both["miss_km"].max() < 0.1 * width_km and located.fits["used"].all()


def test_a_region_takes_the_users_default_depth():
    truth = m.quakes([(0, 0), (400, 0)], 25.0)
    tables = m.merged(truth.assign(depth_km=np.nan), m.picks(truth, FAR), FAR)
    region = {"latitude": 35, "longitude": 50, "radius_km": 100, "depth_km": 24}
    found = hypocal.locate(tables, default_depths=[region]).locations
    assert found["depth_km"].tolist() == [24, 10] and (found["depth_basis"] == "default").all()


def test_patch_corrections_keep_deep_and_shallow_sources_apart():
    truth = m.quakes(np.zeros((30, 2)), [10.0, 250.0] * 15, centre=(37.0, 52.0))
    stations = pd.concat([m.ring(range(0, 360, 45), 20, (37.0, 52.0)), FAR], ignore_index=True)
    arrivals = m.picks(truth, stations, P_AND_S, 0.05)
    is_early = (arrivals["station"] == "F3") & (arrivals["event_id"].astype(int) % 2 == 1)
    tables = m.merged(
        truth, arrivals.assign(time=m.shifted(arrivals["time"], -1.5 * is_early)), stations
    )
    fits = tables.arrivals[["reading", "station", "event_id"]].merge(
        hypocal.locate(tables).fits[["reading", "phase", "correction_s"]]
    )
    shallow_s, deep_s = fits.query("station == 'F3' and phase == 'P'")["correction_s"][:2]
    assert abs(shallow_s) < 0.2 and deep_s < -0.8


def test_an_unseen_summit_lies_within_the_uncertainty():
    damavand, rng = (35.955, 52.11), np.random.default_rng(4)
    stations = m.ring(np.arange(12) * 30, [3, 6, 9, 12] * 3, damavand)
    stations["elevation_m"] = [4000, 3200, 2500, 2000] * 3
    truth = m.quakes(rng.normal(0, 0.2, (8, 2)), rng.uniform(-5.2, -4.4, 8), damavand)
    located = hypocal.locate(
        m.merged(truth.assign(depth_km=5.0), in_rock(truth, stations), stations)
    )
    both = with_misses(beside(located.locations, truth))
    assert both["inside"].all() and not both["depth_basis"].isin(FREE_DEPTHS).any()


def test_a_cluster_in_a_valley_puts_no_event_in_the_air():
    valley, rng = (46.2, 7.3), np.random.default_rng(5)
    stations = m.ring(np.arange(10) * 36, [1.5, 3, 5, 7, 9] * 2, valley).assign(elevation_m=500.0)
    truth = m.quakes(rng.normal(0, 1, (30, 2)), rng.uniform(-0.2, 0.8, 30), valley)
    tables = m.merged(truth, in_rock(truth, stations, noise_s=0.02), stations)
    found = whole_run(tables)[0].catalogue
    assert (found["depth_km"][found["depth_basis"].isin(FREE_DEPTHS)] > -0.5).all()


def test_a_missing_elevation_is_a_neighbours():
    stations = m.ring(np.arange(10) * 36, [1, 3, 5, 7, 8] * 2).assign(elevation_m=1500.0)
    truth = m.quakes(depth_km=2.5)
    arrivals, stations.loc[::2, "elevation_m"] = in_rock(truth, stations), np.nan
    assert locate(truth, stations, arrivals)[0]["depth_km"] == pytest.approx(2.5, abs=0.1)


def test_a_deep_event_that_a_small_network_cannot_place_is_not_called_shallow():
    truth, stations = m.quakes([(2, 1)], 600.0), m.ring(np.arange(10) * 36, [1, 2, 3, 4, 5] * 2)
    tables = m.merged(truth, m.picks(truth, stations, P_AND_S, 0.05), stations)
    found = hypocal.locate(tables).locations.iloc[0]
    assert not found["located"] or holds(found, 600.0)
