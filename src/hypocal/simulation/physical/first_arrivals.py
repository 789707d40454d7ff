"""First arrivals from the factored eikonal equation, as the library eikonalfm solves it:

    |∇T| = 1 / v,    T = |x - x_station| τ.

By reciprocity one solve from a station serves all its events. τ, the mean slowness, is smooth even
at the station, so it is τ that is interpolated.
"""

import numpy as np
from scipy.ndimage import map_coordinates

from hypocal.runtime.errors import InputError
from hypocal.simulation.physical.grid import Grid

_SPARE_NODES = 4
# The room that rays get to bend in, as shares of the longest one's length.
_SIDEWAYS, _DOWNWARDS = 0.06, 0.3


def first_arrivals_s(
    grid: Grid, flat_km_s: np.ndarray, station: np.ndarray, sources: np.ndarray
) -> np.ndarray:
    """The places are `grid.indices`, and the station's is a node. Speeds are `grid.flatten`'s."""
    try:
        from eikonalfm import factored_fast_marching
    except ImportError:
        raise InputError(
            "a simulated 3-D Earth needs eikonalfm. Run: pip install 'hypocal[simulation]'"
        ) from None
    node = np.rint(station).astype(int)
    straight_km = np.linalg.norm((sources - node) * grid.steps_km, axis=1)
    room_km = straight_km.max() * np.array([_SIDEWAYS, _SIDEWAYS, _DOWNWARDS])
    room = _SPARE_NODES + room_km / grid.steps_km
    ends = np.vstack([sources, node])
    low = np.maximum(ends.min(axis=0) - room, 0).astype(int)
    high = (ends.max(axis=0) + room).astype(int) + 1
    box = np.ascontiguousarray(flat_km_s[tuple(map(slice, low, high))])
    slowness_s_km = factored_fast_marching(box, tuple(node - low), tuple(grid.steps_km), 2)
    return straight_km * map_coordinates(slowness_s_km, (sources - low).T, order=1, cval=np.nan)
