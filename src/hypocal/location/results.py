"""From the kernel's records to the tables `locations` and `fits`."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from hypocal.config import LocationSettings
from hypocal.location.ellipse import total_covariances
from hypocal.location.event import Solutions
from hypocal.location.evidence import Evidence
from hypocal.location.quality import UsedReadings, ehb_codes, network_quality
from hypocal.location.readings import PHASE_NAMES, UsableReadings
from hypocal.location.records import Candidate, Verdict, vectors_of
from hypocal.location.status import (
    LEAST_READINGS,
    LEAST_STATIONS,
    NOT_CONVERGED,
    Status,
    first_that_holds,
)
from hypocal.maths.axes import EPICENTRE
from hypocal.maths.ellipses import Z_90, ellipse_columns
from hypocal.maths.sphere import KM_PER_DEG, coordinates
from hypocal.tables import frame, timestamps
from hypocal.tables.states import DepthBasis, Reason
from hypocal.traveltimes import phases
from hypocal.uncertainty import constants

_WIDEST_ELLIPSE_KM = 1000.0
_POOR_SCALE = 4.0
_LEAST_RIVAL_ODDS = 1e-3  # for it to be a start of the second pass
_IF_HELD = np.array(  # by `Candidate`
    [DepthBasis.DEFAULT, DepthBasis.REGIONAL_DEFAULT, DepthBasis.REPORTED, DepthBasis.SEARCHED]
)
_IF_RESOLVED = np.array(  # by `Evidence`
    ["", DepthBasis.PN_PG, *[DepthBasis.NEAR_STATIONS] * 2, DepthBasis.DEPTH_PHASES]
)
_REASONS = {
    Verdict.USED: None,
    Verdict.OUTLIER: Reason.OUTLIER,
    Verdict.NO_PHASE: Reason.NO_PHASE_FITS,
    Verdict.REPEATED: Reason.ANOTHER_PICK_USED,
    Verdict.OUT_OF_RANGE: Reason.OUTSIDE_DISTANCE_LIMITS,
}


@dataclass
class Priors:
    """What a first pass has taught."""

    depths: pd.DataFrame
    """By `event_id`: the prior of its depth, and its first-pass hypocentres."""
    corrections: pd.DataFrame
    errors_s: np.ndarray


@dataclass
class Located:
    locations: pd.DataFrame
    fits: pd.DataFrame
    """How each usable reading fits, by its `reading` number."""
    priors: Priors | None = field(default=None, kw_only=True, repr=False)
    first_pass: "Located | None" = field(default=None, kw_only=True, repr=False)
    """In which no event knows of any other."""
    settings: LocationSettings | None = field(default=None, kw_only=True, repr=False)


def _azimuths_deg(fits: np.ndarray) -> np.ndarray:
    return np.degrees(np.arctan2(fits["sin_azimuth"], fits["cos_azimuth"])) % 360.0


def _network(readings: UsableReadings, fits: np.ndarray) -> pd.DataFrame:
    used = fits["verdict"] == Verdict.USED
    used_readings = UsedReadings(
        event=readings.event[used],
        place=readings.records["place"][used],
        phase=fits["phase"][used],
        distance_km=fits["distance_km"][used],
        azimuth_deg=_azimuths_deg(fits)[used],
        residual_s=fits["residual_s"][used],
    )
    return network_quality(used_readings, len(readings.reference_s))


def _depth_columns(solved: Solutions, held: pd.DataFrame) -> dict[str, Any]:
    appraisals = solved.appraisals
    evidence, candidate = appraisals["evidence"], appraisals["held"]
    basis = np.where(candidate == Candidate.USUAL, held["depth_basis"], _IF_HELD[candidate])
    return {
        "depth_km": solved.hypocentres["depth_km"],
        "depth_basis": np.where(evidence == Evidence.NONE, basis, _IF_RESOLVED[evidence]),
        "depth_uncertainty_km": appraisals["depth_half_width_km"],
        "ground_depth_km": appraisals["ground_km"],
        "depth_odds": list(appraisals["odds"]),
    }


def _solution_columns(
    solved: Solutions, reference_s: np.ndarray, held: pd.DataFrame
) -> dict[str, Any]:
    appraisals, depths = solved.appraisals, _depth_columns(solved, held)
    covariance = total_covariances(appraisals)
    ellipses = ellipse_columns(covariance)
    latitude, longitude = coordinates(vectors_of(solved.hypocentres))
    has_rival = appraisals["rival_odds"] > _LEAST_RIVAL_ODDS
    rival_latitude, rival_longitude = coordinates(
        np.where(has_rival[:, None], appraisals["rival"], np.nan)
    )
    return {
        "time": timestamps(reference_s + solved.hypocentres["time_s"]),
        "latitude": latitude,
        "longitude": longitude,
        **depths,
        **ellipses,
        "time_uncertainty_s": Z_90 * np.sqrt(appraisals["time_s2"]),
        "ehb_code": ehb_codes(depths | ellipses),
        "ambiguous": appraisals["rival_odds"] > constants.AMBIGUOUS_ODDS,
        "rival_latitude": rival_latitude,
        "rival_longitude": rival_longitude,
    }


def _statuses(
    table: pd.DataFrame, readings: UsableReadings, solved: Solutions
) -> tuple[np.ndarray, np.ndarray]:
    """Whether each event is located, and its status."""
    verdict, n_readings = solved.fits["verdict"], readings.count_by_event()
    is_timed = (verdict == Verdict.USED) & (solved.fits["phase"] != phases.S_MINUS_P)
    n_outliers = readings.count_by_event(verdict == Verdict.OUTLIER)
    failures = {
        Status.NO_READINGS: n_readings == 0,
        Status.FEW_READINGS: n_readings < LEAST_READINGS,
        Status.ONE_STATION: readings.count_stations() < LEAST_STATIONS,
        Status.FEW_FIT: (table["n_used"] < LEAST_READINGS) | (table["n_stations"] < LEAST_STATIONS),
        Status.NO_CLOCK: readings.count_by_event(is_timed) == 0,
        Status.UNCONSTRAINED: ~(table["semi_major_km"] < _WIDEST_ELLIPSE_KM),
    }
    warnings = {
        Status.AMBIGUOUS: table["ambiguous"],
        Status.TWO_EVENTS: (n_outliers >= 4) & (2 * n_outliers > table["n_used"]),
        Status.POOR_FIT: solved.hypocentres["scale"] > _POOR_SCALE,
    }
    located = ~np.any(list(failures.values()), axis=0)
    ending = np.where(located & ~solved.appraisals["converged"], NOT_CONVERGED, "")
    return located, np.char.add(first_that_holds(failures | warnings), ending)


def _fits_table(readings: UsableReadings, fits: np.ndarray, located: np.ndarray) -> pd.DataFrame:
    placed = located[readings.event]
    named = placed & (fits["phase"] >= 0)
    reason = np.array([_REASONS[verdict] for verdict in Verdict], object)[fits["verdict"]]
    reason[~placed] = Reason.EVENT_NOT_LOCATED
    columns = {
        "reading": readings.reading,
        "phase": PHASE_NAMES[np.where(named, fits["phase"], -1)],
        "residual_s": np.where(named, fits["residual_s"], np.nan),
        "correction_s": np.where(named, fits["correction_s"], np.nan),
        "reading_error_s": np.where(named, fits["pick_error_s"], np.nan),
        "used": placed & (fits["verdict"] == Verdict.USED),
        "reason": reason,
        "distance_deg": np.where(placed, fits["distance_km"] / KM_PER_DEG, np.nan),
        "azimuth_deg": np.where(placed, _azimuths_deg(fits), np.nan),
        "pick_score": np.where(named, fits["pick_z"], np.nan),
        "slowness_s_km": np.where(named, np.hypot(*fits["gradient"][:, EPICENTRE].T), np.nan),
        "model_score": np.where(named, fits["model_z"], np.nan),
    }
    return frame("fits", columns)


def tables_of(
    ids: pd.Series, readings: UsableReadings, held: pd.DataFrame, solved: Solutions
) -> Located:
    """`held` has the `depth_basis` of each event's usual depth."""
    table = _network(readings, solved.fits)
    table = table.assign(**_solution_columns(solved, readings.reference_s, held))
    located, status = _statuses(table, readings, solved)
    table = table[located].reindex(table.index)
    table = table.assign(
        event_id=ids, located=located, status=status, n_used=table["n_used"].fillna(0)
    )
    return Located(frame("locations", table), _fits_table(readings, solved.fits, located))
