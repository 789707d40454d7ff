"""Depths from above sea level to 700 km, and their wide uncertainties, pass through the files."""

import numpy as np
import pandas as pd
import pytest

import hypocal
from hypocal.formats.known import read_edits, read_waveform_depths
from hypocal.formats.writers import mloc
from hypocal.formats.writers.bulletins import write_bulletin
from tests.support.listings import TEXT_FORMATS, assert_same, listing

UNCERTAINTIES_KM = [0.4, 99.97, 350.0]


def extreme():
    written = listing(0)
    written.events = written.events.assign(
        depth_km=[-6.0, -0.3, 700.0],
        depth_uncertainty_km=UNCERTAINTIES_KM,
        depth_basis=["pn_pg", "searched", "searched"],
        depth_fixed=[False, True, True],
    )
    return written


@pytest.mark.parametrize("name", [*TEXT_FORMATS, "quakeml"])
def test_extreme_depths_read_back(tmp_path, name):
    write_bulletin(tmp_path / "bulletin", extreme(), name)
    found = hypocal.read_bulletin(tmp_path / "bulletin")
    assert_same(found, extreme())
    if name in ("mnf", "hypodd", "quakeml"):
        found_km = found.origins["depth_uncertainty_km"].to_numpy()
        assert found_km == pytest.approx(UNCERTAINTIES_KM, abs=0.05)
    if name != "hypodd":
        assert found.origins["depth_fixed"].tolist() == [False, True, True]


def test_a_wide_uncertainty_keeps_its_decimal_point_for_fortran():
    lines = mloc._hdf(extreme(), "").decode().splitlines()
    assert [line[105:114] for line in lines] == [" 0.4  0.4", "100. 100.", "350. 350."]


def test_a_given_depth_may_lie_above_sea_level(tmp_path):
    place = {"time": ["2020-01-01T00:00:00"], "latitude": 35.9, "longitude": 52.1}
    pd.DataFrame(place | {"waveform_depth_km": -2.5}).to_csv(tmp_path / "depths.csv", index=False)
    (tmp_path / "edits.csv").write_text("action,event,value\nfix_depth,20200101T000000,-2.5\n")
    np.testing.assert_equal(read_waveform_depths([tmp_path / "depths.csv"])["depth_km"][0], -2.5)
    assert read_edits(tmp_path / "edits.csv")["number"].tolist() == [-2.5]
