"""A region's model as speeds on a regular grid of its map, for looking at.

A point is resolved where the data have removed a third of the prior's variance of its departure
from the slice's mean. The mean is taken out of the prior too: a coarse grid adds much the same to
every point, and to know that level is not to know where the crust is fast. Nodes that are no
unknowns keep their whole variance. Under the deepest rays the mask is too kind, since the shapes in
depth tie those speeds to the ones above.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.ndimage import gaussian_filter

from hypocal.earth.fields import (
    N_FIELDS,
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

_POINTS = 81  # along the longer side
_MARGIN_POINTS = 6
_RESOLVED_SHARE = 2.0 / 3.0  # of the prior's variance
_CORNERS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])


class Map(NamedTuple):
    east_km: np.ndarray
    north_km: np.ndarray
    latitude: np.ndarray
    """Shape (north, east), as is the next."""
    longitude: np.ndarray
    by_node: sparse.csr_array
    """Each point's bilinear weights on the nodes around it, in every grid."""
    sizes: np.ndarray
    """Shape (those nodes, fields), as is the next: the prior errors."""
    rows: np.ndarray
    """Of `Region.keys`, or -1."""


class Slice(NamedTuple):
    """Shape (north, east)."""

    value: np.ndarray
    error: np.ndarray
    """One standard error of its departure from the slice's mean."""
    resolved: np.ndarray


def _axes_km(region: Region) -> list[np.ndarray]:
    """Around the seismicity and the nodes of the two finest grids."""
    grid, east, north, _ = parts_of(region.keys)
    fine = grid <= grid.min(initial=len(SPACINGS_KM)) + 1
    nodes_km = np.column_stack([east, north])[fine] * SPACINGS_KM[grid[fine], None]
    points_km = np.vstack([nodes_km, on_map_km(region.centre, region.sources)])
    low_km, high_km = np.quantile(points_km, [0.01, 0.99], axis=0)
    step_km = max((high_km - low_km).max(), 1.0) / (_POINTS - 1 - 2 * _MARGIN_POINTS)
    counts = np.rint((high_km - low_km) / step_km) + 1 + 2 * _MARGIN_POINTS
    return [
        start_km + step_km * (np.arange(count) - _MARGIN_POINTS)
        for start_km, count in zip(low_km, counts, strict=True)
    ]


def map_of(region: Region) -> Map:
    east_km, north_km = _axes_km(region)
    points_km = np.stack(np.meshgrid(east_km, north_km), axis=-1)
    grids = np.flatnonzero(region.sizes.fields.any(axis=1))[:, None]
    place = points_km.reshape(-1, 1, 1, 2) / SPACINGS_KM[grids, None]  # point, grid, corner, axis
    node = np.floor(place).astype(int) + _CORNERS
    weight = (1.0 - np.abs(place - node)).prod(axis=-1)
    keys, column = np.unique(
        keys_of(grids, node[..., 0], node[..., 1], np.array(0)), return_inverse=True
    )
    point = np.arange(len(place)).repeat(weight[0].size)
    return Map(
        east_km,
        north_km,
        *coordinates(off_map(region.centre, points_km)),
        by_node=sparse.csr_array((weight.ravel(), (point, column.ravel()))),
        sizes=region.sizes.fields[parts_of(keys)[0]],
        rows=rows_of(region.keys, (keys[:, None] + np.arange(N_FIELDS)).ravel()).reshape(
            -1, N_FIELDS
        ),
    )


def _about_mean(by_node: sparse.csr_array, share: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """The variance of each point less the mean with these shares, from independent nodes."""
    mean = share @ by_node
    return by_node.power(2) @ variance - 2.0 * by_node @ (mean * variance) + mean**2 @ variance


def _by_unknown(region: Region, grid_map: Map, by_field: np.ndarray) -> sparse.csr_array:
    """From m to the sum of the fields with these factors, at the map's nodes."""
    node, field = np.nonzero((grid_map.rows >= 0) & (by_field != 0.0))
    return sparse.csr_array(
        (by_field[field], (node, region.node_columns.start + grid_map.rows[node, field])),
        shape=(len(grid_map.rows), len(region.values)),
    )


def _lateral(region: Region, grid_map: Map, by_field: np.ndarray) -> Slice:
    """The sum of the fields with these factors."""
    by_node, shape = grid_map.by_node, grid_map.latitude.shape
    is_unknown, variances = grid_map.rows >= 0, (grid_map.sizes * by_field) ** 2
    by_unknown = _by_unknown(region, grid_map, by_field)
    # The mean is chiefly of the points that rays reach.
    seen = (by_node @ (variances * is_unknown).sum(axis=1)) ** 2 + 1e-60
    share = seen / seen.sum()
    prior, absent = (
        _about_mean(by_node, share, part.sum(axis=1))
        for part in (variances, variances * ~is_unknown)
    )
    draws = by_node @ (by_unknown @ region.draws)
    draws -= share @ draws
    whole = np.einsum("pk,pk->p", draws, draws)
    formal = whole - draws[:, -1] ** 2
    # A bilinear field varies most at its nodes, which would speckle the mask.
    left, prior = (gaussian_filter(v.reshape(shape), 1.5) for v in (formal + absent, prior))
    return Slice(
        (by_node @ (by_unknown @ region.values)).reshape(shape),
        np.sqrt(np.maximum(whole + absent, 0.0)).reshape(shape),
        left < _RESOLVED_SHARE * prior,
    )


def _mean_profile_km_s(region: Region, layer: int, wave: int) -> float:
    speeds_km_s = (region.crust.vp_km_s, region.crust.vs_km_s)[wave]
    return speeds_km_s[layer] * np.exp(region.values[wave * len(speeds_km_s) + layer])


def _crustal_layer(region: Region, depth_km: float) -> int:
    layer = np.searchsorted(region.crust.top_km, depth_km, "right") - 1
    return int(np.clip(layer, 0, region.crust.moho - 1))


def _moho_km(region: Region, grid_map: Map) -> np.ndarray:
    at_nodes_km = _by_unknown(region, grid_map, np.eye(N_FIELDS)[Field.MOHO]) @ region.values
    mean_km = region.crust.top_km[region.crust.moho] + region.values[region.profile_columns][-1]
    return mean_km + (grid_map.by_node @ at_nodes_km).reshape(grid_map.latitude.shape)


def speeds(region: Region, grid_map: Map, depth_km: float | None, wave: int) -> Slice:
    """In km/s, in the crust at this depth; with None, under the Moho."""
    by_field, layer = np.zeros(N_FIELDS), region.crust.moho
    by_field[Field.S_OVER_P], by_field[Field.MANTLE] = wave, depth_km is None
    if depth_km is not None:
        by_field[:N_SHAPES] = depth_shapes(np.array([depth_km]), region.depth_range_km)[0]
        layer = _crustal_layer(region, depth_km)
    slower, error, resolved = _lateral(region, grid_map, by_field)
    if depth_km is not None:
        resolved &= depth_km < _moho_km(region, grid_map)
    speed_km_s = _mean_profile_km_s(region, layer, wave) * np.exp(-slower)
    return Slice(speed_km_s, speed_km_s * error, resolved)


def speed_ratio(region: Region, grid_map: Map, depth_km: float) -> Slice:
    """Vp/Vs in the crust. Only its mean changes with depth."""
    higher, error, resolved = _lateral(region, grid_map, np.eye(N_FIELDS)[Field.S_OVER_P])
    vp_km_s, vs_km_s = (
        _mean_profile_km_s(region, _crustal_layer(region, depth_km), wave) for wave in (0, 1)
    )
    ratio = vp_km_s / vs_km_s * np.exp(higher)
    return Slice(ratio, ratio * error, resolved & (depth_km < _moho_km(region, grid_map)))


def moho(region: Region, grid_map: Map) -> Slice:
    """Its depth in km."""
    found = _lateral(region, grid_map, np.eye(N_FIELDS)[Field.MOHO])
    return found._replace(value=_moho_km(region, grid_map))


def slice_depths_km(region: Region) -> np.ndarray:
    """Closer together near the surface, as the model's shapes are."""
    deepest_km = min(region.depth_range_km, region.crust.top_km[region.crust.moho])
    return np.round(deepest_km * np.linspace(0.1, 0.9, 9) ** 2, 2)
