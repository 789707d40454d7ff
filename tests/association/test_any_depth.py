"""Merging and joining do not take an event to be shallow."""

import numpy as np
import pandas as pd
import pytest

import hypocal
from evaluation import making as m
from tests.support.networks import NETWORK


@pytest.mark.parametrize("reported_km", [np.nan, 10.0])
def test_loose_picks_join_a_deep_event_that_is_not_reported_deep(reported_km):
    truth = m.quakes(depth_km=200.0)
    known = m.bulletin(truth.assign(depth_km=reported_km), m.picks(truth, NETWORK[:9], ("P", "S")))
    loose = m.bulletin(None, m.picks(truth, NETWORK[9:11], ("P", "S")).assign(event_id=None))
    tables = hypocal.associate({"known": known, "loose": loose}, NETWORK)
    assert tables.events["n_readings"].tolist() == [22]


def test_entries_of_a_deep_event_merge_though_one_has_the_time_of_a_shallow_one():
    truth, far = m.quakes(depth_km=300.0), m.ring(np.arange(8) * 45, 6000, prefix="F")
    early = truth.assign(depth_km=np.nan, time=m.shifted(truth["time"], [-32.0]))
    bulletins = {
        "near": m.bulletin(truth, m.picks(truth, NETWORK, ("P", "S"), 0.2)),
        "far": m.bulletin(early, m.picks(truth, far, noise_s=0.2)),
    }
    stations = pd.concat([NETWORK, far], ignore_index=True)
    assert len(hypocal.associate(bulletins, stations).events) == 1

    # Another earthquake, whose onsets come as much earlier as its origin, stays apart.
    bulletins["far"] = m.bulletin(early, m.picks(early.assign(depth_km=300.0), far, noise_s=0.2))
    assert len(hypocal.associate(bulletins, stations).events) == 2
