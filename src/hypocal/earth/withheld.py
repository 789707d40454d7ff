"""The check of a region's model, on picks that it has not seen.

Some events lose a few of their picks, and are located afresh without them or any agency's origin.
So those picks take no part in the starts, the names, the errors or the priors. Each is then
predicted from its event's other picks in three models: the starting crust, the best profile with
station delays, and the 3-D Earth. The spread is 1.48 times the median size of the residuals.

The Earth passes unless its spread exceeds the better of the others by more than chance would.
Passing shows that it predicts times. It cannot show an error that moves all events alike.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from hypocal.earth.joint import Problem, State, relocated
from hypocal.earth.picks import Picks, as_first_arrivals, renamed
from hypocal.location.locator import Locator
from hypocal.location.results import Located
from hypocal.maths.groups import rank_in_group
from hypocal.maths.robust import MAD_TO_SIGMA
from hypocal.traveltimes import phases

LEAST_WITHHELD = 20
_LEAST_PICKS = 7  # of an event that can spare one
_ONE_IN = 12
_MOST_EVENTS = 1500
_SPREAD_NOISE = 1.9  # over the root of their number: the 95% limit of a spread's relative error
_ROUNDING_S = 0.01  # of picks; smaller spreads cannot be told apart


class Check(NamedTuple):
    n_withheld: int = 0
    start_s: float = np.nan
    layered_s: float = np.nan
    earth_s: float = np.nan

    @property
    def passes(self) -> bool:
        by_chance = _SPREAD_NOISE / np.sqrt(max(self.n_withheld, 1))
        limit_s = max(min(self.start_s, self.layered_s), _ROUNDING_S) * (1.0 + by_chance)
        return bool(np.isfinite(self.earth_s) and self.earth_s <= limit_s)


def choose(picks: Picks) -> np.ndarray:
    """A mask, drawn by lot from each pick's own time. A station's repeats of a wave go together."""
    wave = phases.wave_type(picks.phase)
    onset, _ = pd.factorize((picks.event * (picks.place.max() + 1) + picks.place) * 3 + wave)
    _, first = np.unique(onset, return_index=True)
    count = np.bincount(picks.event[first])[picks.event[first]]
    eligible = (count >= _LEAST_PICKS) & (wave[first] >= 0)
    first, count = first[eligible], count[eligible]
    lot = pd.util.hash_array(picks.observed_s[first] + picks.receiver.vector[first, 0])
    order = np.lexsort((lot, picks.event[first]))
    drawn = order[rank_in_group(picks.event[first][order]) < np.maximum(count[order] // _ONE_IN, 1)]
    events = np.unique(picks.event[first[drawn]])
    events = events[:: len(events) // _MOST_EVENTS + 1]
    return np.isin(onset, onset[first[drawn]]) & np.isin(picks.event, events)


def located_without(
    locator: Locator, arrivals: pd.DataFrame, ids: pd.Series, withheld: np.ndarray
) -> Located:
    """A first pass over these events, less the `withheld` readings."""
    events = locator.events[locator.events["event_id"].isin(ids)]
    blind = replace(
        locator,
        events=events.assign(latitude=np.nan, longitude=np.nan, depth_km=np.nan),
        origins=locator.origins.iloc[:0],
        priors=None,
    )
    return blind.locate(
        arrivals[arrivals["event_id"].isin(ids) & ~arrivals["reading"].isin(withheld)]
    )


def spread_s(problem: Problem, state: State, withheld: Picks, sigma_s: np.ndarray) -> float:
    """In the model of `state`, without the errors of the cells' paths."""
    region, model = state.region, state.region.model(problem.model)
    kept = np.isin(state.picks.event, withheld.event)
    state = replace(state, picks=state.picks.take(kept), sigma_s=state.sigma_s[kept])
    of_ties = problem.ties.by_shared() @ state.shared
    for _ in range(2):
        modelled = np.r_[region.delays_s(state.picks.paths(state.events)), of_ties]
        state = relocated(problem, state, np.zeros(len(modelled), int), modelled, 3)
    events = state.events
    withheld = renamed(as_first_arrivals(withheld, events, model), events, region, model, sigma_s)
    time_s = withheld.predict(model, events).time_s + region.delays_s(withheld.paths(events))
    size_s = np.nan_to_num(np.abs(withheld.travel_s(events) - time_s), nan=np.inf)
    return float(MAD_TO_SIGMA * np.median(size_s))
