"""The robust weights of all solvers. z is a residual over its error.

Iteratively reweighted least squares minimises a sum of rho(z) if each round weights a reading by
rho'(z) / z. The solvers take rho from Student's t with nu degrees of freedom:

    density   f(z) = (1 + z²/nu)^(-(nu + 1)/2)
    weight    w(z) = ((nu + 1)/nu) / (1 + z²/nu)

Single events add a flat density of blunders. The hypocentroid has so few data that it keeps the
fitting ones at full weight. Functions marked `inline` serve kernels too.
"""

import math

import numpy as np

from hypocal.runtime.jit import inline
from hypocal.uncertainty.constants import BLUNDER_DENSITY, STUDENT_DEGREES, TAPER_WIDTH

STUDENT_PEAK_WEIGHT = (STUDENT_DEGREES + 1.0) / STUDENT_DEGREES
STUDENT_90 = 2.132
"""Nine in ten values of Student's t lie within this."""
# Under the taper, normal residuals show a variance smaller by this factor.
TAPER_VARIANCE_GAIN = 1.0 + TAPER_WIDTH**-2

if STUDENT_DEGREES != 4.0:
    raise ValueError("`student_density` and its like are written out for four degrees of freedom")


@inline
def student_density(z: float) -> float:
    """f(z), with a square root in place of the far slower power."""
    base = 1.0 + z * z / STUDENT_DEGREES
    return 1.0 / (base * base * math.sqrt(base))


@inline
def student_probability(z: float) -> float:
    """That a value lies under z."""
    sine = z / math.sqrt(STUDENT_DEGREES + z * z)
    return 0.5 + 0.25 * sine * (3.0 - sine * sine)


@inline
def student_variance(variance: float, z: float) -> float:
    """variance / w(z): what least squares must assume of this reading."""
    return variance * (STUDENT_DEGREES + z * z) / (STUDENT_DEGREES + 1)


@inline
def chance_of_no_blunder(likelihood: float) -> float:
    """`likelihood` is f(z), times the prior odds of the phase name that gives this z."""
    return likelihood / (likelihood + BLUNDER_DENSITY)


@inline
def blunder_odds(likelihood: float) -> float:
    return BLUNDER_DENSITY / likelihood


def student_weight(z2: np.ndarray, peak: float = 1.0) -> np.ndarray:
    """w of a squared residual, scaled to `peak` at zero."""
    return peak / (1.0 + z2 / STUDENT_DEGREES)


def student_misfit(z2: np.ndarray) -> np.ndarray:
    """rho of a squared residual, but for a constant factor."""
    return np.log1p(z2 / STUDENT_DEGREES)


def rolled_off_weight(ratio: np.ndarray, power: int, peak: np.ndarray | float = 1.0) -> np.ndarray:
    """peak / (1 + ratio^power). A power of two on z is Cauchy's weight; four has a flat top."""
    return peak / (1.0 + ratio**power)


def huber_weight(residual: np.ndarray, limit: float) -> np.ndarray:
    """One within `limit`, and limit / |residual| beyond."""
    return 1.0 / np.maximum(np.abs(residual) / limit, 1.0)


def gaussian_taper(z2: np.ndarray) -> np.ndarray:
    """Weights for measuring an error by the core of its distribution; one on average."""
    return np.exp(-0.5 * z2 / TAPER_WIDTH**2) * np.sqrt(TAPER_VARIANCE_GAIN)
