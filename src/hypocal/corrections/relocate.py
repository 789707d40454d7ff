"""Relocate events with the kriged surfaces (after Myers and Schultz, 2000).

The predicted times of first arrivals and depth phases gain the surface's anomaly at the event's
single-event location. The kriging variance replaces their model variance: three quarters of it is
shared with neighbouring paths, and a quarter joins the pick's own (`location/identify.py`). Their
pick errors are the default ones: the first pass does not rescale them, and the epicentre's
weights do not flatten them.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hypocal.corrections.surfaces import Surfaces
from hypocal.location.locator import Locator
from hypocal.location.readings import reported_codes
from hypocal.location.results import Located
from hypocal.maths.sphere import unit_vectors
from hypocal.tables import frame, rows_of
from hypocal.traveltimes import phases
from hypocal.traveltimes.layers import AK135_CRUST
from hypocal.traveltimes.prediction import predict
from hypocal.traveltimes.receivers import Receivers

_LEAST_INFORMED = 3  # readings of an event whose surfaces explain this much:
_INFORMED_SHARE = 0.1


def corrections_for(
    locator: Locator, starts: pd.DataFrame, arrivals: pd.DataFrame, surfaces: Surfaces
) -> pd.DataFrame:
    """For the readings of the events at `starts` that the surfaces can inform."""
    event, code = rows_of(starts["event_id"], arrivals["event_id"]), reported_codes(arrivals)
    wave = np.where(code == phases.UNNAMED, phases.P_WAVE, phases.wave_type(code))
    use = (event >= 0) & arrivals["reason"].isna().to_numpy() & (wave >= 0)
    use &= (phases.first_wave_type(code) >= 0) | np.isin(
        code, (phases.UNNAMED, *phases.DEPTH_PHASES)
    )
    event, wave, site = event[use], wave[use], arrivals["site"].to_numpy()[use].astype(int)
    sources = unit_vectors(starts["latitude"], starts["longitude"])[event]
    phase, depth_km = phases.ANY_P + wave, starts["depth_km"].to_numpy()[event]
    receivers = Receivers.of(locator.sites).take(site)
    in_ak135 = predict(locator.model.with_crust(AK135_CRUST), phase, sources, depth_km, receivers)
    kriged = surfaces.predict(locator.sites, site, wave, sources, depth_km, in_ak135.distance_km)
    correction_s = kriged.anomaly_s.copy()
    for mask, model in locator.models_of(starts):  # a regional crust holds some of the anomaly
        rows = mask[event] & model.regional
        in_crust = predict(model, phase[rows], sources[rows], depth_km[rows], receivers[rows])
        held_s = np.nan_to_num(in_crust.time_s - in_ak135.time_s[rows])
        correction_s[rows] -= kriged.crust_share[rows] * held_s
    n_informed = np.bincount(event, kriged.explained > _INFORMED_SHARE, len(starts))
    informed = n_informed >= _LEAST_INFORMED
    columns = {
        "reading": arrivals["reading"].to_numpy()[use],
        "correction_s": correction_s,
        "error_s": kriged.error_s,
    }
    table = frame("corrections", columns | {"event_id": starts["event_id"].array[event]})
    return table[informed[event]]


def relocate(
    locator: Locator, starts: pd.DataFrame, arrivals: pd.DataFrame, corrections: pd.DataFrame
) -> Located:
    """The events that have corrections, from their single-event solutions `starts`."""
    assert locator.priors is not None
    depths = locator.priors.depths.drop(columns=["latitude", "longitude"]).merge(
        starts[["event_id", "latitude", "longitude"]]
    )
    priors = replace(locator.priors, depths=depths, corrections=corrections)
    found = replace(locator, priors=priors).locate(arrivals, corrections["event_id"])
    located = found.locations[found.locations["located"]]
    readings = arrivals["reading"][arrivals["event_id"].isin(located["event_id"])]
    return Located(located, found.fits[found.fits["reading"].isin(readings)])


@dataclass
class Corrected(Located):
    """The relocated events, and the tables of those names."""

    correction_surfaces: pd.DataFrame
    correction_trials: pd.DataFrame
