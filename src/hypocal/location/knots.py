"""The correlated model errors of `uncertainty/correlation.py`, for the kernels.

Paths that lie close together share one knot, and one unknown error. So the cost grows with the
readings, and not with their square.

A wrong crust delays all azimuths alike. That hardly moves an epicentre, but a late Pn can pass for
a source under the Moho. So while the depth is chosen, the errors gain a part that ignores azimuth.
"""

import math

import numpy as np

from hypocal.maths.linear import cholesky, invert_factored
from hypocal.runtime.jit import inline, part
from hypocal.traveltimes.phases import FIRST_S_CODE
from hypocal.uncertainty.constants import (
    AZIMUTH_SCALE,
    DISTANCE_OFFSET_KM,
    DISTANCE_SCALE,
    PROFILE_ERROR,
    WAVE_SEPARATION,
)

_MOST_KNOTS = 64
_KNOT_RADIUS = 0.15
_N_AXES = 4
_EAST, _NORTH, _LOG_DISTANCE, _WAVE = range(_N_AXES)


@inline
def _separation(points: np.ndarray, i: int, j: int, first_axis: int) -> float:
    total = 0.0
    for axis in range(first_axis, _N_AXES):
        total += (points[i, axis] - points[j, axis]) ** 2
    return math.sqrt(total)


@part
def place_knots(fits: np.ndarray) -> np.ndarray:
    """Give each reading its knot, by farthest-point sampling; return two inverse covariances.

    The first is for the epicentre, and the second for the depth.
    """
    n = len(fits)
    points, to_nearest_knot = np.empty((n, _N_AXES)), np.full(n, np.inf)
    for i in range(n):
        points[i, _EAST] = AZIMUTH_SCALE * fits[i].sin_azimuth
        points[i, _NORTH] = AZIMUTH_SCALE * fits[i].cos_azimuth
        points[i, _LOG_DISTANCE] = DISTANCE_SCALE * math.log(
            fits[i].distance_km + DISTANCE_OFFSET_KM
        )
        points[i, _WAVE] = WAVE_SEPARATION if fits[i].phase >= FIRST_S_CODE else 0.0
    knots, count, farthest = np.empty(_MOST_KNOTS, np.int64), 0, 0
    while count < _MOST_KNOTS and to_nearest_knot[farthest] > _KNOT_RADIUS:
        knots[count] = farthest
        for i in range(n):
            separation = _separation(points, i, knots[count], _EAST)
            if separation < to_nearest_knot[i]:
                to_nearest_knot[i], fits[i].knot = separation, count
        for i in range(n):
            if to_nearest_knot[i] > to_nearest_knot[farthest]:
                farthest = i
        count += 1
    covariance, precisions = np.empty((count, count)), np.empty((2, count, count))
    for way, of_profile in enumerate((0.0, PROFILE_ERROR**2)):
        for i in range(count):
            for j in range(i + 1):
                covariance[i, j] = math.exp(-_separation(points, knots[i], knots[j], _EAST))
                apart = _separation(points, knots[i], knots[j], _LOG_DISTANCE)
                covariance[i, j] += of_profile * math.exp(-apart)
        cholesky(covariance, count)
        invert_factored(covariance, precisions[way], count)
    return precisions
