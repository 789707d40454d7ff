import pytest

from evaluation import making as m
from tests.support.clusters import NEAR, biased_picks, sequence, solve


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
    both, solved, _ = solve(truth, biased_picks(truth, NEAR[:3]), earth=False)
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
