"""What the differential times of one waveform share, as their residuals show: a model of our own.

    error of a pair = u_i - u_j + e

u is the error of one waveform's time, and e the pair's own noise. Two pairs with a waveform in
common so correlate by rho, which is 1/2 at most. Where each waveform has n partners, generalised
least squares is the same as dividing the weights by

    redundancy = 1 - rho + rho n.

rho is the correlation of the residuals of such pairs. It leans on a prior while they are few.

The solution absorbs little of any one pair's error, but a share h of each u: the summed leverages
of that waveform's pairs. So a residual keeps 1 - rho (h_i + h_j) of its variance.
"""

import numpy as np

from hypocal.clusters.hdc.fit import Fit
from hypocal.clusters.hdc.paths import Paths
from hypocal.clusters.hdc.readings import Readings
from hypocal.uncertainty import constants

_CLIP = 3.0


def redundancies(rho: float, readings: Readings, paths: Paths) -> np.ndarray:
    """Of each reading; one for a pick."""
    redundancy, waveform = np.ones(len(readings)), paths.repeat_group[readings.pairs]
    n_partners = np.bincount(waveform.ravel())[waveform].mean(axis=1, keepdims=True)
    redundancy[readings.pairs] = 1.0 - rho + rho * n_partners
    return redundancy


def shared_correlation(z: np.ndarray, waveform: np.ndarray) -> float:
    """rho, from residuals over their errors: two for each pair, which differ in sign."""
    z, (prior, prior_pairs) = np.clip(z, -_CLIP, _CLIP), constants.DIFFERENTIAL_SHARED
    count, total, squares = (np.bincount(waveform, values) for values in (None, z, z**2))
    size, n_pairs = ((count - 1) * squares).sum(), count[count > 1].sum() / 2.0
    found = np.clip((total**2 - squares).sum() / max(size, 1e-12), 0.0, 0.5)
    return float((n_pairs * found + prior_pairs * prior) / (n_pairs + prior_pairs))


def unabsorbed_shares(rho: float, fit: Fit, readings: Readings, paths: Paths) -> np.ndarray:
    """Of each reading's variance, what the absorbing of u leaves; one for a pick."""
    rows, share = readings.pairs, np.ones(len(readings))
    # Half of each row's leverage is its pair's path term.
    of_event = np.where(fit.linked[rows], 2.0 * fit.leverage[rows] - 1.0, 0.0)
    waveform = paths.repeat_group[rows]
    h = np.minimum(np.bincount(waveform.ravel(), of_event.ravel()), 1.0)[waveform]
    share[rows] = np.maximum(1.0 - rho * h.sum(axis=1), constants.LEAST_RESIDUAL_SHARE)[:, None]
    return share
