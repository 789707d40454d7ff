"""The picks' own errors in the joint solve, as their residuals show:

    sigma = typical error x stated factor x factor of its class x of its station x of its event

A class is a wave in a band of distance. Its factor is from its median residual; those of a station
and of an event are shrunk towards one. Each residual is first restored by its leverage.
"""

import numpy as np

from hypocal.maths.groups import group_median
from hypocal.maths.robust import variance_factor
from hypocal.traveltimes import phases
from hypocal.uncertainty import constants
from hypocal.uncertainty.typical_errors import typical_pick_error_s

N_PICK_CLASSES = 2 * (len(constants.CLASS_BANDS_KM) + 1)
_LARGEST_Z2 = 9.0


def pick_class(is_s: np.ndarray, x_km: np.ndarray) -> np.ndarray:
    return 2 * np.searchsorted(constants.CLASS_BANDS_KM, x_km) + is_s


def typical_errors_s(is_s: np.ndarray, x_km: np.ndarray) -> np.ndarray:
    return typical_pick_error_s(np.where(is_s, phases.SN, phases.PN), x_km)


def class_factors(kind: np.ndarray, ratio: np.ndarray) -> np.ndarray:
    """The median ratio of each class, shrunk towards that of all."""
    count, k = np.bincount(kind, minlength=N_PICK_CLASSES), constants.CLASS_DEGREES
    medians = np.nan_to_num(group_median(kind, ratio, N_PICK_CLASSES))
    return (count * medians + k * np.median(ratio)) / (count + k)


def shrunk_factors(group: np.ndarray, z: np.ndarray, degrees: np.ndarray) -> np.ndarray:
    """For each residual, the factor of its group. `degrees` is one less its leverage."""
    z2 = np.minimum(z**2, _LARGEST_Z2 * degrees)
    sums = np.bincount(group, z2), np.bincount(group, degrees)
    return np.sqrt(variance_factor(*sums, constants.CLASS_DEGREES))[group]
