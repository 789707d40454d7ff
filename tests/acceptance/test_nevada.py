"""Surveyed explosions, from picks alone and with default settings."""

from evaluation import nevada


def test_every_explosion_is_located_alone_and_nearly_all_from_spoiled_picks():
    for picks, least in ((nevada.PICKS, 74), (nevada.SPOILED_PICKS, 72)):
        found = nevada.single_events(picks)
        assert found["located"] >= least and found["coverage"] >= 0.85 and found["p90_km"] <= 10


def test_three_references_calibrate_the_rest():
    found = nevada.by_references()
    assert found["located"] == 74 and found["calibrated"] >= 72 and found["coverage"] >= 0.85
    assert found["median_km"] <= 1.2 and found["median_semi_major_km"] <= 3.8
