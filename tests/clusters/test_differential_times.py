import numpy as np
import pytest

import hypocal
from evaluation import making as m
from evaluation.clusters import RELATIVE
from hypocal.clusters.hdc.differential_errors import shared_correlation
from hypocal.maths.ellipses import CHI2_90, chi_square, covariance_of
from hypocal.maths.sphere import offsets_km, unit_vectors
from tests.support.clusters import NEAR, sequence, solve, write_pairs


def test_differential_times_sharpen_the_pattern_that_picks_blur(tmp_path):
    truth = sequence(12, spread_km=0.3)
    arrivals, scatter_km = m.picks(truth, NEAR, ("P", "S"), 0.1), []
    for times in ([], write_pairs(tmp_path, truth, m.picks(truth, NEAR, ("P", "S")))):
        both = solve(truth, arrivals, merging={"differential_times": times})[0]
        scatter_km.append(both[["east_km", "north_km"]].std().max())
    assert scatter_km[0] > 0.1 and scatter_km[1] < 0.01
    assert m.merged(truth, arrivals, NEAR, differential_times=times).rejected[
        "reason"
    ].tolist() == ["no bulletin has one of its events"]


@pytest.mark.parametrize("of_pair", [0.1, 1.0, 3.0])
def test_the_correlation_of_a_waveforms_pairs_is_measured(of_pair):
    rng = np.random.default_rng(0)
    ends, of_waveform = rng.integers(2000, size=(20000, 2)), rng.normal(size=2000)
    error = of_waveform[ends] @ [1, -1] + rng.normal(0, of_pair, len(ends))
    z = np.outer(error / error.std(), [1, -1])
    found = shared_correlation(z.ravel(), ends.ravel())
    assert found == pytest.approx(1 / (2 + of_pair**2), abs=0.02)


def true_misfits(folder, seed):
    """Each station's error varies across the cluster, alike for P and S. Two events are weak."""
    rng = np.random.default_rng(seed)
    stations = m.ring(np.arange(12) * 30, [10, 20, 40] * 4, prefix="T")
    east_north_km = rng.normal(0, 0.5, (16, 2))
    truth = m.quakes(east_north_km, rng.uniform(8, 9, 16))
    onsets = m.picks(truth, stations, ("P", "S"), 0.002, seed)
    event, station = onsets["event_id"].astype(int), onsets["station"].str[1:].astype(int)
    delay_s = (east_north_km[event] * rng.normal(0, 0.02, (12, 2))[station]).sum(axis=1)
    onsets["time"] = m.shifted(onsets["time"], delay_s * (1 + (onsets["reported_phase"] == "S")))
    onsets = onsets[(event < 14) | (station % 3 == 0)]
    times = write_pairs(folder, truth, onsets)
    tables = m.merged(truth, onsets[:0], stations, differential_times=times)
    located = hypocal.locate(tables)
    members = hypocal.select_clusters(tables, located)
    solved = hypocal.calibrate(tables, located, members, crust="ak135", split_half_check=False)
    found = solved.cluster_locations.sort_values("time")
    assert found["located"].all() and found["core"].sum() == 14
    miss_km = offsets_km(*(unit_vectors(t["latitude"], t["longitude"]) for t in (truth, found)))
    return chi_square(miss_km - miss_km[:14].mean(axis=0), covariance_of(*found[RELATIVE].T.values))


def test_ellipses_hold_the_errors_that_a_stations_pairs_share(tmp_path):
    chi2 = np.array([true_misfits(tmp_path, seed) for seed in range(12)])
    assert 0.80 <= (chi2 <= CHI2_90).mean() <= 0.97 and (chi2[:, 14:] <= CHI2_90).mean() >= 0.7
    assert np.median(chi2) > 0.25 * 2 * np.log(2)  # nor are they twice too wide
