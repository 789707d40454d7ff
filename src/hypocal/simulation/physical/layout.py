"""Where a simulated network and its earthquakes lie. Places are in km on the grid's map."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from hypocal.maths.sphere import coordinates, unit_vectors
from hypocal.simulation.geography import START_S
from hypocal.simulation.physical.grid import Grid


class Scale(NamedTuple):
    """Pairs are the ranges from which each seed draws."""

    width_km: tuple[float, float]
    n_stations: tuple[int, int]
    one_sided_chance: float
    near_stations_km: tuple[float, float]
    """From the first sequence, which has a few stations of its own."""
    outside_widths: tuple[float, float]
    """From the network's centre to the second sequence."""
    sequence_km: tuple[float, float]
    """The standard deviation along strike."""
    steps_across: int
    """Of the grid, in the network's width."""
    depth_step_km: float
    under_moho_km: float


SCALES = {
    "local": Scale((40, 150), (10, 25), 1 / 3, (4, 20), (0.7, 0.85), (1.5, 4), 60, 1.0, 14.0),
    "regional": Scale((400, 800), (20, 35), 0.0, (15, 90), (0.6, 0.7), (3, 8), 120, 2.0, 30.0),
}
_NEAR_STATIONS = 4
_CANDIDATES = 3
_SEQUENCE_SHARE = 0.6
_DEPTHS_KM = (1.0, 22.0)
_DAY_S = 86400.0
_SPAN_S = 1500 * _DAY_S


def _polar_km(azimuth: np.ndarray, distance_km: np.ndarray) -> np.ndarray:
    return np.stack([np.sin(azimuth), np.cos(azimuth)], axis=-1) * distance_km[..., None]


@dataclass(frozen=True)
class Layout:
    grid: Grid
    width_km: float
    is_one_sided: bool
    stations_km: np.ndarray
    """On nodes of the grid, since the eikonal solver starts from one."""
    sequences_km: np.ndarray
    """The first lies inside the network, the second outside, the third at its edge."""
    strikes: np.ndarray
    """In radians."""
    lengths_km: np.ndarray

    @classmethod
    def drawn(cls, rng: np.random.Generator, scale: Scale, moho_km: float) -> "Layout":
        width_km = rng.uniform(*scale.width_km)
        step_km = width_km / scale.steps_across
        grid = Grid(
            centre=unit_vectors(rng.uniform(-60.0, 60.0), rng.uniform(-165.0, 165.0)),
            half_width_km=(scale.outside_widths[1] + 0.05) * width_km + 4 * scale.sequence_km[1],
            bottom_km=moho_km + scale.under_moho_km,
            step_km=step_km,
            depth_step_km=scale.depth_step_km,
        )
        is_one_sided = bool(rng.random() < scale.one_sided_chance)
        facing = rng.uniform(0.0, 2.0 * np.pi)
        widths = rng.uniform(
            *np.transpose([(0.1, 0.25), scale.outside_widths, (0.4, 0.5), (0.2, 0.4)])
        )
        turns = np.array([0.0, 0.25, 0.5, 0.75]) + rng.uniform(-0.06, 0.06, 4)
        sequences_km = _polar_km(facing + 2.0 * np.pi * turns, widths * width_km)
        sequences_km = sequences_km[: rng.integers(2, 5)]
        stations_km = _polar_km(
            2.0 * np.pi * (np.arange(_NEAR_STATIONS) + rng.random(_NEAR_STATIONS)) / _NEAR_STATIONS,
            rng.uniform(*scale.near_stations_km, _NEAR_STATIONS),
        )
        stations_km += sequences_km[0]
        half_angle = np.pi / 2.0 if is_one_sided else np.pi
        for _ in range(rng.integers(*scale.n_stations, endpoint=True) - _NEAR_STATIONS):
            # Of a few sites, the one farthest from the other stations is built.
            sites_km = _polar_km(
                facing + rng.uniform(-half_angle, half_angle, _CANDIDATES),
                width_km / 2.0 * np.sqrt(rng.random(_CANDIDATES)),
            )
            free_km = np.linalg.norm(sites_km[:, None] - stations_km, axis=2).min(axis=1)
            stations_km = np.vstack([stations_km, sites_km[free_km.argmax()]])
        return cls(
            grid=grid,
            width_km=width_km,
            is_one_sided=is_one_sided,
            stations_km=step_km * np.unique(np.rint(stations_km / step_km), axis=0),
            sequences_km=sequences_km,
            strikes=rng.uniform(0.0, 2.0 * np.pi, len(sequences_km)),
            lengths_km=rng.uniform(*scale.sequence_km, len(sequences_km)),
        )

    def stations(self) -> pd.DataFrame:
        latitude, longitude = coordinates(self.grid.vectors(self.stations_km))
        return pd.DataFrame(
            {
                "station": [f"S{number:03d}" for number in range(1, len(latitude) + 1)],
                "latitude": latitude,
                "longitude": longitude,
                "elevation_m": 0.0,
            }
        )

    def events(self, rng: np.random.Generator, count: int, has_fault: bool) -> pd.DataFrame:
        """True hypocentres in order of time; `sequence` is -1 for the diffuse ones."""
        n_sequences = len(self.strikes)
        shares = _SEQUENCE_SHARE * rng.dirichlet(np.full(n_sequences, 8.0))
        sequence = rng.choice(n_sequences + 1, count, p=[1.0 - _SEQUENCE_SHARE, *shares]) - 1
        is_diffuse = sequence < 0
        along_km, across_km = rng.normal(size=(2, count)).clip(-3, 3) * self.lengths_km[sequence]
        across_km *= np.where(has_fault & (sequence == 0), 0.03, 0.35)
        strike = self.strikes[sequence]
        grouped_km = _polar_km(strike, along_km) + _polar_km(strike + np.pi / 2.0, across_km)
        diffuse_km = _polar_km(
            rng.uniform(0.0, 2.0 * np.pi, count), 0.55 * self.width_km * np.sqrt(rng.random(count))
        )
        map_km = np.where(is_diffuse[:, None], diffuse_km, self.sequences_km[sequence] + grouped_km)
        latitude, longitude = coordinates(self.grid.vectors(map_km))
        depth_km = np.where(
            is_diffuse,
            rng.gamma(6.0, 1.7, count),
            rng.normal(rng.uniform(6.0, 14.0, n_sequences)[sequence], 2.5),
        )
        after_s = rng.uniform(0.0, _SPAN_S, n_sequences)[sequence]
        after_s += _DAY_S * 10 ** rng.uniform(-1.0, 2.3, count)
        table = pd.DataFrame(
            {
                "time_s": START_S + np.where(is_diffuse, rng.uniform(0, _SPAN_S, count), after_s),
                "latitude": latitude,
                "longitude": longitude,
                "depth_km": depth_km.clip(*_DEPTHS_KM),
                "sequence": sequence,
            }
        ).sort_values("time_s", ignore_index=True)
        # Five minutes apart at least, so that no two events' readings mingle.
        steps_s = 300.0 * np.arange(count)
        return table.assign(time_s=np.maximum.accumulate(table["time_s"] - steps_s) + steps_s)
