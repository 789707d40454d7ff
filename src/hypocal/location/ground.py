"""The ground above an event, which is the limit of its depth, and the size of its network.

A coarse grid misses summits. So the ground is the highest node around the epicentre, and a station
that stands higher raises it, by less and less over one cell of the grid. A list without elevations
puts all stations at sea level. Depths then count from the stations, and the ground is there too.
"""

import math
from typing import NamedTuple

import numpy as np

from hypocal.location.records import Problem, Record, vector_of
from hypocal.maths.sphere import KM_PER_DEG
from hypocal.runtime.jit import leaf
from hypocal.traveltimes.model import DEPTH_RANGE_KM
from hypocal.traveltimes.relief import place_of, terrain_at

_CELL_KM = 20.0  # where there is no grid
_HIGHEST_SUMMIT_KM = 2.0
_AROUND = 3.0  # times the nearest station's distance, and one cell: the stations around an event


class Surroundings(NamedTuple):
    ground_km: float
    """As a depth, and so negative on land."""
    summit_km: float
    """How much higher a summit may stand that neither the grid nor a station shows."""
    stations_km: float
    """The depth of the highest station around."""
    nearest_km: float
    farthest_km: float


@leaf
def surroundings_of(problem: Problem, hypocentre: Record) -> Surroundings:
    """From the distances in the problem's fits."""
    latitude, longitude = place_of(vector_of(hypocentre))
    terrain = terrain_at(problem.model.relief, latitude, longitude)
    cell_km = _CELL_KM if math.isnan(terrain.cell_deg) else terrain.cell_deg * KM_PER_DEG
    fits, nearest_km, farthest_km = problem.fits, np.inf, 0.0
    for i in range(len(fits)):
        nearest_km = min(nearest_km, fits[i].distance_km)
        farthest_km = max(farthest_km, fits[i].distance_km)
    ground_km, highest_km, has_elevations = terrain.highest_km, -np.inf, False
    for i in range(len(fits)):
        height_km, x_km = problem.readings[i].height_km, fits[i].distance_km
        if x_km <= _AROUND * nearest_km + cell_km:
            has_elevations = has_elevations or height_km != 0.0
            highest_km = max(highest_km, height_km)
        if x_km < cell_km:
            excess_km = (height_km - terrain.highest_km) * (1.0 - (x_km / cell_km) ** 2)
            ground_km = max(ground_km, terrain.highest_km + excess_km)
    if not has_elevations:
        return Surroundings(0.0, 0.0, -highest_km, nearest_km, farthest_km)
    summit_km = min(ground_km - terrain.lowest_km, _HIGHEST_SUMMIT_KM)
    ground_km = max(-ground_km, DEPTH_RANGE_KM[0])
    return Surroundings(ground_km, summit_km, -highest_km, nearest_km, farthest_km)
