"""The records that the location kernels share. Python sees their fields as `array["name"]`."""

from enum import IntEnum
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from hypocal.maths.axes import N_UNKNOWNS
from hypocal.runtime.jit import inline
from hypocal.traveltimes.great_circle import Vector
from hypocal.traveltimes.model import Model
from hypocal.uncertainty.constants import DEPTH_ZONES_KM

Record: TypeAlias = Any
"""One row of an array of records. It is a view: setting a field changes the array."""


def record_type(**fields: Any) -> np.dtype:
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


class Candidate(IntEnum):
    """Where a depth may be held. All but the last are known before the event is located."""

    USUAL, DEEP_NEIGHBOURS, REPORTED, SEARCHED = range(4)


N_CANDIDATES, N_ZONES = int(Candidate.SEARCHED), len(DEPTH_ZONES_KM) + 1

READING = record_type(
    x=float,  # the station's unit vector
    y=float,
    z=float,
    height_km=float,
    observed_s=float,  # from the event's reported time, or the S-P interval
    correction_s=float,
    correction_error_s=float,  # zero leaves the typical errors in force
    pick_error_s=float,  # of a corrected wave; zero leaves the typical one
    # Where its error is not zero, these replace the three above for a crustal wave.
    crustal_correction_s=float,
    crustal_error_s=float,
    crustal_pick_error_s=float,
    error_factor=float,  # from the bulletin's weight
    rounding_s=float,  # from the bulletin's precision
    reported=int,  # what its name says, as a code of `phases`
    first_wave=int,  # `P_WAVE` or `S_WAVE` if it may be the first of them, else -1
    place=int,  # shared by sites that count as one station (`stations/sites.py`)
    rank=int,  # of two picks that fit alike, the lower rank wins
    is_earliest=bool,  # of its wave type at its place
    is_locked=bool,  # its name must stand
)

FIT = record_type(  # of one reading to the current hypocentre
    phase=int,  # -1 for none
    verdict=int,
    prior_odds=float,  # of that phase, given the reported name
    residual_s=float,
    correction_s=float,  # as applied
    pick_error_s=float,
    model_error_s=float,
    knot=int,
    shared=float,  # the model error at its knot, in units of `model_error_s`
    weight=float,
    gradient=(float, N_UNKNOWNS),
    distance_km=float,
    sin_azimuth=float,
    cos_azimuth=float,
    pick_z=float,  # what is left of the residual, over its expected size
    model_z=float,  # `shared`, over its expected size
)

HYPOCENTRE = record_type(
    x=float,  # the epicentre's unit vector
    y=float,
    z=float,
    depth_km=float,
    time_s=float,  # from the event's reported time
    scale=float,  # multiplies all errors of the event
    cost=float,  # the negative logarithm of its probability
)

EVENT = record_type(  # what is given
    first_reading=int,  # its rows in the arrays of a `Batch`
    stop_reading=int,
    first_onset=int,
    stop_onset=int,
    first_start=int,
    stop_start=int,
    start_depth_km=float,
    was_lost=bool,  # by the first pass, so that the second must try other depths too
    depth_km=(float, N_CANDIDATES),  # NaN for a candidate that it lacks
    uncertainty_km=(float, N_CANDIDATES),
    share=(float, N_CANDIDATES + N_ZONES),  # of the prior probability
    is_given=bool,  # the usual depth is the event's own, and no other is held
    must_hold_depth=bool,
)

APPRAISAL = record_type(  # what is found besides the hypocentre
    east_km2=float,  # the covariance
    north_km2=float,
    east_north_km2=float,
    time_s2=float,
    tilt_km=(float, (2, 2)),  # the east and north move (rows) for a tilt east and north
    depth_half_width_km=float,
    rival_odds=float,
    rival=(float, 3),  # a unit vector
    evidence=int,
    held=int,  # the `Candidate`, if there is no evidence
    odds=(float, N_CANDIDATES + N_ZONES),  # the likelihood of each
    ground_km=float,
    converged=bool,
)


class Verdict(IntEnum):
    USED, OUTLIER, NO_PHASE, REPEATED, OUT_OF_RANGE = range(5)


class Rules(NamedTuple):
    errors_s: np.ndarray
    epicentre_errors_s: np.ndarray
    """The errors by which the final epicentre is weighted."""
    min_distance_km: float
    max_distance_km: float
    reidentify: bool
    correlated: bool
    most_steps: int


class Problem(NamedTuple):
    """One event's inverse problem. Its readings are sorted by place and time."""

    model: Model
    rules: Rules
    readings: np.ndarray
    fits: np.ndarray
    """One for each reading. The kernels write here."""
    knot_precision: np.ndarray
    """The inverse correlation of the shared errors. With no knots, all errors are independent."""


def unknown(count: int, dtype: np.dtype) -> np.ndarray:
    """Records whose floats are NaN, and whose other fields are zero."""
    records = np.zeros(count, dtype)
    for name in dtype.names or ():
        if records[name].dtype == float:
            records[name] = np.nan
    return records


def vectors_of(records: np.ndarray) -> np.ndarray:
    return np.stack([records["x"], records["y"], records["z"]], axis=1)


@inline
def vector_of(record: Record) -> Vector:
    return record.x, record.y, record.z


@inline
def copy_hypocentre(target: Record, source: Record) -> None:
    target.x, target.y, target.z = source.x, source.y, source.z
    target.depth_km, target.time_s = source.depth_km, source.time_s
    target.scale, target.cost = source.scale, source.cost


@inline
def least_cost(hypocentres: np.ndarray) -> int:
    """The row of the likeliest; the first of equals."""
    best = 0
    for k in range(len(hypocentres)):
        if hypocentres[k].cost < hypocentres[best].cost:
            best = k
    return best
