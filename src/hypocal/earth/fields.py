"""The model's departures from its layered profile, as a sum of fields on nested square grids.

    ln(slowness) = profile(z) + sum over grids g and shapes k of f_gk(east, north) shape_k(z)

Each f is bilinear between its nodes. The grids' spacings rise threefold, so a few thousand nodes
hold a dense network within a sparse one. Further fields on the same grids add to the slowness of
S alone, to the depth of the Moho, and to the slowness under it.
"""

from enum import IntEnum

import numpy as np

from hypocal.maths.sphere import EARTH_RADIUS_KM, displace
from hypocal.uncertainty import constants

SPACINGS_KM = 0.4 * 3.0 ** np.arange(8)
_DEEP_FROM_KM = 30.0  # no Pn sees the Moho or the mantle more sharply
_BASIN_KM = 2.5
SHAPE_STEP_KM = 0.05
# A node's key packs its grid, its east and north numbers and its field, in that order.
KEY_WIDTH = 2**16


class Field(IntEnum):
    """The first five are the crust's shapes in depth."""

    CRUST, CRUST_1, CRUST_2, CRUST_3, BASIN, S_OVER_P, MOHO, MANTLE = range(8)


N_SHAPES, N_FIELDS = int(Field.S_OVER_P), len(Field)


def depth_shapes(depth_km: np.ndarray, range_km: float) -> np.ndarray:
    """Shape (depths, `N_SHAPES`): cosines in the root of the depth, and a skin for sediments."""
    below_km = np.maximum(depth_km, 0.0)
    angle = np.pi * np.sqrt(np.minimum(below_km / range_km, 1.0))
    cosines = np.cos(np.outer(angle, np.arange(Field.BASIN)))
    return np.column_stack([cosines, np.exp(-below_km / _BASIN_KM)])


def usual_sizes(grids: np.ndarray) -> np.ndarray:
    """Each node's prior error before any data, shape (all grids, fields); zero off `grids`."""
    by_field = (
        *constants.CRUST_FIELD_SIZES,
        constants.BASIN_FIELD_SIZE,
        constants.S_OVER_P_FIELD_SIZE,
        constants.MOHO_FIELD_SIZE_KM,
        constants.MANTLE_FIELD_SIZE,
    )
    sizes = np.zeros((len(SPACINGS_KM), N_FIELDS))
    sizes[grids] = by_field
    sizes[SPACINGS_KM < _DEEP_FROM_KM, Field.MOHO :] = 0.0
    return sizes


def keys_of(grid: np.ndarray, east: np.ndarray, north: np.ndarray, field: np.ndarray) -> np.ndarray:
    half = KEY_WIDTH // 2
    return ((grid * KEY_WIDTH + east + half) * KEY_WIDTH + north + half) * N_FIELDS + field


def parts_of(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The inverse of `keys_of`."""
    node, field = np.divmod(keys, N_FIELDS)
    line, north = np.divmod(node, KEY_WIDTH)
    grid, east = np.divmod(line, KEY_WIDTH)
    return grid, east - KEY_WIDTH // 2, north - KEY_WIDTH // 2, field


def bilinear(place: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For points in units of a grid's spacing: the four nodes around each, and their weights."""
    node = np.floor(place).astype(np.int64)[:, None] + np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    return node, (1.0 - np.abs(place[:, None] - node)).prod(axis=2)


def _axes(centre: np.ndarray) -> np.ndarray:
    """The unit vectors to the east and to the north."""
    return displace(centre, np.eye(2) * EARTH_RADIUS_KM * np.pi / 2.0)


def on_map_km(centre: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """East and north in the gnomonic map, where great circles are straight, even at a pole."""
    along = np.einsum("...j,kj->...k", vectors, _axes(centre))
    return EARTH_RADIUS_KM * along / (vectors * centre).sum(axis=-1, keepdims=True)


def off_map(centre: np.ndarray, east_north_km: np.ndarray) -> np.ndarray:
    """The inverse of `on_map_km`."""
    vectors = centre + east_north_km @ _axes(centre) / EARTH_RADIUS_KM
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
