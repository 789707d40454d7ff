"""Two bulletins' picks of one cluster, each solved alone."""

import numpy as np
import pandas as pd
import pytest

import hypocal
from evaluation import making as m
from evaluation.clusters import run
from hypocal.maths.sphere import coordinates, displace, unit_vectors
from tests.support.clusters import NEAR, sequence

TRUTH = sequence(30)


def picked(seed, truth=TRUTH):
    return m.picks(truth, NEAR, ("P", "S"), 0.1, seed)


def cluster_of(**arrivals):
    bulletins = {name: m.bulletin(TRUTH, picks) for name, picks in arrivals.items()}
    return run(hypocal.associate(bulletins, NEAR), "ak135")[1].clusters.iloc[0]


def test_independent_picks_at_the_same_stations_are_compared_though_merging_keeps_one():
    row = cluster_of(one=picked(1), two=picked(2))
    assert (row["bulletin_check_between"], row["bulletin_check_n_events"]) == ("one and two", 30)
    assert row["bulletin_check_coverage"] >= 0.85 and 0.1 < row["bulletin_check_median_km"] < 0.8
    assert pd.isna(row["warnings"])


def test_picks_that_follow_a_wrong_location_pass_the_halves_and_fail_this_check():
    error_km = np.random.default_rng(3).normal(0, 1.0, (len(TRUTH), 2))
    wrong = coordinates(displace(unit_vectors(TRUTH["latitude"], TRUTH["longitude"]), error_km))
    steered = picked(1, TRUTH.assign(latitude=wrong[0], longitude=wrong[1]))
    row = cluster_of(one=steered, two=picked(2))
    assert row["split_half_coverage"] >= 0.8 and row["bulletin_check_coverage"] < 0.6
    # The median length of such errors.
    assert row["bulletin_check_median_km"] == pytest.approx(np.sqrt(2 * np.log(2)), rel=0.3)
    assert "one and two" in row["warnings"]


def test_a_rounded_copy_checks_nothing_and_hides_no_independent_bulletin():
    first = picked(1)
    copy = first.assign(time=first["time"].dt.floor("100ms"), precision_s=0.1)
    assert pd.isna(cluster_of(one=first, copy=copy)["bulletin_check_coverage"])
    row = cluster_of(a=first, b=copy, c=picked(2)[1:])
    assert row["bulletin_check_between"] == "a and c"
