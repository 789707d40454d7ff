"""Which events are solved together: those linked by gaps of under about 300 km, in one crust."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from hypocal.earth.model import NEIGHBOUR_KM
from hypocal.maths.sphere import EARTH_RADIUS_KM, mean_direction, separation_km

_BOX_KM = 30.0
_WIDEST_RADIUS_KM = 1500.0  # beyond it one profile, and one map, no longer serve


def outline(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One of the points from each box that holds any, and the box of each point."""
    boxes = np.floor(vectors * EARTH_RADIUS_KM / _BOX_KM)
    _, first, box = np.unique(boxes, axis=0, return_index=True, return_inverse=True)
    return vectors[first], box.ravel()


def _narrow(rows: np.ndarray, vectors: np.ndarray) -> Iterator[np.ndarray]:
    points, _ = outline(vectors[rows])
    if separation_km(mean_direction(points), points).max() <= _WIDEST_RADIUS_KM:
        yield rows
        return
    middle = points.mean(axis=0)
    _, axes = np.linalg.eigh((points - middle).T @ (points - middle))
    side = (vectors[rows] - middle) @ axes[:, -1] > 0.0
    for half in (rows[side], rows[~side]):
        yield from _narrow(half, vectors)


def separate(vectors: np.ndarray, crust: np.ndarray) -> list[np.ndarray]:
    """The rows of each region, the largest first. `crust` numbers each event's starting crust."""
    found: list[np.ndarray] = []
    for rows in (np.flatnonzero(crust == number) for number in np.unique(crust)):
        points, box = outline(vectors[rows])
        reach = 2.0 * NEIGHBOUR_KM / EARTH_RADIUS_KM
        pairs = cKDTree(points).query_pairs(reach, output_type="ndarray")
        graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(points),) * 2)
        count, label = connected_components(graph, directed=False)
        for number in range(count):
            found += _narrow(rows[label[box] == number], vectors)
    return sorted(found, key=lambda rows: (-len(rows), rows[0]))
