"""A Cartesian grid on which the eikonal equation is that of the round Earth.

Depth is flattened, and the map is stereographic about the grid's centre:

    z = R ln(R / r),    ρ = 2R tan(Δ / 2),    v_grid = v (R / r) (1 + ρ² / 4R²) / s.

The first two factors undo the stretching of lengths with depth and across the map. The ellipsoid's
radius is s R, with s = 1 + f (1/3 - sin²latitude). The last two factors should not apply to
vertical lengths, which makes those wrong by 0.3% at most.
"""

from dataclasses import dataclass

import numpy as np

from hypocal.maths.sphere import EARTH_RADIUS_KM, displace, offsets_km

_FLATTENING = 1.0 / 298.257223563
_DIAMETER_KM = 2.0 * EARTH_RADIUS_KM


def flattened_km(depth_km: np.ndarray | float) -> np.ndarray:
    return -EARTH_RADIUS_KM * np.log1p(-np.asarray(depth_km) / EARTH_RADIUS_KM)


@dataclass(frozen=True)
class Grid:
    """Its axes are east, north and down, and its top is at sea level."""

    centre: np.ndarray
    """A geocentric unit vector."""
    half_width_km: float
    bottom_km: float
    step_km: float
    depth_step_km: float

    @property
    def axis_km(self) -> np.ndarray:
        """The nodes' map coordinates, both east and north."""
        half = np.ceil(self.half_width_km / self.step_km)
        return self.step_km * np.arange(-half, half + 1)

    @property
    def map_km(self) -> np.ndarray:
        """Of shape (east, north, 2)."""
        return np.stack(np.meshgrid(self.axis_km, self.axis_km, indexing="ij"), axis=-1)

    @property
    def depth_km(self) -> np.ndarray:
        """The nodes' true depths, which are evenly spaced once flattened."""
        flat_km = np.arange(0.0, self.bottom_km + self.depth_step_km, self.depth_step_km)
        return -EARTH_RADIUS_KM * np.expm1(-flat_km / EARTH_RADIUS_KM)

    @property
    def steps_km(self) -> np.ndarray:
        return np.array([self.step_km, self.step_km, self.depth_step_km])

    def vectors(self, map_km: np.ndarray) -> np.ndarray:
        """The unit vectors of places on the map."""
        tangent = np.maximum(np.linalg.norm(map_km, axis=-1, keepdims=True) / _DIAMETER_KM, 1e-12)
        return displace(self.centre, map_km * np.arctan(tangent) / tangent)

    def indices(self, vectors: np.ndarray, depth_km: np.ndarray) -> np.ndarray:
        """Fractional node numbers, of shape (points, 3)."""
        offset_km = offsets_km(self.centre, vectors)
        angle = np.maximum(np.linalg.norm(offset_km, axis=-1, keepdims=True) / _DIAMETER_KM, 1e-12)
        from_corner_km = offset_km * np.tan(angle) / angle - self.axis_km[0]
        return np.column_stack([from_corner_km, flattened_km(depth_km)]) / self.steps_km

    def flatten(self, speed_km_s: np.ndarray) -> np.ndarray:
        """The speeds that give the round Earth's times on this grid."""
        map_km = self.map_km
        of_map = 1.0 + (map_km**2).sum(axis=-1) / _DIAMETER_KM**2
        radius = 1.0 + _FLATTENING * (1.0 / 3.0 - self.vectors(map_km)[..., 2] ** 2)
        return speed_km_s * (of_map / radius)[..., None] / (1.0 - self.depth_km / EARTH_RADIUS_KM)
