"""Real clusters with default settings. docs/accuracy.md has the figures."""

import pytest

from evaluation import clusters as c
from evaluation.crusts import wells_without_crust
from tests.support.checks import known_miss


def test_wells_beside_the_analyst_by_the_analysts_method():
    found = c.wells_in_its_crust()
    assert found["p90_km"] <= 0.6 and found["depth_median_km"] <= 1.0


@pytest.mark.parametrize(
    ("measure", "limit_km"),
    [(c.wells, 0.5), (wells_without_crust, 0.65)],
    ids=["its crust", "no crust"],
)
def test_wells_lies_near_the_analysts_epicentres_and_its_ellipses_hold_them(measure, limit_km):
    found = measure()
    assert found["calibrated"] >= 48  # of 49; the figures are of these only
    assert found["median_km"] <= limit_km and found["coverage"] >= 0.9
    assert found["median_semi_major_km"] <= 2.0  # any ellipse holds if it is large enough


@pytest.mark.parametrize("name", ["wells", "alaska"])
def test_relative_ellipses_hold_between_halves_of_the_stations(name):
    found = c.split_halves(name)
    assert found["common"] >= 45 and 0.80 <= found["coverage"] <= 0.97


def test_wells_from_three_references():
    found = c.wells_by_references()
    assert found["calibrated"] >= 0.9 * 46 and found["coverage"] >= 0.8
    assert found["median_km"] <= 1.5 and found["median_semi_major_km"] <= 3.5


def test_two_agencies_patterns_at_fin_agree_within_their_ellipses():
    found = c.fin_by_agency()
    assert found["common"] >= 60 and found["median_km"] <= 4.6 and found["coverage"] >= 0.8


@known_miss("83% lie inside")
def test_and_as_often_as_the_ellipses_claim():
    assert c.fin_by_agency()["coverage"] >= 0.85


def test_a_run_of_both_agencies_at_fin_shows_what_the_halves_hide():
    row = c.automatic("fin")[1].clusters.iloc[0]
    assert (
        row["bulletin_check_between"] == "irsc and iiees" and row["bulletin_check_n_events"] >= 60
    )
    assert row["bulletin_check_coverage"] < row["split_half_coverage"] - 0.1
    assert ("irsc and iiees" in row["warnings"]) == (row["bulletin_check_coverage"] < 0.8)


def test_a_cluster_of_933_events():
    found = c.large()
    assert found["clusters"] == 1 and found["under_10_km"] >= 850


def test_the_pattern_of_blasts_from_correlation_times_alone():
    found = c.hukkakero()
    assert found["relocated"] == 55 and found["median_m"] <= 25


@pytest.mark.parametrize("count", [2, 3, 6])
def test_a_few_blasts_form_a_cluster_unasked(count):
    found = c.hukkakero(count)
    assert found["relocated"] == count and found["median_m"] <= 25


def test_calaveras_collapses_onto_its_fault():
    found = c.calaveras()
    assert found["in_cluster"] == 308 and found["scatter_m"] <= 30
    # A cluster shrunk to a point has no scatter either.
    assert 0.9 <= found["length_m"] / found["catalogue_length_m"] <= 1.35
    assert 0.80 <= found["halves_coverage"] <= 0.97 and found["median_relative_semi_major_m"] <= 80


@known_miss("its extent in depth is 29% more than the catalogue's")
def test_calaveras_keeps_the_catalogues_extent():
    found = c.calaveras()
    assert found["length_m"] == pytest.approx(found["catalogue_length_m"], rel=0.1)


def test_parkfields_ellipses_from_correlation_times_hold_between_halves():
    found = c.parkfield_correlated()
    assert found["in_cluster"] >= 510 and 0.80 <= found["halves_coverage"] <= 0.97
    assert found["median_relative_semi_major_m"] <= 250
