"""What is believed of each event's depth before its readings are heard.

The prior is a mixture (`depth_odds.py`). Its parts are the usual depth, the deep neighbours' depth,
an agency's deep depth, and the zones. An agency's shallow depth is too often a convention to be
held, so it only speaks for the usual depth. A depth from waveforms or from an edit replaces it all.
"""

import numpy as np
import pandas as pd

from hypocal.config import LocationSettings
from hypocal.location.areas import region_of
from hypocal.location.records import EVENT, N_CANDIDATES, N_ZONES, Candidate
from hypocal.maths.sphere import unit_vectors
from hypocal.tables.states import GIVEN_DEPTHS, DepthBasis
from hypocal.uncertainty import constants

DEEP_KM = constants.DEPTH_ZONES_KM[0]
N_PARTS = N_CANDIDATES + N_ZONES
GENERAL = np.r_[Candidate.USUAL, N_CANDIDATES:N_PARTS]
"""The parts that owe nothing to the event's own entry, or to its neighbours' depths."""
_DEEPEST_REPORTED_KM = 700.0
_BELOW_ANY_CRUST_KM = 55.0
_HELD_ALWAYS = (DepthBasis.USER, DepthBasis.JOINT_SOLVE)


def may_be_deep(locations: pd.DataFrame) -> pd.Series:
    """Such an event keeps its own depth and doubt, where others follow their crustal neighbours."""
    return locations["depth_km"] + locations["depth_uncertainty_km"] > _BELOW_ANY_CRUST_KM


def as_rows(lists: pd.Series) -> np.ndarray:
    """A column of shares or odds, with NaN for its nulls."""
    rows, known = np.full((len(lists), N_PARTS), np.nan), lists.notna().to_numpy()
    rows[known] = np.reshape(lists[known].tolist(), (-1, N_PARTS))
    return rows


def reported_parts(events: pd.DataFrame) -> np.ndarray:
    """The `Candidate` for which each event's reported depth speaks, or -1."""
    depth_km = events["depth_km"].to_numpy()
    kinds = [depth_km >= DEEP_KM, depth_km < DEEP_KM]
    return np.select(kinds, [Candidate.REPORTED, Candidate.USUAL], -1)


def mixed(general: np.ndarray, reported: np.ndarray, trust: np.ndarray) -> np.ndarray:
    """The shares of all parts. `trust` is that in a shallow and in a deep reported depth."""
    shares, rows = np.zeros((len(reported), N_PARTS)), np.flatnonzero(reported >= 0)
    shares[:, GENERAL] = general
    believed = trust[(reported[rows] == Candidate.REPORTED).astype(int)]
    shares[rows] *= 1.0 - believed[:, None]
    shares[rows, reported[rows]] += believed
    return shares


def user_regions(places: pd.DataFrame, settings: LocationSettings) -> np.ndarray:
    """The row of `default_depths` that holds each place, or -1."""
    return region_of(settings.default_depths, unit_vectors(places["latitude"], places["longitude"]))


def first_priors(events: pd.DataFrame, settings: LocationSettings) -> pd.DataFrame:
    """Before anything is known of the neighbours."""
    usual = [(region.depth_km, region.uncertainty_km) for region in settings.default_depths]
    usual.append((settings.default_depth_km, constants.DEFAULT_DEPTH_UNCERTAINTY_KM))
    depth_km, uncertainty_km = np.array(usual)[user_regions(events, settings)].T
    shares = mixed(
        np.array(constants.FIRST_ZONE_SHARES),
        reported_parts(events),
        np.array(constants.REPORTED_TRUST),
    )
    columns = {
        "depth_km": depth_km,
        "depth_uncertainty_km": uncertainty_km,
        "depth_basis": str(DepthBasis.DEFAULT),
        "deep_depth_km": np.nan,
        "deep_depth_uncertainty_km": np.nan,
        "shares": list(shares),
        "start_depth_km": depth_km,
    }
    return pd.DataFrame(columns)


def with_given_depths(events: pd.DataFrame, priors: pd.DataFrame) -> pd.DataFrame:
    """`priors`, a row an event, with the depths that its entry, waveforms or an edit give."""
    held = priors.reset_index(drop=True)
    is_deep = reported_parts(events) == Candidate.REPORTED
    held["reported_km"] = events["depth_km"].clip(upper=_DEEPEST_REPORTED_KM).where(is_deep).array
    uncertainty_km = events["given_depth_uncertainty_km"].to_numpy()
    for basis in (DepthBasis.WAVEFORM, DepthBasis.USER):
        depth_km = events[f"{basis}_depth_km"].to_numpy(float)
        given = ~np.isnan(depth_km)
        held.loc[given, "depth_km"] = depth_km[given]
        held.loc[given, "depth_uncertainty_km"] = uncertainty_km[given]
        held.loc[given, "depth_basis"] = basis
    return held


def as_records(held: pd.DataFrame) -> np.ndarray:
    """The depths' fields of `EVENT`, from the table of `with_given_depths`."""
    records, (least_km, share) = np.zeros(len(held), EVENT), constants.REPORTED_DEPTH_UNCERTAINTY
    records["depth_km"] = held[["depth_km", "deep_depth_km", "reported_km"]]
    uncertainties_km = held[["depth_uncertainty_km", "deep_depth_uncertainty_km"]].clip(lower=0.01)
    records["uncertainty_km"] = uncertainties_km.assign(r=least_km + share * held["reported_km"])
    records["share"] = as_rows(held["shares"])
    records["must_hold_depth"] = held["depth_basis"].isin(_HELD_ALWAYS)
    records["is_given"] = is_given = held["depth_basis"].isin([*GIVEN_DEPTHS, *_HELD_ALWAYS])
    records["start_depth_km"] = held["start_depth_km"].mask(is_given).fillna(held["depth_km"])
    records["was_lost"] = held["start_depth_km"].isna()
    return records
