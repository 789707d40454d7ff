"""The solver beside Jordan and Sverdrup's dense projection, then clusters with a known truth."""

import cluster_accuracy
import datasets as d
import making as m
import numpy as np
import pandas as pd
import pytest
from scipy.linalg import null_space

import hypocal
from hypocal.clusters.covariance import event_covariances
from hypocal.clusters.solver import System, solve_steps

NEAR = m.ring(np.arange(6) * 60, [12, 35, 55] * 2, prefix="N")
REGIONAL = m.ring(np.arange(16) * 22.5, [300, 450, 700, 1000] * 4, prefix="R")


def random_system(n_events, n_paths, seed=0, share=0.7):
    rng = np.random.default_rng(seed)
    event, path = np.nonzero(rng.random((n_events, n_paths)) < share)
    azimuth = rng.uniform(0, 2 * np.pi, n_paths)[path] + rng.normal(0, 0.02, len(path))
    p, eta = rng.uniform(0.05, 0.17, n_paths)[path], rng.uniform(-0.15, 0.15, n_paths)[path]
    gradient = np.c_[-p * np.sin(azimuth), -p * np.cos(azimuth), eta, np.ones(len(path))]
    system = System(
        event.copy(),
        path.copy(),
        gradient,
        rng.uniform(1, 25, len(path)),
        np.zeros((n_events, 4)),
        np.zeros(n_paths),
        True,
    )
    return system, rng.normal(0, 0.5, len(path)) + rng.normal(0, 3, n_paths)[path]


def dense_hdc(system, residual_s):
    """Project out each station-phase's mean, and solve among the vectors that sum to zero."""
    n_rows, n_events, root = len(residual_s), len(system.event_prior), np.sqrt(system.weight)
    design = np.zeros((n_rows, n_events, 4))
    design[np.arange(n_rows), system.event] = system.gradient * root[:, None]
    means = root[:, None] * (system.path[:, None] == np.unique(system.path))
    projection = np.eye(n_rows) - means @ np.linalg.pinv(means)
    basis = null_space(np.tile(np.eye(4), n_events))
    inverse = basis @ np.linalg.pinv(projection @ design.reshape(n_rows, -1) @ basis)
    covariance = (inverse @ inverse.T).reshape(n_events, 4, n_events, 4)
    return (inverse @ (root * residual_s)).reshape(-1, 4), np.einsum("ejek->ejk", covariance)


@pytest.mark.parametrize(("n_events", "n_paths"), [(2, 30), (6, 60), (40, 20), (30, 130)])
def test_vectors_and_covariances_match_the_dense_solve(n_events, n_paths):
    system, residual_s = random_system(n_events, n_paths, share=0.7 if n_paths < 100 else 0.3)
    vectors, covariances = dense_hdc(system, residual_s)
    np.testing.assert_allclose(
        solve_steps(system, residual_s, np.zeros((n_events, 4)), 1e-9), vectors, atol=1e-5
    )
    np.testing.assert_allclose(event_covariances(system), covariances, rtol=1e-6, atol=1e-9)


def sequence(count=20, seed=0, spread_km=4.0):
    rng = np.random.default_rng(seed)
    return m.quakes(rng.normal(0, spread_km, (count, 2)), rng.uniform(6, 14, count))


def biased_picks(truth, near=NEAR):
    """Far stations are up to 3 s late to the north-east, which moves single events by 20 km."""
    far = m.picks(truth, REGIONAL, noise_s=0.1)
    far["time"] = m.shifted(
        far["time"], 3.0 * np.cos(np.radians(far["station"].str[1:].astype(int) * 22.5 - 45))
    )
    return pd.concat([m.picks(truth, near, ("P", "S"), 0.03), far], ignore_index=True)


def solve(truth, arrivals, references=(), **settings):
    tables = m.merged(truth, arrivals, [NEAR, REGIONAL], **settings.pop("merging", {}))
    located = hypocal.locate(tables)
    catalogue, solved = cluster_accuracy.run(tables, "ak135", references, located, **settings)
    return d.beside(catalogue, truth), solved, hypocal.build_catalogue(tables, located, solved)


def write_references(path, rows, **columns):
    rows = rows[["time", "latitude", "longitude"]].assign(
        **{"uncertainty_km": 0.5, "time_uncertainty_s": 0.1, "source": "test"} | columns
    )
    rows.to_csv(path / "known.csv", index=False)
    return [path / "known.csv"]


def test_direct_calibration_removes_the_bias_and_measures_the_anomalies():
    truth = sequence()
    arrivals = biased_picks(truth)
    blunders = [5, 100, 300, 400]
    arrivals["time"] = m.shifted(arrivals["time"], arrivals.index.isin(blunders) * 2.0)
    both, solved, final = solve(truth, arrivals)
    assert set(both["method"]) == {"direct"} and both["time_calibrated"].all()
    assert (
        both["error_km"].max() < 0.5
        and (both["depth_km"] - both["depth_km_true"]).abs().median() < 0.5
    )
    assert (both["gt_km"] == both["semi_major_km"].round()).all() and both[
        "calibration_code"
    ].str.match(r"CH0\d").all()
    flagged = final.arrivals[final.arrivals["reason"] == "outlier in its cluster"]["reading"]
    assert set(blunders) <= set(flagged) and len(flagged) < 12
    anomalies = solved.path_anomalies.set_index("station")["anomaly_s"]
    assert (anomalies["R2"], anomalies["R10"]) == pytest.approx((3.0, -3.0), abs=0.15)


def test_a_one_sided_network_is_refused_with_what_is_missing():
    truth = sequence()
    both, solved, _ = solve(truth, biased_picks(truth, NEAR[:3]))
    assert (
        set(both["method"]) == {"relative"}
        and both["gt_km"].isna().all()
        and solved.path_anomalies.empty
    )
    assert "no station within 1.6° lies between azimuths 11" in solved.clusters["status"][0]


def test_indirect_calibration_flags_a_reference_that_contradicts_the_rest(tmp_path):
    truth = sequence()
    known = truth[:4].assign(latitude=truth["latitude"][:4] + [0, 0, 0, 0.15])
    both, solved, _ = solve(
        truth,
        biased_picks(truth, NEAR[:0]),
        write_references(tmp_path, known, time_uncertainty_s=None),
    )
    assert set(both["method"]) == {"indirect"} and both["error_km"].median() < 0.8
    assert not both["time_calibrated"].any() and both["calibration_code"].str.match("C[EF]").all()
    assert (
        solved.references["used"].tolist()
        == both["is_reference"][:4].tolist()
        == [True, True, True, False]
    )
    assert "line 5" in solved.clusters["warnings"][0]


def test_a_fault_trace_constrains_one_direction_only(tmp_path):
    truth = sequence()
    arrivals = biased_picks(truth, NEAR[:0])
    # Each point lies 11 km along its trace from the event.
    known = truth[:2].assign(
        latitude=truth["latitude"][:2] + [0.1, 0], longitude=truth["longitude"][:2] + [0, 0.12]
    )
    assert (
        "fix it only to"
        in solve(truth, arrivals, write_references(tmp_path, known[:1], fault_strike_deg=0))[
            1
        ].clusters["status"][0]
    )
    both, _, _ = solve(truth, arrivals, write_references(tmp_path, known, fault_strike_deg=[0, 90]))
    assert set(both["method"]) == {"indirect"} and both["error_km"].median() < 1.2


def test_methods_that_disagree_widen_the_ellipses(tmp_path):
    truth = sequence()
    known = truth[:1].assign(latitude=truth["latitude"][:1] + 0.06)
    both, solved, _ = solve(truth, biased_picks(truth), write_references(tmp_path, known))
    assert solved.clusters["direct_indirect_km"][0] == pytest.approx(6.7, abs=0.5)
    assert "differ by" in solved.clusters["warnings"][0] and both["semi_major_km"].min() > 6


def test_a_clock_that_jumps_is_found_and_split():
    truth = sequence(30)
    arrivals = biased_picks(truth)
    wrong = (arrivals["station"] == "N1") & arrivals["event_id"].astype(int).between(10, 21)
    arrivals["time"] = m.shifted(arrivals["time"], wrong * 0.9)
    both, _, final = solve(truth, arrivals)
    problem = final.station_problems.iloc[0]
    assert (problem["station"], problem["problem"]) == (
        "N1",
        "clock or position changed",
    ) and "+0.9 s" in problem["detail"]
    assert both["error_km"].max() < 0.5


def test_minute_slips_are_listed():
    truth = sequence(12)
    arrivals = biased_picks(truth)
    arrivals["time"] = m.shifted(arrivals["time"], (arrivals.index == 150) * 60.0)
    problems = solve(truth, arrivals)[2].station_problems
    assert problems[["station", "problem"]].values.tolist() == [
        [arrivals["station"][150], "minute slip"]
    ]


def test_weak_and_bad_events_neither_move_nor_sink_the_core():
    truth = sequence(22)
    arrivals = biased_picks(truth)
    event = arrivals["event_id"].astype(int)
    weak = arrivals[
        (event == 20) & arrivals["station"].isin(["R0", "R3", "R6", "R9", "R12", "R14"])
    ]
    bad = arrivals[event == 21]
    bad = bad.assign(time=m.shifted(bad["time"], np.random.default_rng(1).uniform(-6, 6, len(bad))))
    named = [{"name": "all", "latitude": 35, "longitude": 50, "radius_km": 150}]
    core = solve(truth[:20], arrivals[event < 20], named=named)[0]
    both = solve(truth, pd.concat([arrivals[event < 20], weak, bad]), named=named)[0]
    assert (
        np.abs(both[["east_km", "north_km"]][:20] - core[["east_km", "north_km"]]).max(axis=None)
        < 0.1
    )
    assert both["method"][20] == "direct" and both["error_km"][20] < 2
    assert both["method"][21] != "direct" and "cluster" in both["status"][21]


def test_named_clusters_by_list_polygon_and_with_their_own_settings():
    truth = m.quakes([(0, 0), (1, 1), (0, 8), (2, 9), (1, 7)])
    named = [
        {"name": "pair", "events": ["20200913T122657", str(truth["time"][1])]},
        {
            "name": "north",
            "polygon": [(35.03, 49.9), (35.2, 49.9), (35.2, 50.1), (35.03, 50.1)],
            "calibration": "none",
        },
        {"name": "empty", "latitude": 0, "longitude": 0, "radius_km": 5},
    ]
    both, solved, _ = solve(truth, biased_picks(truth), named=named)
    assert (
        both[["cluster", "method"]].values.tolist()
        == [["pair", "direct"]] * 2 + [["north", "relative"]] * 3
    )
    assert solved.clusters["status"][2].startswith("not solved: it holds 0 events")


def test_a_cluster_that_cannot_be_solved_leaves_single_locations():
    truth = sequence(2)
    arrivals = pd.concat([m.picks(truth[:1], NEAR), m.picks(truth[1:], REGIONAL)])
    both, solved, _ = solve(
        truth, arrivals, named=[{"name": "apart", "latitude": 35, "longitude": 50, "radius_km": 50}]
    )
    assert (
        set(both["method"]) == {"single"} and both["status"].str.contains("share 5 readings").all()
    )
    assert solved.clusters["n_events"].tolist() == [0]


def test_a_cluster_whose_path_terms_vary_is_split():
    rng = np.random.default_rng(0)
    truth = m.quakes(np.c_[np.linspace(-35, 35, 60), rng.normal(0, 2, 60)])
    arrivals = m.picks(truth, REGIONAL, noise_s=0.1)
    counts = []
    for change_s in (0.0, 1.0):
        delay_s = (
            change_s
            * (arrivals["event_id"].astype(int) < 30)
            * (-1.0) ** arrivals["station"].str[1:].astype(int)
        )
        tables = m.merged(
            truth, arrivals.assign(time=m.shifted(arrivals["time"], delay_s)), REGIONAL
        )
        counts.append(hypocal.select_clusters(tables, hypocal.locate(tables))["cluster"].nunique())
    assert counts == [1, 2]


def test_differential_times_sharpen_the_pattern_that_picks_blur(tmp_path):
    truth = sequence(12, spread_km=0.3)
    exact = m.picks(truth, NEAR, ("P", "S"))
    exact["travel_s"] = (
        exact["time"] - truth.set_index("event_id")["time"][exact["event_id"]].array
    ).dt.total_seconds()
    pairs = exact.merge(exact, on=["station", "reported_phase"]).query("event_id_x < event_id_y")
    lines = [
        f"# {p.event_id_x} {p.event_id_y} 0.0\n{p.station} {p.travel_s_x - p.travel_s_y:.3f} 1.0"
        f" {p.reported_phase}\n"
        for p in pairs.itertuples()
    ]
    (tmp_path / "dt.cc").write_text("".join(lines) + "# 1 999 0.0\nN1 0.1 1.0 P\n")
    arrivals, scatter_km = m.picks(truth, NEAR, ("P", "S"), 0.1), []
    for times in ([], [tmp_path / "dt.cc"]):
        both = solve(truth, arrivals, merging={"differential_times": times})[0]
        scatter_km.append(both[["east_km", "north_km"]].std().max())
    assert scatter_km[0] > 0.1 and scatter_km[1] < 0.01
    assert m.merged(truth, arrivals, NEAR, differential_times=times).rejected[
        "reason"
    ].tolist() == ["no bulletin has one of its events"]
