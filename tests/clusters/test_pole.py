"""On a pole, east and north differ from event to event. The cluster must not notice."""

import numpy as np
import pandas as pd
import pytest

from evaluation import making as m
from evaluation.clusters import run
from evaluation.truth import beside
from hypocal.clusters.hdc.ellipses import uncertainty_columns
from hypocal.clusters.hdc.hypocentres import Hypocentres
from hypocal.maths.sphere import unit_vectors
from tests.support.earths import fault_study

POLE, EQUATOR = (90.0, 0.0), (0.0, 0.0)
AXES = [f"{kind}semi_{axis}_km" for kind in ("relative_", "") for axis in ("major", "minor")]


def solved_at(centre, method, folder):
    """Sixteen events under a lopsided network. Three are weak, and so attached to the core."""
    rng = np.random.default_rng(0)
    truth = m.quakes(rng.normal(0, 4, (16, 2)), rng.uniform(6, 12, 16), centre)
    stations = m.ring([0, 30, 75, 130, 170, 200, 250, 340], [14, 50, 30, 55] * 2, centre)
    arrivals = m.picks(truth, stations, ("P", "S"), 0.005)
    arrivals = arrivals[(arrivals["event_id"].astype(int) < 13) | (arrivals.index % 16 < 9)]
    known = truth[:3][["time", "latitude", "longitude"]]
    known.assign(uncertainty_km=0.1, time_uncertainty_s=0.05).to_csv(folder / "gt.csv", index=False)
    tables = m.merged(truth, arrivals, stations)
    return beside(run(tables, "ak135", [folder / "gt.csv"], calibration=method)[0], truth)


@pytest.mark.parametrize(
    ("calibration", "method"),
    [("direct", "direct"), ("indirect", "indirect"), ("none", "relative")],
)
def test_a_cluster_on_the_pole_is_as_one_on_the_equator(tmp_path, calibration, method):
    polar, usual = (solved_at(centre, calibration, tmp_path) for centre in (POLE, EQUATOR))
    assert polar["method"].tolist() == [method] * 16 and polar["error_km"].max() < 0.1
    pd.testing.assert_frame_equal(polar[AXES], usual[AXES], rtol=0.1)


def test_an_earth_on_the_pole_is_as_one_on_the_equator():
    """Where the cells' edges happen to fall changes the axes by several percent at any place."""
    polar, *others = (fault_study(centre=c) for c in (POLE, EQUATOR, (10.0, 20.0), (35.0, 50.0)))
    usual, usual_axes_km = others[0], pd.concat(run.events[AXES] for run in others).median()
    assert polar.region["used"] and polar.events["method"].tolist() == ["direct"] * 30
    pd.testing.assert_series_equal(polar.events[AXES].median(), usual_axes_km, rtol=0.1)
    np.testing.assert_allclose(polar.events["error_km"], usual.events["error_km"], atol=0.15)


def test_the_hypocentroids_ellipse_points_one_way_across_the_pole():
    quakes = m.quakes([(0, 5), (5, 0), (3, 3)], centre=POLE)
    events = Hypocentres.at_starts(
        quakes.join(quakes.add_prefix("start_")).assign(ground_depth_km=0.0)
    )
    none, along_meridian_zero = np.zeros((3, 4, 4)), np.diag([1.0, 9.0, 1.0, 1.0])
    columns = uncertainty_columns(
        events, np.full(3, "free"), none, none, along_meridian_zero, unit_vectors(*POLE)
    )
    turn_deg = (columns["major_azimuth_deg"] - quakes["longitude"] + 90) % 180 - 90
    np.testing.assert_allclose(turn_deg, 0, atol=0.01)
