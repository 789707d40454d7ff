"""The errors that an analyst's own cleaning hides.

An analyst gives zero weight to the picks that fit a first location worst. The rest then agree
better than their errors warrant, and with that location. If a share f of normal errors is cut at
±x standard errors, those that remain have only

    v = 1 - 2 x φ(x) / (1 - f)

of the variance, and a relative covariance from them is too small by that factor. f is counted for
each bulletin, at the stations and waves that it otherwise uses in the cluster: a station that is
always left out was not judged by its residuals.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from hypocal.location.readings import reported_codes
from hypocal.tables.states import Reason
from hypocal.traveltimes import phases
from hypocal.uncertainty import constants


def kept_variance(share: np.ndarray) -> np.ndarray:
    """v."""
    x = ndtri(1.0 - np.maximum(share, 1e-300) / 2.0).clip(max=40.0)
    return 1.0 - 2.0 * x * np.exp(-0.5 * x**2) / np.sqrt(2.0 * np.pi) / (1.0 - share)


def with_hidden_variance(arrivals: pd.DataFrame) -> pd.DataFrame:
    """A cluster's readings, each with 1 / v of its bulletin."""
    reason, (bulletin, names) = arrivals["reason"], pd.factorize(arrivals["bulletin"])
    is_cut = (reason == Reason.ZERO_WEIGHT).to_numpy() & arrivals["site"].notna().to_numpy()
    is_kept = (reason.isna() | (reason == Reason.DUPLICATE)).to_numpy()
    wave = phases.wave_type(reported_codes(arrivals))
    path = (arrivals["site"].fillna(-1).to_numpy(int) * 3 + wave + 1) * len(names) + bulletin
    is_cut &= np.isin(path, path[is_kept])
    n_cut, n_kept = (np.bincount(bulletin, mask, len(names)) for mask in (is_cut, is_kept))
    share = np.minimum(n_cut / np.maximum(n_cut + n_kept, 1.0), constants.MOST_TRIMMED_SHARE)
    return arrivals.assign(hidden_variance=1.0 / kept_variance(share)[bulletin])
