"""Figures and the map hold every depth, and name every basis."""

import re
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from hypocal.config import CrossSection
from hypocal.report import catalogue_figures
from hypocal.tables.states import DepthBasis


def events(depths_km):
    columns = dict.fromkeys(("x", "latitude", "along_km", "size", "magnitude"), 3.0)
    return pd.DataFrame({"depth_km": depths_km, "depth_basis": "free", **columns})


@pytest.mark.parametrize("depths_km", [[-5.5, -4.0], [-2.0, 8.0, 700.0]])
def test_axes_and_colours_reach_above_sea_level(depths_km):
    some, (left, right) = events(depths_km), Figure().subplots(1, 2)
    catalogue_figures._depth_histograms(left, some["depth_km"], some["depth_basis"], "")
    swath = pd.DataFrame({"along_km": [0.0, 9.0], "mean_km": np.nan, "fault": False})
    section = CrossSection(name="A", start=(35.0, 50.0), end=(35.0, 51.0))
    for axes in (left, catalogue_figures._section(section, some, swath).axes[0]):
        bottom_km, top_km = axes.get_ylim()
        assert top_km <= min(depths_km) and bottom_km > max(depths_km)
    catalogue_figures._by_depth(right, some)
    top_km, bottom_km = right.collections[-1].get_clim()
    assert top_km == min(depths_km) < bottom_km


def test_a_histogram_counts_the_few_deep_events_that_it_leaves_out():
    some, axes = events([10.0] * 500 + [250.0, 640.0]), Figure().subplots()
    catalogue_figures._depth_histograms(axes, some["depth_km"], some["depth_basis"], "")
    assert "2 deeper, to 640 km" in axes.get_ylabel()


def test_the_map_explains_every_basis_of_a_depth():
    script = (files("hypocal.report") / "data" / "map.js").read_text()
    explained = re.findall(r"(?m)^  (\w+):", script.split("const WHY_DEPTH")[1].split("};")[0])
    assert {*DepthBasis, "pn_pg", "searched"} <= set(explained)
