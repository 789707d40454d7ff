"""Robust measures of spread."""

import numpy as np

MAD_TO_SIGMA = 1.4826
# Croux and Rousseeuw (1992): small-sample factors of Sn for n = 2 to 9.
_SN_FACTORS = (0.743, 1.851, 0.954, 1.351, 0.993, 1.198, 1.005, 1.131)
_SN_MOST_VALUES = 1000


def sn_spread(values: np.ndarray) -> float:
    """Croux and Rousseeuw's Sn = 1.1926 c lomed_i himed_j |x_i - x_j|; NaN below two values.

    It estimates a normal standard deviation. Long samples are thinned to even quantiles.
    """
    values = np.asarray(values, dtype=float)
    return float(sn_spreads(np.zeros(len(values), int), values)[0]) if len(values) else np.nan


def sn_spreads(group: np.ndarray, values: np.ndarray) -> np.ndarray:
    """`sn_spread` of each group."""
    ordered, count = values[np.lexsort((values, group))], np.bincount(group)
    size = np.minimum(count, _SN_MOST_VALUES)
    group, starts, here = (
        np.repeat(np.arange(len(size)), size),
        np.cumsum(size) - size,
        np.arange(size.sum()),
    )
    first, n = starts[group], size[group]
    x = ordered[
        (np.cumsum(count) - count)[group] + ((here - first + 0.5) * count[group] / n).astype(int)
    ]
    # A value's nearest half is a run of the sorted values. Bisect for the run centred on it.
    half = n // 2
    low, high = (np.clip(start, first, first + n - 1 - half) for start in (here - half, here))
    for _ in range(int(size.max(initial=0)).bit_length()):
        middle = (low + high) // 2
        early = x - x[middle] > x[middle + half] - x
        low, high = np.where(early, middle, low), np.where(early, high, middle)
    inner = np.minimum(*(np.maximum(x - x[start], x[start + half] - x) for start in (low, high)))
    outer = np.append(inner[np.lexsort((inner, group))], np.nan)[starts + (size + 1) // 2 - 1]
    small = np.take((np.nan, np.nan, *_SN_FACTORS), size, mode="clip")
    return 1.1926 * outer * np.where(size < 10, small, np.where(size % 2, size / (size - 0.9), 1.0))


def variance_factor(squares: np.ndarray, degrees: np.ndarray, prior_degrees: float) -> np.ndarray:
    """A variance over its usual one, shrunk towards one. `squares` are in units of the usual."""
    return (prior_degrees + squares) / (prior_degrees + degrees)
