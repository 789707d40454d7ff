"""A region's model made by hand, and paths through it."""

from dataclasses import replace

import numpy as np

from hypocal.earth import far_terms
from hypocal.earth.fields import N_FIELDS, SPACINGS_KM, keys_of, parts_of
from hypocal.earth.model import Paths, Region, Sizes
from hypocal.maths.sphere import displace, unit_vectors
from hypocal.traveltimes import phases
from hypocal.traveltimes.layers import AK135_CRUST
from hypocal.traveltimes.receivers import Receivers

FINE, COARSE = np.searchsorted(SPACINGS_KM, [3.0, 30.0])
NODE_SIZE = 0.02


def blank(grid=COARSE, centre=(35.0, 50.0), crust=AK135_CRUST, sites=()):
    """Every field on 21 by 21 nodes of one grid, all zero."""
    steps = np.arange(-10, 11)
    east, north, field = (v.ravel() for v in np.meshgrid(steps, steps, np.arange(N_FIELDS)))
    keys, fields = (
        np.sort(keys_of(grid, east, north, field)),
        np.zeros((len(SPACINGS_KM), N_FIELDS)),
    )
    fields[grid] = NODE_SIZE
    return Region(
        centre=unit_vectors(*centre),
        sources=unit_vectors(*centre)[None],
        crust=crust,
        depth_range_km=30.0,
        sizes=Sizes(fields, np.array([0.1, 0.2]), 0.01),
        keys=keys,
        sites=np.array(sites, int),
        values=np.zeros(2 * len(crust.top_km) + 1 + len(keys) + 2 * len(sites)),
    )


def with_far_terms(region):
    """Of every kind and shape, at the nodes around the centre, all zero."""
    around = paths(
        region, phases.PN, (3, 4), 9.0, [(300, 0)] * len(region.sites), site=region.sites
    )
    keys = np.unique(far_terms.corners(region.rays(around), around.site).key)
    values = np.insert(region.values, region.far_columns.start, np.zeros(len(keys)))
    return replace(region, far_keys=keys, values=values)


def with_field(region, field, value_at):
    """`value_at` takes the nodes' east and north, in km."""
    grid, east, north, fields = parts_of(region.keys)
    found = value_at(east * SPACINGS_KM[grid], north * SPACINGS_KM[grid])
    values = region.values.copy()
    values[region.node_columns] += (fields == field) * found
    return replace(region, values=values)


def paths(region, phase, source_km, depth_km, station_km, height_km=0.0, site=0):
    """Places are east and north of the region's centre."""
    ends_km = np.broadcast_arrays(
        *(np.atleast_2d(v).astype(float) for v in (source_km, station_km))
    )
    source, station = (displace(region.centre, end_km) for end_km in ends_km)
    phase, depth_km, height_km, site = (
        np.broadcast_to(v, len(source)).copy() for v in (phase, depth_km, height_km, site)
    )
    return Paths(phase, source, depth_km, site, Receivers(station, height_km))
