"""What long paths share that the fields cannot hold: for each station, a smooth surface.

    delay = min(distance / 300 km, 1)² x f_station(source),      and 1.73 times that for S,

where f is bilinear on the 292 km grid. Rays that dive or bend are not where the fields are summed.
Without these terms, their errors would be forced into the crust, and from there into near paths.
"""

from typing import NamedTuple

import numpy as np

from hypocal.earth.fields import KEY_WIDTH, SPACINGS_KM, bilinear
from hypocal.earth.rays import Rays
from hypocal.uncertainty import constants

SPACING_KM = float(SPACINGS_KM[6])
_FULL_FROM_KM = 300.0


class Corners(NamedTuple):
    """Shape (rays, 4)."""

    key: np.ndarray
    weight: np.ndarray


def keys_of(site: np.ndarray, east: np.ndarray, north: np.ndarray) -> np.ndarray:
    return (site * KEY_WIDTH + east + KEY_WIDTH // 2) * KEY_WIDTH + north + KEY_WIDTH // 2


def parts_of(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The inverse of `keys_of`."""
    line, north = np.divmod(keys, KEY_WIDTH)
    site, east = np.divmod(line, KEY_WIDTH)
    return site, east - KEY_WIDTH // 2, north - KEY_WIDTH // 2


def corners(rays: Rays, site: np.ndarray) -> Corners:
    node, weight = bilinear(rays.source_km / SPACING_KM)
    size = np.minimum(rays.x_km / _FULL_FROM_KM, 1.0) ** 2
    size *= np.where(rays.wave, constants.S_DELAY_RATIO, 1.0)
    return Corners(keys_of(site[:, None], node[..., 0], node[..., 1]), size[:, None] * weight)
