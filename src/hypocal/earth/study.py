"""From the tables of a run to the regions that are solved apart."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from hypocal.crust.parameters import Prior
from hypocal.earth.model import DEEPEST_KM, Region, held_by
from hypocal.earth.regions import separate
from hypocal.earth.solve import MOST_EVENTS, Study, start_depths_km
from hypocal.location.depth_priors import DEEP_KM, first_priors, with_given_depths
from hypocal.location.locator import Locator
from hypocal.location.status import fits_badly
from hypocal.maths.ellipses import Z_90
from hypocal.maths.groups import rank_in_group
from hypocal.maths.sphere import EARTH_RADIUS_KM, KM_PER_DEG, separation_km, unit_vectors
from hypocal.tables import rows_of
from hypocal.tables.states import GIVEN_DEPTHS, DepthBasis
from hypocal.uncertainty import constants

_WORST_START_KM = 100.0
_MOST_CANDIDATES, _PLACE_KM = 2 * MOST_EVENTS, 20.0


class Start(NamedTuple):
    """A region's starting crust."""

    profile: Prior
    invert: bool


@dataclass(frozen=True)
class Sources:
    """What the Earth is solved from."""

    locator: Locator
    first_pass: pd.DataFrame
    """Its `locations`."""
    arrivals: pd.DataFrame
    """With the `phase` of the first pass."""
    references: pd.DataFrame
    odd_readings: np.ndarray
    starts: Sequence[Start]
    start_of_event: pd.Series
    """By `event_id`: the row of `starts`."""


def _with_depths(events: pd.DataFrame, first: pd.DataFrame, sources: Sources) -> pd.DataFrame:
    """What is known of the depths apart from the local picks."""
    usual = first_priors(
        events.assign(**first[["latitude", "longitude"]]), sources.locator.settings
    )
    held = with_given_depths(events, usual)
    known = held.where(held["depth_basis"].isin(GIVEN_DEPTHS))
    by_phases = first.where(first["depth_basis"] == DepthBasis.DEPTH_PHASES)
    references = sources.references.dropna(subset="depth_km").drop_duplicates("event_id")
    given = references.set_index("event_id").reindex(events["event_id"]).reset_index()
    factor, least_km = constants.REFERENCE_DEPTH
    given = given.fillna({"depth_uncertainty_km": (factor * given["semi_minor_km"]).clip(least_km)})
    known = known.mask(given["depth_km"].notna() & (held["depth_basis"] != DepthBasis.USER))
    depths = ["depth_km", "depth_uncertainty_km"]
    known = known[depths].fillna(given[depths]).fillna(by_phases[depths])
    # A deep event is tied to its own first depth: loosely, since its picks are used again.
    deep = first[depths].where(first["depth_km"] >= DEEP_KM)
    known = known.fillna(deep * [1.0, constants.OWN_DEPTH_LOOSENING])
    return events.assign(
        known_km=known["depth_km"],
        known_error_km=known["depth_uncertainty_km"] / Z_90,
        usual_km=usual["depth_km"],
        ground_depth_km=first["ground_depth_km"],
    )


def _usable(
    arrivals: pd.DataFrame, vectors: np.ndarray, event: np.ndarray, sources: Sources
) -> pd.Series:
    """The events of the rows that lie within the distance limits, and at no misplaced station."""
    rows = np.flatnonzero(arrivals["reason"].isna().to_numpy() & (event >= 0))
    sites, settings = sources.locator.sites, sources.locator.settings
    site = arrivals["site"].to_numpy()[rows].astype(int)
    stations = unit_vectors(sites["latitude"], sites["longitude"])
    x_deg = separation_km(vectors[event[rows]], stations[site]) / KM_PER_DEG
    keep = (x_deg >= settings.min_distance_deg) & (x_deg <= settings.max_distance_deg)
    rows = rows[keep & ~sites["misplaced"].to_numpy()[site]]
    return pd.Series(event[rows], rows)


def _may_start(first: pd.DataFrame) -> pd.Series:
    reaches_km = first["depth_km"] + first["depth_uncertainty_km"] * (first["depth_km"] >= DEEP_KM)
    is_placed = ~fits_badly(first["status"]) & (first["semi_major_km"] <= _WORST_START_KM)
    return is_placed & (reaches_km <= DEEPEST_KM)


def _thinned(
    rows: np.ndarray, vectors: np.ndarray, n_readings: np.ndarray, is_reference: np.ndarray
) -> np.ndarray:
    """So that a region's picks fit in memory: each place keeps its best recorded events.

    It keeps as many as goes with the root of its count. The solve then chooses among them.
    """
    if len(rows) <= _MOST_CANDIDATES:
        return rows
    boxes = np.floor(vectors[rows] * EARTH_RADIUS_KM / _PLACE_KM)
    _, place, count = np.unique(boxes, axis=0, return_inverse=True, return_counts=True)
    order = np.lexsort((-n_readings[rows], place))
    turn = rank_in_group(place[order]) / np.sqrt(count[place[order]])
    turn[is_reference[rows[order]]] = -1.0
    return np.sort(rows[order[np.argsort(turn, kind="stable")[:_MOST_CANDIDATES]]])


def studies(sources: Sources, given: Mapping[str, Region] | None = None) -> Iterator[Study]:
    """The largest region first; or else one for each of the `given` regions."""
    events = sources.locator.events.sort_values("event_id", ignore_index=True)
    first = sources.first_pass.set_index("event_id").loc[events["event_id"]].reset_index()
    starts = first[["time", "latitude", "longitude", "depth_km"]].add_prefix("start_")
    table = _with_depths(events, first, sources).join(starts)
    table["start_depth_km"] = start_depths_km(first, table["usual_km"].to_numpy())
    table = table[_may_start(first)]
    vectors = unit_vectors(table["start_latitude"], table["start_longitude"])
    start = sources.start_of_event[table["event_id"]].to_numpy()
    if given is None:
        groups = separate(vectors, start)
    else:
        region = held_by(list(given.values()), vectors)
        groups = [np.flatnonzero(region == number) for number in range(len(given))]

    arrivals = sources.arrivals
    usable = _usable(arrivals, vectors, rows_of(table["event_id"], arrivals["event_id"]), sources)
    group, n_readings = np.full(len(table), -1), np.bincount(usable, minlength=len(table))
    is_reference = table["event_id"].isin(sources.references["event_id"]).to_numpy()
    for number, rows in enumerate(groups):
        group[_thinned(rows, vectors, n_readings, is_reference)] = number
    rows_by_group = usable.groupby(group[usable.to_numpy()]).groups
    for number, rows in enumerate(groups):
        yield Study(
            table.iloc[rows].reset_index(drop=True),
            arrivals.iloc[np.asarray(rows_by_group.get(number, []), int)],
            sources.references,
            sources.odd_readings,
            sources.locator,
            *sources.starts[start[rows[0]] if len(rows) else 0],
        )
