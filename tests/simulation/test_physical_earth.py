import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from obspy.taup import TauPyModel

import hypocal
from evaluation import earths
from evaluation.truth import beside, covered
from hypocal.maths.sphere import KM_PER_DEG, coordinates, separation_km, unit_vectors
from hypocal.simulation.physical.first_arrivals import first_arrivals_s
from hypocal.simulation.physical.grid import Grid
from hypocal.simulation.physical.structure import Structure, over_mantle, random_field, speeds_km_s


def fan(grid, speed_km_s, count=24):
    """A station off the grid's centre, sources out to the far side, their depths and times."""
    rng = np.random.default_rng(0)
    station_km = grid.step_km * np.rint(np.array([[-0.5, 0.1]]) * grid.half_width_km / grid.step_km)
    azimuth = rng.uniform(-0.6, 0.6, count)
    away_km = np.geomspace(5, 1.3 * grid.half_width_km, count) * [np.cos(azimuth), np.sin(azimuth)]
    station, sources = grid.vectors(station_km), grid.vectors(station_km + away_km.T)
    depth_km = rng.uniform(2, 19, count)
    shape = (*grid.map_km.shape[:2], len(grid.depth_km))
    time_s = first_arrivals_s(
        grid,
        grid.flatten(np.broadcast_to(speed_km_s, shape)),
        grid.indices(station, np.zeros(1))[0],
        grid.indices(sources, depth_km),
    )
    return station, sources, depth_km, time_s


def wgs84_km(vectors, depth_km):
    latitude, longitude = np.radians(coordinates(vectors))
    e2 = 0.00669437999014
    normal_km = 6378.137 / np.sqrt(1 - e2 * np.sin(latitude) ** 2)
    across_km = (normal_km - depth_km) * np.cos(latitude)
    up_km = (normal_km * (1 - e2) - depth_km) * np.sin(latitude)
    return np.c_[across_km * np.cos(longitude), across_km * np.sin(longitude), up_km]


@pytest.mark.parametrize("latitude", [0.0, 40.0, -60.0])
def test_times_in_a_uniform_earth_are_those_of_chords_of_the_ellipsoid(latitude):
    grid = Grid(unit_vectors(latitude, 179.0), 450.0, 40.0, 6.7, 2.0)
    station, sources, depth_km, time_s = fan(grid, 6.0)
    chord_km = np.linalg.norm(wgs84_km(sources, depth_km) - wgs84_km(station, 0.0), axis=1)
    # Without flattening or ellipticity, the far ones would be 0.1 to 0.2 s off.
    assert time_s == pytest.approx(chord_km / 6.0, abs=0.02)


@pytest.mark.parametrize("sizes_km", [(200.0, 49.0, 2.5, 1.0), (450.0, 65.0, 6.7, 2.0)])
def test_times_in_ak135_are_taups_on_the_coarsest_grids(sizes_km):
    grid = Grid(unit_vectors(35.4, 50.0), *sizes_km)  # where the ellipsoid has the mean radius
    upper = np.clip((20.0 - grid.depth_km) / grid.depth_step_km + 0.5, 0, 1)
    crust_km_s = 1 / (upper / 5.8 + (1 - upper) / 6.5)
    mantle_km_s = 8.04 + (grid.depth_km - 35.0) * 0.005 / 42.5
    station, sources, depth_km, time_s = fan(grid, over_mantle(grid, crust_km_s, mantle_km_s, 35.0))
    x_km, taup = separation_km(sources, station), TauPyModel("ak135")
    expected_s = [
        taup.get_travel_times(z, x / KM_PER_DEG, ["p", "P", "Pn"])[0].time
        for z, x in zip(depth_km, x_km, strict=True)
    ]
    error_s = np.abs(time_s - expected_s)
    # Pb and Pn begin by grazing a step in speed, which the grid blurs over one cell.
    is_grazing = (x_km > 70) & (x_km < 200)
    assert error_s[~is_grazing].max() < 0.025
    assert error_s.max() < 0.07 * grid.depth_step_km


def test_a_random_field_has_unit_variance_and_its_correlation_length():
    field = random_field(np.random.default_rng(0), 5.0 * np.arange(200), 10.0 * np.arange(8), 30.0)
    assert field.std() == pytest.approx(1.0, abs=0.05)
    for one, other in ((field[6:], field[:-6]), (field[..., 1:], field[..., :-1])):
        assert (one * other).mean() == pytest.approx(1 / np.e, abs=0.06)


def test_speeds_step_by_the_contrast_across_the_fault():
    structure = Structure.drawn(np.random.default_rng(0), has_fault=True)
    grid = Grid(unit_vectors(0.0, 0.0), 10.0, 12.0, 1.0, 1.0)
    with_fault, without = (
        speeds_km_s(np.random.default_rng(1), s, grid, np.zeros(2), 0.0)[0]
        for s in (structure, replace(structure, fault_contrast=0.0))
    )
    west, _, east = np.log(with_fault / without)[9:12, 10, 8]
    assert east - west == pytest.approx(structure.fault_contrast, rel=0.01)


def test_a_simulated_study_is_read_whole_and_located(tmp_path):
    tables, truth, references = earths.earth("local", 1, tmp_path)
    assert len(tables.events) == len(truth) == earths.EVENTS and tables.rejected.empty
    assert references.name in (tmp_path / "local-1" / "config.yaml").read_text()
    both = beside(hypocal.locate(tables).locations, truth)
    assert len(both) > 0.95 * len(truth)
    assert both["error_km"].median() < 3.0 and covered(both) > 0.8

    hypocal.simulate(tmp_path / "few", 3, 1, earth="local")
    for name in ("true-earth.csv", "stations.csv"):
        assert (tmp_path / "few" / name).read_text() == (tmp_path / "local-1" / name).read_text()
    hypocal.simulate(tmp_path / "few", 1, 6, earth="local")
    other, first = (
        pd.read_csv(tmp_path / f / "true-earth.csv").iloc[0] for f in ("few", "local-1")
    )
    assert other["moho_km"] != first["moho_km"]
    assert first["fault_contrast"] == 0 and 0.05 <= other["fault_contrast"] <= 0.15
    assert not (tmp_path / "few" / references.name).exists()


def test_an_unknown_earth_and_a_missing_library_are_explained(tmp_path, monkeypatch):
    with pytest.raises(hypocal.InputError, match="local or regional"):
        hypocal.simulate(tmp_path, earth="global")
    monkeypatch.setitem(sys.modules, "eikonalfm", None)
    with pytest.raises(hypocal.InputError, match=r"hypocal\[simulation\]"):
        hypocal.simulate(tmp_path, 5, earth="local")
    assert not list(tmp_path.iterdir())
