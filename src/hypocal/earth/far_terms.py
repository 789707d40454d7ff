"""What long paths share that the fields cannot hold:

    delay = min(distance / 300 km, 1)² x (f_station + f_0 + f_north cos a + f_east sin a),

and 1.73 times that for S. a is the station's azimuth, and each f is a bilinear surface over the
source's place. Rays that dive or bend are not where the fields are summed. Without these terms,
their errors would be forced into the crust, and from there into near paths.

All stations share the last three. They mimic a move of the source, so a hundred far stations that
err alike cannot outvote a few near ones. They lie on two grids, and f_station on the coarser.
"""

from typing import NamedTuple

import numpy as np

from hypocal.earth.fields import KEY_WIDTH, SPACINGS_KM, bilinear
from hypocal.earth.rays import Rays
from hypocal.uncertainty import constants

SHAPES = ("far_all", "far_north", "far_east")
KIND_SPACINGS_KM = SPACINGS_KM[[6, 6, 5]]
"""Each kind has a size of its own: the stations' terms, and the shared ones of each grid."""
FIRST_SHARED = 2**24
"""A term's owner is its site. The shared terms' owners count from here, by kind and shape."""
_FULL_FROM_KM = 300.0


class Corners(NamedTuple):
    """Shape (rays, terms)."""

    key: np.ndarray
    weight: np.ndarray


def keys_of(owner: np.ndarray, east: np.ndarray, north: np.ndarray) -> np.ndarray:
    return (owner * KEY_WIDTH + east + KEY_WIDTH // 2) * KEY_WIDTH + north + KEY_WIDTH // 2


def parts_of(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The inverse of `keys_of`."""
    line, north = np.divmod(keys, KEY_WIDTH)
    owner, east = np.divmod(line, KEY_WIDTH)
    return owner, east - KEY_WIDTH // 2, north - KEY_WIDTH // 2


def shared_owner(kind: np.ndarray | int, shape: np.ndarray) -> np.ndarray:
    return FIRST_SHARED + (kind - 1) * len(SHAPES) + shape


def kinds_of(keys: np.ndarray) -> np.ndarray:
    return np.maximum((keys // KEY_WIDTH**2 - FIRST_SHARED) // len(SHAPES) + 1, 0)


def corners(rays: Rays, site: np.ndarray) -> Corners:
    size = np.minimum(rays.x_km / _FULL_FROM_KM, 1.0) ** 2
    size *= np.where(rays.wave, constants.S_DELAY_RATIO, 1.0)
    azimuth = np.arctan2(*(rays.station_km - rays.source_km).T)
    shapes = np.ones_like(azimuth), np.cos(azimuth), np.sin(azimuth)
    keys, weights = [], []
    for kind, spacing_km in enumerate(KIND_SPACINGS_KM):
        node, weight = bilinear(rays.source_km / spacing_km)
        for shape, values in enumerate(shapes if kind else shapes[:1]):
            owner = shared_owner(kind, np.array(shape)) if kind else site[:, None]
            keys.append(keys_of(owner, node[..., 0], node[..., 1]))
            weights.append((size * values)[:, None] * weight)
    return Corners(np.hstack(keys), np.hstack(weights))
