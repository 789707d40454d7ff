"""From a least-squares covariance to a 90% ellipse (Jordan and Sverdrup, 1981), and wider.

Least squares gives V = (A' W A)^-1, which is right only if the errors in W are. Let those prior
errors count as K residuals, beside n spare readings with the weighted misfit chi². Their ellipse is

    s² = (K + chi²) / (K + n),      semi-axes = sqrt(2 F(2, K + n) s² eigenvalues of V),

with F the 90% quantile of Fisher's distribution. Our weights follow the residuals, which that
formula does not allow for. So we widen it by a factor L of our own, and keep the covariance k V:

    k = L s² 2 F(2, K + n) / 4.605,      semi-axes = sqrt(4.605 eigenvalues of k V).

L is 1.15 for a single event, and 1.45 + 9 / (n + 3) for a cluster vector. 4.605 is chi-square at
90% (`maths/ellipses.py`), so that k V can be added to other covariances.

No residual shows an error that the solution has absorbed, so the published ellipses sum more:

    columns        method              covariance
    relative_...   any in a cluster    k V, or the jackknife           clusters/hdc/ellipses.py
    pattern_...    any in a cluster    k V + distortion                clusters/hdc/distortion.py
    no prefix      direct, indirect    that + the hypocentroid's       clusters/calibration/
    no prefix      relative            that + a single event's         location/averaging.py
    no prefix      single, corrected   k V + weighting + rival + tilt  location/ellipse.py
    no prefix      corrected           that + the Earth's or cluster's corrections/shared_errors.py
"""

from typing import TypeVar

import numpy as np

from hypocal.maths.ellipses import CHI2_90
from hypocal.runtime.jit import inline
from hypocal.uncertainty import constants

Number = TypeVar("Number", float, np.ndarray)


@inline
def _f_quantile_over_degrees(degrees: Number) -> Number:
    """2 F(2, degrees) / degrees at 90%, which has this closed form."""
    return 10.0 ** (2.0 / degrees) - 1.0


@inline
def single_event_scale(chi2: float, n_spare: int) -> float:
    """The factor on a single event's V."""
    k = constants.SINGLE_PRIOR_DEGREES
    return (k + chi2) * _f_quantile_over_degrees(k + n_spare) / CHI2_90 * constants.REWEIGHTING_LOSS


def cluster_vector_scale(chi2: np.ndarray, n_spare: np.ndarray) -> np.ndarray:
    """The factor on a cluster vector's V.

    It is widened since weights and cleaning follow the residuals, and since an event with few
    spare readings takes an outlier into its location unseen.
    """
    k = constants.CLUSTER_PRIOR_DEGREES
    degrees = k + n_spare
    unseen, offset = constants.UNSEEN_OUTLIER_LOSS
    widening = constants.ESTIMATION_LOSS + unseen / (degrees - k + offset)
    return widening * (k + chi2) * _f_quantile_over_degrees(degrees) / CHI2_90
