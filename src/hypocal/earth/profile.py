"""The layered crust in which the rays are traced.

A coarse field and the profile can stand in for each other to first order, but only the profile
bends the rays. So the tracing crust follows the whole model's mean along the paths, with speeds
that rise with depth: a ray that flips between layers from round to round would never let the
solve settle. What the profile differs from that crust stays in the model as a first-order term.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.optimize import isotonic_regression

from hypocal.crust.parameters import MOHO, SPEEDS, Prior, crust_of, vector_of
from hypocal.earth.model import Region
from hypocal.traveltimes.layers import Crust

_LEAST_GRADIENT = 0.003  # of the logarithm of the speeds, a km
_LONGEST_SPEED_STEP, _LONGEST_MOHO_STEP_KM = 0.12, 5.0
_PATH_ERROR_S = 0.3  # how closely the mean must follow each path


def rising(crust: Crust) -> Crust:
    """The nearest crust whose speeds rise with depth."""
    vector, top_km = vector_of(crust), np.array(crust.top_km[: crust.moho + 1])
    trend = _LEAST_GRADIENT * (top_km[:-1] + top_km[1:]) / 2.0
    for first in (0, len(crust.top_km)):
        speeds = vector[first : first + crust.moho]
        speeds[:] = isotonic_regression(speeds - trend).x + trend
    return crust_of(vector, crust)


def traced_in(region: Region, crust: Crust) -> Region:
    """The same model to first order, with its rays in another crust."""
    values = region.values.copy()
    values[region.profile_columns] += vector_of(region.crust) - vector_of(crust)
    return replace(region, crust=crust, values=values)


def _mean_of_fields(region: Region, by_model: sparse.csr_array, prior: Prior) -> np.ndarray:
    """The change of the profile that best mimics the fields. `by_model` is G of the paths."""
    by_profile = by_model[:, region.profile_columns].toarray()
    of_nodes_s = by_model[:, region.node_columns] @ region.values[region.node_columns]
    normal = by_profile.T @ by_profile + _PATH_ERROR_S**2 * prior.precision
    return np.linalg.solve(normal, of_nodes_s @ by_profile)


def lateral_part(region: Region, by_model: sparse.csr_array, prior: Prior) -> np.ndarray:
    """The part of the fields that no profile can mimic, as a vector like m."""
    part = np.zeros(len(region.values))
    part[region.node_columns] = region.values[region.node_columns]
    part[region.profile_columns] = -_mean_of_fields(region, by_model, prior)
    return part


def following_the_mean(region: Region, by_model: sparse.csr_array, prior: Prior) -> Region:
    step = region.values[region.profile_columns] + _mean_of_fields(region, by_model, prior)
    step[SPEEDS] = np.clip(step[SPEEDS], -_LONGEST_SPEED_STEP, _LONGEST_SPEED_STEP)
    step[MOHO] = np.clip(step[MOHO], -_LONGEST_MOHO_STEP_KM, _LONGEST_MOHO_STEP_KM)
    return traced_in(region, rising(crust_of(vector_of(region.crust) + step, prior.crust)))
