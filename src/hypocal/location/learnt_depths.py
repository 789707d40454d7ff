"""The priors of the depths for the second pass, as the first pass teaches them.

Each event has a likelihood L for each part of the prior (`depth_priors.py`). By expectation and
maximisation, the parts' shares s become the mean of

    s L / sum of s L

over the study's events, and then over each event's neighbours. The trust in reported depths is
learnt in the same way. So a weak event is surely shallow only where its like have proved shallow.

The usual depth is the median of the resolved shallow depths around, as in Bondár and Storchak
(2011). The resolved deep ones give a candidate of their own. Depths that are only held teach none.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from hypocal.config import LocationSettings
from hypocal.location import depth_priors as priors
from hypocal.location.depth_priors import DEEP_KM, GENERAL
from hypocal.location.records import N_CANDIDATES, Candidate
from hypocal.location.status import fits_badly
from hypocal.maths.sphere import EARTH_RADIUS_KM, unit_vectors
from hypocal.tables import FREE_DEPTHS, frame
from hypocal.tables.states import DepthBasis
from hypocal.uncertainty import constants

_NEIGHBOURS, _SHALLOW_NEIGHBOURS, _DEEP_NEIGHBOURS, _LEAST_NEIGHBOURS = 25, 50, 10, 3
_NEIGHBOUR_KM = 150.0
_STUDY_ROUNDS, _LOCAL_ROUNDS = 30, 10
_CRUST = N_CANDIDATES  # the part that is the first zone
_ELSEWHERE_SHARE = 0.03  # of the crust's events, those that lie far from their neighbours' depths


class _Neighbours(NamedTuple):
    """A row for each event, with its nearest others and then -1 or NaN."""

    row: np.ndarray
    distance_km: np.ndarray

    def of(self, values: np.ndarray) -> np.ndarray:
        return np.append(values, np.nan)[self.row]


def _neighbours(vectors: np.ndarray, eligible: np.ndarray, most: int) -> _Neighbours:
    from scipy.spatial import cKDTree  # which the jobs that locate need not import

    placed = np.isfinite(vectors).all(axis=1)
    sources, shape = np.flatnonzero(eligible & placed), (len(vectors), most + 1)
    found, chord = np.full(shape, len(sources)), np.zeros(shape)
    if len(sources):
        chord[placed], found[placed] = cKDTree(vectors[sources]).query(
            vectors[placed], most + 1, distance_upper_bound=_NEIGHBOUR_KM / EARTH_RADIUS_KM
        )
    row = np.append(sources, -1)[found]
    row[row == np.arange(len(row))[:, None]] = -1
    return _Neighbours(row, np.where(row >= 0, chord * EARTH_RADIUS_KM, np.nan))


def _quantile(rows: np.ndarray, share: float) -> np.ndarray:
    """Of each row's known values; NumPy's own version loops over the rows."""
    ordered, place = np.sort(rows, axis=1), share * (np.isfinite(rows).sum(axis=1) - 1).clip(0)
    low, high = (ordered[np.arange(len(rows)), f(place).astype(int)] for f in (np.floor, np.ceil))
    return (low + high) / 2.0


def _depth_of_neighbours(
    around: _Neighbours, known: pd.DataFrame, widening: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Their median, its 90% uncertainty as the event's own depth, and their number."""
    depths_km = around.of(known["depth_km"].to_numpy())
    count, median_km = (around.row >= 0).sum(axis=1), _quantile(depths_km, 0.5)
    terms_km2 = (
        _quantile(np.abs(depths_km - median_km[:, None]), 0.9) ** 2,
        (widening[0] / np.maximum(count, 1)) ** 2,
        widening[1] ** 2 * _quantile(around.distance_km, 0.5),
        _quantile(around.of(known["depth_uncertainty_km"].to_numpy()), 0.5) ** 2,
    )
    return np.where(count >= _LEAST_NEIGHBOURS, median_km, np.nan), np.sqrt(sum(terms_km2)), count


def _expected(
    odds: np.ndarray, general: np.ndarray, reported: np.ndarray, trust: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The chance of each `GENERAL` part, and the chance that the reported depth is right."""
    believed = (reported >= 0) * trust[(reported == Candidate.REPORTED).astype(int)]
    parts = (1.0 - believed[:, None]) * general * odds[:, GENERAL]
    right = believed * odds[np.arange(len(odds)), reported]
    total = parts.sum(axis=1) + right
    return np.nan_to_num(parts / total[:, None]), np.nan_to_num(right / total)


def _shares(odds: np.ndarray, reported: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """`odds` are NaN for the events that teach nothing."""
    teaches, n_prior = np.isfinite(odds).all(axis=1), constants.ZONE_PRIOR_EVENTS
    world, first_trust = np.array(constants.WORLD_ZONE_SHARES), np.array(constants.REPORTED_TRUST)
    kinds = np.array([reported == Candidate.USUAL, reported == Candidate.REPORTED]) & teaches
    study, trust = world, first_trust
    for _ in range(_STUDY_ROUNDS):
        parts, right = _expected(odds, study, reported, trust)
        study = (parts.sum(axis=0) + n_prior * world) / (parts.sum() + n_prior)
        trust = ((kinds * right).sum(axis=1) + n_prior * first_trust) / (
            kinds.sum(axis=1) + n_prior
        )

    around, local = _neighbours(vectors, teaches, _NEIGHBOURS), study
    for _ in range(_LOCAL_ROUNDS):
        parts = np.vstack([_expected(odds, local, reported, trust)[0], 0.0 * study])
        local = n_prior * study + sum(parts[column] for column in around.row.T)
        local /= local.sum(axis=1, keepdims=True)
    return priors.mixed(local, reported, trust)


def _known_depths(events: pd.DataFrame, locations: pd.DataFrame) -> pd.DataFrame:
    names = ["depth_km", "depth_uncertainty_km"]
    given = events[["waveform_depth_km", "given_depth_uncertainty_km"]].set_axis(names, axis=1)
    return locations[names].where(locations["depth_basis"].isin(FREE_DEPTHS)).fillna(given)


def learnt_priors(
    events: pd.DataFrame, locations: pd.DataFrame, settings: LocationSettings
) -> pd.DataFrame:
    """The table `default_depths`. `locations` are the first pass's, in the order of `events`."""
    places = locations[["latitude", "longitude"]].fillna(events[["latitude", "longitude"]])
    vectors, table = (
        unit_vectors(*places.to_numpy().T),
        priors.first_priors(events.assign(**places), settings),
    )
    odds = priors.as_rows(locations["depth_odds"])
    odds[locations["depth_basis"].isna() | fits_badly(locations["status"])] = np.nan
    odds[~(odds.sum(axis=1) > 0.0)] = np.nan
    shares, known = (
        _shares(odds, priors.reported_parts(events), vectors),
        _known_depths(events, locations),
    )

    around = _neighbours(vectors, (known["depth_km"] < DEEP_KM).to_numpy(), _SHALLOW_NEIGHBOURS)
    depth_km, uncertainty_km, _ = _depth_of_neighbours(
        around, known, constants.SHALLOW_NEIGHBOURS_KM
    )
    use = np.isfinite(depth_km) & (priors.user_regions(places, settings) < 0)
    table.loc[use, "depth_km"] = depth_km[use]
    table.loc[use, "depth_uncertainty_km"] = uncertainty_km[use]
    table.loc[use, "depth_basis"] = str(DepthBasis.REGIONAL_DEFAULT)
    in_crust = shares[use, Candidate.USUAL] + shares[use, _CRUST]
    shares[use, Candidate.USUAL] = (1.0 - _ELSEWHERE_SHARE) * in_crust
    shares[use, _CRUST] = _ELSEWHERE_SHARE * in_crust

    around = _neighbours(vectors, (known["depth_km"] >= DEEP_KM).to_numpy(), _DEEP_NEIGHBOURS)
    depth_km, uncertainty_km, count = _depth_of_neighbours(
        around, known, constants.DEEP_NEIGHBOURS_KM
    )
    alike = np.isfinite(depth_km) * count / (count + constants.ZONE_PRIOR_EVENTS)
    shares[:, Candidate.DEEP_NEIGHBOURS] = alike * shares[:, _CRUST + 1 :].sum(axis=1)
    shares[:, _CRUST + 1 :] *= 1.0 - alike[:, None]

    first = ["event_id", "latitude", "longitude", "rival_latitude", "rival_longitude"]
    table = table.assign(
        **locations[first],
        deep_depth_km=depth_km,
        deep_depth_uncertainty_km=uncertainty_km,
        shares=list(shares),
        start_depth_km=locations["depth_km"],
    )
    return frame("default_depths", table)
