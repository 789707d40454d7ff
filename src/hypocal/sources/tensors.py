"""Double couples and moment tensors, with axes north, east and down (Aki and Richards)."""

from functools import cache
from typing import Any

import numpy as np

# An orthonormal basis of the deviatoric tensors.
BASIS = np.array(
    [
        np.diag([1.0, -1.0, 0.0]),
        np.diag([-1.0, -1.0, 2.0]) / np.sqrt(3.0),
        [[0, 1, 0], [1, 0, 0], [0, 0, 0]],
        [[0, 0, 1], [0, 0, 0], [1, 0, 0]],
        [[0, 0, 0], [0, 0, 1], [0, 1, 0]],
    ]
) / np.sqrt(2.0)


def normal_and_slip(angles: Any) -> tuple[np.ndarray, np.ndarray]:
    """The last axis of `angles` is strike, dip and rake in degrees."""
    strike, dip, rake = np.moveaxis(np.radians(angles), -1, 0)
    along = np.stack([np.cos(strike), np.sin(strike), 0.0 * strike], -1)
    normal = np.stack([-np.sin(dip) * along[..., 1], np.sin(dip) * along[..., 0], -np.cos(dip)], -1)
    up_dip = np.stack([np.cos(dip) * along[..., 1], -np.cos(dip) * along[..., 0], -np.sin(dip)], -1)
    return normal, np.cos(rake)[..., None] * along + np.sin(rake)[..., None] * up_dip


def angles_of(normal: np.ndarray, slip: np.ndarray) -> np.ndarray:
    """Strike from 0 to 360, dip from 0 to 90, and rake from -180 to 180."""
    if normal[2] > 0:
        normal, slip = -normal, -slip
    strike = np.arctan2(-normal[0], normal[1])
    along = np.array([np.cos(strike), np.sin(strike), 0.0])
    rake = np.arctan2(slip @ np.cross(normal, along), slip @ along)
    return np.degrees([strike % (2.0 * np.pi), np.arccos(min(-normal[2], 1.0)), rake])


def other_plane(angles: Any) -> np.ndarray:
    return angles_of(*normal_and_slip(angles)[::-1])


def tensor_of(angles: Any) -> np.ndarray:
    """Of unit scalar moment."""
    normal, slip = normal_and_slip(angles)
    couple = normal[..., :, None] * slip[..., None, :]
    return couple + np.swapaxes(couple, -1, -2)


def coefficients_of(angles: Any) -> np.ndarray:
    """The same in `BASIS`."""
    return np.tensordot(tensor_of(angles), BASIS, ((-2, -1), (1, 2)))


def best_double_couple(coefficients: np.ndarray) -> tuple[np.ndarray, float, float]:
    """Its angles, its moment, and its share of the deviatoric tensor."""
    values, vectors = np.linalg.eigh(np.tensordot(coefficients, BASIS, 1))
    pressure, tension = vectors[:, 0] / np.sqrt(2.0), vectors[:, 2] / np.sqrt(2.0)
    share = 1.0 - 2.0 * abs(values[1]) / max(np.abs(values).max(), 1e-300)
    return angles_of(tension + pressure, tension - pressure), (values[2] - values[0]) / 2.0, share


def axes_of(angles: Any) -> np.ndarray:
    """The T, P and null axes, a row each."""
    normal, slip = normal_and_slip(angles)
    tension, pressure = (normal + slip) / np.sqrt(2.0), (normal - slip) / np.sqrt(2.0)
    return np.stack([tension, pressure, np.cross(tension, pressure)], -2)


def kagan_angle_deg(one: Any, two: Any) -> np.ndarray:
    """The least rotation between two double couples, from 0° to 120°."""
    return rotation_deg(axes_of(one), axes_of(two))


def rotation_deg(one: np.ndarray, two: np.ndarray) -> np.ndarray:
    """The same, from their axes."""
    cosines = np.einsum("...ij,...ij->...i", one, two)
    trace = (cosines @ np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]).T).max(axis=-1)
    return np.degrees(np.arccos(np.clip((trace - 1.0) / 2.0, -1.0, 1.0)))


@cache
def grid(step_deg: float) -> np.ndarray:
    """Angles of double couples about evenly spread. Each appears once for either plane."""
    rows = []
    for dip in np.linspace(0, 90, round(90 / step_deg) + 1)[1:] - step_deg / 2:
        strikes = np.linspace(0, 360, round(360 * np.sin(np.radians(dip)) / step_deg), False)
        rows += [(s, dip, rake) for s in strikes for rake in np.arange(-180, 180, step_deg)]
    return np.array(rows)


def moment_magnitude(moment_nm: float) -> float:
    return float((np.log10(moment_nm) - 9.1) / 1.5)


def describe(angles: Any) -> dict[str, float]:
    """Both planes, and the P and T axes, as columns of `sources`."""
    first = angles_of(*normal_and_slip(angles))
    names = ("strike", "dip", "rake", "strike2", "dip2", "rake2")
    row = dict(zip(names, [*first, *other_plane(first)], strict=True))
    for name, axis in zip("tp", axes_of(first), strict=False):
        north, east, down = axis if axis[2] >= 0 else -axis
        row[f"{name}_azimuth_deg"] = np.degrees(np.arctan2(east, north)) % 360.0
        row[f"{name}_plunge_deg"] = np.degrees(np.arcsin(min(down, 1.0)))
    return row
