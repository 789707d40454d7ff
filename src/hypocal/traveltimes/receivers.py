"""Where rays end."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hypocal.maths.sphere import EARTH_RADIUS_KM, unit_vectors

_NEIGHBOUR_KM = 20.0


@dataclass(frozen=True)
class Receivers:
    """Positions of stations, indexed like an array with one row each."""

    vector: np.ndarray
    """Geocentric unit vectors."""
    height_km: np.ndarray
    """Above sea level."""

    @classmethod
    def of(cls, stations: pd.DataFrame) -> "Receivers":
        """From a table of stations or sites.

        An unknown elevation is that of the nearest station within 20 km, or else sea level.
        """
        vector = unit_vectors(stations["latitude"], stations["longitude"])
        height_km = stations["elevation_m"].to_numpy(float) / 1000.0
        placed, unknown = np.isfinite(vector).all(axis=1), np.isnan(height_km)
        lacking, known = np.flatnonzero(placed & unknown), np.flatnonzero(placed & ~unknown)
        if len(lacking) and len(known):
            from scipy.spatial import cKDTree  # slow to import, and seldom needed

            reach = _NEIGHBOUR_KM / EARTH_RADIUS_KM
            _, nearest = cKDTree(vector[known]).query(vector[lacking], distance_upper_bound=reach)
            height_km[lacking] = np.append(height_km[known], 0.0)[nearest]
        return cls(vector, np.nan_to_num(height_km))

    @classmethod
    def at_sea_level(cls, vector: np.ndarray) -> "Receivers":
        return cls(vector, np.zeros(len(vector)))

    @classmethod
    def joined(cls, parts: Sequence["Receivers"]) -> "Receivers":
        return cls(
            np.concatenate([part.vector for part in parts]),
            np.concatenate([part.height_km for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.height_km)

    def __getitem__(self, rows: Any) -> "Receivers":
        return Receivers(self.vector[rows], self.height_km[rows])

    def take(self, rows: np.ndarray, axis: int = 0) -> "Receivers":
        return Receivers(self.vector.take(rows, axis), self.height_km.take(rows, axis))
