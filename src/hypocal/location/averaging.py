"""The common shift that puts a group of relative locations onto their single-event ones.

    shift = C mean(P_i d_i),    C = mean(P_i)^-1

d is an event's offset, and P the inverse covariance of its single-event location. The means have
Student's weights. C is a typical event's covariance, not 1/n of it: their errors are mostly common.
"""

import numpy as np
import pandas as pd

from hypocal.maths.ellipses import ELLIPSE_COLUMNS, covariance_of
from hypocal.maths.sphere import offsets_km, transported, transported_covariance
from hypocal.uncertainty.weights import student_weight


def common_shift(
    vectors: np.ndarray, targets: np.ndarray, singles: pd.DataFrame, centre: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The shift and C, in east and north at `centre`. `singles` has the ellipses of `targets`."""
    d_km = transported(offsets_km(vectors, targets), vectors, centre)
    each_km2 = covariance_of(*(singles[name] for name in ELLIPSE_COLUMNS))
    precision = np.linalg.inv(transported_covariance(each_km2, targets, centre))
    centred_km = d_km - np.median(d_km, axis=0)
    weight = student_weight(np.einsum("nj,njk,nk->n", centred_km, precision, centred_km))
    covariance = np.linalg.inv(np.average(precision, axis=0, weights=weight))
    weighted = np.average(np.einsum("njk,nk->nj", precision, d_km), axis=0, weights=weight)
    return covariance @ weighted, covariance
