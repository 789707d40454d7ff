"""Depths within a cluster: each event's by its best evidence (Karasözen et al., 2019, section 3).

A depth is free if it has near readings, local readings or depth phases, and if its formal error

    sqrt of the depth's entry in (A' W Q A + P)^-1, for that event's own block,

is under that of the depth given for it, or under 3.5 km where none is given. It also needs five
linked readings, and a user's depth is never freed. The others are held at their given depth, or
else at the cluster's default.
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
from hypocal.location.quality import RESOLVED_DEPTHS
from hypocal.maths.axes import DEPTH, N_UNKNOWNS, TIME
from hypocal.maths.ellipses import Z_90
from hypocal.tables.states import DepthBasis
from hypocal.traveltimes import phases
from hypocal.uncertainty import constants
from hypocal.uncertainty.weights import STUDENT_PEAK_WEIGHT, student_weight

_NEAR_KM, _LOCAL_KM = 22.0, 160.0
_RESOLVED_ERROR_KM, _SHARP_ERROR_KM = 3.5, 1.2
_UNSTABLE_KM = 0.5
_SURFACE_KM = 0.5
_GIVEN = (DepthBasis.USER, DepthBasis.REFERENCE, DepthBasis.WAVEFORM)  # the first wins
_DIRECT = (phases.PG, phases.SG, phases.S_MINUS_P, phases.ANY_P, phases.ANY_S)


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
    single_km: np.ndarray
    """Resolved single-event depths; NaN for the others."""
    single_error_km: np.ndarray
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
        is_resolved = members["depth_basis"].isin(RESOLVED_DEPTHS)
        single_error_km = members["depth_uncertainty_km"].to_numpy(float) / Z_90
        return cls(
            given_km=np.select(has, given_km, np.nan),
            given_error_km=np.clip(
                uncertainty_km.to_numpy(float) / Z_90, *constants.GIVEN_DEPTH_RANGE_KM
            ),
            basis_if_held=basis,
            single_km=members["start_depth_km"].where(is_resolved).to_numpy(float),
            single_error_km=np.hypot(single_error_km, constants.SINGLE_DEPTH_EXTRA_KM),
            median_start_km=float(members["start_depth_km"].median()),
            chosen_default_km=rules.cluster_depth_km,
        )

    def default_km(self, solved: Hypocentres | None = None) -> float:
        """The user's choice, else the median of the depths that are resolved or given."""
        if self.chosen_default_km is not None:
            return self.chosen_default_km
        known_km = np.where(np.isnan(self.given_km), self.single_km, self.given_km)
        if solved is not None:
            known_km[solved.member[solved.depth_is_free]] = solved.depth_km[solved.depth_is_free]
        return (
            float(np.nanmedian(known_km)) if np.isfinite(known_km).any() else self.median_start_km
        )

    def prior_errors_km(self, events: Hypocentres, default_km: float) -> np.ndarray | float:
        """Of free depths. A measured spread is narrow, and so has Student's tails."""
        if self.spread_km is None:
            return constants.CLUSTER_DEPTH_PRIOR_KM
        z2 = ((events.depth_km - default_km) / self.spread_km) ** 2
        return self.spread_km / np.sqrt(student_weight(z2, STUDENT_PEAK_WEIGHT))

    def shift_of(self, events: Hypocentres) -> DepthShift:
        """The weighted mean of known minus solved, over the free depths."""
        if self.chosen_default_km is not None and not events.depth_is_free.any():
            return DepthShift(0.0, min(constants.GIVEN_DEPTH_RANGE_KM))
        is_given = np.isfinite(self.given_km)
        known_km = np.where(is_given, self.given_km, self.single_km)[events.member]
        use = np.isfinite(known_km) & events.depth_is_free
        if not use.any():
            return DepthShift(0.0, constants.CLUSTER_DEPTH_ERROR_KM)
        error_km = np.where(is_given, self.given_error_km, self.single_error_km)[events.member][use]
        weight = error_km**-2.0
        shift_km = np.average(np.clip(known_km - events.depth_km, -15.0, 15.0)[use], weights=weight)
        shared_km2 = constants.SHARED_DEPTH_SHARE * error_km.min() ** 2
        return DepthShift(float(shift_km), float(np.sqrt(1.0 / weight.sum() + shared_km2)))


def _evidence(state: State) -> np.ndarray:
    """The best class of readings that could resolve each depth, or else the cluster's default."""
    phase, x_km, linked = state.readings.phase, state.linearised.ray.distance_km, state.fit.linked
    depth_km = state.hypocentres.depth_km[state.readings.event]
    is_near = x_km <= np.maximum(_NEAR_KM, np.minimum(2.0 * depth_km, 40.0 + depth_km))
    is_local = np.isin(phase, _DIRECT) & (x_km <= _LOCAL_KM)
    is_depth_phase = np.isin(phase, phases.DEPTH_PHASES)
    classes = {
        DepthBasis.NEAR_READINGS: state.count_by_event(linked & is_near) >= 1,
        DepthBasis.LOCAL_READINGS: state.count_by_event(linked & is_local) >= 2,
        DepthBasis.DEPTH_PHASES: state.count_by_event(linked & is_depth_phase) >= 2,
    }
    return np.select(
        list(classes.values()), list(map(str, classes)), str(DepthBasis.CLUSTER_DEFAULT)
    )


def _formal_errors_km(system: System) -> np.ndarray:
    """Of each depth, as if none were given."""
    prior = system.event_prior.copy()
    prior[:, DEPTH] = constants.CLUSTER_DEPTH_PRIOR_KM**-2.0
    return np.sqrt(replace(system, event_prior=prior).inverse_blocks[:, DEPTH, DEPTH])


def _is_stable(state: State, error_km: np.ndarray) -> np.ndarray:
    """A free depth that has stopped swinging, and that the surface does not hold."""
    events = state.hypocentres
    surfaced = (events.depth_km <= 0.0) & (error_km > _SHARP_ERROR_KM)
    at_rest = np.abs(state.last_step.dx[:, DEPTH]) < np.maximum(_UNSTABLE_KM, 0.5 * error_km)
    return events.depth_is_free & ~surfaced & at_rest


def _default_error_km(free_depths_km: np.ndarray, default_km: float) -> float:
    """Of a depth held at the default: the spread of the free ones."""
    to_spread, widening = constants.HELD_DEPTH_FACTORS
    spread_km = constants.CLUSTER_DEPTH_ERROR_KM
    if len(free_depths_km) >= 10:
        spread_km = to_spread * np.median(np.abs(free_depths_km - default_km))
    return np.clip(widening * spread_km, *constants.HELD_DEPTH_RANGE_KM)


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
    events = replace(
        state.hypocentres,
        depth_is_given=is_given,
        prior_depth_km=np.where(is_given, known.given_km[member], default_km),
        prior_depth_error_km=np.where(
            is_given,
            known.given_error_km[member],
            known.prior_errors_km(state.hypocentres, default_km),
        ),
    )
    state = refit(replace(state, hypocentres=events))
    system, evidence = state.system(free_all_depths=True), _evidence(state)
    error_km = _formal_errors_km(system)

    free = (
        (evidence != DepthBasis.CLUSTER_DEFAULT) & (state.count_links() > N_UNKNOWNS) & may_be_free
    )
    free &= error_km < np.where(is_given, events.prior_depth_error_km, _RESOLVED_ERROR_KM)
    free &= basis_if_held != DepthBasis.USER
    # From a source at the surface, rays to all but the nearest stations leave level.
    free &= (evidence != DepthBasis.LOCAL_READINGS) | (default_km >= _SURFACE_KM)
    if final:
        free &= _is_stable(state, error_km)

    default_error_km = _default_error_km(events.depth_km[free], default_km)
    events = replace(
        events,
        depth_is_free=free & ~events.is_pinned,
        prior_depth_error_km=np.where(
            is_given | free, events.prior_depth_error_km, default_error_km
        ),
    )
    down_km = np.where(free | events.is_pinned, 0.0, events.prior_depth_km - events.depth_km)
    is_sharp = (evidence == DepthBasis.NEAR_READINGS) & (error_km < _SHARP_ERROR_KM)
    basis = np.where(free, np.where(is_sharp, DepthBasis.FREE, evidence), basis_if_held)
    return place_at(state, _moved_in_depth(events, system, down_km)), basis
