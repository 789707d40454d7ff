"""Locate events again from some of their readings, with nothing that the others have shaped.

An agency's origin, our first-pass epicentre, the default depths, the patch corrections and the
learnt errors all come from the whole network. A trial may use none of them. It searches a grid for
its starts, and learns its own priors. Only depths given by the user or by waveforms are kept.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hypocal.location.locator import Locator
from hypocal.location.priors import learn_priors
from hypocal.location.results import Located


def _timed(events: pd.DataFrame, times: pd.Series) -> pd.DataFrame:
    """`times` are by event id. A search may start from an event's time."""
    found = times.reindex(events["event_id"]).set_axis(events.index)
    return events.assign(time=found.fillna(events["time"]))


@dataclass(frozen=True)
class FirstPass:
    locator: Locator
    arrivals: pd.DataFrame
    found: Located

    @classmethod
    def of(cls, locator: Locator, arrivals: pd.DataFrame, ids: pd.Series) -> "FirstPass":
        """The events `ids`, from these `arrivals` alone."""
        arrivals = arrivals[arrivals["event_id"].isin(ids) & arrivals["reason"].isna()]
        events = locator.events[locator.events["event_id"].isin(ids)].assign(
            latitude=np.nan, longitude=np.nan, depth_km=np.nan
        )
        events = _timed(events, arrivals.groupby("event_id")["time"].min())
        blind = replace(locator, events=events, origins=locator.origins.iloc[:0], priors=None)
        found = blind.locate(arrivals)
        events = _timed(events, found.locations.set_index("event_id")["time"])
        return cls(replace(blind, events=events), arrivals, found)

    def second_locator(self, left_out: Collection[str] = ()) -> Locator:
        """For the second pass. The events `left_out` take the priors, but do not teach them."""
        events, locations, fits = self.locator.events, self.found.locations, self.found.fits
        silent = self.arrivals["reading"][self.arrivals["event_id"].isin(left_out)]
        teaching = Located(
            locations.assign(
                depth_basis=locations["depth_basis"].mask(locations["event_id"].isin(left_out))
            ),
            fits.assign(used=fits["used"] & ~fits["reading"].isin(silent)),
        )
        events = events.assign(
            waveform_depth_km=events["waveform_depth_km"].mask(events["event_id"].isin(left_out))
        )
        priors = learn_priors(events, self.arrivals, teaching, self.locator.settings)
        return replace(self.locator, priors=priors)
