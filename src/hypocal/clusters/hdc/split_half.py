"""Checks of the relative ellipses: solve the core afresh from two independent sets of readings.

If the ellipses hold, nine events in ten have d' (C1 + C2)^-1 d within the 90% limit of chi-square.
d is the offset between an event's two locations, less the median offset.

The sets are two halves of the stations, and then two bulletins. The second check is the harder.
An analyst keeps the picks that fit a first location, so a bulletin's picks share that location's
error. It leaves no residual, and both halves have it.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hypocal.clusters.hdc.bulletins import Bulletins
from hypocal.clusters.hdc.core import LEAST_LINKS, Unsolvable
from hypocal.clusters.hdc.depths import KnownDepths
from hypocal.clusters.hdc.hypocentres import Hypocentres
from hypocal.clusters.hdc.readings import Readings, subset
from hypocal.clusters.hdc.relocation import Relocated, appraise, relocate_core
from hypocal.clusters.hdc.state import State
from hypocal.config import ClusterRules
from hypocal.maths.axes import EPICENTRE
from hypocal.maths.ellipses import CHI2_90, chi_square
from hypocal.maths.sphere import offsets_km, transported, transported_covariance
from hypocal.tables import rows_of
from hypocal.traveltimes.model import Model

_MOST_EVENTS = 200
_LEAST_EVENTS = 8


class Comparison(NamedTuple):
    """Of two solutions. NaN where one has too few readings."""

    coverage: float = np.nan
    median_km: float = np.nan
    unsettled_km: float | None = None
    """The longest last step of a solution that stopped at its limit of iterations, if one did."""
    n_events: int | None = None
    widening: float = np.nan
    """The factor on the axes with which the ellipses would hold nine events in ten."""


class Agreement(NamedTuple):
    """As in `Comparison`. The first two are of the halves, and the third is of both checks."""

    coverage: float = np.nan
    median_km: float = np.nan
    unsettled_km: float | None = None
    bulletins: tuple[str, ...] = ()
    """The two that were compared, if any were."""
    of_bulletins: Comparison = Comparison()


def _compare(one: Relocated, two: Relocated, centre: np.ndarray) -> Comparison:
    members = (part.state.hypocentres.member[part.trusted] for part in (one, two))
    common = np.intersect1d(*members)
    if len(common) < _LEAST_EVENTS:
        return Comparison()
    vectors, joint_km2 = [], np.zeros((len(common), 2, 2))
    for part in (one, two):
        rows = np.isin(part.state.hypocentres.member, common)
        vectors.append(part.state.hypocentres.vector[rows])
        own_km2 = part.covariance[rows][:, EPICENTRE, EPICENTRE]
        joint_km2 += transported_covariance(own_km2, vectors[-1], centre)
    d_km = transported(offsets_km(*vectors), vectors[0], centre)
    d_km -= np.median(d_km, axis=0)
    chi2 = chi_square(d_km, joint_km2)
    stopped = (part for part in (one, two) if not part.converged)
    return Comparison(
        coverage=float((chi2 <= CHI2_90).mean()),
        median_km=float(np.median(np.hypot(*d_km.T))),
        unsettled_km=max((part.state.last_step.moves_km.max() for part in stopped), default=None),
        n_events=len(common),
        widening=float(np.sqrt(np.quantile(chi2, 0.9) / CHI2_90)),
    )


def _solved_apart(
    events: Hypocentres,
    sets: Iterable[Readings],
    model: Model,
    depths: KnownDepths,
    rules: ClusterRules,
) -> Comparison:
    rules = rules.model_copy(update={"min_shared_readings": 6, "max_gap_deg": 360.0})

    def solve(readings: Readings) -> Relocated:
        part = relocate_core(events, readings, model, depths, rules)
        covariance, trusted = appraise(part.state, rules, exact=True)
        return replace(part, covariance=covariance, trusted=trusted)

    try:
        one, two = map(solve, sets)
    except (Unsolvable, np.linalg.LinAlgError):
        return Comparison()
    return _compare(one, two, events.centre)


def _by_halves(core: State, depths: KnownDepths, rules: ClusterRules, seed: int = 0) -> Comparison:
    rng = np.random.default_rng(seed)
    chosen = rng.permutation(len(core.hypocentres)) < _MOST_EVENTS
    events, readings = subset(core.hypocentres, core.readings, chosen)
    places, index = np.unique(readings.place, return_inverse=True)
    side = (rng.permutation(len(places)) % 2 == 0)[index]
    return _solved_apart(events, map(readings.where, (side, ~side)), core.model, depths, rules)


def _by_bulletins(
    core: State, bulletins: Bulletins, depths: KnownDepths, rules: ClusterRules
) -> tuple[tuple[str, ...], Comparison]:
    """For the events of which each has enough picks."""
    events = core.hypocentres
    pair = bulletins.independent_pair(events.member, core.model)
    sets = [replace(some, event=rows_of(events.member, some.event)) for some in pair.values()]
    counts = [np.bincount(some.event, minlength=len(events)) for some in sets]
    in_both = np.flatnonzero(np.minimum(*counts) > LEAST_LINKS) if pair else np.zeros(0, int)
    if len(in_both) < _LEAST_EVENTS:
        return (), Comparison()
    chosen = np.zeros(len(events), dtype=bool)
    chosen[np.random.default_rng(0).permutation(in_both)[:_MOST_EVENTS]] = True
    sets = [subset(events, some, chosen)[1] for some in sets]
    found = _solved_apart(events.take(chosen), sets, core.model, depths, rules)
    return (tuple(pair) if found.n_events else ()), found


def split_half_check(
    core: State, bulletins: Bulletins, depths: KnownDepths, rules: ClusterRules
) -> Agreement:
    """Both checks."""
    halves = _by_halves(core, depths, rules)
    names, apart = _by_bulletins(core, bulletins, depths, rules)
    steps_km = [found.unsettled_km for found in (halves, apart) if found.unsettled_km is not None]
    return Agreement(halves.coverage, halves.median_km, max(steps_km, default=None), names, apart)
