"""The one rule of when a depth counts as resolved, for single events and in clusters.

Some readings must tell the depth from the origin time, much as in Bondár and Storchak (2011) and in
section 3 of Karasözen et al. (2019). The 90% uncertainty, with the crust's share in it, must be
small. And the depth must not lie at a limit. A station is near by the shallowest depth within that
uncertainty, so that an event which is too deep cannot vouch for itself.

These functions take one event inside a kernel, or arrays of events from Python.
"""

from enum import IntEnum
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from hypocal.runtime.jit import inline
from hypocal.traveltimes import phases
from hypocal.traveltimes.model import DEPTH_RANGE_KM
from hypocal.uncertainty.constants import (
    DEPTH_ZONES_KM,
    OVERBURDEN_DEPTH_ERROR,
)

Values: TypeAlias = Any
"""A number, or an array of them."""

LEAST_DEPTH_PHASES = 3
_LEAST_READINGS = 5
_LEAST_OF_A_KIND = 2
_NEAR_KM, _LOCAL_KM = 22.0, 160.0
_WIDEST_KM, _WIDEST_BY_PHASES_KM, _WIDEST_SHARE = 8.0, 15.0, 0.1
_AT_LIMIT_KM, _AT_LIMIT_SHARE = 0.01, 0.2
_REGIONAL_KM = 50.0  # a smaller network sees less of the sediments, and has a crust made for it


class Evidence(IntEnum):
    """What resolves a depth. The greatest that holds is named."""

    NONE, PN_PG, LOCAL, NEAR, DEPTH_PHASES = range(5)


class Kind(IntEnum):
    """What a reading can tell of the depth."""

    OTHER, PN, PG, DEPTH_PHASE = range(4)


KIND_OF_PHASE = np.full(phases.N_REPORTED, int(Kind.OTHER))
KIND_OF_PHASE[[phases.PN, phases.SN]] = Kind.PN
KIND_OF_PHASE[[phases.PG, phases.PB, phases.SG, phases.SB]] = Kind.PG
KIND_OF_PHASE[[phases.S_MINUS_P, phases.ANY_P, phases.ANY_S]] = Kind.PG
KIND_OF_PHASE[list(phases.DEPTH_PHASES)] = Kind.DEPTH_PHASE
_PN, _PG, _DEPTH_PHASE = int(Kind.PN), int(Kind.PG), int(Kind.DEPTH_PHASE)
_, _PN_PG, _LOCAL, _NEAR, _DEPTH_PHASES = map(int, Evidence)


class Tally(NamedTuple):
    """Counts of an event's used readings."""

    n_used: Values
    n_local: Values
    """Direct waves, before the crossover."""
    n_pg: Values
    """Crustal waves at any distance, P or S."""
    n_pn: Values
    n_depth_phases: Values


@inline
def tally_of(phase: Values, distance_km: Values) -> Tally:
    """What one reading adds."""
    kind = KIND_OF_PHASE[phase]
    is_local = (kind == _PG) & (distance_km <= _LOCAL_KM)
    return Tally(
        kind * 0 + 1, is_local * 1, (kind == _PG) * 1, (kind == _PN) * 1, (kind == _DEPTH_PHASE) * 1
    )


@inline
def crust_error_km(
    sizes: tuple[float, float, float], below_ground_km: Values, stations_km: tuple[Values, Values]
) -> Values:
    """The standard error of a depth from errors of the layers, which leave no residual.

    Wrong speeds above the source stretch its depth, and sediments add to it. From afar, the depth
    rests on the shape of the profile besides. `sizes` is one of the `..._DEPTH_ERRORS`.
    """
    (top_km, share, most_km), (nearest_km, farthest_km) = sizes, stations_km
    of_crust, of_mantle = OVERBURDEN_DEPTH_ERROR
    in_crust_km = np.minimum(below_ground_km, DEPTH_ZONES_KM[0])
    in_mantle_km = below_ground_km - in_crust_km
    by_speeds_km = of_crust * in_crust_km + of_mantle * in_mantle_km
    by_top_km = top_km * np.minimum(farthest_km / _REGIONAL_KM, 1.0)
    by_shape_km = np.minimum(share * np.maximum(nearest_km - in_mantle_km, 0.0), most_km)
    return np.sqrt(by_speeds_km**2 + by_top_km**2 + by_shape_km**2)


@inline
def is_at_limit(depth_km: Values, uncertainty_km: Values, ground_km: Values) -> Values:
    """Or so close to it that the limit may have stopped it."""
    margin_km = np.maximum(_AT_LIMIT_KM, _AT_LIMIT_SHARE * uncertainty_km)
    return (depth_km <= ground_km + margin_km) | (depth_km >= DEPTH_RANGE_KM[1] - margin_km)


@inline
def evidence_in(tally: Tally, nearest_km: Values, shallowest_km: Values) -> Values:
    """The best `Evidence` that the readings hold, however sharp the depth."""
    near_km = np.maximum(_NEAR_KM, np.minimum(2.0 * shallowest_km, 40.0 + shallowest_km))
    has_both = (tally.n_pg >= _LEAST_OF_A_KIND) & (tally.n_pn >= _LEAST_OF_A_KIND)
    best = np.maximum(_PN_PG * has_both, _LOCAL * (tally.n_local >= _LEAST_OF_A_KIND))
    best = np.maximum(best, _NEAR * (nearest_km <= near_km))
    best = np.maximum(best, _DEPTH_PHASES * (tally.n_depth_phases >= LEAST_DEPTH_PHASES))
    return best * (tally.n_used >= _LEAST_READINGS)


@inline
def is_sharp(
    depth_km: Values, uncertainty_km: Values, farthest_km: Values, by_phases: Values
) -> Values:
    """A small network must do better than its own reach."""
    widest_km = np.minimum(_WIDEST_KM, farthest_km) + _WIDEST_SHARE * np.maximum(depth_km, 0.0)
    return uncertainty_km <= widest_km + (_WIDEST_BY_PHASES_KM - _WIDEST_KM) * by_phases


@inline
def what_resolves(
    tally: Tally,
    stations_km: tuple[Values, Values],
    depth_km: Values,
    uncertainty_km: Values,
    ground_km: Values,
) -> Values:
    """The `Evidence` of a depth. `stations_km` are the nearest and the farthest distance."""
    nearest_km, farthest_km = stations_km
    evidence = evidence_in(tally, nearest_km, depth_km - uncertainty_km)
    evidence = evidence * is_sharp(depth_km, uncertainty_km, farthest_km, evidence == _DEPTH_PHASES)
    return evidence * (1 - is_at_limit(depth_km, uncertainty_km, ground_km))
