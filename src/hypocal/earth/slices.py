"""A region's model as speeds on a regular grid of its map, for looking at.

A point is resolved where the data have at least halved the prior's variance of its departure from
the mean over the map at that depth. Nodes that are no unknowns keep their whole variance.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from hypocal.earth.fields import (
    N_SHAPES,
    SPACINGS_KM,
    Field,
    depth_shapes,
    keys_of,
    off_map,
    on_map_km,
    parts_of,
)
from hypocal.earth.model import Region
from hypocal.maths.sphere import coordinates
from hypocal.tables import rows_of
from hypocal.uncertainty import constants

_POINTS = 81  # along the longer side
_RESOLVED_SHARE = 0.5


class Map(NamedTuple):
    east_km: np.ndarray
    north_km: np.ndarray
    latitude: np.ndarray
    """Shape (north, east), as is the next."""
    longitude: np.ndarray


class Slice(NamedTuple):
    """Shape (north, east)."""

    value: np.ndarray
    error: np.ndarray
    """One standard error of its departure from the slice's mean."""
    resolved: np.ndarray


def map_of(region: Region) -> Map:
    """Around the seismicity and the nodes of the two finest grids."""
    grid, east, north, _ = parts_of(region.keys)
    fine = grid <= grid.min(initial=len(SPACINGS_KM)) + 1
    nodes_km = np.column_stack([east, north])[fine] * SPACINGS_KM[grid[fine], None]
    points_km = np.vstack([nodes_km, on_map_km(region.centre, region.sources)])
    low_km, high_km = np.quantile(points_km, [0.01, 0.99], axis=0)
    step_km = max((high_km - low_km).max(), 1.0) * 1.2 / (_POINTS - 1)
    east_km, north_km = (
        np.arange(low - 6.0 * step_km, high + 6.5 * step_km, step_km)
        for low, high in zip(low_km, high_km, strict=True)
    )
    vectors = off_map(region.centre, np.stack(np.meshgrid(east_km, north_km), axis=-1))
    return Map(east_km, north_km, *coordinates(vectors))


def _lateral(region: Region, grid_map: Map, by_field: np.ndarray) -> Slice:
    """The sum of the fields with these factors."""
    points_km = np.stack(np.meshgrid(grid_map.east_km, grid_map.north_km), axis=-1).reshape(-1, 2)
    prior, absent = np.zeros((2, len(points_km)))
    matrix = sparse.csr_array((len(points_km), len(region.keys)))
    for grid, field in zip(*np.nonzero(region.sizes.fields * by_field), strict=True):
        place = points_km / SPACINGS_KM[grid]
        for corner in ((0, 0), (0, 1), (1, 0), (1, 1)):
            node = np.floor(place).astype(int) + corner
            weight = by_field[field] * (1.0 - np.abs(place - node)).prod(axis=1)
            column = rows_of(region.keys, keys_of(grid, node[:, 0], node[:, 1], field))
            rows, variance = (
                np.flatnonzero(column >= 0),
                (weight * region.sizes.fields[grid, field]) ** 2,
            )
            matrix += sparse.csr_array((weight[rows], (rows, column[rows])), shape=matrix.shape)
            prior, absent = prior + variance, absent + variance * (column < 0)
    draws = matrix @ region.draws[region.node_columns, :-1]
    seen = np.maximum(prior - absent, 1e-30) ** 2
    variance = ((draws - np.average(draws, axis=0, weights=seen)) ** 2).sum(axis=1)
    resolved = variance / constants.EARTH_WIDENING + absent < _RESOLVED_SHARE * prior
    found = matrix @ region.values[region.node_columns], np.sqrt(variance + absent), resolved
    return Slice(*(values.reshape(grid_map.latitude.shape) for values in found))


def _mean_profile(region: Region, layer: int, wave: int) -> float:
    speeds_km_s = (region.crust.vp_km_s, region.crust.vs_km_s)[wave]
    return speeds_km_s[layer] * np.exp(region.values[wave * len(speeds_km_s) + layer])


def speeds(region: Region, grid_map: Map, depth_km: float | None, wave: int) -> Slice:
    """In km/s, in the crust at this depth; with None, under the Moho."""
    by_field, layer = np.zeros(len(Field)), region.crust.moho
    by_field[Field.S_OVER_P], by_field[Field.MANTLE] = wave, depth_km is None
    if depth_km is not None:
        by_field[:N_SHAPES] = depth_shapes(np.array([depth_km]), region.depth_range_km)[0]
        layer = int(
            np.clip(np.searchsorted(region.crust.top_km, depth_km, "right") - 1, 0, layer - 1)
        )
    slower, error, resolved = _lateral(region, grid_map, by_field)
    speed_km_s = _mean_profile(region, layer, wave) * np.exp(-slower)
    return Slice(speed_km_s, speed_km_s * error, resolved)


def moho(region: Region, grid_map: Map) -> Slice:
    """Its depth in km."""
    found = _lateral(region, grid_map, np.eye(len(Field))[Field.MOHO])
    mean_km = region.crust.top_km[region.crust.moho] + region.values[region.profile_columns][-1]
    return found._replace(value=mean_km + found.value)


def slice_depths_km(region: Region) -> np.ndarray:
    """Closer together near the surface, as the model's shapes are."""
    deepest_km = min(region.depth_range_km, region.crust.top_km[region.crust.moho])
    return np.round(deepest_km * np.linspace(0.1, 0.9, 9) ** 2, 2)
