"""What a network picks. The model is our own.

A station at the distance x picks the P of an event of magnitude M with the chance

    0.9 / (1 + (x / reach)⁴),    log10(reach in km) = 0.55 M + 0.9 + the station's own term.

Magnitudes follow Gutenberg and Richter's law with b = 1, among the events that four stations pick.
A pick's time is

    origin time + first arrival + station delay + pick error + blunder.

Pick errors follow Student's t with four degrees of freedom, at a scale that grows with distance.
"""

import numpy as np
import pandas as pd

from hypocal.maths.sphere import separation_km, unit_vectors
from hypocal.simulation.physical.first_arrivals import first_arrivals_s
from hypocal.simulation.physical.grid import Grid

_LEAST_STATIONS = 4
_RUNNING_SHARE = 0.9
_LEAST_REACH_WIDTHS = 0.35  # of the network, for the smallest event that it lists
_THREE_COMPONENT_SHARE = 0.8
_S_CHANCE = ((0.0, 100.0, 400.0, 800.0), (0.8, 0.65, 0.35, 0.15))  # against km
_PICK_S = ((0.0, 50.0, 150.0, 400.0, 800.0), (0.03, 0.05, 0.1, 0.2, 0.3))  # against km
_S_PICK_FACTOR = 1.8
_DELAY_S = 0.05
_BLUNDER_SHARE, _BLUNDER_S = 0.015, (1.0, 8.0)


def _magnitude_reaching(reach_km: np.ndarray | float) -> np.ndarray:
    return (np.log10(reach_km) - 0.9) / 0.55


def onsets(
    rng: np.random.Generator, events: pd.DataFrame, stations: pd.DataFrame, width_km: float
) -> tuple[np.ndarray, pd.DataFrame]:
    """Each event's magnitude, and its picks: `event`, `station_row`, `is_s` and `distance_km`."""
    x_km = separation_km(
        unit_vectors(events["latitude"], events["longitude"])[:, None],
        unit_vectors(stations["latitude"], stations["longitude"]),
    )
    luck = rng.random(x_km.shape)
    needed_km = x_km * (luck / (1.0 - luck)) ** 0.25 * rng.lognormal(0.0, 0.2, len(stations))
    is_off = rng.random(x_km.shape) > _RUNNING_SHARE
    is_off[(~is_off).sum(axis=1) < _LEAST_STATIONS] = False
    needed = np.where(is_off, np.inf, _magnitude_reaching(needed_km))
    least = np.maximum(
        np.sort(needed, axis=1)[:, _LEAST_STATIONS - 1],
        _magnitude_reaching(_LEAST_REACH_WIDTHS * width_km),
    )
    magnitude = least + rng.exponential(1.0 / np.log(10.0), len(events))
    has_p = needed <= magnitude[:, None]
    has_s = has_p & (rng.random(x_km.shape) < np.interp(x_km, *_S_CHANCE))
    has_s &= rng.random(len(stations)) < _THREE_COMPONENT_SHARE
    event, station, is_s = np.nonzero(np.stack([has_p, has_s], axis=-1))
    return magnitude, pd.DataFrame(
        {
            "event": event,
            "station_row": station,
            "is_s": is_s.astype(bool),
            "distance_km": x_km[event, station],
        }
    )


def travel_times_s(
    picks: pd.DataFrame,
    events: pd.DataFrame,
    stations: pd.DataFrame,
    grid: Grid,
    speeds_km_s: tuple[np.ndarray, np.ndarray],
) -> np.ndarray:
    """`speeds_km_s` are Vp and Vs at the grid's nodes."""
    sources = grid.indices(
        unit_vectors(events["latitude"], events["longitude"]), events["depth_km"].to_numpy()
    )[picks["event"]]
    nodes = grid.indices(
        unit_vectors(stations["latitude"], stations["longitude"]), np.zeros(len(stations))
    )
    flat_km_s = [grid.flatten(speed_km_s) for speed_km_s in speeds_km_s]
    time_s = np.empty(len(picks))
    for (station, is_s), rows in picks.groupby(["station_row", "is_s"]).indices.items():
        time_s[rows] = first_arrivals_s(grid, flat_km_s[int(is_s)], nodes[station], sources[rows])
    return time_s


def errors_s(rng: np.random.Generator, picks: pd.DataFrame, n_stations: int) -> np.ndarray:
    """Station delays, pick errors and blunders."""
    count, station, is_s = len(picks), picks["station_row"].to_numpy(), picks["is_s"].to_numpy()
    p_delay_s, own_s = rng.normal(0.0, _DELAY_S, (2, n_stations))[:, station]
    scale_s = np.interp(picks["distance_km"], *_PICK_S) * np.where(is_s, _S_PICK_FACTOR, 1.0)
    scale_s *= rng.lognormal(0.0, 0.3, n_stations)[station]
    blunder_s = rng.uniform(*_BLUNDER_S, count) * rng.choice([-1.0, 1.0], count)
    return (
        np.where(is_s, 1.75 * p_delay_s + own_s, p_delay_s)
        + scale_s * rng.standard_t(4, count)
        + blunder_s * (rng.random(count) < _BLUNDER_SHARE)
    )
