"""Events with no reported origin, and too few first onsets to find them by."""

import numpy as np
import pytest

import hypocal
from evaluation import making as m
from hypocal.maths.sphere import distance_km

STATIONS = m.ring([5, 95, 185, 310], [400, 300, 320, 240])


@pytest.mark.parametrize("spoiled", range(4))
def test_later_crustal_waves_outvote_a_blunder_among_four_first_onsets(spoiled):
    truth = m.quakes(depth_km=5.0)
    arrivals = m.picks(truth, STATIONS, ("Pn", "Pg", "Lg"), 0.2)
    is_spoiled = (arrivals["station"] == f"S{spoiled}") & (arrivals["reported_phase"] == "Pn")
    arrivals["time"] = m.shifted(arrivals["time"], -25.0 * is_spoiled)
    tables = m.merged(truth.assign(latitude=np.nan, longitude=np.nan), arrivals, STATIONS)
    found = hypocal.locate(tables).locations.iloc[0]
    assert distance_km(found["latitude"], found["longitude"], 35, 50) < 5
