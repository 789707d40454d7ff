import numpy as np
import pytest

from hypocal.maths.sphere import (
    KM_PER_DEG,
    distance_km,
    gaps_deg,
    offsets_km,
    transport,
    transported,
    transported_covariance,
    unit_vectors,
)


def test_distances_use_geocentric_latitudes():
    assert distance_km(40, 10, -20, -10) / KM_PER_DEG == pytest.approx(62.54, abs=0.005)


def test_gaps_of_many_stations_of_one_and_of_none():
    azimuths = np.array([2.0, 100, 150, 160, 170, 200, 250, 300, 359])
    gap, secondary = gaps_deg(np.r_[np.zeros(9, int), 1], np.r_[azimuths, 5.0], 3)
    np.testing.assert_equal([gap, secondary], [[98, 360, np.nan], [148, 360, np.nan]])


def test_the_way_ahead_stays_ahead_along_a_great_circle():
    start, ends = unit_vectors(35, 50), unit_vectors([36, -20, 89.9], [51, 120, -100])
    ahead_km = transported(offsets_km(start, ends), start, ends)
    np.testing.assert_allclose(ahead_km, -offsets_km(ends, start), atol=1e-6)


def test_a_trip_around_an_octant_turns_by_its_area():
    a, b, c = unit_vectors([0, 0, 90], [0, 90, 0])
    trip = transport(c, a) @ transport(b, c) @ transport(a, b)
    np.testing.assert_allclose(trip, [[0, -1], [1, 0]], atol=1e-12)


def test_a_quarter_turn_about_the_pole_swaps_the_axes_and_keeps_the_depth():
    here, there = unit_vectors([89.999, 89.999], [0, 90])
    turned = transported_covariance(np.diag([4.0, 1.0, 9.0, np.nan]), here, there)
    np.testing.assert_allclose(turned, np.diag([1.0, 4.0, 9.0, np.nan]), atol=1e-6)
