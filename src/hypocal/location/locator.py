"""One pass of single-event location, from tables to tables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hypocal.config import LocationSettings
from hypocal.formats.crusts import as_crust
from hypocal.location.areas import region_of
from hypocal.location.depth_priors import as_records, first_priors, with_given_depths
from hypocal.location.event import Batch, Solutions, locate_events
from hypocal.location.readings import UsableReadings, gather_readings
from hypocal.location.records import APPRAISAL, FIT, HYPOCENTRE, Rules, Verdict, unknown
from hypocal.location.results import Located, Priors, tables_of
from hypocal.location.search import first_arrival_curves
from hypocal.location.status import LEAST_READINGS, LEAST_STATIONS
from hypocal.maths.groups import rank_in_group
from hypocal.maths.sphere import KM_PER_DEG, unit_vectors
from hypocal.runtime.progress import map_with_progress
from hypocal.tables import concat, rows_of
from hypocal.traveltimes.model import Model
from hypocal.uncertainty.typical_errors import DEFAULT_ERRORS_S, epicentre_errors_s

MOST_STEPS = 30  # of one descent
_MOST_STARTS = 3
_EVENTS_PER_TASK = 50
_CORRECTION_COLUMNS = {"correction_error_s": "error_s"} | {
    name: name
    for name in (
        "correction_s",
        "crustal_correction_s",
        "crustal_error_s",
        "pick_error_s",
        "crustal_pick_error_s",
    )
}


@dataclass(frozen=True)
class Locator:
    """All that locating needs besides the readings."""

    events: pd.DataFrame
    origins: pd.DataFrame
    sites: pd.DataFrame
    model: Model
    """For the events outside `settings.crusts`."""
    settings: LocationSettings
    priors: Priors | None = None
    """None in the first pass, which searches a grid for each event."""
    threads: int = 1

    def models_of(self, events: pd.DataFrame) -> list[tuple[np.ndarray, Model]]:
        """A mask of `events` for each crust, chosen by the first-pass epicentre if there is one."""
        places = events[["latitude", "longitude"]].reset_index(drop=True)
        if self.priors:
            first_pass = _rows_for(self.priors.depths, events)
            places = first_pass[places.columns].reset_index(drop=True).fillna(places)
        regions = self.settings.crusts
        region = region_of(regions, unit_vectors(places["latitude"], places["longitude"]))

        def model_of(index: int) -> Model:
            return (
                self.model.with_crust(as_crust(regions[index].crust)) if index >= 0 else self.model
            )

        return [(region == index, model_of(index)) for index in np.unique(region).tolist() or [-1]]

    def locate(self, arrivals: pd.DataFrame, ids: pd.Series | None = None) -> Located:
        """Each event alone: all of them, or those in `ids`."""
        events = self.events if ids is None else self.events[self.events["event_id"].isin(ids)]
        origins = self.origins[self.origins["event_id"].isin(events["event_id"])]
        parts = [
            _locate_in_one_model(
                replace(
                    self, events=events[mask].reset_index(drop=True), origins=origins, model=model
                ),
                arrivals,
            )
            for mask, model in self.models_of(events)
        ]
        locations = _rows_for(concat("locations", (part.locations for part in parts)), events)
        fits = concat("fits", (part.fits for part in parts))
        return Located(locations.reset_index(drop=True), fits, priors=self.priors)


def _rows_for(table: pd.DataFrame, events: pd.DataFrame) -> pd.DataFrame:
    return table.iloc[rows_of(table["event_id"], events["event_id"])]


def _starts(events: pd.DataFrame, others: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Distinct epicentres of each event, its own first, and their events."""
    both = pd.concat([t[["event_id", "latitude", "longitude"]] for t in (events, others)]).dropna()
    cell = (both[["latitude", "longitude"]] * 4).round().assign(event_id=both["event_id"].array)
    both = both[~cell.duplicated().to_numpy()]
    event = rows_of(events["event_id"], both["event_id"])
    order = np.argsort(event, kind="stable")
    order = order[(rank_in_group(event[order]) < _MOST_STARTS) & (event[order] >= 0)]
    return unit_vectors(both["latitude"], both["longitude"])[order], event[order]


def _rules(settings: LocationSettings, errors_s: np.ndarray) -> Rules:
    return Rules(
        errors_s=np.array(errors_s),
        epicentre_errors_s=epicentre_errors_s(errors_s),
        min_distance_km=KM_PER_DEG * settings.min_distance_deg,
        max_distance_km=KM_PER_DEG * settings.max_distance_deg + 1e-3,
        reidentify=settings.reidentify,
        correlated=settings.correlated_errors,
        most_steps=MOST_STEPS,
    )


def _bounds(event: np.ndarray, n_events: int) -> Sequence[np.ndarray]:
    """The first and the stop row of each event in a sorted array."""
    edges = np.searchsorted(event, np.arange(n_events + 1))
    return edges[:-1], edges[1:]


def _batch(locator: Locator, readings: UsableReadings, held: pd.DataFrame) -> Batch:
    events, priors, other_starts = locator.events, locator.priors, locator.origins
    if priors:
        row = rows_of(priors.corrections["reading"], readings.reading)
        for field, column in _CORRECTION_COLUMNS.items():
            readings.records[field] = np.append(priors.corrections[column].fillna(0.0), 0.0)[row]
        first = _rows_for(priors.depths, events)
        rival = first.assign(latitude=first["rival_latitude"], longitude=first["rival_longitude"])
        other_starts = pd.concat([first, rival])
    starts, start_event = _starts(events, other_starts)
    onsets, onset_event = readings.search_onsets()

    given = as_records(held)
    given["first_reading"], given["stop_reading"] = _bounds(readings.event, len(events))
    given["first_onset"], given["stop_onset"] = _bounds(onset_event, len(events))
    given["first_start"], given["stop_start"] = _bounds(start_event, len(events))
    return Batch(
        model=locator.model,
        rules=_rules(locator.settings, priors.errors_s if priors else DEFAULT_ERRORS_S),
        events=given,
        readings=readings.records,
        onsets=onsets,
        starts=starts,
        curves=first_arrival_curves(locator.model),
        search=priors is None,
    )


def _locate_in_one_model(locator: Locator, arrivals: pd.DataFrame) -> Located:
    events, priors = locator.events, locator.priors
    readings = gather_readings(events, arrivals, locator.sites)
    usual = _rows_for(priors.depths, events) if priors else first_priors(events, locator.settings)
    held = with_given_depths(events, usual)
    batch = _batch(locator, readings, held)

    fits = np.zeros(len(readings.event), FIT)
    fits["phase"], fits["verdict"] = -1, Verdict.NO_PHASE
    solved = Solutions(unknown(len(events), HYPOCENTRE), unknown(len(events), APPRAISAL), fits)
    has_readings = readings.count_by_event() >= LEAST_READINGS
    tried = np.flatnonzero(has_readings & (readings.count_stations() >= LEAST_STATIONS))
    tasks = [tried[k : k + _EVENTS_PER_TASK] for k in range(0, len(tried), _EVENTS_PER_TASK)]
    map_with_progress(
        lambda chosen: locate_events(batch, chosen, solved), tasks, "locating", locator.threads
    )
    return tables_of(events["event_id"], readings, held, solved)
