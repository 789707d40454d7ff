"""What the network decides: the cells, the grids and the unknowns."""

import heapq
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from hypocal.earth import far_terms
from hypocal.earth.fields import SPACINGS_KM, on_map_km, parts_of, usual_sizes
from hypocal.earth.model import Paths, Region
from hypocal.earth.picks import Events, Picks
from hypocal.earth.rays import Rays, differentiate
from hypocal.maths.groups import expand, rank_in_group
from hypocal.maths.sphere import mean_direction, transported_covariance
from hypocal.traveltimes import phases
from hypocal.uncertainty.typical_errors import typical_pick_error_s

MOST_NODES, MOST_FAR_TERMS = 2000, (800, 300, 500)  # the last by kind
MOST_PATHS = 16_000
_LEAST_LOSS = 1e-3
_FINEST_SHARE = 0.1  # of the reach of the best recorded events
_SURVEYED_PATHS = 12_000
_SURVEYED_AT_ONCE = 2000
_FAR_SIZE_S = 1.0  # far terms are chosen before their size is known, and it may be this large
_LEAST_SIGNAL = 0.3  # the variance that a node gives to the paths, over their own


class _Cell(NamedTuple):
    less_loss: float
    """Negative, so that a heap gives the greatest first."""
    name: str
    rows: np.ndarray
    side: np.ndarray
    n_paths: int


def reach_km(picks: Picks, events: Events) -> np.ndarray:
    """Each event's distance from its third nearest pick: the scale on which its rays differ."""
    paths = picks.paths(events)
    far_km = np.hypot(paths.x_km, paths.depth_km + paths.receiver.height_km)
    order = np.lexsort((far_km, picks.event))
    near = order[rank_in_group(picks.event[order]) < 3]
    found_km = np.zeros(len(events))
    np.maximum.at(found_km, picks.event[near], far_km[near])
    return np.maximum(found_km, SPACINGS_KM[0])


def cells_of(
    events: Events, picks: Picks, reaches_km: np.ndarray, errors_km2: np.ndarray
) -> np.ndarray:
    """Groups of events whose rays to a station count as one path. Neighbours get near numbers.

    How the times vary among close events tells the speeds around them, and a cell forgoes that.
    So the cell that forgoes most is halved, until the paths are too many. Events that lie apart
    only by their errors tell nothing, though the equations would believe them, and stay together.
    `errors_km2` are their covariances in east, north and depth.
    """
    centre = mean_direction(events.vector)
    points_km = np.column_stack([on_map_km(centre, events.vector), events.depth_km])
    errors_km2 = transported_covariance(errors_km2, events.vector, centre)
    station_phase, _ = pd.factorize(picks.site * phases.N_REPORTED + picks.phase)
    edges = np.searchsorted(picks.event, np.arange(len(events) + 1))

    def cell_of(name: str, rows: np.ndarray) -> _Cell:
        centred_km = points_km[rows] - points_km[rows].mean(axis=0)
        by_errors_km2 = errors_km2[rows].mean(axis=0) * (len(rows) - 1)
        squares_km2, axes = np.linalg.eigh(centred_km.T @ centred_km - by_errors_km2)
        _, theirs = expand(edges[rows], edges[rows + 1])
        loss = squares_km2[-1] / reaches_km[rows].mean() ** 2
        n_paths = int(np.count_nonzero(np.bincount(station_phase[theirs])))
        return _Cell(-loss, name, rows, centred_km @ axes[:, -1] > 0.0, n_paths)

    heap = [cell_of("", np.arange(len(events)))]
    n_paths = heap[0].n_paths
    while n_paths < MOST_PATHS and -heap[0].less_loss > _LEAST_LOSS:
        whole = heapq.heappop(heap)
        n_paths -= whole.n_paths
        for digit, side in zip("01", (whole.side, ~whole.side), strict=True):
            heapq.heappush(heap, half := cell_of(whole.name + digit, whole.rows[side]))
            n_paths += half.n_paths
    cell = np.empty(len(events), int)
    for number, found in enumerate(sorted(heap, key=lambda found: found.name)):
        cell[found.rows] = number
    return cell


def grids_for(reaches_km: np.ndarray, x_km: np.ndarray) -> np.ndarray:
    """From a fraction of the shortest reaches up to the length of the long paths."""
    finest = np.searchsorted(SPACINGS_KM, _FINEST_SHARE * np.quantile(reaches_km, 0.1))
    coarsest = np.searchsorted(SPACINGS_KM, np.quantile(x_km, 0.95))
    coarsest = min(max(coarsest, finest + 1), len(SPACINGS_KM) - 1)
    return np.arange(min(finest, coarsest), coarsest + 1)


def _far_keys(region: Region, far: far_terms.Corners, weight: np.ndarray) -> np.ndarray:
    signal = pd.Series((far.weight**2 * weight[:, None]).ravel()).groupby(far.key.ravel()).sum()
    keys = signal.index.to_numpy()
    kind, (owner, _, _) = far_terms.kinds_of(keys), far_terms.parts_of(keys)
    signal *= _FAR_SIZE_S**2 * ((kind > 0) | np.isin(owner, region.sites))
    chosen = (
        signal[(kind == number) & (signal > _LEAST_SIGNAL)].nlargest(most).index
        for number, most in enumerate(MOST_FAR_TERMS)
    )
    return np.sort(np.concatenate([*chosen]))


def with_nodes(region: Region, grids: np.ndarray, paths: Paths, path: np.ndarray) -> Region:
    """With the nodes that bear most on these paths. `path` numbers those of one cell and station.

    The other nodes' variance counts as error of the paths.
    """
    _, first, count = np.unique(path, return_index=True, return_counts=True)
    stride = len(first) / _SURVEYED_PATHS
    chance = np.minimum(np.sqrt(count) / np.sqrt(count).mean() / stride, 1.0)
    sample = np.diff(np.floor(np.cumsum(chance)), prepend=0.0) > 0
    paths, count = paths.take(first[sample]), count[sample]
    weight = typical_pick_error_s(paths.phase, paths.x_km) ** -2.0 / (0.2 + 1.0 / count)
    weight /= chance[sample]

    sizes = region.sizes._replace(fields=usual_sizes(grids))
    region = replace(region, sizes=sizes)
    rays, sums = region.rays(paths), []
    for start in range(0, len(paths), _SURVEYED_AT_ONCE):
        some = slice(start, start + _SURVEYED_AT_ONCE)
        found = differentiate(
            region.medium._replace(survey=True), Rays(*(values[some] for values in rays))
        ).by_nodes
        squares = found.data**2 * weight[some].repeat(np.diff(found.indptr))
        index, keys = pd.factorize(found.indices)
        sums.append(pd.Series(np.bincount(index, squares), keys))
    total = pd.concat(sums).groupby(level=0).sum()
    grid, _, _, field = parts_of(total.index.to_numpy())
    signal = total * sizes.fields[grid, field] ** 2
    keys = np.sort(signal[signal > _LEAST_SIGNAL].nlargest(MOST_NODES).index.to_numpy())
    far_keys = _far_keys(region, far_terms.corners(rays, paths.site), weight)
    values = np.insert(
        region.values, region.node_columns.start, np.zeros(len(keys) + len(far_keys))
    )
    return replace(region, keys=keys, far_keys=far_keys, values=values)
