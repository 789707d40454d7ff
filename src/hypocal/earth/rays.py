"""The derivatives of travel times by the model's unknowns, to first order (Fermat's principle):

    dT / d(a node's value) = sum along the ray of (time spent) x shape(depth) x (bilinear weight)

For each grid, the ray's pieces are first gathered at points half a spacing apart along its track,
and these are then shared among their four nodes.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hypocal.earth.fields import (
    KEY_WIDTH,
    N_FIELDS,
    N_SHAPES,
    SHAPE_STEP_KM,
    SPACINGS_KM,
    Field,
    depth_shapes,
)
from hypocal.earth.legs import AT_MOHO, MOST_PIECES, PIECE, trace
from hypocal.runtime.jit import inline, kernel, leaf

_SLOTS = 2**15 + 3  # of the hash table; several times the most nodes
_ROOM = 2_000_000  # entries that one call of the kernel may write
_LOOK_BACK = 8  # a straight track meets a node again only among the last few


class Rays(NamedTuple):
    """One row a ray. Places are on the region's map."""

    source_km: np.ndarray
    station_km: np.ndarray
    x_km: np.ndarray
    source_depth_km: np.ndarray
    station_depth_km: np.ndarray
    wave: np.ndarray
    branch: np.ndarray


class Medium(NamedTuple):
    layers: np.ndarray
    moho: int
    shapes: np.ndarray
    """`depth_shapes`, every `SHAPE_STEP_KM`."""
    sizes: np.ndarray
    """The prior error of a node, by grid and field. Where it is zero there is no such field."""
    keys: np.ndarray
    """Of the nodes that are unknowns, sorted."""
    survey: bool
    """Give every node that a ray meets, by its key."""

    @classmethod
    def of(
        cls, layers: np.ndarray, moho: int, range_km: float, sizes: np.ndarray, keys: np.ndarray
    ) -> "Medium":
        shapes = depth_shapes(np.arange(0.0, 100.0, SHAPE_STEP_KM), range_km)
        return cls(layers, moho, shapes, np.array(sizes), np.array(keys, np.int64), False)


class Derivatives(NamedTuple):
    by_nodes: sparse.csr_array
    by_profile: np.ndarray
    """By `crust.parameters.vector_of`."""
    absent_s2: np.ndarray
    """The variance that the nodes which are no unknowns give to each time."""


class _Out(NamedTuple):
    stop: np.ndarray
    column: np.ndarray
    value: np.ndarray
    by_profile: np.ndarray
    absent_s2: np.ndarray


@inline
def _slot(table: np.ndarray, keys: np.ndarray, node: int) -> int:
    """Where the table holds the row of the node's first key, or else an empty slot."""
    slot = (node * 40503) % _SLOTS
    while table[slot] >= 0 and keys[table[slot]] // N_FIELDS != node:
        slot = (slot + 1) % _SLOTS
    return slot


@leaf
def _weigh(medium: Medium, pieces: np.ndarray, wave: int, by_field: np.ndarray) -> None:
    """Each piece's derivative by each field."""
    for k in range(len(pieces)):
        piece = pieces[k]
        for field in range(N_FIELDS):
            by_field[k, field] = 0.0
        if piece.layer == AT_MOHO:
            by_field[k, Field.MOHO.value] = piece.time_s
            continue
        by_field[k, Field.S_OVER_P.value] = wave * piece.time_s
        if piece.layer >= medium.moho:
            by_field[k, Field.MANTLE.value] = piece.time_s
            continue
        place = min(max(piece.depth_km / SHAPE_STEP_KM, 0.0), len(medium.shapes) - 1.001)
        row, f = int(place), place - int(place)
        for field in range(N_SHAPES):
            shape = (1.0 - f) * medium.shapes[row, field] + f * medium.shapes[row + 1, field]
            by_field[k, field] = piece.time_s * shape


@leaf
def _gather(
    piece: np.record, values: np.ndarray, step_km: float, x_km: float, track: np.ndarray
) -> None:
    """Share a piece among the points of the track, the last of which is the epicentre."""
    near_km = min(max(piece.near_km, 0.0), x_km - 2e-6)
    far_km = max(min(piece.far_km, x_km - 1e-6), near_km + 1e-7)
    for k in range(int(near_km / step_km), int(far_km / step_km) + 1):
        start_km, stop_km = k * step_km, min((k + 1) * step_km, x_km)
        low_km, high_km = max(near_km, start_km), min(far_km, stop_km)
        share = (high_km - low_km) / (far_km - near_km)
        ahead = share * ((low_km + high_km) / 2.0 - start_km) / (stop_km - start_km)
        for field in range(N_FIELDS):
            track[k, field] += (share - ahead) * values[field]
            track[k + 1, field] += ahead * values[field]


@leaf
def _spread(
    rays: Rays, i: int, grid: int, track: np.ndarray, nodes: np.ndarray, sums: np.ndarray
) -> int:
    """Move the track's values to the nodes around it. Returns how many nodes it meets."""
    spacing_km, count = SPACINGS_KM[grid], 0
    for k in range(len(track)):
        if track[k, 0] == track[k, Field.MOHO.value] == track[k, Field.MANTLE.value] == 0.0:
            continue
        f = min(k * spacing_km / 2.0 / rays.x_km[i], 1.0)
        east = ((1.0 - f) * rays.station_km[i, 0] + f * rays.source_km[i, 0]) / spacing_km
        north = ((1.0 - f) * rays.station_km[i, 1] + f * rays.source_km[i, 1]) / spacing_km
        for corner in range(4):
            a, b = math.floor(east) + corner // 2, math.floor(north) + corner % 2
            node = (grid * KEY_WIDTH + a + KEY_WIDTH // 2) * KEY_WIDTH + b + KEY_WIDTH // 2
            row = count - 1
            while row >= max(count - _LOOK_BACK, 0) and nodes[row] != node:
                row -= 1
            if row < max(count - _LOOK_BACK, 0):
                row, nodes[count], count = count, node, count + 1
            weight = (1.0 - abs(east - a)) * (1.0 - abs(north - b))
            for field in range(N_FIELDS):
                sums[row, field] += weight * track[k, field]
        for field in range(N_FIELDS):
            track[k, field] = 0.0
    return count


@kernel
def _differentiate(medium: Medium, rays: Rays, first: int, out: _Out) -> int:
    """From ray `first` on, while `out` has room. Returns the next ray."""
    keys, n_layers, longest = medium.keys, len(medium.layers), 8
    table = np.full(_SLOTS, -1, np.int32)
    for row in range(len(keys) - 1, -1, -1):
        table[_slot(table, keys, keys[row] // N_FIELDS)] = row
    for grid in range(len(SPACINGS_KM)):
        if medium.sizes[grid, 0] > 0.0:
            longest = max(longest, int(2.0 * rays.x_km.max() / SPACINGS_KM[grid]) + 3)
    pieces, by_field = np.empty(MOST_PIECES, PIECE), np.empty((MOST_PIECES, N_FIELDS))
    track, weights = np.zeros((longest, N_FIELDS)), np.empty(n_layers)
    nodes, sums, written = np.empty(4 * longest, np.int64), np.zeros((4 * longest, N_FIELDS)), 0

    for i in range(first, len(rays.x_km)):
        if written + 8 * N_FIELDS * (longest + 32) > len(out.value):
            return i
        wave, x_km = rays.wave[i], rays.x_km[i]
        path = (x_km, rays.source_depth_km[i], rays.station_depth_km[i])
        count = trace((medium.layers, wave, medium.moho), rays.branch[i], path, weights, pieces)
        for k in range(count):
            if pieces[k].layer == AT_MOHO:
                out.by_profile[i, 2 * n_layers] += pieces[k].time_s
            else:
                out.by_profile[i, wave * n_layers + pieces[k].layer] -= pieces[k].time_s
        _weigh(medium, pieces[:count], wave, by_field)
        for grid in range(len(SPACINGS_KM)):
            if medium.sizes[grid, 0] == 0.0:
                continue
            step_km, is_deep = SPACINGS_KM[grid] / 2.0, medium.sizes[grid, Field.MANTLE.value] > 0.0
            for k in range(count):
                if is_deep or 0 <= pieces[k].layer < medium.moho:
                    _gather(pieces[k], by_field[k], step_km, x_km, track)
            for k in range(_spread(rays, i, grid, track[: int(x_km / step_km) + 2], nodes, sums)):
                row = table[_slot(table, keys, nodes[k])]
                for field in range(N_FIELDS):
                    value, key, sums[k, field] = sums[k, field], nodes[k] * N_FIELDS + field, 0.0
                    is_unknown = 0 <= row < len(keys) and keys[row] == key
                    if (is_unknown or medium.survey) and value != 0.0:
                        out.column[written] = key if medium.survey else row
                        out.value[written] = value
                        written += 1
                    else:
                        out.absent_s2[i] += (value * medium.sizes[grid, field]) ** 2
                    row += is_unknown
        out.stop[i] = written
    return len(rays.x_km)


def differentiate(medium: Medium, rays: Rays) -> Derivatives:
    count, n_columns = len(rays.x_km), 2**62 if medium.survey else len(medium.keys)
    rays = rays._replace(x_km=np.maximum(rays.x_km, 1e-3))
    # Fixed types, since each new combination would be compiled again.
    rays = Rays(
        *(np.require(v, float if v.dtype.kind == "f" else np.int64, ("C", "W")) for v in rays)
    )
    out = _Out(
        stop=np.zeros(count, np.int64),
        column=np.empty(_ROOM, np.int64),
        value=np.empty(_ROOM),
        by_profile=np.zeros((count, 2 * len(medium.layers) + 1)),
        absent_s2=np.zeros(count),
    )
    first, total, columns, values = 0, 0, [np.zeros(0, np.int32)], [np.zeros(0)]
    while first < count:
        stop = _differentiate(medium, rays, first, out)
        written = out.stop[stop - 1]
        columns.append(out.column[:written].astype(np.int64 if medium.survey else np.int32))
        values.append(out.value[:written].copy())
        out.stop[first:stop] += total
        first, total = stop, total + written
    entries = np.concatenate(values), np.concatenate(columns), np.r_[0, out.stop].astype(np.int32)
    return Derivatives(
        sparse.csr_array(entries, shape=(count, n_columns)), out.by_profile, out.absent_s2
    )
