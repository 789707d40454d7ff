"""Groups of events that share their path errors, by a method of our own.

Events group by density (DBSCAN). Jordan and Sverdrup (1981) need one error a path for the whole
cluster, so a group is cut in two while it is too wide. Two parts whose centres lie over 20 km apart
are also cut if that is more than half the median distance to the stations, or if, over the paths,

    (difference of the parts' mean residuals)² - its sampling variance > variance within the parts.

Only close neighbours have waveforms alike, so events that differential times tie belong together,
however few they are.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from hypocal.config import ClusterSettings

_RADII_KM = (12.0, 25.0)  # sequences first, then diffuse seismicity
_LEAST_NEIGHBOURS = 6
_COMPACT_SHARE = 0.9
_LEAST_SPLIT_KM = 20.0  # between the centres of two halves
_LEAST_HALF_READINGS = 3
_FAR_FIELD = 0.5  # of the median station distance
_SHARED_PATHS = 0.2  # of that distance, between two groups that may join
_VARIATION = 1.0  # of path terms between halves, over the scatter within them


def _dense_groups(points_km: np.ndarray, radius_km: float) -> np.ndarray:
    """DBSCAN on cells, so that ten thousand aftershocks cost no more than their area."""
    cells, cell, count = np.unique(
        np.round(3.0 * points_km / radius_km), axis=0, return_inverse=True, return_counts=True
    )
    a, b = cKDTree(cells).query_pairs(3.0, output_type="ndarray").T
    dense = (
        count + np.bincount(a, count[b], len(cells)) + np.bincount(b, count[a], len(cells))
        >= _LEAST_NEIGHBOURS
    )
    link = dense[a] & dense[b]
    graph = coo_array((np.ones(link.sum()), (a[link], b[link])), shape=(len(cells), len(cells)))
    return np.where(dense, connected_components(graph, directed=False)[1], -1)[cell.ravel()]


def _middle(points_km: np.ndarray) -> np.ndarray:
    return (np.quantile(points_km, 0.02, axis=0) + np.quantile(points_km, 0.98, axis=0)) / 2.0


def _halves(points_km: np.ndarray) -> np.ndarray:
    """Two-means from a cut across the long axis."""
    centred = points_km - points_km.mean(axis=0)
    side = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1] > 0
    for _ in range(10):
        if side.all() or not side.any():
            break
        one, two = centred[side].mean(axis=0), centred[~side].mean(axis=0)
        side = (centred - (one + two) / 2.0) @ (one - two) > 0
    return side


def path_variation(residuals: pd.DataFrame, first: np.ndarray, second: np.ndarray) -> float:
    """The left side of the inequality above over its right side, for two groups of events."""
    one, other = range(2)
    is_in = [residuals["event"].isin(events) for events in (first, second)]
    side = np.select(is_in, [one, other], -1)
    stats = (
        residuals["score"][side >= 0]
        .groupby([residuals["path"][side >= 0], side[side >= 0]])
        .agg(["mean", "var", "size"])
    )
    stats = stats[stats["size"] >= _LEAST_HALF_READINGS].unstack().dropna()
    if len(stats) < 5 or stats["mean"].shape[1] < 2:
        return 0.0
    noise = (stats["var"] / stats["size"]).sum(axis=1)
    weight = stats["size"].min(axis=1).clip(upper=10)
    excess = (stats["mean"][one] - stats["mean"][other]) ** 2 - noise
    return float((weight * excess).sum() / (weight * stats["var"].mean(axis=1)).sum())


def _divide(
    rows: np.ndarray, points_km: np.ndarray, residuals: pd.DataFrame, settings: ClusterSettings
) -> Iterator[np.ndarray]:
    """Cut a group until each part is small enough, and has one set of path terms."""
    if len(rows) < settings.min_events:
        return
    points = points_km[rows]
    within = np.linalg.norm(points - _middle(points), axis=1) <= settings.max_diameter_km / 2.0
    side = _halves(points)
    parts = rows[side], rows[~side]
    if min(map(len, parts)) > 0:
        apart_km = np.linalg.norm(points[side].mean(axis=0) - points[~side].mean(axis=0))
        residuals = residuals[np.isin(residuals["event"], rows, kind="table")]
        # Few readings hide varying paths, so stations must also lie far off for the group's size.
        nearby = apart_km > _FAR_FIELD * residuals["x_km"].median()
        varies = apart_km > _LEAST_SPLIT_KM and (
            nearby or path_variation(residuals, *parts) > _VARIATION
        )
        if within.mean() < _COMPACT_SHARE or varies:
            for part in parts:
                yield from _divide(part, points_km, residuals, settings)
            return
    if within.sum() >= settings.min_events:
        yield rows[within]


def _joined(
    seeds: list[np.ndarray],
    points_km: np.ndarray,
    residuals: pd.DataFrame,
    settings: ClusterSettings,
) -> list[np.ndarray]:
    """Seen from far stations, close groups share their paths, even if no events link them."""
    x_km = residuals["x_km"].groupby(residuals["event"]).median()
    joined: list[np.ndarray] = []
    for seed in seeds:
        reach_km, middle_km = _SHARED_PATHS * x_km.reindex(seed).median(), _middle(points_km[seed])
        for index, other in enumerate(joined):
            if not np.linalg.norm(_middle(points_km[other]) - middle_km) <= reach_km:
                continue
            both = np.union1d(other, seed)
            if cKDTree(points_km[other]).query(points_km[seed])[0].min() > _RADII_KM[-1]:
                continue
            if [*map(len, _divide(both, points_km, residuals, settings))] == [len(both)]:
                joined[index] = both
                break
        else:
            joined.append(seed)
    return joined


def automatic_groups(
    points_km: np.ndarray,
    good: np.ndarray,
    unassigned: np.ndarray,
    residuals: pd.DataFrame,
    settings: ClusterSettings,
) -> list[np.ndarray]:
    """The rows of each group. Well-located (`good`) events form it, and others join it."""
    seeds: list[np.ndarray] = []
    left = good & unassigned
    for radius_km in _RADII_KM:
        rows = np.flatnonzero(left)
        label = _dense_groups(points_km[rows], radius_km) if len(rows) else rows
        for group in np.flatnonzero(np.bincount(label[label >= 0]) >= settings.min_events):
            seeds += _divide(rows[label == group], points_km, residuals, settings)
        if seeds:  # the fringe of a sequence is no cluster of its own
            taken = cKDTree(points_km[np.concatenate(seeds)])
            left[rows] = taken.query(points_km[rows])[0] > radius_km
    if not seeds:
        return []
    seeds = _joined(seeds, points_km, residuals, settings)
    rows = np.flatnonzero(unassigned)
    gap_km, nearest = cKDTree(points_km[np.concatenate(seeds)]).query(points_km[rows])
    label = np.repeat(np.arange(len(seeds)), [len(seed) for seed in seeds])[nearest]
    middles = np.array([_middle(points_km[seed]) for seed in seeds])
    within = (
        np.linalg.norm(points_km[rows] - middles[label], axis=1) <= settings.max_diameter_km / 2.0
    )
    joins = (gap_km == 0) | ((gap_km <= 1.5 * _RADII_KM[0]) & within)
    return [rows[joins & (label == index)] for index in range(len(seeds))]


def with_tied_events(
    groups: list[np.ndarray], ties: np.ndarray, points_km: np.ndarray, settings: ClusterSettings
) -> list[np.ndarray]:
    """An event in no group joins the one that it is tied to; tied to none, it starts its own.

    `ties` has the two rows of each pair of events.
    """
    count = len(points_km)
    graph = coo_array((np.ones(len(ties)), tuple(ties.T)), shape=(count, count))
    _, family = connected_components(graph, directed=False)
    label, groups = np.full(count, -1), list(groups)
    for index, rows in enumerate(groups):
        label[rows] = index
    tied = np.unique(ties)
    for some in pd.Series(tied).groupby(family[tied]).indices.values():
        rows, left = tied[some], tied[some][label[tied[some]] < 0]
        home = np.bincount(label[rows][label[rows] >= 0]).argmax() if len(left) < len(rows) else -1
        middle_km = _middle(points_km[groups[home] if home >= 0 else left])
        # Ties alone excuse a poor start, but not a chain of any length.
        near = np.linalg.norm(points_km[left] - middle_km, axis=1) <= settings.max_diameter_km / 2.0
        if home >= 0:
            groups[home] = np.union1d(groups[home], left[near])
        elif near.sum() >= 2:
            groups.append(left[near])
    return groups
