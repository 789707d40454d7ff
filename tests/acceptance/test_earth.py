"""The 3-D Earth on real data, with default settings. docs/accuracy.md has the figures."""

import pytest

from evaluation import parkfield
from evaluation.clusters import fin_left_behind


@pytest.mark.parametrize(("beyond_km", "limit_km", "axis_km"), [(0, 1.0, 2.1), (20, 2.5, 3.5)])
def test_parkfield_lies_on_its_fault_and_its_ellipses_hold(beyond_km, limit_km, axis_km):
    found = parkfield.from_picks(beyond_km)
    assert found["median_km"] <= limit_km
    assert found["located"] == found["events"]
    assert found["coverage"] >= 0.8 and found["median_semi_major_km"] <= axis_km
    assert found["depth_coverage"] >= 0.8


def test_parkfield_from_afar_makes_no_false_claim():
    found = parkfield.from_picks(50)
    assert found["median_km"] <= 5.0 and found["false_gt5"] <= 0.1 * found["gt5"]
    assert found["depth_coverage"] >= 0.8


def test_nor_does_it_in_a_layered_crust():
    found = parkfield.from_picks(50, earth=False)
    assert found["located"] >= 200 and found["false_gt5"] <= 0.1 * found["gt5"]


def test_fin_leaves_no_event_behind_and_rests_on_three_sites():
    found = fin_left_behind()
    assert found["events"] >= 300 and found["single"] <= 0.05 and found["single_main_shocks"] == 0
    assert found["halves_apart_km"] <= 3.0 and found["sites"] == 3
