"""Completeness magnitude and b-value."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
import pandas as pd

from hypocal.statistics.mislocation import periods_of
from hypocal.tables import frame

BIN = 0.1
_CURVATURE_BINS = 2  # maximum curvature lies about 0.2 too low (Woessner and Wiemer, 2005)
_LEAST_EVENTS = 50
_RESAMPLINGS = 200


def _estimate(counts: np.ndarray) -> tuple[int, float, int]:
    """The first complete bin; b for binned magnitudes (Tinti and Mulargia, 1987); their number."""
    first = int(counts.argmax()) + _CURVATURE_BINS
    above = counts[first:]
    if above[1:].sum() == 0:
        return first, np.nan, int(above.sum())
    mean_bins = above @ np.arange(len(above)) / above.sum()
    return first, float(np.log10(1.0 + 1.0 / mean_bins) / BIN), int(above.sum())


def completeness(catalogue: pd.DataFrame, breaks: Sequence[datetime] = ()) -> pd.DataFrame:
    """By period. Standard errors come from resampling, so b's includes that of the threshold."""
    rows, sized = [], catalogue.dropna(subset=["magnitude", "time"])
    for period, magnitudes in sized["magnitude"].groupby(periods_of(sized["time"], breaks)):
        bins = np.floor(magnitudes.to_numpy() / BIN + 0.5 + 1e-9).astype(int)
        counts = np.bincount(bins - bins.min())
        first, b_value, n_complete = _estimate(counts)
        row = {"period": period, "n": len(bins), "n_complete": n_complete}
        if n_complete >= _LEAST_EVENTS:
            draws = np.random.default_rng(0).multinomial(
                len(bins), counts / len(bins), _RESAMPLINGS
            )
            spread = np.nanstd([_estimate(draw)[:2] for draw in draws], axis=0)
            row |= {
                "completeness": (bins.min() + first) * BIN,
                "completeness_uncertainty": spread[0] * BIN,
            }
            row |= {"b_value": b_value, "b_value_uncertainty": spread[1]}
        rows.append(row)
    return frame("completeness", pd.DataFrame(rows))
