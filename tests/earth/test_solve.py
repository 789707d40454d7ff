"""The joint solve, through `hypocal.calibrate`."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import hypocal
from evaluation import making as m
from hypocal.clusters.layered_first import starts_in_earth
from hypocal.clusters.outcome import LAYERED
from hypocal.earth import equations, model, solve, study, withheld
from hypocal.earth.regions import separate
from hypocal.maths.sphere import distance_km, unit_vectors
from tests.support.checks import assert_same_tables
from tests.support.earths import CENTRE, Run, fault_study, network, picks_across_fault, swarm, usual

PLACE = ["latitude", "longitude"]


def apart_km(one, two):
    return distance_km(*(table[name].to_numpy() for table in (one, two) for name in PLACE))


def test_the_earth_beats_the_layered_crust_whose_solution_it_shows_beside_its_own():
    run, layered = usual(), usual().given(earth=False)
    assert run.region["used"] and run.region["earth_spread_s"] < 0.5 * run.region["start_spread_s"]
    assert (run.cluster["earth_region"], run.cluster["calibration"]) == (
        run.region["region"],
        "direct",
    )
    assert run.events["error_km"].median() < 0.6 * layered.events["error_km"].median()
    np.testing.assert_array_equal(
        run.events[["latitude_1d", "longitude_1d", "depth_1d_km"]],
        layered.events[[*PLACE, "depth_km"]],
    )
    assert run.cluster["calibration_level_1d_km"] == layered.cluster["calibration_level_km"]


def test_results_do_not_depend_on_the_threads(monkeypatch):
    for module, name in ((equations, "_PATHS_AT_ONCE"), (model, "_RAYS_AT_ONCE")):
        monkeypatch.setattr(module, name, 100, raising=False)  # or one thread would do it all
    assert_same_tables(*(usual().given(threads=count).solved for count in (1, 3)))


def test_events_are_parted_by_wide_gaps_by_their_crusts_and_by_too_great_a_width():
    def sizes(longitudes, crust=0):
        vectors = unit_vectors(np.zeros(len(longitudes)), np.array(longitudes, float))
        return [len(rows) for rows in separate(vectors, np.broadcast_to(crust, len(vectors)))]

    assert sizes([179, -179.5, -178, 20, 21]) == [3, 2]
    assert sizes([0, 0.1, 0.2], [1, 0, 1]) == [2, 1]
    around_the_globe = sizes(np.arange(0.0, 360.0))
    assert sum(around_the_globe) == 360 and max(around_the_globe) < 45
    assert sizes([]) == []


def test_separate_regions_are_solved_apart():
    centre, first = (-20.0, 179.99), usual()
    truth, stations = swarm(24, centre, seed=1), network(centre, prefix="A")
    truth = truth.assign(event_id="a" + truth["event_id"], time=m.shifted(truth["time"], 3600))
    arrivals = [
        picks_across_fault(first.truth, network()),
        picks_across_fault(truth, stations, centre=centre),
    ]
    both = Run.of(pd.concat([first.truth, truth]), pd.concat(arrivals), [network(), stations])
    regions, earth = both.solved.earth_regions, both.solved.earth
    assert regions[["used", "n_events"]].to_numpy().tolist() == [[True, 30], [True, 24]]
    assert set(both.solved.clusters["earth_region"]) == set(regions["region"])
    ours = earth[earth["region"] == first.region["region"]]
    np.testing.assert_allclose(ours["value"], first.solved.earth["value"], atol=1e-6)
    assert both.events["error_km"].max() < 1.0


@pytest.mark.parametrize(
    ("n_events", "stations", "why"),
    [(12, network(), "12 events"), (30, m.ring([0, 120, 240], 20.0), "3 stations")],
    ids=["events", "stations"],
)
def test_too_few_data_stay_1d_and_say_so(n_events, stations, why):
    truth = swarm(n_events)
    run = Run.of(truth, picks_across_fault(truth, stations), stations)
    run = run.with_clusters(min_shared_readings=5)
    assert not run.region["used"] and run.solved.earth.empty
    assert run.region["status"].startswith("stays 1-D") and why in run.region["status"]
    assert run.cluster["n_events"] == n_events
    layered = run.given(earth=False).solved
    for name in set(LAYERED) - {"path_terms"}:
        pd.testing.assert_frame_equal(*(getattr(s, name) for s in (run.solved, layered)), obj=name)


def test_sharp_picks_are_judged_as_strictly_as_blunt_ones():
    for layered_s in (0.02, 0.04, 0.4):
        assert withheld.Check(1000, 1.0, layered_s, 1.05 * layered_s).passes
        assert not withheld.Check(1000, 1.0, layered_s, 1.1 * layered_s).passes
    assert withheld.Check(1000, 1.0, 0.003, 0.006).passes  # both within the picks' rounding


def test_a_model_that_fails_its_check_is_not_used(monkeypatch):
    assert withheld.Check(100, 0.5, 0.4, 0.41).passes
    assert not withheld.Check(100, 0.5, 0.3, 0.41).passes
    assert not withheld.Check(100, np.inf, np.inf, np.inf).passes
    monkeypatch.setattr(withheld.Check, "passes", False)
    run = usual().given()
    assert not run.region["used"] and "withheld" in run.region["status"] and run.solved.earth.empty
    pd.testing.assert_frame_equal(run.final.catalogue, run.given(earth=False).final.catalogue)


def test_withheld_picks_do_not_shape_the_models_that_they_judge(monkeypatch):
    choose, spread_s, hidden, judged = withheld.choose, withheld.spread_s, [], []

    def the_same_picks(picks):
        """The lots are drawn from the times, which are about to change."""
        if not hidden:
            hidden.extend(picks.reading[choose(picks)])
        return np.isin(picks.reading, hidden)

    def recorded(problem, state, *others):
        judged.append(state.region.values)
        return spread_s(problem, state, *others)

    monkeypatch.setattr(withheld, "choose", the_same_picks)
    monkeypatch.setattr(withheld, "spread_s", recorded)
    clean = usual().given()
    assert clean.region["n_withheld"] == len(hidden)
    arrivals, count = clean.merged.arrivals, len(judged)
    late_s = arrivals["reading"].isin(hidden) * np.random.default_rng(0).normal(
        0, 0.5, len(arrivals)
    )
    arrivals = arrivals.assign(time=m.shifted(arrivals["time"], late_s))
    wild = replace(clean, merged=replace(clean.merged, arrivals=arrivals))
    assert wild.region["earth_spread_s"] > 5 * clean.region["earth_spread_s"]
    assert judged[-1].any()
    for ours, theirs in zip(judged[:count], judged[count:], strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-9)


def test_the_grids_follow_the_size_of_the_network():
    small, large = (fault_study(radius_km=radius_km) for radius_km in (2.5, 250.0))
    assert small.region["finest_spacing_km"] < 2.5 and small.region["used"] and large.region["used"]
    assert large.region["finest_spacing_km"] > 8 * small.region["finest_spacing_km"]
    # Most of the first pass is at the default depth, 10 km, and fits badly there.
    assert small.region["n_events"] == 30 and small.events["error_km"].median() < 0.15
    assert (small.events["depth_km"] - small.events["depth_km_true"]).abs().median() < 0.2


def test_a_misplaced_site_informs_neither_the_model_nor_the_anomalies():
    truth, stations = swarm(), network()
    wrong = stations.assign(latitude=stations["latitude"] + 0.03 * (stations["station"] == "S1"))
    arrivals = picks_across_fault(truth, stations)
    run = Run.of(truth, arrivals, wrong)
    run.merged.sites["misplaced"] = run.merged.sites["station"] == "S1"
    for name in ("earth", "path_anomalies", "calibrating_stations"):
        assert set(getattr(run.solved, name)["station"].dropna()) == set(stations["station"]) - {
            "S1"
        }
    without = Run.of(truth, arrivals[arrivals["station"] != "S1"], stations)
    assert run.region["n_picks"] == without.region["n_picks"]
    assert apart_km(run.solved.clusters, without.solved.clusters) < 0.1


def test_a_cluster_with_no_near_station_stays_in_its_layered_crust():
    stations = m.ring(np.arange(0, 360, 24), 300 + 20 * np.arange(15))
    truth = m.quakes(np.random.default_rng(0).normal(0, 5, (30, 2)))
    tables = m.merged(truth, m.picks(truth, stations, ("P", "S"), 0.1), stations)
    located = hypocal.locate(tables)
    solved = hypocal.calibrate(tables, located, hypocal.select_clusters(tables, located))
    (status,) = solved.earth_regions["status"]
    assert status.startswith("stays 1-D") and "within 1.6°" in status
    assert solved.earth.empty and solved.clusters["earth_region"].isna().all()


def test_in_a_crowded_region_the_events_that_the_solve_leaves_out_are_still_calibrated(monkeypatch):
    whole_km = usual().events["error_km"].median()
    monkeypatch.setattr(study, "_MOST_CANDIDATES", 26)
    monkeypatch.setattr(solve, "MOST_EVENTS", 22)
    run = usual().given()
    assert run.region["n_events"] == 22 and set(run.events["method"]) == {"direct"}
    assert run.events["error_km"].median() < 2 * whole_km


@pytest.mark.parametrize(("module", "limit"), [(study, "_MOST_CANDIDATES"), (solve, "MOST_EVENTS")])
def test_a_crowded_region_keeps_its_reference_events(monkeypatch, tmp_path, module, limit):
    monkeypatch.setattr(module, limit, 22)
    run = usual().given()
    left_out = run.events[~run.events["event_id"].isin(run.solved.earth_locations["event_id"])][:1]
    known = left_out[["true_time", "latitude_true", "longitude_true"]]
    known = known.set_axis(["time", *PLACE], axis=1).assign(uncertainty_km=0.5)
    known.to_csv(tmp_path / "known.csv", index=False)
    solved = usual().given(reference_events=[tmp_path / "known.csv"]).solved
    assert left_out["event_id"].item() in set(solved.earth_locations["event_id"])


def test_a_mantle_wave_within_the_limit_is_no_near_reading():
    truth = swarm()
    stations = pd.concat([network(), m.ring([0, 120, 240], 170.0, CENTRE, "F")], ignore_index=True)
    fits = Run.of(truth, picks_across_fault(truth, stations), stations).solved.cluster_fits
    assert (fits["used"] & (fits["phase"] == "Pn") & (fits["distance_deg"] < 1.6)).sum() > 30
    assert set(fits["phase"][fits["calibrating"]]) == {"Pg", "Sg"}


def test_an_event_outside_the_1d_cluster_does_not_take_that_clusters_rise():
    def at(depth_km, ids):
        place = {"latitude": 35.0, "longitude": 50.0, "depth_km": depth_km}
        return pd.DataFrame({"event_id": list(ids), "time": pd.Timestamp(0, tz="UTC"), **place})

    members = (
        at(9.0, "abcd").add_prefix("start_").assign(event_id=list("abcd"), ground_depth_km=0.0)
    )
    layered = at([21.0, 21.0, 23.0], "abc").assign(located=True)
    starts = starts_in_earth(members, layered, at(10.0, "ab"))
    assert starts["start_depth_km"].tolist() == pytest.approx([10.0, 10.0, 12.0, 10.0])
