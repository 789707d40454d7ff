"""The slab simulation's times are right, and its seed decides everything."""

import numpy as np
import pandas as pd
import pytest
from obspy.taup import TauPyModel

from evaluation.slab import slab, slab_arrivals
from evaluation.slab_times import Layered, ak135
from hypocal.maths.sphere import EARTH_RADIUS_KM, KM_PER_DEG

NEAR_DEG, FAR_DEG = [0.03, 0.4, 1.3, 4.0, 11.0], [31.0, 58.0, 89.0]


@pytest.mark.parametrize("depth_km", [2.3, 24.0, 51.0, 233.0, 590.0])
def test_layered_times_agree_with_taup(depth_km):
    layered, taup = Layered(ak135(), 35.0), TauPyModel("ak135")
    for phase, names, degrees in [
        ("P", ["p", "P"], NEAR_DEG + FAR_DEG),
        ("S", ["s", "S"], NEAR_DEG),
        ("pP", ["pP"], [40.0, 89.0]),
        ("sP", ["sP"], [40.0, 89.0]),
    ]:
        ours_s = layered.rays(phase, depth_km, KM_PER_DEG * np.array(degrees))[0]
        theirs_s = [taup.get_travel_times(depth_km, deg, names)[0].time for deg in degrees]
        assert ours_s == pytest.approx(theirs_s, abs=0.05), phase


def test_pg_follows_the_chord_of_a_uniform_crust():
    distance_km, radius_km = np.array([5.0, 100.0, 300.0, 500.0]), EARTH_RADIUS_KM - 8
    across_km = 2 * np.sqrt(radius_km * EARTH_RADIUS_KM) * np.sin(distance_km / EARTH_RADIUS_KM / 2)
    ours_s = Layered(ak135(), 35.0).rays("Pg", 8.0, distance_km)[0]
    assert ours_s == pytest.approx(np.hypot(8, across_km) / 5.8, abs=0.01)


def test_the_seed_decides_everything():
    first, again, other = (slab_arrivals(seed, 40) for seed in (1, 1, 2))
    for table, same, different in zip(first, again, other, strict=True):
        pd.testing.assert_frame_equal(table, same)
        assert not table.equals(different)


def test_every_event_is_merged_and_odd_seeds_have_references():
    tables, truth, references = slab(1, 100)
    assert len(tables.events) == len(truth) == 100
    assert truth["n_readings"].between(6, 150).all()
    assert (truth["reported_depth_km"].isna() == (truth["reported"] == "missing")).all()
    assert len(pd.read_csv(references)) == 3
    assert slab(2, 40)[2] is None
