"""Depths within a cluster: each event's by its best evidence (Karasözen et al., 2019, section 3).

A depth is solved for if its linked readings hold evidence (`location/evidence.py`), and if its
formal error

    sqrt of the depth's entry in (A' W Q A + P)^-1, for that event's own block,

is under that of the depth given for it, or under 3.5 km where none is given. A user's depth is
never freed. The others are held at their given depth, or else at the cluster's default. An event
that may lie under the crust takes its single-event depth as given, since no default would suit it.

The path terms take up the errors of the Moho and the mantle. So Pn, which a deeper source sends
earlier, can be set against regional Pg, which hardly changes. That gives a depth beside the
cluster's others. It counts as resolved only if the cluster's own depth is known too.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from hypocal.clusters.hdc.cluster_vectors import System
from hypocal.clusters.hdc.hypocentres import Hypocentres
from hypocal.clusters.hdc.iteration import place_at, refit
from hypocal.clusters.hdc.state import State
from hypocal.config import ClusterRules
from hypocal.location.evidence import (
    Evidence,
    Tally,
    evidence_in,
    is_at_limit,
    tally_of,
    what_resolves,
)
from hypocal.maths.axes import DEPTH, N_UNKNOWNS, TIME
from hypocal.maths.ellipses import Z_90
from hypocal.maths.groups import first_of_group
from hypocal.tables import FREE_DEPTHS
from hypocal.tables.states import DepthBasis
from hypocal.uncertainty import constants
from hypocal.uncertainty.weights import STUDENT_PEAK_WEIGHT, student_weight

_RESOLVED_ERROR_KM, _SHARP_ERROR_KM = 3.5, 1.2
_UNSTABLE_KM = 0.5
_SURFACE_KM, _LEAST_ERROR_KM = 0.5, 0.01
_GIVEN = (DepthBasis.USER, DepthBasis.REFERENCE, DepthBasis.WAVEFORM)  # the first wins
_LEAST_SPREAD_EVENTS = 10
_BASIS = np.array(  # by `Evidence`
    [
        DepthBasis.SEARCHED,
        DepthBasis.PN_PG,
        DepthBasis.LOCAL_READINGS,
        DepthBasis.NEAR_READINGS,
        DepthBasis.DEPTH_PHASES,
    ]
)


class DepthShift(NamedTuple):
    """How far known depths would move a cluster down."""

    shift_km: float
    error_km: float


@dataclass(frozen=True)
class KnownDepths:
    """What is known of each member's depth apart from the cluster's own readings."""

    given_km: np.ndarray
    """NaN where none is given."""
    given_error_km: np.ndarray
    basis_if_held: np.ndarray
    is_own: np.ndarray
    """The given depth is its single-event one."""
    single_km: np.ndarray
    single_error_km: np.ndarray
    is_resolved: np.ndarray
    """As a single event."""
    median_start_km: float
    chosen_default_km: float | None
    spread_km: float | None = None
    """Of the depths about their neighbours', where a joint solve has measured it."""

    @classmethod
    def of(cls, members: pd.DataFrame, rules: ClusterRules) -> "KnownDepths":
        given_km = [members[f"{basis}_depth_km"].to_numpy(float) for basis in _GIVEN]
        has = [~np.isnan(depth_km) for depth_km in given_km]
        basis = np.select(has, list(map(str, _GIVEN)), str(DepthBasis.CLUSTER_DEFAULT))
        uncertainty_km = members["given_depth_uncertainty_km"].mask(
            basis == DepthBasis.REFERENCE, members["reference_depth_uncertainty_km"]
        )
        is_own = members["keeps_depth"].to_numpy() & (basis == DepthBasis.CLUSTER_DEFAULT)
        if rules.cluster_depth_km is not None:  # it stands, unless the event's readings refuse it
            apart_km = (members["single_depth_km"] - rules.cluster_depth_km).abs()
            is_own &= (apart_km > members["depth_uncertainty_km"]).to_numpy()
        single_km, starts_km = members["single_depth_km"].to_numpy(float), members["start_depth_km"]
        uncertainty_km = uncertainty_km.mask(is_own, members["depth_uncertainty_km"])
        return cls(
            given_km=np.select([*has, is_own], [*given_km, single_km], np.nan),
            given_error_km=np.maximum(uncertainty_km.to_numpy(float) / Z_90, _LEAST_ERROR_KM),
            basis_if_held=np.where(is_own, members["depth_basis"].fillna("").to_numpy(str), basis),
            is_own=is_own,
            single_km=single_km,
            single_error_km=members["depth_uncertainty_km"].to_numpy(float) / Z_90,
            is_resolved=members["depth_basis"].isin(FREE_DEPTHS).to_numpy(),
            median_start_km=float(starts_km[~is_own | is_own.all()].median()),
            chosen_default_km=rules.cluster_depth_km,
        )

    def default_km(self, solved: Hypocentres | None = None) -> float:
        """The user's choice, else the median of the depths that are resolved or given."""
        if self.chosen_default_km is not None:
            return self.chosen_default_km
        known_km = np.where(
            np.isnan(self.given_km) & self.is_resolved, self.single_km, self.given_km
        )
        if solved is not None:
            known_km[solved.member[solved.depth_is_free]] = solved.depth_km[solved.depth_is_free]
        known_km[self.is_own & ~self.is_resolved] = np.nan
        return (
            float(np.nanmedian(known_km)) if np.isfinite(known_km).any() else self.median_start_km
        )

    @property
    def _usual_error_km(self) -> float:
        """Of the members' single-event depths."""
        errors_km = self.single_error_km[np.isfinite(self.single_error_km) & ~self.is_own]
        return float(np.median(errors_km)) if len(errors_km) else constants.CLUSTER_DEPTH_ERROR_KM

    def default_error_km(self, free_depths_km: np.ndarray, default_km: float) -> float:
        """Of a depth held at the default: the spread of the free ones."""
        if len(free_depths_km) < _LEAST_SPREAD_EVENTS:
            return min(constants.CLUSTER_SPREAD_KM, 2.0 * self._usual_error_km)
        spread_km = constants.HELD_DEPTH_FACTOR * np.median(np.abs(free_depths_km - default_km))
        return max(float(spread_km), 0.5 * self._usual_error_km)

    def prior_errors_km(self, events: Hypocentres, default_km: float) -> np.ndarray | float:
        """Of free depths. A measured spread is narrow, and so has Student's tails."""
        if self.spread_km is None:
            return constants.CLUSTER_DEPTH_PRIOR_KM
        z2 = ((events.depth_km - default_km) / self.spread_km) ** 2
        return self.spread_km / np.sqrt(student_weight(z2, STUDENT_PEAK_WEIGHT))

    def shift_of(self, events: Hypocentres) -> DepthShift:
        """The weighted mean of known minus solved, over the free depths.

        Single-event depths share the crust's error, so many of them know little more than the best.
        """
        if self.chosen_default_km is not None and not events.depth_is_free.any():
            return DepthShift(0.0, _LEAST_ERROR_KM)
        is_given = np.isfinite(self.given_km[events.member]) & ~self.is_own[events.member]
        known_km = np.where(is_given, self.given_km[events.member], self.single_km[events.member])
        error_km = np.where(
            is_given, self.given_error_km[events.member], self.single_error_km[events.member]
        )
        use = events.depth_is_free & np.isfinite(known_km)
        if is_anchored := (use & (is_given | self.is_resolved[events.member])).any():
            use &= is_given | self.is_resolved[events.member]
        if not use.any():
            return DepthShift(0.0, self._usual_error_km)
        weight, limit_km = error_km[use] ** -2.0, np.maximum(15.0, 2.0 * error_km)
        shift_km = np.average(
            np.clip(known_km - events.depth_km, -limit_km, limit_km)[use], weights=weight
        )
        shared_km2 = constants.SHARED_DEPTH_SHARE * error_km[use].min() ** 2
        if not is_anchored:  # unresolved depths may all lean on one prior
            shared_km2 = np.median(error_km[use]) ** 2
        return DepthShift(float(shift_km), float(np.sqrt(1.0 / weight.sum() + shared_km2)))


def _linked(state: State) -> tuple[Tally, tuple[np.ndarray, np.ndarray]]:
    """Of each event's linked station-phases: their tally, and the least and greatest distance."""
    count, readings = len(state.hypocentres), state.readings
    once = first_of_group(state.paths.repeat_group, state.fit.linked, len(readings))
    event, x_km = readings.event[once], state.linearised.ray.distance_km[once]
    nearest_km, farthest_km = np.full(count, np.inf), np.zeros(count)
    np.minimum.at(nearest_km, event, x_km)
    np.maximum.at(farthest_km, event, x_km)
    each = tally_of(readings.phase[once], x_km)
    return Tally(*(np.bincount(event, n, count) for n in each)), (nearest_km, farthest_km)


def _formal_errors_km(system: System, events: Hypocentres) -> np.ndarray:
    """Of each depth, under a prior much wider than any that is given."""
    prior, given_km = system.event_prior.copy(), events.prior_depth_error_km * events.depth_is_given
    prior[:, DEPTH] = np.maximum(constants.CLUSTER_DEPTH_PRIOR_KM, 3.0 * given_km) ** -2.0
    return np.sqrt(replace(system, event_prior=prior).inverse_blocks[:, DEPTH, DEPTH])


def _is_stable(state: State, error_km: np.ndarray) -> np.ndarray:
    """A free depth that has stopped swinging, and that the ground does not hold."""
    events = state.hypocentres
    surfaced = is_at_limit(events.depth_km, 0.0, events.ground_km) & (error_km > _SHARP_ERROR_KM)
    at_rest = np.abs(state.last_step.dx[:, DEPTH]) < np.maximum(_UNSTABLE_KM, 0.5 * error_km)
    return events.depth_is_free & ~surfaced & at_rest


def _moved_in_depth(events: Hypocentres, system: System, down_km: np.ndarray) -> Hypocentres:
    """The origin time follows the depth, so that the residuals stay small."""
    weight = system.weight * system.gradient[:, TIME]
    weighted_slope = np.bincount(system.event, weight * system.gradient[:, DEPTH], len(events))
    total_weight = np.maximum(np.bincount(system.event, weight, len(events)), 1e-9)
    dx = np.zeros((len(events), N_UNKNOWNS))
    dx[:, DEPTH], dx[:, TIME] = down_km, -down_km * weighted_slope / total_weight
    return events.moved(dx)


def assign_depths(
    state: State, known: KnownDepths, default_km: float, may_be_free: bool, final: bool = False
) -> tuple[State, np.ndarray]:
    """Free the depths that the readings resolve, and hold the rest. Also returns their basis.

    In the `final` call a depth that is not stable is held too.
    """
    member = state.hypocentres.member
    is_given, basis_if_held = np.isfinite(known.given_km[member]), known.basis_if_held[member]
    prior_km = np.where(is_given, known.given_km[member], default_km)
    ground_km = state.hypocentres.ground_km
    is_chosen = is_given | (known.chosen_default_km is not None)
    events = replace(
        state.hypocentres,
        ground_km=np.where(is_chosen, np.minimum(ground_km, prior_km), ground_km),
        depth_is_given=is_given,
        prior_depth_km=prior_km,
        prior_depth_error_km=np.where(
            is_given,
            known.given_error_km[member],
            known.prior_errors_km(state.hypocentres, default_km),
        ),
    )
    state = refit(replace(state, hypocentres=events))
    system, (tally, (nearest_km, _)) = state.system(free_all_depths=True), _linked(state)
    error_km = _formal_errors_km(system, events)
    evidence = evidence_in(tally, nearest_km, events.depth_km - Z_90 * error_km)

    free = (evidence != Evidence.NONE) & (basis_if_held != DepthBasis.USER) & may_be_free
    free &= error_km < np.where(is_given, events.prior_depth_error_km, _RESOLVED_ERROR_KM)
    # From a source at the surface, rays to all but the nearest stations leave level.
    free &= (evidence >= Evidence.NEAR) | (default_km - events.ground_km >= _SURFACE_KM)
    if final:
        free &= _is_stable(state, error_km)

    default_error_km = known.default_error_km(events.depth_km[free], default_km)
    events = replace(
        events,
        depth_is_free=free & ~events.is_pinned,
        prior_depth_error_km=np.where(
            is_given | free, events.prior_depth_error_km, default_error_km
        )
        * np.where(free & known.is_own[member], constants.OWN_DEPTH_LOOSENING, 1.0),
    )
    down_km = np.where(free | events.is_pinned, 0.0, events.prior_depth_km - events.depth_km)
    is_sharp = (evidence == Evidence.NEAR) & (error_km < _SHARP_ERROR_KM)
    basis = np.where(free, np.where(is_sharp, DepthBasis.FREE, _BASIS[evidence]), basis_if_held)
    return place_at(state, _moved_in_depth(events, system, down_km)), basis


def judged(state: State, basis: np.ndarray, uncertainty_km: np.ndarray) -> np.ndarray:
    """The `basis`, once the whole uncertainty is known. A free depth may prove unresolved."""
    events = state.hypocentres
    evidence = what_resolves(*_linked(state), events.depth_km, uncertainty_km, events.ground_km)
    stands = ~events.depth_is_free | ((basis == DepthBasis.FREE) & (evidence == Evidence.NEAR))
    return np.where(stands, basis, _BASIS[evidence])
