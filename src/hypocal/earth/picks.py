"""The events and the picks of a joint solve, as arrays with one row each."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hypocal.earth import errors
from hypocal.earth.model import FARTHEST_CRUSTAL_KM, Paths, Region
from hypocal.location.readings import gather_readings, phase_codes
from hypocal.maths.axes import DEPTH, EPICENTRE, TIME
from hypocal.maths.columns import Columns
from hypocal.maths.groups import first_of_group
from hypocal.maths.robust import MAD_TO_SIGMA
from hypocal.maths.sphere import displace, offsets_km, unit_vectors
from hypocal.tables import rows_of, seconds
from hypocal.traveltimes import phases
from hypocal.traveltimes.model import JOIN_DEPTH_KM, Model
from hypocal.traveltimes.prediction import Prediction, predict
from hypocal.traveltimes.receivers import Receivers
from hypocal.uncertainty import constants
from hypocal.uncertainty.weights import student_misfit

# Each first-pass name as the crustal or the mantle wave.
_PLAIN = np.full(phases.N_REPORTED + 1, -1)
_PLAIN[[phases.PG, phases.PB]], _PLAIN[[phases.PN, phases.P]] = phases.PG, phases.PN
_PLAIN[[phases.SG, phases.SB]], _PLAIN[[phases.SN, phases.S]] = phases.SG, phases.SN
_PLAIN[phases.S_MINUS_P] = phases.S_MINUS_P
_LEAST_DEGREES = 0.3  # of a residual that enters a median
_RIVAL_WITHIN_S = 3.0
_LATER_COST = 1.0  # in `student_misfit`, of a name that makes a pick a later arrival


@dataclass(frozen=True)
class Events(Columns):
    vector: np.ndarray
    depth_km: np.ndarray
    time_s: np.ndarray
    """From the reported time."""
    ground_km: np.ndarray
    """The least depth."""

    @classmethod
    def at(cls, locations: pd.DataFrame, reported: pd.Series) -> "Events":
        return cls(
            unit_vectors(locations["latitude"], locations["longitude"]),
            locations["depth_km"].to_numpy(float),
            seconds(locations["time"]) - seconds(reported),
            locations["ground_depth_km"].to_numpy(float),
        )

    def moved(self, dx: np.ndarray) -> "Events":
        """None rises past the ground."""
        shallowest_km = np.minimum(self.depth_km, self.ground_km)
        return Events(
            displace(self.vector, dx[:, EPICENTRE]),
            np.clip(self.depth_km + dx[:, DEPTH], shallowest_km, JOIN_DEPTH_KM[0]),
            self.time_s + dx[:, TIME],
            self.ground_km,
        )

    def offsets_to(self, other: "Events") -> np.ndarray:
        """The `dx` that leads there."""
        down_km, later_s = other.depth_km - self.depth_km, other.time_s - self.time_s
        return np.column_stack([offsets_km(self.vector, other.vector), down_km, later_s])


@dataclass(frozen=True)
class Picks(Columns):
    """Sorted by event."""

    event: np.ndarray
    reading: np.ndarray
    site: np.ndarray
    place: np.ndarray
    receiver: Receivers
    phase: np.ndarray
    """Pg, Pn, Sg, Sn or S-P."""
    reported: np.ndarray
    is_locked: np.ndarray
    observed_s: np.ndarray
    error_factor: np.ndarray
    least_error_s: np.ndarray

    @property
    def is_s(self) -> np.ndarray:
        return phases.wave_type(self.phase) != phases.P_WAVE

    def typical_errors_s(self, x_km: np.ndarray) -> np.ndarray:
        return errors.typical_errors_s(self.is_s, x_km) * self.error_factor

    def errors_s(self, x_km: np.ndarray, residual_s: np.ndarray, degrees: np.ndarray) -> np.ndarray:
        """As in `errors.py`. `degrees` is one less the leverage, and zero for an unused pick."""
        sigma_s, kind = self.typical_errors_s(x_km), errors.pick_class(self.is_s, x_km)
        if (some := degrees > _LEAST_DEGREES).any():
            ratio = MAD_TO_SIGMA * np.abs(residual_s[some]) / sigma_s[some] / np.sqrt(degrees[some])
            sigma_s *= errors.class_factors(kind[some], ratio)[kind]
        sigma_s = np.maximum(sigma_s, self.least_error_s)
        for group in (pd.factorize(self.site * phases.N_REPORTED + self.phase)[0], self.event):
            sigma_s = sigma_s * errors.shrunk_factors(group, residual_s / sigma_s, degrees)
        return np.maximum(sigma_s, self.least_error_s)

    def paths(self, events: Events) -> Paths:
        source, depth_km = events.vector[self.event], events.depth_km[self.event]
        return Paths(self.phase, source, depth_km, self.site, self.receiver)

    def predict(self, model: Model, events: Events) -> Prediction:
        return predict(model, self.phase, events.vector, events.depth_km, self.receiver, self.event)

    def travel_s(self, events: Events) -> np.ndarray:
        return self.observed_s - (self.phase != phases.S_MINUS_P) * events.time_s[self.event]

    def are_first(self, eligible: np.ndarray) -> np.ndarray:
        """Of the eligible picks of one event, place and phase, the one that ranks first."""
        station = self.event * (self.place.max(initial=0) + 1) + self.place
        group, _ = pd.factorize(station * phases.N_REPORTED + self.phase)
        return first_of_group(group, eligible, len(group))


def gather_picks(
    table: pd.DataFrame, events: Events, arrivals: pd.DataFrame, sites: pd.DataFrame
) -> Picks:
    """Those that a model can hold. `arrivals` has the `phase` of the first pass, where it gave one.

    `table` has each event's id and reported time.
    """
    usable = gather_readings(table, arrivals, sites)
    records = usable.records
    phase = phase_codes(arrivals["phase"])[rows_of(arrivals["reading"], usable.reading)]
    by_wave = np.array([phases.PG, phases.SG, -1])[records["first_wave"]]
    phase = np.where(phase < 0, by_wave, _PLAIN[phase])
    picks = Picks(
        event=usable.event,
        reading=usable.reading,
        site=usable.site,
        place=records["place"],
        receiver=Receivers.of(sites).take(usable.site),
        phase=np.where(records["reported"] == phases.S_MINUS_P, phases.S_MINUS_P, phase),
        reported=records["reported"],
        is_locked=records["is_locked"],
        observed_s=records["observed_s"],
        error_factor=records["error_factor"],
        least_error_s=np.maximum(records["rounding_s"], constants.LEAST_PICK_ERROR_S),
    )
    held = np.flatnonzero(picks.paths(events).is_held)
    return picks.take(held[np.lexsort((picks.reading[held], picks.event[held]))])


def as_first_arrivals(picks: Picks, events: Events, model: Model) -> Picks:
    """Named by the profile alone, whatever their own times say."""
    may_change = (phases.CROSSOVER_RIVAL[picks.phase] >= 0) & ~picks.is_locked
    rivals = replace(
        picks, phase=np.where(may_change, phases.CROSSOVER_RIVAL[picks.phase], picks.phase)
    )
    ours_s, theirs_s = (
        np.where(ray.exists, ray.time_s, np.inf)
        for ray in (some.predict(model, events) for some in (picks, rivals))
    )
    return replace(picks, phase=np.where(theirs_s < ours_s, rivals.phase, picks.phase))


def renamed(
    picks: Picks, events: Events, region: Region, model: Model, sigma_s: np.ndarray
) -> Picks:
    """Each pick as the crustal or the mantle wave, whichever fits the 3-D times better.

    The later of the two must fit clearly better, unless the bulletin names it.
    """
    rows = np.flatnonzero((phases.CROSSOVER_RIVAL[picks.phase] >= 0) & ~picks.is_locked)
    ours = picks.take(rows)
    rivals = replace(ours, phase=phases.CROSSOVER_RIVAL[ours.phase])
    ray, rival_ray = ours.predict(model, events), rivals.predict(model, events)
    is_near = np.abs(rivals.travel_s(events) - rival_ray.time_s) < _RIVAL_WITHIN_S
    is_near &= rival_ray.exists & (ray.distance_km <= FARTHEST_CRUSTAL_KM)
    both = np.flatnonzero(is_near & ray.exists)
    times_s = np.array(
        [
            found.time_s[both] + region.delays_s(some.take(both).paths(events))
            for some, found in ((ours, ray), (rivals, rival_ray))
        ]
    )
    is_unnamed = np.array([some.phase[both] != ours.reported[both] for some in (ours, rivals)])
    z = (ours.travel_s(events)[both] - times_s) / sigma_s[rows[both]]
    cost = student_misfit(z**2) + _LATER_COST * (is_unnamed & (times_s > times_s.min(axis=0)))
    wins = ~ray.exists & rival_ray.exists
    wins[both] = cost[1] < cost[0]
    phase = picks.phase.copy()
    phase[rows[wins]] = rivals.phase[wins]
    return replace(picks, phase=phase)
