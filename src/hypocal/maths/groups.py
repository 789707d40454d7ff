"""Operations on rows by their group number, without a loop over the groups."""

import numpy as np


def group_median(group: np.ndarray, values: np.ndarray, n_groups: int) -> np.ndarray:
    """Median of each group; NaN for an empty one."""
    # Two plain sorts, the second of group and rank in one integer, beat `lexsort` fourfold.
    order, size = np.argsort(np.asarray(values)), max(len(values), 1)
    ranked = np.sort(np.asarray(group, np.int64)[order] * size + np.arange(len(order)))
    count = np.bincount(group, minlength=n_groups)
    first, filled = np.cumsum(count) - count, count > 0
    low, high = (
        np.asarray(values)[order[ranked[(first + ahead // 2)[filled]] % size]]
        for ahead in (count - 1, count)
    )
    middle = np.full(len(count), np.nan)
    middle[filled] = (low + high) / 2.0
    return middle


def first_of_group(group: np.ndarray, eligible: np.ndarray, n_groups: int) -> np.ndarray:
    """Mask of the first eligible row of each group."""
    rows = np.flatnonzero(eligible)
    first = np.full(n_groups, len(group))
    np.minimum.at(first, group[rows], rows)
    return first[group] == np.arange(len(group))


def expand(first: np.ndarray, stop: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For ranges of rows: which range, and which row."""
    count = stop - first
    owner = np.repeat(np.arange(len(first)), count)
    return owner, np.arange(len(owner)) + (stop - np.cumsum(count))[owner]


def rank_in_group(group: np.ndarray) -> np.ndarray:
    """0, 1, 2, ... within each run of a sorted array."""
    return np.arange(len(group)) - np.searchsorted(group, group)


def members(group: np.ndarray) -> list[np.ndarray]:
    """The rows of each group, in their order."""
    return np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])
