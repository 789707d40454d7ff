from dataclasses import replace

import netCDF4
import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import map_coordinates

import hypocal
from hypocal.earth import legs, slices
from hypocal.earth.fields import SPACINGS_KM, Field, keys_of, off_map, usual_sizes
from hypocal.earth.model import Region, Sizes
from hypocal.earth.netcdf import write_netcdf
from hypocal.earth.rays import Rays, differentiate
from hypocal.earth.table import regions_of
from hypocal.maths.sphere import unit_vectors
from hypocal.simulation.physical.layout import SCALES, Layout
from hypocal.simulation.physical.structure import Structure, speeds_km_s
from hypocal.traveltimes.layers import Crust

CRUST = Crust((0.0, 15.0, 30.0), (6.0, 6.6, 8.0), (3.5, 3.8, 4.5), conrad=1, moho=2)
GRIDS = np.array([4, 5, 6])


def made_up_region(left_share, latitude=35.0):
    """Nodes within 130 km of its centre keep this share of their prior errors; the rest, all."""
    grid, east, north, field = np.mgrid[GRIDS[0] : GRIDS[-1] + 1, -4:5, -4:5, : len(Field)]
    reach_km = np.maximum(abs(east), abs(north)) * SPACINGS_KM[grid]
    is_node = reach_km < 130.0
    grid, east, north, field = (part[is_node] for part in (grid, east, north, field))
    sizes, centre = usual_sizes(GRIDS), unit_vectors(latitude, 179.9)
    errors = np.r_[np.zeros(7), left_share * sizes[grid, field]]
    rng = np.random.default_rng(0)
    lots = rng.choice([-1.0, 1.0], (len(errors), 400)) / np.sqrt(400)
    return Region(
        centre=centre,
        sources=off_map(centre, rng.uniform(-300.0, 300.0, (200, 2))),
        crust=CRUST,
        depth_range_km=30.0,
        sizes=Sizes(sizes, np.array([0.1, 0.1]), 0.01),
        keys=keys_of(grid, east, north, field),
        sites=np.zeros(0, int),
        values=np.r_[rng.normal(0.0, 0.01, 7), 0.3 * rng.normal(0.0, sizes[grid, field])],
        draws=np.column_stack([errors[:, None] * lots, np.zeros(len(errors))]),
    )


def test_a_point_is_resolved_only_where_its_nodes_have_lost_variance():
    region = made_up_region(left_share=0.2)
    grid_map = slices.map_of(region)
    reach_km = np.maximum(*np.abs(np.meshgrid(grid_map.east_km, grid_map.north_km)))
    for found in (slices.speeds(region, grid_map, 8.0, 0), slices.moho(region, grid_map)):
        assert found.resolved[reach_km < 90.0].all()
        assert not found.resolved[reach_km > 280.0].any()


def test_nothing_is_resolved_by_picks_that_fix_only_the_level_of_a_slice():
    region = made_up_region(left_share=1.0)
    sizes = region.sizes.fields.copy()
    sizes[-1] = 3.0 * sizes[GRIDS[0]]  # a grid far wider than the map, and known exactly
    east, north, field = np.mgrid[-1:2, -1:2, : len(Field)].reshape(3, -1)
    keys = keys_of(np.array(len(sizes) - 1), east, north, field)
    region = replace(
        region,
        sources=region.centre[None],
        sizes=region.sizes._replace(fields=sizes),
        keys=np.r_[region.keys, keys],
        values=np.pad(region.values, (0, len(keys))),
        draws=np.pad(region.draws, ((0, len(keys)), (0, 0))),
    )
    grid_map = slices.map_of(region)
    is_near = np.hypot(*np.meshgrid(grid_map.east_km, grid_map.north_km)) < 50.0
    assert not slices.speeds(region, grid_map, 8.0, 0).resolved[is_near].any()


def test_a_model_without_nodes_is_its_profile_and_is_resolved_nowhere():
    region = made_up_region(left_share=0.2)
    bare = replace(region, keys=region.keys[:0], values=np.zeros(7), draws=region.draws[:7])
    found = slices.speeds(bare, slices.map_of(bare), 20.0, 1)
    assert (found.value == 3.8).all() and not found.resolved.any()


def test_the_crust_is_masked_under_the_moho():
    region = made_up_region(left_share=0.2)
    grid_map = slices.map_of(region)
    moho_km, resolved = (
        slices.moho(region, grid_map).value,
        slices.speeds(region, grid_map, 30.0, 0).resolved,
    )
    assert resolved.any() and not resolved[moho_km <= 30.0].any()


@pytest.mark.parametrize("wave", [0, 1])
def test_the_slices_give_a_vertical_ray_the_time_that_the_solver_gives_it(wave):
    region = made_up_region(left_share=0.2)
    grid_map, rows, columns = slices.map_of(region), np.arange(30, 50, 2), np.arange(50, 30, -2)
    places_km = np.column_stack([grid_map.east_km[columns], grid_map.north_km[rows]])
    same = (np.full(len(rows), value) for value in (0.0, 24.0, 0.0, wave, legs.CRUSTAL))
    found = differentiate(region.medium, Rays(places_km, places_km, *same))
    delays_s = np.hstack([found.by_profile, found.by_nodes.toarray()]) @ region.values
    upper_km_s, lower_km_s, _ = (CRUST.vp_km_s, CRUST.vs_km_s)[wave]
    times_s = sum(
        1.0 / slices.speeds(region, grid_map, km, wave).value[rows, columns]
        for km in np.arange(0.5, 24.0)
    )
    assert np.ptp(delays_s) > 0.02
    np.testing.assert_allclose(times_s - 15.0 / upper_km_s - 9.0 / lower_km_s, delays_s, atol=0.004)


@pytest.mark.parametrize("latitude", [35.0, 90.0])
def test_the_netcdf_file_holds_the_slices(tmp_path, latitude):
    region = made_up_region(0.2, latitude)
    write_netcdf(tmp_path / "earth.nc", {"35.0N-179.9E": region})
    grid_map = slices.map_of(region)
    with netCDF4.Dataset(tmp_path / "earth.nc") as file:
        group = file["35.0N-179.9E"]
        depth_km = float(group["depth"][4])
        wanted = {
            "vs": slices.speeds(region, grid_map, depth_km, 1),
            "vp_vs": slices.speed_ratio(region, grid_map, depth_km),
            "mantle_vp": slices.speeds(region, grid_map, None, 0),
            "moho": slices.moho(region, grid_map),
        }
        for name, found in wanted.items():
            for suffix, values in zip(("", "_error", "_resolved"), found, strict=True):
                stored = group[name + suffix][:]
                np.testing.assert_allclose(stored[4] if stored.ndim == 3 else stored, values, 1e-6)
        np.testing.assert_allclose(group["vp"][:] / group["vs"][:], group["vp_vs"][:], 1e-6)
        places_km = np.stack(np.meshgrid(group["east"][:].data, group["north"][:].data), axis=-1)
        np.testing.assert_allclose(
            unit_vectors(group["latitude"][:].data, group["longitude"][:].data),
            off_map(unit_vectors(group.centre_latitude, group.centre_longitude), places_km),
            atol=1e-7,
        )


def test_resolved_speeds_follow_those_of_a_simulated_earth(tmp_path):
    seed = 3  # it has a fault
    hypocal.simulate(tmp_path, 150, seed, earth="local")
    rng, _ = np.random.default_rng([seed, list(SCALES).index("local")]).spawn(2)
    structure = Structure.drawn(rng, has_fault=True)
    assert structure.moho_km == pytest.approx(
        pd.read_csv(tmp_path / "true-earth.csv")["moho_km"][0]
    )
    layout = Layout.drawn(rng, SCALES["local"], structure.moho_km)
    vp_km_s, _ = speeds_km_s(rng, structure, layout.grid, layout.sequences_km[0], layout.strikes[0])

    merged = hypocal.associate(
        {"network": hypocal.read_bulletin(tmp_path / "network.out")},
        hypocal.read_stations(tmp_path / "stations.csv"),
    )
    located = hypocal.locate(merged)
    no_clusters = hypocal.select_clusters(merged, located).iloc[:0]
    earth = hypocal.calibrate(merged, located, no_clusters).earth
    (region,) = regions_of(earth, merged.sites).values()

    grid_map = slices.map_of(region)
    found = slices.speeds(region, grid_map, 8.0, 0)
    vectors = unit_vectors(grid_map.latitude, grid_map.longitude)[found.resolved]
    nodes = layout.grid.indices(vectors, np.full(len(vectors), 8.0))
    true_km_s, ours_km_s = map_coordinates(vp_km_s, nodes.T, order=1), found.value[found.resolved]
    assert 0.2 < found.resolved.mean() < 0.9
    misfit_km_s = np.std(ours_km_s - true_km_s)
    assert misfit_km_s**2 < 2.0 / 3.0 * np.var(true_km_s)  # what "resolved" claims
    # The priors never shrink, so in an Earth this smooth the errors are on the safe side.
    assert 0.25 < misfit_km_s / np.median(found.error[found.resolved]) < 1.5
    assert not slices.moho(region, grid_map).resolved.any()  # no ray reaches it
