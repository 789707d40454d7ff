"""Where a ray spends its time in the layered profile: the path along which the fields are summed.

Rays of different depths arrive together at a crossover. There the paths are mixed, each with

    weight = (1 - (its time - the least time) / window)²,

so that the 3-D time has no step, which correlation times would feel. The layers are flat here.
"""

import math

import numpy as np

from hypocal.runtime.jit import inline, leaf
from hypocal.traveltimes.tracer import SPEED, TOP, layer_at

CRUSTAL, MANTLE, FIRST = range(3)  # which rays a reading may have taken
_WINDOW_S, _WINDOW_SHARE = 0.1, 0.01
_THICKEST_PIECE_KM = 5.0
MOST_PIECES = 2000

# A straight piece of a ray, from `near_km` to `far_km` from the station. One of no layer is a
# crossing of the Moho, and its `time_s` is the derivative by the Moho's depth.
PIECE = np.dtype(
    (
        np.record,
        [(name, float) for name in ("near_km", "far_km", "depth_km", "time_s")] + [("layer", int)],
    )
)
AT_MOHO = -1


@inline
def _span_km(layers: np.ndarray, index: int, upper_km: float, lower_km: float) -> tuple:
    top_km = upper_km if index == 0 else max(layers[index, TOP], upper_km)
    return top_km, lower_km if index + 1 == len(layers) else min(layers[index + 1, TOP], lower_km)


@inline
def _tangent(ratio: float, steepness: float) -> float:
    """Of the angle from the vertical. `steepness` is the cotangent at a `ratio` of one."""
    return ratio / math.sqrt(max(steepness**2 + 1.0 - ratio**2, 1e-16))


@leaf
def _descent(layers: np.ndarray, wave: int, depths_km: tuple, ray: tuple) -> tuple[float, float]:
    """The distance and the time between two depths. `ray` is its fastest speed and steepness."""
    reach_km, time_s = 0.0, 0.0
    for index in range(layer_at(layers, depths_km[0]), layer_at(layers, depths_km[1]) + 1):
        top_km, bottom_km = _span_km(layers, index, depths_km[0], depths_km[1])
        tangent = _tangent(layers[index, SPEED + wave] / ray[0], ray[1])
        reach_km += (bottom_km - top_km) * tangent
        time_s += (bottom_km - top_km) * math.sqrt(1.0 + tangent**2) / layers[index, SPEED + wave]
    return reach_km, time_s


@leaf
def _direct(layers: np.ndarray, wave: int, depths_km: tuple, x_km: float) -> tuple[float, float]:
    """The ray that spans `x_km`, by Newton's method from a straight line, as in `tracer.py`."""
    first, last = layer_at(layers, depths_km[0]), layer_at(layers, depths_km[1])
    fastest_km_s = 0.0
    for index in range(first, last + 1):
        fastest_km_s = max(fastest_km_s, layers[index, SPEED + wave])
    tangent = x_km / (depths_km[1] - depths_km[0])
    for _ in range(30):
        reach_km, rate_km = 0.0, 0.0
        for index in range(first, last + 1):
            top_km, bottom_km = _span_km(layers, index, depths_km[0], depths_km[1])
            ratio = layers[index, SPEED + wave] / fastest_km_s
            inverse = 1.0 / (1.0 + tangent**2 * (1.0 - ratio**2))
            reach_km += (bottom_km - top_km) * ratio * math.sqrt(inverse) * tangent
            rate_km += (bottom_km - top_km) * ratio * math.sqrt(inverse) * inverse
        tangent += (x_km - reach_km) / rate_km
        if x_km - reach_km < 1e-3:
            break
    return fastest_km_s, 1.0 / tangent


@leaf
def _cut(
    profile: tuple, depths_km: tuple, ray: tuple, way: tuple, pieces: np.ndarray, count: int
) -> tuple[int, float]:
    """Add the pieces of a descent. `way` is where it starts, its direction and its weight.

    Returns the new count of pieces, and where the descent ends.
    """
    (layers, wave, moho), (at_km, direction, weight) = profile, way
    for index in range(layer_at(layers, depths_km[0]), layer_at(layers, depths_km[1]) + 1):
        top_km, bottom_km = _span_km(layers, index, depths_km[0], depths_km[1])
        speed_km_s = layers[index, SPEED + wave]
        tangent = _tangent(speed_km_s / ray[0], ray[1])
        if index == moho and depths_km[0] < layers[moho, TOP] and count < len(pieces):
            p2 = 1.0 / (ray[0] ** 2 * (1.0 + ray[1] ** 2))
            above = math.sqrt(max(layers[moho - 1, SPEED + wave] ** -2 - p2, 0.0))
            piece, count = pieces[count], count + 1
            piece.near_km, piece.far_km, piece.depth_km, piece.layer = at_km, at_km, top_km, AT_MOHO
            piece.time_s = weight * (above - math.sqrt(max(speed_km_s**-2 - p2, 0.0)))
        while top_km < bottom_km and count < len(pieces):
            thickness_km = min(bottom_km - top_km, _THICKEST_PIECE_KM)
            end_km = at_km + direction * thickness_km * tangent
            piece, count = pieces[count], count + 1
            piece.near_km, piece.far_km = min(at_km, end_km), max(at_km, end_km)
            piece.depth_km, piece.layer = top_km + thickness_km / 2.0, index
            piece.time_s = weight * thickness_km * math.sqrt(1.0 + tangent**2) / speed_km_s
            at_km, top_km = end_km, top_km + _THICKEST_PIECE_KM
    return count, at_km


@leaf
def _head_wave_s(layers: np.ndarray, wave: int, index: int, ends_km: tuple, x_km: float) -> float:
    """Infinite under a faster layer, and inside the critical distance."""
    speed_km_s, time_s = layers[index, SPEED + wave], 0.0
    for above in range(layer_at(layers, ends_km[0]), index):
        if layers[above, SPEED + wave] >= speed_km_s:
            return np.inf
    for end_km in ends_km:
        reach_km, down_s = _descent(layers, wave, (end_km, layers[index, TOP]), (speed_km_s, 0.0))
        x_km, time_s = x_km - reach_km, time_s + down_s
    return time_s + x_km / speed_km_s if x_km >= 0.0 else np.inf


@leaf
def trace(profile: tuple, branch: int, path: tuple, weights: np.ndarray, pieces: np.ndarray) -> int:
    """Fill `pieces`, and return their count.

    `profile` is the layers, the wave and the Moho's layer. `path` is the distance, and the depths
    of the source and the station. `weights` is room for one number a layer.
    """
    (layers, wave, moho), (x_km, source_km, station_km) = profile, path
    upper_km, lower_km = min(source_km, station_km), max(source_km, station_km)
    deepest = layer_at(layers, lower_km)
    lower_km = max(lower_km, max(upper_km, layers[deepest, TOP] if deepest else upper_km) + 1e-3)
    ends_km, least_s = (upper_km, lower_km), np.inf
    direct = _direct(layers, wave, ends_km, x_km)
    for index in range(deepest, len(layers)):
        if branch != FIRST and (index >= moho) != (branch == MANTLE):
            weights[index] = np.inf
        elif index == deepest:
            weights[index] = _descent(layers, wave, ends_km, direct)[1]
        else:
            weights[index] = _head_wave_s(layers, wave, index, ends_km, x_km)
        least_s = min(least_s, weights[index])
    if least_s == np.inf:  # the named branch does not exist here
        least_s = weights[deepest] = 0.0
    total, count = 0.0, 0
    for index in range(deepest, len(layers)):
        late = (weights[index] - least_s) / (_WINDOW_S + _WINDOW_SHARE * least_s)
        weights[index] = max(1.0 - late, 0.0) ** 2
        total += weights[index]

    for index in range(deepest, len(layers)):
        weight, top_km = weights[index] / total, layers[index, TOP]
        from_station, from_source = (0.0, 1.0, weight), (x_km, -1.0, weight)
        if weight > 0.0 and index == deepest:
            way = from_station if station_km <= source_km else from_source
            count, _ = _cut(profile, ends_km, direct, way, pieces, count)
        elif weight > 0.0:
            level = (layers[index, SPEED + wave], 0.0)
            count, near_km = _cut(profile, (station_km, top_km), level, from_station, pieces, count)
            count, far_km = _cut(profile, (source_km, top_km), level, from_source, pieces, count)
            piece, count = pieces[min(count, len(pieces) - 1)], min(count + 1, len(pieces))
            piece.near_km, piece.far_km, piece.depth_km, piece.layer = (
                near_km,
                far_km,
                top_km,
                index,
            )
            piece.time_s = weight * (far_km - near_km) / level[0]
    return count
