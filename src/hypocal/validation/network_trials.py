"""Network trials: how well would stations within a given distance alone locate the GT5 events?

Each is located again from its readings inside each limit, and its error is its distance from its
GT5 location. The errors are summed up by secondary gap, as in Bondár et al. (2004).
The readings beyond a limit shape neither the starts nor the priors (`afresh.py`).
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from hypocal.location.locator import Locator
from hypocal.maths.sphere import KM_PER_DEG, distance_km
from hypocal.tables import concat, frame, rows_of
from hypocal.validation.afresh import FirstPass
from hypocal.validation.against_truth import errors_against, sample_of

LIMITS_DEG = (2.0, 5.0, 10.0, 15.0)
LEAST_READINGS = 5
GAP_BINS_DEG = np.arange(0.0, 361.0, 60.0)
_MOST_EVENTS = 1000


def tried_events(truth: pd.DataFrame) -> pd.DataFrame:
    return sample_of(truth, max(_MOST_EVENTS // max(truth["cluster"].nunique(), 1), 1))


def network_trials(locator: Locator, arrivals: pd.DataFrame, truth: pd.DataFrame) -> pd.DataFrame:
    """Relocate a sample of `truth` without corrections, from the readings inside each limit."""
    truth = tried_events(truth)
    arrivals = arrivals[arrivals["event_id"].isin(truth["event_id"]) & arrivals["reason"].isna()]
    at = truth.iloc[rows_of(truth["event_id"], arrivals["event_id"])]
    sites = locator.sites.iloc[arrivals["site"].astype(int)]
    x_deg = (
        distance_km(at["latitude"], at["longitude"], sites["latitude"], sites["longitude"])
        / KM_PER_DEG
    )
    settings = locator.settings.model_copy(update={"patch_corrections": False})
    locator, parts = replace(locator, settings=settings), []
    for limit_deg in LIMITS_DEG if len(truth) else ():
        first = FirstPass.of(locator, arrivals[x_deg <= limit_deg], truth["event_id"])
        found = first.second_locator().locate(first.arrivals).locations
        parts.append(
            errors_against(truth, found[found["n_used"] >= LEAST_READINGS]).assign(
                limit_deg=limit_deg
            )
        )
    return concat("network_trials", parts)


def gap_bins_deg(trials: pd.DataFrame) -> np.ndarray:
    """The lower edge of each trial's band of secondary gap."""
    return GAP_BINS_DEG[np.digitize(trials["secondary_gap_deg"], GAP_BINS_DEG[1:-1])]


def trial_medians(trials: pd.DataFrame) -> pd.DataFrame:
    grouped = trials.assign(from_gap_deg=gap_bins_deg(trials)).groupby(
        ["limit_deg", "from_gap_deg"]
    )["error_km"]
    table = (
        grouped.agg(n="size", median_km="median").assign(p90_km=grouped.quantile(0.9)).reset_index()
    )
    return frame(
        "network_trial_medians", table.assign(to_gap_deg=table["from_gap_deg"] + GAP_BINS_DEG[1])
    )
