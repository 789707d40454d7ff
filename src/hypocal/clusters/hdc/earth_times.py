"""HDC with 3-D times: each residual loses what the Earth adds to the time in its layered crust.

That part is taken at the present hypocentres, and held through the next steps, since it changes
far more slowly with the source's place than the time itself.
"""

from dataclasses import replace

import numpy as np

from hypocal.clusters.hdc.hypocentres import Hypocentres
from hypocal.clusters.hdc.readings import Readings
from hypocal.earth.model import Paths, Region
from hypocal.traveltimes import phases

_CROSSOVERS_KM = (40.0, 300.0)  # where a pick may be renamed


def paths_of(events: Hypocentres, readings: Readings) -> Paths:
    source, depth_km = events.vector[readings.event], events.depth_km[readings.event]
    return Paths(readings.phase, source, depth_km, readings.site, readings.receiver)


def with_earth_times(events: Hypocentres, readings: Readings, region: Region) -> Readings:
    first, repeat = readings.distinct_rays
    paths = paths_of(events, readings.take(first))
    x_km, is_held = paths.x_km, paths.is_held
    rivals = replace(paths, phase=phases.CROSSOVER_RIVAL[paths.phase])
    may_change = rivals.is_held & (x_km > _CROSSOVERS_KM[0]) & (x_km < _CROSSOVERS_KM[1])
    earth_s = np.zeros((len(paths), 2))
    for some, mask in ((paths, is_held), (rivals, may_change)):
        rows = np.flatnonzero(mask)
        earth_s[rows, phases.IS_MANTLE_WAVE[some.phase[rows]]] = region.delays_s(some.take(rows))
    return replace(readings, earth_by_branch_s=earth_s[repeat])
