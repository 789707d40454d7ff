"""The probability of each depth z, from the scan of the misfit and from a prior:

    probability(z) = prior(z) x the mean of exp(-cost(z')) over z' = z + the crust's error.

The crust's error moves the best depth and leaves no residual (`evidence.py`). Whether a depth is
resolved is judged under a vague prior, which knows nothing of other events. Otherwise the prior is
that of `depth_priors.py`: some candidate depths, each with Student's tails, and some zones within
which any depth is as likely. A small network adds a zone as deep as it is wide, since it mostly
records what lies that close. Above the highest station every prior is less, which decides between
a depth and its mirror image in the plane of the stations.
"""

import math
from typing import NamedTuple

import numpy as np

from hypocal.location.evidence import crust_error_km
from hypocal.location.ground import Surroundings
from hypocal.location.records import N_CANDIDATES, N_ZONES, Record, record_type
from hypocal.maths.ellipses import Z_90
from hypocal.runtime.jit import inline, leaf, part
from hypocal.traveltimes.model import DEPTH_RANGE_KM
from hypocal.uncertainty import constants
from hypocal.uncertainty.weights import STUDENT_90, student_density, student_probability

CELL = record_type(
    top_km=float,
    bottom_km=float,
    fit=float,  # exp(-cost), over its greatest
    likelihood=float,  # the same, with the crust's error
    mass=float,  # the probability that the depth lies here
)
ZONES_KM = np.array([DEPTH_RANGE_KM[0], *constants.DEPTH_ZONES_KM, DEPTH_RANGE_KM[1]])
_CELLS_A_STEP = 4
_CELLS_BELOW = 12  # the scan, each half as thick as the crust's error
_LEAST_KM = 0.02
_WIDEST_ERROR = 8.0  # in standard errors


@inline
def _middle_km(cell: Record) -> float:
    return 0.5 * (cell.top_km + cell.bottom_km)


class CrustError(NamedTuple):
    """What sizes the crust's error for one event."""

    is_ak135: bool
    around: Surroundings
    has_depth_phases: bool


@inline
def error_at_km(crust: CrustError, depth_km: float) -> float:
    """Depth phases need no profile, but only the speeds above the source."""
    around, (least_km, share) = crust.around, constants.DEPTH_PHASES_DEPTH_ERROR
    below_km = depth_km - around.ground_km
    sizes = constants.AK135_DEPTH_ERRORS if crust.is_ak135 else constants.LAYERED_DEPTH_ERRORS
    error_km = crust_error_km(sizes, below_km, (around.nearest_km, around.farthest_km))
    if crust.has_depth_phases:
        error_km = min(error_km, least_km + share * below_km)
    of_ocean, water_km = constants.OCEANIC_DEPTH_ERROR
    oceanic = of_ocean * min(max(around.ground_km / water_km, 0.0), 1.0) * crust.is_ak135
    return max(math.hypot(error_km, oceanic * min(below_km, ZONES_KM[1])), _LEAST_KM)


@part
def cells_of(scan: np.ndarray, crust: CrustError) -> np.ndarray:
    """Thin ranges of depth, with their likelihoods."""
    count, least = _CELLS_A_STEP * (len(scan) - 1), np.inf
    cells = np.zeros(count + _CELLS_BELOW, CELL)
    for k in range(len(scan)):
        least = min(least, scan[k].cost)
    for i in range(count):
        upper, lower = scan[i // _CELLS_A_STEP], scan[i // _CELLS_A_STEP + 1]
        f, thickness_km = (i % _CELLS_A_STEP + 0.5) / _CELLS_A_STEP, lower.depth_km - upper.depth_km
        cells[i].top_km = upper.depth_km + (f - 0.5 / _CELLS_A_STEP) * thickness_km
        cells[i].bottom_km = cells[i].top_km + thickness_km / _CELLS_A_STEP
        cells[i].fit = math.exp(least - (1.0 - f) * upper.cost - f * lower.cost)
    top_km = scan[len(scan) - 1].depth_km
    error_km = error_at_km(crust, top_km)
    while count < len(cells) and top_km < DEPTH_RANGE_KM[1] - 1e-3:
        cells[count].top_km, top_km = top_km, min(top_km + 0.5 * error_km, DEPTH_RANGE_KM[1])
        cells[count].bottom_km = top_km
        count += 1
    for i in range(count):
        z_km, weighted, total = _middle_km(cells[i]), 0.0, 0.0
        error_km = error_at_km(crust, z_km)
        for j in range(count):
            apart = (_middle_km(cells[j]) - z_km) / error_km
            if abs(apart) < _WIDEST_ERROR:
                weight = student_density(apart * STUDENT_90 / Z_90)
                weight *= cells[j].bottom_km - cells[j].top_km
                weighted, total = weighted + weight * cells[j].fit, total + weight
        cells[i].likelihood = weighted / total
    return cells[:count]


@inline
def _within_reach(around: Surroundings, z_km: float) -> float:
    is_above = z_km < around.stations_km and around.nearest_km < constants.DEPTH_ZONES_KM[0]
    return constants.ABOVE_STATIONS_ODDS if is_above else 1.0


@inline
def vague_prior(around: Surroundings, z_km: float) -> float:
    width_km = min(constants.VAGUE_DEPTH_KM, around.farthest_km)
    return _within_reach(around, z_km) / (width_km + z_km - around.ground_km) ** 2


@leaf
def weigh_vaguely(cells: np.ndarray, around: Surroundings) -> None:
    for i in range(len(cells)):
        cell = cells[i]
        cell.mass = cell.likelihood * (cell.bottom_km - cell.top_km)
        cell.mass *= vague_prior(around, _middle_km(cell))


@inline
def _share_within(cell: Record, top_km: float, bottom_km: float) -> float:
    """Of that range, the part in the cell."""
    overlap_km = min(cell.bottom_km, bottom_km) - max(cell.top_km, top_km)
    return max(overlap_km, 0.0) / (bottom_km - top_km)


@inline
def _share_about(cell: Record, depth_km: float, uncertainty_km: float, ground_km: float) -> float:
    """Of a candidate's probability under the ground, the part in the cell."""
    scale_km = uncertainty_km / STUDENT_90
    above = student_probability((cell.top_km - depth_km) / scale_km)
    inside = student_probability((cell.bottom_km - depth_km) / scale_km) - above
    return inside / max(1.0 - student_probability((ground_km - depth_km) / scale_km), 1e-3)


@leaf
def weigh(cells: np.ndarray, around: Surroundings, event: Record, odds: np.ndarray) -> None:
    """By the event's prior. `odds` gets the likelihood of each candidate, and then of each zone."""
    ground_km, width_km = around.ground_km, max(around.farthest_km, 1e-3)
    small = constants.SMALL_NETWORK_SHARE / (1.0 + (width_km / constants.SMALL_NETWORK_KM) ** 4)
    for k in range(len(odds)):
        odds[k] = 0.0
    for i in range(len(cells)):
        cell = cells[i]
        likelihood = cell.likelihood * _within_reach(around, _middle_km(cell))
        cell.mass = small * likelihood * _share_within(cell, ground_km, ground_km + width_km)
        for k in range(N_CANDIDATES + N_ZONES):
            if k >= N_CANDIDATES:
                top_km = max(ZONES_KM[k - N_CANDIDATES], ground_km)
                share = _share_within(cell, top_km, ZONES_KM[k - N_CANDIDATES + 1])
            elif math.isnan(event.depth_km[k]):
                continue
            else:
                share = _share_about(cell, event.depth_km[k], event.uncertainty_km[k], ground_km)
            odds[k] += share * likelihood
            cell.mass += (1.0 - small) * event.share[k] * share * likelihood


@leaf
def median_km(cells: np.ndarray) -> float:
    left = 0.0
    for i in range(len(cells)):
        left += 0.5 * cells[i].mass
    for i in range(len(cells)):
        cell = cells[i]
        if left < cell.mass:
            return cell.top_km + (cell.bottom_km - cell.top_km) * left / cell.mass
        left -= cell.mass
    return cells[0].top_km


@leaf
def half_width_km(cells: np.ndarray, depth_km: float) -> float:
    """How far from `depth_km` one must go to hold 90% of the probability, by bisection."""
    low_km, high_km = 0.0, DEPTH_RANGE_KM[1] - DEPTH_RANGE_KM[0]
    for _ in range(18):
        middle_km, inside, total = 0.5 * (low_km + high_km), 0.0, 0.0
        for i in range(len(cells)):
            cell = cells[i]
            overlap_km = min(cell.bottom_km, depth_km + middle_km)
            overlap_km -= max(cell.top_km, depth_km - middle_km)
            inside += cell.mass * max(overlap_km, 0.0) / (cell.bottom_km - cell.top_km)
            total += cell.mass
        low_km, high_km = (low_km, middle_km) if inside >= 0.9 * total else (middle_km, high_km)
    return high_km
