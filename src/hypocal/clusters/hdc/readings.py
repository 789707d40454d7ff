"""The readings of a cluster, as arrays with one row each."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from hypocal.clusters.hdc.hypocentres import Hypocentres
from hypocal.location.readings import ARRIVAL_COLUMNS, gather_readings, phase_codes
from hypocal.maths.columns import Columns
from hypocal.maths.sphere import separation_km
from hypocal.tables import rows_of
from hypocal.traveltimes import phases
from hypocal.traveltimes.model import Model
from hypocal.traveltimes.prediction import Prediction, predict
from hypocal.traveltimes.receivers import Receivers
from hypocal.uncertainty import constants

LG_FROM_KM = 350.0  # beyond it the crustal S onset travels as Lg
_PICKER = ["bulletin", "author", "precision_s", "onset", "reported_phase"]
CLUSTER_COLUMNS = list(dict.fromkeys([*ARRIVAL_COLUMNS, *_PICKER]))


@dataclass(frozen=True)
class Readings(Columns):
    """Picks in order of precedence, then differential times as two neighbouring rows each."""

    event: np.ndarray
    is_pick: np.ndarray
    reading: np.ndarray
    site: np.ndarray
    place: np.ndarray
    """Sites that count as one station share a place (`stations/sites.py`)."""
    receiver: Receivers
    in_odd_span: np.ndarray
    """While its station's clock or position differed from the usual one."""
    phase: np.ndarray
    is_locked: np.ndarray
    """Its name must stand."""
    observed_s: np.ndarray
    error_factor: np.ndarray
    """From the weight or the uncertainty that its file states."""
    least_error_s: np.ndarray
    picker: np.ndarray
    """Numbers the picks that are alike in bulletin, author, precision, onset and reported name."""
    hidden_variance: np.ndarray
    """Its true variance over what its residuals show (`trimming.py`)."""
    is_misplaced: np.ndarray
    """Its station's coordinates are known to be wrong, which a path term forgives."""
    earth_by_branch_s: np.ndarray
    """What a 3-D Earth adds to its time as the crustal wave, and as the mantle wave."""

    @property
    def earth_s(self) -> np.ndarray:
        """That, under its present name."""
        return np.where(phases.IS_MANTLE_WAVE[self.phase], *self.earth_by_branch_s.T[::-1])

    @property
    def may_calibrate(self) -> np.ndarray:
        """Whether its whole travel time can be believed."""
        return self.is_pick & ~self.in_odd_span & ~self.is_misplaced

    @cached_property
    def key(self) -> np.ndarray:
        """Names the station-phase, alike in every subset of a cluster."""
        station = (self.site * 2 + self.in_odd_span) * 2 + ~self.is_pick
        return station * phases.N_REPORTED + self.phase

    @cached_property
    def pairs(self) -> np.ndarray:
        """The two rows of each differential time."""
        return np.flatnonzero(~self.is_pick).reshape(-1, 2)

    @cached_property
    def distinct_rays(self) -> tuple[np.ndarray, np.ndarray]:
        """A row for each event, site and phase; and which of those serves each row."""
        path = self.event * (self.site.max(initial=0) + 1) + self.site
        rays = path * phases.N_REPORTED + self.phase
        _, first, repeat = np.unique(rays, return_index=True, return_inverse=True)
        return first, repeat

    def greater_of_pairs(self, values: np.ndarray) -> np.ndarray:
        """So that the two rows of a differential time share one verdict."""
        values = values.copy()
        values[self.pairs] = values[self.pairs].max(axis=1, keepdims=True)
        return values

    def where(self, keep: np.ndarray) -> "Readings":
        """The kept rows, without the differential times that lose one of their two."""
        return self.take(~self.greater_of_pairs(~keep))

    def predict(self, model: Model, events: Hypocentres, phase: np.ndarray) -> Prediction:
        """Their rays, under these names."""
        return predict(model, phase, events.vector, events.depth_km, self.receiver, self.event)


def subset(
    events: Hypocentres, readings: Readings, keep: np.ndarray
) -> tuple[Hypocentres, Readings]:
    """The kept events, and their readings."""
    theirs = readings.where(keep[readings.event])
    return events.take(keep), replace(theirs, event=(np.cumsum(keep) - 1)[theirs.event])


def first_phases(
    model: Model, events: Hypocentres, readings: Readings, wave: np.ndarray
) -> np.ndarray:
    """The name of the model's first P (`wave` 0) or first S (1) on each path."""
    names = np.array([[phases.PG, phases.PN, phases.P], [phases.SG, phases.SN, phases.S]])[wave]
    rays = [readings.predict(model, events, phase) for phase in names.T]
    first = np.argmin([np.where(ray.exists, ray.time_s, np.inf) for ray in rays], axis=0)
    return names[np.arange(len(names)), first]


def _picks(
    members: pd.DataFrame,
    arrivals: pd.DataFrame,
    sites: pd.DataFrame,
    events: Hypocentres,
    model: Model,
) -> Readings:
    usable = gather_readings(members, arrivals, sites)
    records, row = usable.records, rows_of(arrivals["reading"], usable.reading)
    picks = Readings(
        event=usable.event,
        is_pick=np.ones(len(row), dtype=bool),
        reading=usable.reading,
        site=usable.site,
        place=records["place"],
        receiver=Receivers.of(sites).take(usable.site),
        in_odd_span=np.zeros(len(row), dtype=bool),
        phase=phase_codes(arrivals["phase"])[row],
        is_locked=records["is_locked"],
        observed_s=records["observed_s"],
        error_factor=records["error_factor"],
        least_error_s=np.maximum(records["rounding_s"], constants.LEAST_PICK_ERROR_S),
        picker=arrivals.groupby(_PICKER, dropna=False).ngroup().to_numpy()[row],
        hidden_variance=np.broadcast_to(arrivals.get("hidden_variance", 1.0), len(arrivals))[row],
        is_misplaced=sites["misplaced"].to_numpy()[usable.site],
        earth_by_branch_s=np.zeros((len(row), 2)),
    )
    phase, wave = picks.phase.copy(), records["first_wave"]
    unnamed = (phase < 0) & (wave >= 0)
    phase[unnamed] = first_phases(model, events, picks.take(unnamed), wave[unnamed])
    phase[records["reported"] == phases.S_MINUS_P] = phases.S_MINUS_P
    # One crustal P and one crustal S a station, so that events on either side of the Conrad link.
    far = separation_km(events.centre, picks.receiver.vector) > LG_FROM_KM
    phase[phase == phases.PB] = phases.PG
    crustal_s = np.isin(phase, (phases.SG, phases.SB, phases.LG))
    phase[crustal_s] = np.where(far, phases.LG, phases.SG)[crustal_s]
    named = np.flatnonzero(phase >= 0)
    return replace(picks, phase=phase).take(named[np.argsort(picks.reading[named])])


def _differential_times(table: pd.DataFrame, ids: pd.Series, sites: pd.DataFrame) -> Readings:
    """The first row observes the difference and the second zero; their path term is the rest."""
    ends = np.stack([rows_of(ids, table[side]) for side in ("event_id", "other_event_id")], axis=1)
    index, names = pd.factorize(table["phase"])
    code = np.array([phases.reported_code(name) for name in names], dtype=int)[index]
    wave = phases.first_wave_type(code)
    keep = (ends >= 0).all(axis=1)
    table, phase = table[keep], np.where(wave >= 0, phases.ANY_P + wave, code)[keep]
    site, count = table["site"].to_numpy(int).repeat(2), 2 * len(table)
    stated_s = table["uncertainty_s"].where(table["uncertainty_s"] > 0)
    by_weight = 1.0 / table["weight"].clip(constants.LEAST_DIFFERENTIAL_WEIGHT, 1.0)
    factor = (stated_s / constants.STATED_DIFFERENTIAL_S).fillna(by_weight).fillna(1.0)
    return Readings(
        event=ends[keep].ravel(),
        is_pick=np.zeros(count, dtype=bool),
        reading=np.full(count, -1),
        site=site,
        place=sites["place"].to_numpy()[site],
        receiver=Receivers.of(sites).take(site),
        in_odd_span=np.zeros(count, dtype=bool),
        phase=phase.repeat(2),
        is_locked=np.ones(count, dtype=bool),
        observed_s=np.stack([table["difference_s"], np.zeros(len(table))], axis=1).ravel(),
        error_factor=factor.to_numpy().repeat(2),
        least_error_s=np.full(count, constants.LEAST_DIFFERENTIAL_S),
        picker=np.full(count, -1),
        hidden_variance=np.ones(count),
        is_misplaced=sites["misplaced"].to_numpy()[site],
        earth_by_branch_s=np.zeros((count, 2)),
    )


def gather(
    members: pd.DataFrame,
    arrivals: pd.DataFrame,
    differential_times: pd.DataFrame,
    sites: pd.DataFrame,
    model: Model,
) -> tuple[Hypocentres, Readings]:
    """`members` has the reported `time` and a `start_` hypocentre; `arrivals` has `phase`."""
    events = Hypocentres.at_starts(members)
    parts = (
        _picks(members, arrivals, sites, events, model),
        _differential_times(differential_times, members["event_id"], sites),
    )
    return events, Readings.joined(parts)
