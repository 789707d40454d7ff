"""The sphere. Latitudes come in geographic; distances use geocentric ones."""

import math
from collections.abc import Collection

import numpy as np
from numpy.typing import ArrayLike

EARTH_RADIUS_KM = 6371.0
KM_PER_DEG = EARTH_RADIUS_KM * math.pi / 180.0
GEOCENTRIC = (1.0 - 1.0 / 298.257223563) ** 2  # WGS84: tan(geocentric) / tan(geographic)


def unit_vectors(latitude: ArrayLike, longitude: ArrayLike) -> np.ndarray:
    """Geocentric directions, shape (..., 3)."""
    lat = np.radians(np.asarray(latitude, dtype=float))
    lon = np.radians(np.asarray(longitude, dtype=float))
    lat = np.arctan2(GEOCENTRIC * np.sin(lat), np.cos(lat))
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def coordinates(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Geographic latitude and longitude of directions of any length."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(z, GEOCENTRIC * np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def name_of_place(vector: np.ndarray, taken: Collection[str]) -> str:
    """As `27.5N-56.1E`, with a number added if that is taken."""
    latitude, longitude = coordinates(vector)
    north, east = "NS"[int(latitude < 0)], "EW"[int(longitude < 0)]
    name = f"{abs(latitude):.1f}{north}-{abs(longitude):.1f}{east}"
    return next(
        n for n in (name, *(f"{name}-{k}" for k in range(2, len(taken) + 3))) if n not in taken
    )


def mean_direction(vectors: np.ndarray) -> np.ndarray:
    total = vectors.sum(axis=0)
    return total / np.linalg.norm(total)


def _east_north(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    x, y, z = vectors[..., 0], vectors[..., 1], vectors[..., 2]
    across = np.sqrt(x * x + y * y)
    at_pole = across == 0.0  # where longitude zero serves
    cos_lon, sin_lon = (x + at_pole) / (across + at_pole), y / (across + at_pole)
    east, north = np.zeros((2, *vectors.shape))
    east[..., 0], east[..., 1] = -sin_lon, cos_lon
    north[..., 0], north[..., 1], north[..., 2] = -z * cos_lon, -z * sin_lon, across
    return east, north


def separation_km(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Great-circle distance between unit vectors."""
    chord = np.linalg.norm(first - second, axis=-1)
    return 2.0 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2.0, 1.0))


def azimuth_deg(origin: np.ndarray, target: np.ndarray) -> np.ndarray:
    east, north = _east_north(origin)
    return np.degrees(np.arctan2((target * east).sum(-1), (target * north).sum(-1))) % 360.0


def offsets_km(origin: np.ndarray, target: np.ndarray) -> np.ndarray:
    """East and north offsets (..., 2) that keep the distance and azimuth from `origin`."""
    azimuth = np.radians(azimuth_deg(origin, target))
    return separation_km(origin, target)[..., None] * np.stack(
        [np.sin(azimuth), np.cos(azimuth)], axis=-1
    )


def displace(origin: np.ndarray, east_north_km: np.ndarray) -> np.ndarray:
    """The inverse of `offsets_km`."""
    east, north = _east_north(origin)
    step = (east_north_km[..., :1] * east + east_north_km[..., 1:2] * north) / EARTH_RADIUS_KM
    angle = np.linalg.norm(step, axis=-1, keepdims=True)
    return origin * np.cos(angle) + step * np.sinc(angle / np.pi)


def transport(origin: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The rotations (..., 2, 2) from east and north at `origin` to east and north at `target`.

    By parallel transport: a direction keeps its angle to the great circle between the two points.
    Near a pole the rotation is large even between neighbours. Antipodes have none.
    """
    here, there = (np.stack(_east_north(point), axis=-2) for point in (origin, target))
    tilt = (here @ target[..., None]) / (1.0 + (origin * target).sum(-1))[..., None, None]
    return there @ np.swapaxes(here - tilt * (origin + target)[..., None, :], -1, -2)


def _turned(rows: np.ndarray, rotation: np.ndarray) -> np.ndarray:
    """Only the first two rows change, so that an unknown depth or time spoils nothing else."""
    shape = np.broadcast_shapes(rows.shape[:-2], rotation.shape[:-2]) + rows.shape[-2:]
    turned = np.array(np.broadcast_to(rows, shape), dtype=float)
    turned[..., :2, :] = rotation @ rows[..., :2, :]
    return turned


def transported(values: np.ndarray, origin: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Moves or gradients (..., n) that begin with east and north, in the frame at `target`."""
    return _turned(values[..., None], transport(origin, target))[..., 0]


def transported_covariance(
    covariance: np.ndarray, origin: np.ndarray, target: np.ndarray
) -> np.ndarray:
    """The same for their covariances (..., n, n)."""
    rotation = transport(origin, target)
    return _turned(np.swapaxes(_turned(covariance, rotation), -1, -2), rotation)


def distance_km(lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike) -> np.ndarray:
    return separation_km(unit_vectors(lat1, lon1), unit_vectors(lat2, lon2))


def gaps_deg(group: np.ndarray, azimuth: np.ndarray, n_groups: int) -> tuple[np.ndarray, ...]:
    """Primary and secondary azimuthal gap of each group, from one azimuth a station.

    The secondary gap is the largest left by removing one station. Empty groups give NaN.
    """
    order = np.lexsort((azimuth, group))
    group, azimuth = group[order], azimuth[order]
    count = np.bincount(group, minlength=n_groups)
    first = (np.cumsum(count) - count)[group]
    rank = np.arange(len(group)) - first
    result = []
    for ahead in (1, 2):
        turns, place = np.divmod(rank + ahead, count[group])
        widest = np.full(n_groups, np.nan)
        np.fmax.at(widest, group, azimuth[first + place] + 360.0 * turns - azimuth)
        result.append(np.minimum(widest, 360.0))
    return tuple(result)


def inside_polygon(corners: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """By counting crossings, in a map centred on the polygon."""
    centre = mean_direction(corners)
    (x1, y1), (x, y) = offsets_km(centre, corners).T, offsets_km(centre, vectors).T[:, :, None]
    x2, y2 = np.roll(x1, 1), np.roll(y1, 1)
    to_the_left = ((x2 - x1) * (y - y1) - (x - x1) * (y2 - y1)) * (y2 - y1) > 0
    return (((y1 > y) != (y2 > y)) & to_the_left).sum(axis=1) % 2 == 1
