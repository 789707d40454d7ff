"""Fewer events than `min_events`."""

import numpy as np
import pandas as pd

from evaluation import making as m
from hypocal.clusters.grouping import with_tied_events
from hypocal.config import ClusterSettings
from tests.support.clusters import REGIONAL, sequence, solve

NAMED = [{"name": "few", "latitude": 35, "longitude": 50, "radius_km": 300}]


def test_tied_events_join_a_group_or_start_one():
    points_km = np.outer([0, 1, 2, 40, 500, 501, 900, 300], [1.0, 0, 0])
    ties = np.array([[2, 3], [4, 5], [0, 7]])
    groups = with_tied_events([np.arange(3)], ties, points_km, ClusterSettings())
    assert [rows.tolist() for rows in groups] == [[0, 1, 2, 3], [4, 5]]


def test_a_limit_that_all_meet_together_drops_none():
    truth = sequence(4)
    arrivals = m.picks(truth, REGIONAL, noise_s=0.3)
    arrivals = arrivals[(arrivals["event_id"] < "2") | (arrivals.index % 16 < 11)]
    free = solve(truth, arrivals, named=NAMED)[0]["relative_semi_major_km"]
    both, solved, _ = solve(truth, arrivals, named=NAMED, max_relative_error_km=1.05 * free.max())
    assert solved.clusters["n_core"].item() == 4
    np.testing.assert_allclose(both["relative_semi_major_km"], free, rtol=0.02)


def test_a_lost_event_does_not_take_its_neighbours_with_it():
    truth = sequence(4)
    good = m.picks(truth[:3], REGIONAL, noise_s=0.3)
    one_sided = m.picks(truth[3:], REGIONAL[:5], noise_s=0.3)
    rules = {"named": NAMED, "min_shared_readings": 5, "max_gap_deg": 360}
    alone = solve(truth[:3], good, **rules)[0]["relative_semi_major_km"]
    rules["max_relative_error_km"] = 1.2 * alone.max()
    both = solve(truth, pd.concat([good, one_sided]), **rules)[0]
    assert both["method"].tolist() == ["relative"] * 3 + ["single"]
    np.testing.assert_allclose(both["relative_semi_major_km"][:3], alone, rtol=0.15)
