"""What the first pass teaches the second: default depths, errors and patch corrections.

A patch correction (Engdahl, van der Hilst and Buland, 1998) is a site's usual residual for the
events of one 5° patch. Ours is for one zone of depth under the patch. It is a mean over the
well-covered events, without the one that it corrects:

    correction = (sum of the other events' clipped residuals) / (their number + prior readings)
"""

import numpy as np
import pandas as pd

from hypocal.config import LocationSettings
from hypocal.location.learnt_depths import learnt_priors
from hypocal.location.readings import phase_codes
from hypocal.location.results import Located, Priors
from hypocal.maths.sphere import KM_PER_DEG
from hypocal.runtime.pieces import whole_groups
from hypocal.tables import frame, rows_of
from hypocal.traveltimes import phases
from hypocal.uncertainty import constants
from hypocal.uncertainty.typical_errors import rescaled_errors_s, typical_error_s

FIT_COLUMNS = (
    "reading", "phase", "used", "residual_s", "distance_deg", "pick_score", "model_score",
)  # fmt: skip
PATCH_DEG = 5.0
_NEAREST_PATCHED_KM = 250.0  # closer in, a 5° patch is no single path
_FIRST_ARRIVALS = (phases.PN, phases.P, phases.PDIFF, phases.PKPDF, phases.SN, phases.S)


def _at_sites(
    locations: pd.DataFrame, event: np.ndarray, site: np.ndarray, fits: pd.DataFrame
) -> pd.DataFrame:
    """First arrivals measure a correction, and the depth phases that follow them take it too."""
    phase, x_km = phase_codes(fits["phase"]), fits["distance_deg"].to_numpy() * KM_PER_DEG
    far = np.isin(phase, _FIRST_ARRIVALS + phases.DEPTH_PHASES) & (x_km > _NEAREST_PATCHED_KM)
    event, site, phase, x_km, fits = event[far], site[far], phase[far], x_km[far], fits[far]
    north, east = (
        locations[name].to_numpy()[event] // PATCH_DEG for name in ("latitude", "longitude")
    )
    zone = np.searchsorted(constants.DEPTH_ZONES_KM, locations["depth_km"].to_numpy()[event])
    patch = (zone * 100 + north) * 100 + east
    path = pd.factorize((site * 2 + phases.wave_type(phase)) * 100_000 + patch)[0]
    measures = fits["used"].to_numpy() & locations["well_covered"].to_numpy()[event]
    measures &= np.isin(phase, _FIRST_ARRIVALS)
    limit_s = constants.PATCH_CLIP * typical_error_s(phase, x_km)
    residual_s = np.where(measures, np.clip(fits["residual_s"], -limit_s, limit_s), 0.0)
    own = pd.factorize(path * len(locations) + event)[0]
    total_s, count = (
        np.bincount(path, values)[path] - np.bincount(own, values)[own]
        for values in (residual_s, measures.astype(float))
    )
    use = count >= constants.LEAST_PATCH_READINGS
    columns = {
        "event": event[use],
        "reading": fits["reading"][use],
        "correction_s": (total_s / (count + constants.PATCH_PRIOR_READINGS))[use],
    }
    return pd.DataFrame(columns)


def patch_corrections(
    locations: pd.DataFrame, arrivals: pd.DataFrame, fits: pd.DataFrame
) -> pd.DataFrame:
    row = rows_of(arrivals["reading"], fits["reading"])
    event = rows_of(locations["event_id"], arrivals["event_id"])[row]
    site, parts = arrivals["site"].to_numpy()[row].astype(int), []
    for rows in whole_groups(site):
        # In order of reading, since sums must not depend on the shards.
        rows = rows[np.argsort(fits["reading"].to_numpy()[rows])]
        parts.append(_at_sites(locations, event[rows], site[rows], fits.iloc[rows]))
    table = pd.concat(parts).sort_values(["event", "reading"])
    return frame("corrections", table.assign(event_id=locations["event_id"].array[table["event"]]))


def learn_priors(
    events: pd.DataFrame, arrivals: pd.DataFrame, first: Located, settings: LocationSettings
) -> Priors:
    events = events.reset_index(drop=True)
    rows = rows_of(first.locations["event_id"], events["event_id"])
    locations = first.locations.iloc[rows].reset_index(drop=True)
    fits, used = first.fits, first.fits["used"].to_numpy()
    errors_s = rescaled_errors_s(
        phase_codes(fits["phase"][used]),
        fits["distance_deg"].to_numpy()[used] * KM_PER_DEG,
        fits["pick_score"].to_numpy()[used],
        fits["model_score"].to_numpy()[used],
    )
    corrections = frame("corrections")
    if settings.patch_corrections:
        corrections = patch_corrections(locations, arrivals, fits)
    return Priors(learnt_priors(events, locations, settings), corrections, errors_s)
