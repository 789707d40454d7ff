import cluster_accuracy
import crust_accuracy
import making as m
import numpy as np
import pandas as pd
import pytest

import hypocal
from hypocal.crust.vpvs import station_pairs, wadati
from hypocal.formats.crusts import crust_from_table
from hypocal.traveltimes.model import make_model

LOCAL = m.ring(np.arange(14) * 137.5, np.linspace(4, 70, 14), prefix="L")
FAR = m.ring(np.arange(12) * 30, [300, 500, 800] * 4, prefix="F")


@pytest.mark.parametrize("method", [wadati, station_pairs])
def test_vp_vs_needs_no_origin_time_and_ignores_blunders(method):
    rng = np.random.default_rng(0)
    event, station = np.divmod(np.arange(1200), 12)
    travel_s, origin_s = rng.uniform(1, 15, 1200), rng.normal(0, 5, 100)[event]
    p_s = origin_s + travel_s + rng.normal(0, 0.1, 1200)
    s_s = origin_s + 1.77 * travel_s + rng.normal(0, 0.17, 1200) + 5 * (rng.random(1200) < 0.02)
    ratio = method(event, station, p_s, s_s)
    assert ratio.value == pytest.approx(1.77, abs=0.01) and 0 < ratio.uncertainty < 0.02
    assert np.isnan(method(event[:6], station[:6], p_s[:6], s_s[:6]).value)


def test_random_starts_find_the_tabriz_model():
    assert crust_accuracy.tabriz(8)["good_starts"] == 8


def test_italy_beside_velest():
    found = crust_accuracy.italy()
    assert found["used_rms_s"] <= 0.1255
    assert found["worst_speed_km_s"] <= 0.15 and found["correlation"] >= 0.9


def solve(stations, names, crust, count=30):
    rng = np.random.default_rng(1)
    truth = m.quakes(rng.normal(0, 10, (count, 2)), rng.uniform(3, 20, count))
    arrivals = m.picks(truth, stations, names, 0.04, model=make_model(crust))
    solved = cluster_accuracy.run(m.merged(truth, arrivals, stations), split_half_check=False)[1]
    return solved.crusts, solved.clusters.iloc[0]


def test_without_s_readings_no_s_speed_is_claimed():
    layers, cluster = solve(LOCAL, ("P",), hypocal.read_crust("tabriz"))
    assert not layers["vs_resolved"].any() and np.isnan(cluster["vp_vs_wadati"])


def test_without_near_stations_the_crust_stays_and_says_why():
    layers, cluster = solve(FAR, ("P", "S"), hypocal.read_crust("tabriz"))
    assert not layers["vp_resolved"].any() and "not inverted: 0 stations" in cluster["crust"]


@pytest.mark.parametrize("count", [30, 80])
def test_a_low_velocity_layer_gives_no_confident_wrong_model(tmp_path, count):
    path = tmp_path / "slow.csv"
    vp = np.array([6.1, 5.4, 6.5, 8.04])
    table = pd.DataFrame({"top_km": [0, 8, 16, 35], "vp_km_s": vp, "vs_km_s": vp / 1.73})
    table.to_csv(path, index=False)
    truth = hypocal.read_crust(path)
    layers, cluster = solve(LOCAL, ("P", "S"), truth, count)
    found = crust_from_table(layers)
    for depth_km in (4, 12):
        layer = layers[layers["top_km"] <= depth_km].iloc[-1]
        miss = crust_accuracy.speed_at(found, depth_km) - crust_accuracy.speed_at(truth, depth_km)
        allowed = max(0.15, 2 * layer["vp_uncertainty_km_s"])
        assert not layer["vp_resolved"] or abs(miss[0]) < allowed, (layers, cluster["crust"])
