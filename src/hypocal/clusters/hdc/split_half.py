"""A check of the relative ellipses: solve the core afresh from two halves of its stations.

If the ellipses hold, nine events in ten have d' (C1 + C2)^-1 d within the 90% limit of chi-square.
d is the offset between an event's two locations, less the median offset.
"""

from typing import NamedTuple

import numpy as np

from hypocal.clusters.hdc.core import Unsolvable
from hypocal.clusters.hdc.depths import KnownDepths
from hypocal.clusters.hdc.readings import subset
from hypocal.clusters.hdc.relocation import Relocated, appraise, relocate_core
from hypocal.clusters.hdc.state import State
from hypocal.config import ClusterRules
from hypocal.maths.axes import EPICENTRE
from hypocal.maths.ellipses import CHI2_90, chi_square
from hypocal.maths.sphere import offsets_km, transported, transported_covariance

_MOST_EVENTS = 200
_LEAST_EVENTS = 8


class Agreement(NamedTuple):
    """NaN where a half has too few readings."""

    coverage: float = np.nan
    median_km: float = np.nan
    unsettled_km: float | None = None
    """The longest last step of a half that stopped at its limit of iterations, if one did."""


class _Half(NamedTuple):
    """Its trusted events."""

    member: np.ndarray
    vector: np.ndarray
    covariance_km2: np.ndarray
    relocated: Relocated


def split_half_check(core: State, depths: KnownDepths, rules: ClusterRules) -> Agreement:
    rng = np.random.default_rng(0)
    chosen = rng.permutation(len(core.hypocentres)) < _MOST_EVENTS
    events, readings = subset(core.hypocentres, core.readings, chosen)
    places, index = np.unique(readings.place, return_inverse=True)
    side = (rng.permutation(len(places)) % 2 == 0)[index]
    rules = rules.model_copy(update={"min_shared_readings": 6, "max_gap_deg": 360.0})

    def solve(mask: np.ndarray) -> _Half:
        half = relocate_core(events, readings.where(mask), core.model, depths, rules)
        covariance, trusted = appraise(half.state, rules, exact=True)
        found = half.state.hypocentres.take(trusted)
        of_epicentres = covariance[trusted][:, EPICENTRE, EPICENTRE]
        return _Half(found.member, found.vector, of_epicentres, half)

    try:
        one, two = solve(side), solve(~side)
    except Unsolvable:
        return Agreement()
    common, i, j = np.intersect1d(one.member, two.member, return_indices=True)
    if len(common) < _LEAST_EVENTS:
        return Agreement()
    d_km = offsets_km(one.vector[i], two.vector[j])
    centre = events.centre
    d_km = transported(d_km, one.vector[i], centre)
    d_km -= np.median(d_km, axis=0)
    joint_km2 = sum(
        transported_covariance(half.covariance_km2[rows], half.vector[rows], centre)
        for half, rows in ((one, i), (two, j))
    )
    inside = chi_square(d_km, np.asarray(joint_km2)) <= CHI2_90
    median_km = float(np.median(np.hypot(*d_km.T)))
    stopped = (half.relocated for half in (one, two) if not half.relocated.converged)
    unsettled_km = max((half.state.last_step.moves_km.max() for half in stopped), default=None)
    return Agreement(float(inside.mean()), median_km, unsettled_km)
