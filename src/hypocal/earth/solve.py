"""One region from start to finish.

1. Withhold some picks (`withheld.py`). The starts are the first pass's, which knows no other event.
2. Solve for the profile and the stations' delays.
3. Choose the nodes, and solve for everything.
4. Check the model on the withheld picks.
5. Take in those picks and the reference events, set aside the spans of odd clocks, and solve again.

The last round's covariance V holds only if the fields are Gaussian and the rays do not bend around
them. Neither is so where the structure is strong. The ellipses therefore assume

    C = V + (UNSEEN_SHARE m)(UNSEEN_SHARE m)',

with m the lateral part of the model: what it has moved, it may have moved too little or too much.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from hypocal.crust.parameters import Prior, with_thin_layers
from hypocal.earth import layout, profile, sizes, withheld
from hypocal.earth.errors import class_factors, pick_class
from hypocal.earth.joint import Problem, State, next_round, path_keys_of
from hypocal.earth.model import DEEPEST_KM, Region
from hypocal.earth.picks import Events, Picks, gather_picks
from hypocal.earth.regions import outline
from hypocal.earth.ties import Ties, depth_ties, reference_ties
from hypocal.location.locator import Locator
from hypocal.maths.axes import EPICENTRE, SPACE
from hypocal.maths.groups import rank_in_group
from hypocal.maths.sphere import KM_PER_DEG, mean_direction
from hypocal.tables import rows_of
from hypocal.tables.states import DepthBasis
from hypocal.traveltimes.layers import Crust
from hypocal.uncertainty import constants

LEAST_EVENTS, LEAST_STATIONS, LEAST_PICKS = 20, 4, 5
LOCAL_KM, _LEAST_LOCAL_SHARE = 1.6 * KM_PER_DEG, 0.2
MOST_EVENTS = 20_000
_MOST_STATIONS = 500
_SHORTER, _SHORTEST = 0.5, 0.25
_SETTLED_SHARE = 0.25  # of an event's own standard error
_N_DRAWS = 127
_FIRST_ERROR_SHARE = 0.03  # of its reach: the error of a start, for the first cells
_FIRST_ERROR_FACTOR = 2.0


class Rounds(NamedTuple):
    retracing: int
    """After each of these first ones, the rays move into a new crust."""
    least: int
    most: int


LAYERED_ROUNDS, ROUNDS, FINAL_ROUNDS = Rounds(3, 4, 4), Rounds(3, 4, 6), Rounds(0, 2, 6)


@dataclass(frozen=True)
class Study:
    """What one region is solved from."""

    events: pd.DataFrame
    """Their reported `time`, first-pass `start_` hypocentres, and `known_` and `usual_` depths."""
    arrivals: pd.DataFrame
    """With the `phase` of the first pass."""
    references: pd.DataFrame
    odd_readings: np.ndarray
    """Those in a span when their station's clock or position differed."""
    locator: Locator
    profile: Prior
    invert_profile: bool


class Solved(NamedTuple):
    problem: Problem
    state: State
    events: pd.DataFrame
    """The study's, in the order of the state's."""
    check: withheld.Check
    converged: bool
    further: np.ndarray
    """The columns of a root of C that the last round's own covariance lacks."""


class TooFewData(Exception):
    """The text says what is lacking."""


def start_depths_km(locations: pd.DataFrame, usual_km: np.ndarray) -> pd.Series:
    """The usual depth wherever a `searched` one allows it, since that leans on the wrong crust."""
    allows = (locations["depth_km"] - usual_km).abs() <= locations["depth_uncertainty_km"]
    is_searched = locations["depth_basis"] == DepthBasis.SEARCHED
    return locations["depth_km"].mask(allows & is_searched, usual_km).clip(upper=DEEPEST_KM)


def _starts(table: pd.DataFrame) -> Events:
    names = {f"start_{name}": name for name in ("time", "latitude", "longitude", "depth_km")}
    return Events.at(table[[*names, "ground_depth_km"]].rename(columns=names), table["time"])


def _first_cells(events: Events, picks: Picks) -> np.ndarray:
    reaches_km = layout.reach_km(picks, events)
    errors_km2 = (_FIRST_ERROR_SHARE * reaches_km[:, None, None]) ** 2 * np.eye(3)
    return layout.cells_of(events, picks, reaches_km, errors_km2)


def _arranged(study: Study) -> pd.DataFrame:
    """The events that have picks enough.

    Where there are very many, the cells with the most give up their weakest. References stay.
    """
    table = study.events
    events = _starts(table)
    picks = gather_picks(table, events, study.arrivals, study.locator.sites)
    count = np.bincount(picks.event, minlength=len(table))
    rows = np.flatnonzero(count >= LEAST_PICKS)
    if not len(rows):
        raise TooFewData(f"no event has {LEAST_PICKS} local or regional picks")
    picks = picks.take(count[picks.event] >= LEAST_PICKS)
    picks = replace(picks, event=np.searchsorted(rows, picks.event))
    if len(rows) > MOST_EVENTS:
        cell = _first_cells(events.take(rows), picks)
        order = np.lexsort((-count[rows], cell))
        is_reference = table["event_id"].isin(study.references["event_id"]).to_numpy()[rows]
        turn = np.where(is_reference[order], -1, rank_in_group(cell[order]))
        order = order[np.argsort(turn, kind="stable")[:MOST_EVENTS]]
        rows = rows[np.sort(order)]
    return table.iloc[rows].reset_index(drop=True)


def _layered_region(crust: Crust, events: Events, picks: Picks) -> Region:
    sources, _ = outline(events.vector)
    sites, count = np.unique(picks.site, return_counts=True)
    sites = np.sort(sites[np.argsort(-count, kind="stable")[:_MOST_STATIONS]])
    paths = picks.paths(events)
    range_km = np.clip(3.0 * np.median(np.hypot(paths.x_km, paths.depth_km)), 3.0, 35.0)
    values = np.zeros(2 * len(crust.top_km) + 1 + 2 * len(sites))
    centre, keys = mean_direction(sources), np.zeros(0, np.int64)
    return Region(centre, sources, crust, float(range_km), sizes.usual(), keys, sites, values)


def _problem(
    study: Study, table: pd.DataFrame, events: Events, picks: Picks, threads: int
) -> Problem:
    depths = (table[name].to_numpy() for name in ("known_km", "known_error_km", "usual_km"))
    prior = study.profile
    if study.invert_profile:
        prior = replace(prior, crust=with_thin_layers(prior.crust))
    ties = depth_ties(events, *depths)
    return Problem(
        _first_cells(events, picks), ties, study.locator.model, prior, study.invert_profile, threads
    )


def _first_errors_s(picks: Picks, events: Events) -> np.ndarray:
    return _FIRST_ERROR_FACTOR * picks.typical_errors_s(picks.paths(events).x_km)


def _begun(problem: Problem, region: Region, events: Events, picks: Picks) -> State:
    return State(
        region=region,
        events=events,
        picks=picks,
        sigma_s=_first_errors_s(picks, events),
        tie_sigma=problem.ties.sigma,
        variances=sizes.prior_variances(region),
        shared=np.zeros(problem.ties.by_shared().shape[1]),
        path_keys=np.zeros(0, int),
        path_errors=np.zeros(0),
    )


def is_settled(state: State) -> bool:
    """Whether the last round moved most epicentres by far less than their own errors."""
    error_km = np.linalg.norm(
        state.last_round.equations.inverse_roots[:, :, EPICENTRE], axis=(1, 2)
    )
    step_km = np.linalg.norm(state.last_round.step_km[:, EPICENTRE], axis=1)
    return bool(np.median(step_km / np.maximum(error_km, 0.05)) < _SETTLED_SHARE)


def _iterated(problem: Problem, state: State, rounds: Rounds) -> State:
    """Where the events swing back, as across a layer's top, the model takes shorter steps."""
    share, last_km = 1.0, np.zeros((len(state.events), 3))
    for done in range(1, rounds.most + 1):
        state = next_round(problem, state, share)
        step_km = np.clip(state.last_round.step_km, -1.0, 1.0)
        if done > rounds.retracing and (step_km * last_km).sum() < 0.0:
            share = max(_SHORTER * share, _SHORTEST)
        last_km = step_km
        if done <= rounds.retracing and problem.invert_profile:
            by_model = state.last_round.equations.by_model
            region = profile.following_the_mean(state.region, by_model, problem.profile)
            state = replace(state, region=region)
        elif done >= rounds.least and is_settled(state):
            break
    return state


def _regrouped(problem: Problem, state: State, reaches_km: np.ndarray) -> tuple[Problem, State]:
    """In cells that follow the events' present places and errors."""
    roots = state.last_round.equations.inverse_roots[:, :, SPACE]
    cell = layout.cells_of(state.events, state.picks, reaches_km, roots.transpose(0, 2, 1) @ roots)
    forgotten = replace(state, path_keys=np.zeros(0, int), path_errors=np.zeros(0))
    return replace(problem, cell=cell), forgotten


def _blinded(study: Study, table: pd.DataFrame) -> tuple[Events, Picks, Picks]:
    """The starts, the picks to fit and the picks to predict."""
    sites, events = study.locator.sites, _starts(table)
    picks = gather_picks(table, events, study.arrivals, sites)
    hidden = picks.take(withheld.choose(picks))
    ids = table["event_id"].iloc[np.unique(hidden.event)]
    afresh = withheld.located_without(study.locator, study.arrivals, ids, hidden.reading)
    found = afresh.locations[afresh.locations["located"]]
    rows = rows_of(table["event_id"], found["event_id"])
    hidden = hidden.take(np.isin(hidden.event, rows))  # the others cannot spare theirs
    depth_km = start_depths_km(found, table["usual_km"].to_numpy()[rows])
    again = Events.at(found.assign(depth_km=depth_km), table["time"].iloc[rows])
    source = np.arange(len(events))
    source[rows] = len(events) + np.arange(len(rows))
    events = Events.joined([events, again]).take(source)

    arrivals = study.arrivals[~study.arrivals["reading"].isin(hidden.reading)]
    names = afresh.fits["phase"].array.take(
        rows_of(afresh.fits["reading"], arrivals["reading"]), allow_fill=True
    )
    is_afresh = arrivals["event_id"].isin(found["event_id"]).to_numpy()
    phase = np.where(is_afresh, names.to_numpy(object), arrivals["phase"].to_numpy(object))
    picks = gather_picks(table, events, arrivals.assign(phase=pd.array(phase, "str")), sites)
    return events, picks, hidden


def _completed(
    study: Study, table: pd.DataFrame, problem: Problem, state: State, hidden: Picks
) -> tuple[Problem, State]:
    picks = Picks.joined([state.picks, hidden])
    sigma_s = np.r_[state.sigma_s, _first_errors_s(hidden, state.events)]
    order = np.lexsort((picks.reading, picks.event))
    order = order[~np.isin(picks.reading[order], study.odd_readings)]
    event = rows_of(table["event_id"], study.references["event_id"])
    known = reference_ties(study.references[event >= 0], event[event >= 0], table["time"])
    problem = replace(problem, ties=Ties.joined([problem.ties, known]))
    shared = np.zeros(problem.ties.by_shared().shape[1])
    shared[: len(state.shared)] = state.shared
    return problem, replace(
        state,
        picks=picks.take(order),
        sigma_s=sigma_s[order],
        tie_sigma=np.r_[state.tie_sigma, known.sigma],
        shared=shared,
    )


def _with_draws(problem: Problem, state: State) -> tuple[State, np.ndarray]:
    """Also returns the column of their second term."""
    linear, region = state.last_round, state.region
    lateral = profile.lateral_part(region, linear.equations.by_model, problem.profile)
    further = constants.UNSEEN_SHARE * lateral[:, None]
    lots = np.random.default_rng(0).choice([-1.0, 1.0], (len(linear.root), _N_DRAWS))
    draws = linear.root[: len(region.values)] @ lots * _N_DRAWS**-0.5
    x_km = state.picks.paths(state.events).x_km
    ratio = state.sigma_s / state.picks.typical_errors_s(x_km)
    factors = class_factors(pick_class(state.picks.is_s, x_km), ratio)
    region = replace(region, draws=np.hstack([draws, further]), pick_factors=factors)
    return replace(state, region=region), further


def solve_region(study: Study, threads: int = 1) -> Solved:
    """Raises `TooFewData`."""
    if len(study.events) < LEAST_EVENTS:
        raise TooFewData(f"it has {len(study.events)} events; it needs {LEAST_EVENTS}")
    table = _arranged(study)
    if len(table) < LEAST_EVENTS:
        raise TooFewData(
            f"{len(table)} events have {LEAST_PICKS} local or regional picks;"
            f" it needs {LEAST_EVENTS}"
        )
    events, picks, hidden = _blinded(study, table)
    if (n_stations := len(np.unique(picks.place))) < LEAST_STATIONS:
        raise TooFewData(f"{n_stations} stations lie within 8°; it needs {LEAST_STATIONS}")
    is_local = picks.paths(events).x_km <= LOCAL_KM
    if len(np.unique(picks.event[is_local])) < _LEAST_LOCAL_SHARE * len(events):
        # Rays from afar all leave alike, and the model would only learn the picks' noise.
        raise TooFewData("under a fifth of its events have a station within 1.6°")
    if len(hidden) < withheld.LEAST_WITHHELD:
        raise TooFewData(
            f"its events can spare {len(hidden)} picks for the check;"
            f" it needs {withheld.LEAST_WITHHELD}"
        )
    problem = _problem(study, table, events, picks, threads)
    sigma_s, reaches_km = _first_errors_s(hidden, events), layout.reach_km(picks, events)
    state = _begun(problem, _layered_region(problem.profile.crust, events, picks), events, picks)
    spreads_s = [withheld.spread_s(problem, state, hidden, sigma_s)]

    if study.invert_profile:
        state = replace(
            state, region=profile.traced_in(state.region, profile.rising(state.region.crust))
        )
    state = _iterated(problem, state, LAYERED_ROUNDS)
    spreads_s.append(withheld.spread_s(problem, state, hidden, sigma_s))

    problem, state = _regrouped(problem, state, reaches_km)
    paths = state.picks.paths(state.events)
    grids = layout.grids_for(reaches_km, paths.x_km)
    keys = path_keys_of(problem, state.picks)[: len(paths)]
    region, variances = sizes.with_usual_delays(layout.with_nodes(state.region, grids, paths, keys))
    state = replace(state, region=region, variances=variances)
    state = _iterated(problem, state, ROUNDS)
    spreads_s.append(withheld.spread_s(problem, state, hidden, sigma_s))
    check = withheld.Check(len(hidden), *spreads_s)

    problem, state = _completed(study, table, problem, state, hidden)
    state = _iterated(problem, state, FINAL_ROUNDS)
    state, further = _with_draws(problem, state)
    return Solved(problem, state, table, check, is_settled(state), further)


def solve_in(region: Region, study: Study, threads: int = 1) -> Solved:
    """The events alone, in a model that is held. Raises `TooFewData`."""
    events = _starts(table := _arranged(study))
    picks = gather_picks(table, events, study.arrivals, study.locator.sites)
    problem = _problem(study, table, events, picks, threads)
    problem = replace(problem, invert_profile=False, holds_model=True)
    picks = picks.take(~np.isin(picks.reading, study.odd_readings))
    state = _iterated(problem, _begun(problem, region, events, picks), ROUNDS)
    return Solved(problem, state, table, withheld.Check(), is_settled(state), region.draws)
