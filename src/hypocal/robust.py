"""Robust statistics, vectorised over groups."""

import numpy as np

MAD_TO_SIGMA = 1.4826
# Croux and Rousseeuw (1992): small-sample factors of Sn for n = 2 to 9.
_SN_FACTORS = (0.743, 1.851, 0.954, 1.351, 0.993, 1.198, 1.005, 1.131)
_SN_MOST_VALUES = 1000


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


def sn_spread(values: np.ndarray) -> float:
    """Croux and Rousseeuw's Sn = 1.1926 c lomed_i himed_j |x_i - x_j|; NaN below two values.

    It estimates a normal standard deviation. Long samples are thinned to even quantiles.
    """
    x = np.sort(np.asarray(values, dtype=float))
    if len(x) < 2:
        return float("nan")
    if len(x) > _SN_MOST_VALUES:
        x = x[((np.arange(_SN_MOST_VALUES) + 0.5) * len(x) / _SN_MOST_VALUES).astype(int)]
    n = len(x)
    inner = np.partition(np.abs(x[:, None] - x), n // 2, axis=1)[:, n // 2]
    factor = _SN_FACTORS[n - 2] if n < 10 else n / (n - 0.9) if n % 2 else 1.0
    return float(1.1926 * factor * np.sort(inner)[(n + 1) // 2 - 1])


def first_of_group(group: np.ndarray, eligible: np.ndarray, n_groups: int) -> np.ndarray:
    """Mask of the first eligible row of each group."""
    rows = np.flatnonzero(eligible)
    first = np.full(n_groups, len(group))
    np.minimum.at(first, group[rows], rows)
    return first[group] == np.arange(len(group))
