"""Measures of the network that located an event, and the published criteria for them.

Bondár and McLaughlin (2009) measure how unevenly N sorted azimuths a_i are spread by

    dU = 4 sum of |a_i - 360 i / N - b| / (360 N),    b = mean(a_i) - mean(360 i / N).
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hypocal.maths.ellipses import CHI2_90
from hypocal.maths.groups import rank_in_group
from hypocal.maths.sphere import KM_PER_DEG, gaps_deg
from hypocal.tables import FREE_DEPTHS
from hypocal.tables.states import DepthBasis
from hypocal.traveltimes.phases import DEPTH_PHASES

TELESEISMIC_KM = 28.0 * KM_PER_DEG
WELL_COVERED_DEG = 180.0
_POOR_POSITION_KM = 35.0


class UsedReadings(NamedTuple):
    event: np.ndarray
    place: np.ndarray
    phase: np.ndarray
    distance_km: np.ndarray
    azimuth_deg: np.ndarray
    residual_s: np.ndarray


def azimuthal_imbalance(event: np.ndarray, azimuth_deg: np.ndarray, n_events: int) -> np.ndarray:
    """dU: 0 for evenly spread stations, 1 for one direction."""
    order = np.lexsort((azimuth_deg, event))
    event, count = event[order], np.maximum(np.bincount(event, minlength=n_events), 1)
    departure = azimuth_deg[order] - 360.0 * rank_in_group(event) / count[event]
    departure -= (np.bincount(event, departure, n_events) / count)[event]
    return 4.0 * np.bincount(event, np.abs(departure), n_events) / (360.0 * count)


def _is_gt5_network(
    event: np.ndarray, x_km: np.ndarray, azimuth_deg: np.ndarray, nearest_km: np.ndarray
) -> np.ndarray:
    """By Bondár and McLaughlin (2009). One row a station."""
    n_events, near = len(nearest_km), x_km <= 150.0
    _, secondary_deg = gaps_deg(event[near], azimuth_deg[near], n_events)
    imbalance = azimuthal_imbalance(event[near], azimuth_deg[near], n_events)
    return (nearest_km <= 10) & (secondary_deg <= 160) & (imbalance <= 0.35)


def network_quality(used: UsedReadings, n_events: int) -> pd.DataFrame:
    """One row an event."""
    n_used = np.bincount(used.event, minlength=n_events)
    squares_s2 = np.bincount(used.event, used.residual_s**2, n_events)
    station = used.event * (int(used.place.max(initial=0)) + 1) + used.place
    _, once = np.unique(station, return_index=True)
    event, x_km, azimuth_deg = used.event[once], used.distance_km[once], used.azimuth_deg[once]
    nearest_km, farthest_km = np.full((2, n_events), np.nan)
    np.fmin.at(nearest_km, event, x_km)
    np.fmax.at(farthest_km, event, x_km)
    gap_deg, secondary_deg = gaps_deg(event, azimuth_deg, n_events)
    far = x_km >= TELESEISMIC_KM
    far_gap_deg, far_secondary_deg = gaps_deg(event[far], azimuth_deg[far], n_events)
    of_depth_phases = used.event[np.isin(used.phase, DEPTH_PHASES)]
    columns = {
        "n_used": n_used,
        "n_depth_phases": np.bincount(of_depth_phases, minlength=n_events),
        "rms_s": np.sqrt(squares_s2 / np.where(n_used, n_used, np.nan)),
        "n_stations": np.bincount(event, minlength=n_events),
        "nearest_station_km": nearest_km,
        "farthest_station_km": farthest_km,
        "gap_deg": gap_deg,
        "secondary_gap_deg": secondary_deg,
        "teleseismic_gap_deg": far_gap_deg,
        "teleseismic_secondary_gap_deg": far_secondary_deg,
        "well_covered": secondary_deg < WELL_COVERED_DEG,
        "gt5_network": _is_gt5_network(event, x_km, azimuth_deg, nearest_km),
    }
    return pd.DataFrame(columns)


def ehb_codes(locations: Mapping[str, Any] | pd.DataFrame) -> np.ndarray:
    """The EHB's solution codes, from the `depth_basis` and the ellipse."""
    basis = pd.Series(locations["depth_basis"])
    error_km = np.hypot(locations["semi_major_km"], locations["semi_minor_km"]) / np.sqrt(CHI2_90)
    codes = {
        "XEQ": error_km > _POOR_POSITION_KM,
        "DEQ": basis.isin(FREE_DEPTHS),
        "WEQ": basis == DepthBasis.WAVEFORM,
        "FEQ": basis.isin([DepthBasis.USER, DepthBasis.REFERENCE]),
    }
    return np.select(list(codes.values()), list(codes), "LEQ")
