import numpy as np
import pandas as pd
import pytest

import hypocal
from evaluation import making as m
from evaluation.clusters import whole_run
from evaluation.depths import with_misses
from evaluation.truth import beside
from hypocal.traveltimes.layers import AK135_CRUST, Crust
from hypocal.traveltimes.model import make_model
from tests.support.clusters import NEAR, REGIONAL, sequence, solve
from tests.support.single_events import FAR


def test_a_given_uncertainty_is_published_whole(tmp_path):
    truth = sequence()
    (tmp_path / "depths.csv").write_text(
        "time,latitude,longitude,depth_km,depth_uncertainty_km\n"
        f"{truth['time'][3]:%Y-%m-%dT%H:%M:%S},35,50,17,25\n"
    )
    merging = {"waveform_depths": [tmp_path / "depths.csv"]}
    both, *_ = solve(truth, m.picks(truth, REGIONAL, noise_s=0.1), merging=merging)
    found = both.iloc[3]
    assert found["method"] == "relative" and found["depth_km"] == 17
    assert found["depth_uncertainty_km"] == pytest.approx(25)
    assert (found["depth_basis"], found["ehb_code"]) == ("waveform", "WEQ")


def test_pn_against_regional_pg_gives_depths_beside_the_control_events():
    """The Moho lies 12 km deeper than the locator's, which alone would move each by 24 km."""
    rng = np.random.default_rng(0)
    truth = m.quakes(rng.normal(0, 4, (30, 2)), rng.uniform(3, 18, 30))
    regional = m.ring(np.arange(12) * 30, [220, 280, 340] * 4, prefix="G")
    thick = make_model(Crust((0.0, 47.0), (5.8, 8.04), (3.46, 4.48), 1, 1))
    arrivals = pd.concat(
        [
            m.picks(truth[:12], NEAR, ("P", "S"), 0.03, model=thick),
            m.picks(truth, regional, ("Pn", "Pg"), 0.15, model=thick),
        ]
    )
    tables = m.merged(truth.assign(depth_km=10.0), arrivals, [NEAR, regional])
    crust = Crust((0.0, 35.0), (5.8, 8.04), (3.46, 4.48), 1, 1)
    both = with_misses(beside(whole_run(tables, crust, earth=False)[0].catalogue, truth))
    others, of_controls_km = both[12:], both["too_deep_km"][:12].median()
    assert (others["depth_basis"] == "pn_pg").all() and (others["ehb_code"] == "DEQ").all()
    assert (others["too_deep_km"] - of_controls_km).abs().median() < 1.2 and both["inside"].all()


def test_a_nest_under_a_crustal_sequence_is_a_cluster_of_its_own():
    rng = np.random.default_rng(1)
    truth = m.quakes(
        rng.normal(0, 4, (40, 2)), np.r_[rng.uniform(5, 15, 20), rng.uniform(55, 85, 20)]
    )
    arrivals = pd.concat([m.picks(truth, some, ("P", "S"), 0.05) for some in (NEAR, REGIONAL)])
    both = with_misses(solve(truth, arrivals)[0])
    assert both["cluster"][:20].nunique() == both["cluster"][20:].nunique() == 1
    assert both["cluster"].nunique() == 2 and both["miss_km"].max() < 2 and both["inside"].all()


@pytest.mark.parametrize(("nearest_km", "meets_2009"), [(6.0, True), (25.0, False)])
def test_gt5_network_goes_by_the_criteria_of_2009(nearest_km, meets_2009):
    """Both networks meet those of 2004."""
    truth = sequence(12, spread_km=1.0)
    stations = m.ring(np.arange(12) * 30, [nearest_km, 50, 90] * 4)
    tables = m.merged(truth, m.picks(truth, stations, ("P", "S"), 0.03), stations)
    found = whole_run(tables, AK135_CRUST)[0].catalogue
    assert found["cluster"].notna().all() and (found["gt5_network"] == meets_2009).all()


def test_a_crustal_cluster_depth_does_not_drag_a_deep_nest_up():
    truth = sequence().assign(depth_km=120.0)
    tables = m.merged(truth, m.picks(truth, FAR, noise_s=0.1), FAR)
    found = whole_run(tables, cluster_depth_km=12.0)[0].catalogue
    assert found["cluster"].notna().all() and (found["depth_km"] > 80).all()


def test_a_cluster_is_no_surer_of_one_agencys_bias_than_its_events_were():
    truth, stations = sequence(25).assign(depth_km=200.0), m.ring(range(0, 360, 36), [30, 100] * 5)
    tables = m.merged(
        truth.assign(depth_km=150.0), m.picks(truth, stations, noise_s=0.05), stations
    )
    located = hypocal.locate(tables)
    found = whole_run(tables, located=located)[0].catalogue
    assert located.first_pass.locations["located"].all()
    assert found["cluster"].notna().all() and (found["ehb_code"] == "LEQ").all()
    assert (found["depth_uncertainty_km"] >= 0.95 * located.locations["depth_uncertainty_km"]).all()
