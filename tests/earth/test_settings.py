"""The settings keep their sense beside `earth`."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import hypocal
from evaluation import making as m
from hypocal.clusters.outcome import Calibrated
from hypocal.maths.sphere import distance_km
from hypocal.tables import frame, write_table
from hypocal.traveltimes.layers import AK135_CRUST
from hypocal.traveltimes.model import make_model
from tests.support.earths import Run, network, picks_across_fault, swarm, usual


def test_without_the_earth_no_table_holds_one():
    run = usual().given(earth=False)
    assert run.solved.earth.empty and run.solved.earth_regions.empty
    assert (run.cluster["calibration"], pd.isna(run.cluster["earth_region"])) == ("direct", True)
    assert run.solved.calibrating_stations["earth_s"].isna().all()
    assert run.events["latitude_1d"].isna().all() and run.corrected.locations.empty


def test_a_held_crust_stays_the_mean_profile_and_a_free_one_finds_the_speeds():
    truth, stations = swarm(), network()
    fast = make_model(AK135_CRUST.scaled(1.05, 1.05))
    held = Run.of(truth, m.picks(truth, stations, ("P", "S"), 0.02, model=fast), stations)
    layers, profile = (held.solved.earth.query(f"kind == '{k}'") for k in ("layer", "profile"))
    assert tuple(layers["value"]) == AK135_CRUST.vp_km_s + AK135_CRUST.vs_km_s
    assert profile["value"].abs().max() < 1e-3

    earth = held.given(invert_crust=True).with_clusters(crust_starts=1).solved.earth
    layers = earth.query("kind == 'layer' and field == 'vp_km_s' and depth_km <= 6")
    assert layers["value"].iloc[-1] == pytest.approx(1.05 * 5.8, rel=0.025)


def test_a_cluster_that_is_not_to_be_calibrated_stays_relative():
    run = usual().with_clusters(calibration="none")
    assert run.region["used"] and set(run.events["method"]) == {"relative"}
    assert run.events["gt_km"].isna().all() and not run.events["time_calibrated"].any()
    assert run.solved.path_anomalies.empty and run.solved.calibrating_stations.empty


def test_stations_beyond_the_distance_limit_do_not_place_the_cluster():
    run = usual().with_clusters(direct_distance_deg=0.3)
    paths = run.solved.calibrating_stations
    assert set(paths["station"]) == {f"S{n}" for n in range(6)}
    assert (run.cluster["direct_distance_deg"], run.cluster["n_direct_stations"]) == (0.3, 6)
    assert run.cluster["calibration_level_km"] > usual().cluster["calibration_level_km"]
    fits = run.solved.cluster_fits
    assert fits["distance_deg"][fits["calibrating"]].max() <= 0.3

    none_within = usual().with_clusters(direct_distance_deg=0.01)
    assert set(none_within.events["method"]) == {"relative"}


@cache
def with_weak_events():
    """The last six have only P, at five stations. One of those is 0.4 s late for all events."""
    truth, stations = swarm(36), network()
    arrivals = picks_across_fault(truth, stations)
    is_weak = arrivals["event_id"].astype(int) >= 30
    is_kept = (arrivals["reported_phase"] == "P") & (arrivals["station"] >= "S5")
    arrivals = arrivals[~is_weak | is_kept]
    late_s = 0.4 * (arrivals["station"] == "S7")
    run = Run.of(truth, arrivals.assign(time=m.shifted(arrivals["time"], late_s)), stations)
    axes_km = run.given(earth=False).events["relative_semi_major_km"]
    return run.with_clusters(max_relative_error_km=np.sqrt(axes_km[:30].max() * axes_km[30:].min()))


def test_events_beyond_the_limit_of_relative_error_follow_their_cluster():
    run = with_weak_events()
    strong, weak = run.events[:30], run.events[30:]
    assert run.events["method"].tolist() == ["direct"] * 30 + ["corrected"] * 6
    assert set(run.corrected.locations["host"]) == {run.cluster["cluster"]}
    assert weak["status"].str.contains("relative error").all() and weak["gt_km"].isna().all()
    offset_km = weak[["east_km", "north_km"]].mean() - strong[["east_km", "north_km"]].mean()
    assert (
        np.hypot(*offset_km) < 0.2 and weak["semi_major_km"].min() > strong["semi_major_km"].min()
    )


def test_those_events_share_the_errors_of_their_clusters_depth_and_time():
    run, names = with_weak_events(), ["depth_uncertainty_km", "time_uncertainty_s"]
    vague = run.solved.cluster_locations.assign(depth_uncertainty_km=30.0, time_uncertainty_s=4.0)
    solved = replace(run.solved, cluster_locations=vague)
    weak = hypocal.correct(run.merged, run.located, solved, crust="ak135").locations
    assert len(weak) == 6 and (weak[names] > [30.0, 4.0]).all(axis=None)


def test_without_corrections_those_events_stay_single():
    run = with_weak_events()
    final = hypocal.build_catalogue(run.merged, run.located, run.solved)
    assert final.catalogue["method"].tolist() == ["direct"] * 30 + ["single"] * 6


def test_without_any_cluster_events_are_corrected_in_the_earth():
    run = usual().with_clusters(automatic=False)
    assert run.solved.clusters.empty and set(run.events["method"]) == {"corrected"}
    np.testing.assert_array_equal(run.events["latitude_1d"], run.located.locations["latitude"])
    single_km = distance_km(
        *(t[c] for t in (run.located.locations, run.truth) for c in ("latitude", "longitude"))
    )
    assert run.events["error_km"].median() < 0.7 * np.median(single_km)
    used = run.final.arrivals.query("used")
    assert used["residual_s"].std() < 0.04 < used["correction_s"].std()


def test_saved_surfaces_correct_only_the_paths_that_the_earth_does_not_hold(tmp_path):
    truth, far = swarm(), m.ring(np.arange(6) * 60, 4000.0, prefix="T")
    arrivals = pd.concat([picks_across_fault(truth, network()), m.picks(truth, far, noise_s=0.05)])
    late_s = arrivals["station"].map({"T0": 1.5, "T3": -1.5}).fillna(0.0)
    run = Run.of(truth, arrivals.assign(time=m.shifted(arrivals["time"], late_s)), [network(), far])
    path = tmp_path / "surfaces.parquet"
    write_table(
        path, run.corrected.correction_surfaces.assign(validated=True), "correction_surfaces"
    )
    located = replace(
        run.located, priors=replace(run.located.priors, corrections=frame("corrections"))
    )
    earth_alone = replace(Calibrated(), earth=run.solved.earth)
    plain, kriged = (
        hypocal.correct(run.merged, located, earth_alone, crust="ak135", corrections=choice)
        .fits.merge(run.merged.arrivals[["reading", "station"]])
        .groupby("station")["correction_s"]
        .mean()
        for choice in (None, path)
    )
    pd.testing.assert_series_equal(plain[:"S9"], kriged[:"S9"])
    assert plain[:"S9"].any() and not plain["T0":].any()
    assert kriged["T0"] > 0.2 and kriged["T3"] < -0.2  # one cluster's anomalies are much shrunk


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("earlier") / "earth.parquet"
    write_table(path, usual().solved.earth, "earth")
    return path


def test_a_saved_earth_is_held_and_places_the_same_events_again(saved):
    first, run = usual(), usual().given(earth=saved)
    assert run.region["status"] == "read from earth.parquet" and run.region["used"]
    pd.testing.assert_frame_equal(run.solved.earth, first.solved.earth)
    apart_km = distance_km(*(r.events[c] for r in (run, first) for c in ("latitude", "longitude")))
    assert apart_km.max() < 0.1 and set(run.events["method"]) == {"direct"}
    ratio = run.cluster["calibration_level_km"] / first.cluster["calibration_level_km"]
    assert 0.75 < ratio < 1.5


@pytest.mark.parametrize("count", [1, 12])
def test_a_saved_earth_serves_new_events_and_stations_and_leaves_far_ones_alone(saved, count):
    far_away = (10.0, 20.0)
    ours, theirs = swarm(count, seed=5), swarm(2, far_away)
    theirs = theirs.assign(event_id=["x", "y"], time=m.shifted(theirs["time"], 99 * 86400))
    stations = pd.concat([network()[1:], m.ring([20, 200], 30.0, prefix="A")])
    others = network(far_away, prefix="B")
    arrivals = pd.concat([picks_across_fault(ours, stations), m.picks(theirs, others, ("P", "S"))])
    run = Run.of(pd.concat([ours, theirs]), arrivals, [stations, others]).given(earth=saved)
    method = "direct" if count > 1 else "corrected"
    assert run.events["method"].tolist() == [method] * count + ["single"] * 2
    layered = run.given(earth=False)
    assert (
        run.events["error_km"][:count].median() < 0.7 * layered.events["error_km"][:count].median()
    )


def test_a_saved_earth_that_holds_none_of_the_events_changes_nothing(saved):
    centre = (-35.0, -130.0)
    truth, stations = swarm(12, centre), network(centre)
    run = Run.of(truth, m.picks(truth, stations, ("P", "S"), 0.02), stations).given(earth=saved)
    assert run.region["n_events"] == 0
    pd.testing.assert_frame_equal(run.final.catalogue, run.given(earth=False).final.catalogue)
