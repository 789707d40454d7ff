"""Kriged surfaces of first-P and first-S anomalies, one a station (after Schultz et al., 1998).

    anomaly = fading(source) trend(distance) + size(distance) f(source)

The fading is a Gaussian in the distance to the nearest cluster, 1000 km wide. The field f has unit
variance. A share of it is common to a whole region, and the rest decorrelates:

    c(d) = share exp(-(d / REGION_KM)² / 2) + (1 - share) exp(-d / length)

From the values z at the clusters, with noise N, simple kriging gives f = c' (C + N)^-1 z at any
source, and explains c' (C + N)^-1 c of its variance. Far from all clusters both fall to zero.

Rays from a slab do not pass where those from the crust above it do. So between two depths c is
multiplied by a factor of our own, which is one among crustal sources:

    g = exp(-((u₁ - u₂) / 0.5)² / 2),    u = ln(max(depth, 40 km) / 40 km)

The trend and the size come from crustal clusters alone. With a source's g against the crust, the
trend fades to zero, and the size to the typical model error.
"""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from hypocal.corrections.anomalies import CRUSTAL_KM, WAVES, is_crustal, trends_of
from hypocal.maths.sphere import EARTH_RADIUS_KM, separation_km, unit_vectors
from hypocal.runtime.errors import InputError
from hypocal.tables import SCHEMAS, concat, frame, read_table
from hypocal.traveltimes import phases
from hypocal.uncertainty import constants
from hypocal.uncertainty.typical_errors import typical_model_error_s

_LENGTHS_KM = np.geomspace(50.0, 1600.0, 16)
_SHARES = np.linspace(0.0, 0.9, 10)
_FITTED_STATIONS, _FITTED_CLUSTERS = 150, 40
_SAME_SITE_KM = 5.0
_LEVEL_WIDTH = 0.5  # against the crust, g is 0.72 at 60 km, 0.19 at 100 km and 0.006 at 200 km
_SURFACE = ["station", "station_latitude", "station_longitude", "wave"]


class Kriged(NamedTuple):
    """One row a path."""

    anomaly_s: np.ndarray
    error_s: np.ndarray
    crust_share: np.ndarray
    """How much of a regional crust's delay the anomaly holds: none far from all clusters."""
    explained: np.ndarray
    """The share of the variance."""


class _Measured(NamedTuple):
    z: np.ndarray
    noise: np.ndarray
    vector: np.ndarray
    level: np.ndarray
    rows_by_surface: dict[tuple, np.ndarray]


def correlation(apart_km: np.ndarray, share: float, length_km: float) -> np.ndarray:
    common = np.exp(-0.5 * (apart_km / constants.REGION_KM) ** 2)
    return share * common + (1.0 - share) * np.exp(-apart_km / length_km)


def _level(depth_km: np.ndarray) -> np.ndarray:
    """u, which is zero in the crust and for an unknown depth."""
    return np.log(np.fmax(depth_km, CRUSTAL_KM) / CRUSTAL_KM)


def _likeness(levels_apart: np.ndarray) -> np.ndarray:
    """g."""
    return np.exp(-0.5 * (levels_apart / _LEVEL_WIDTH) ** 2)


def _likeliest_correlation(measured: _Measured) -> tuple[float, float]:
    """The share and the length, from the surfaces with the most clusters."""
    prior_share, share_error = constants.COMMON_SHARE_PRIOR
    share, length_km = prior_share, constants.LENGTH_PRIOR_KM
    series = (
        rows[:_FITTED_CLUSTERS] for rows in measured.rows_by_surface.values() if len(rows) > 1
    )
    best = sorted(series, key=len, reverse=True)[:_FITTED_STATIONS]
    if not best:
        return share, length_km
    # Short series are padded with measurements so noisy that they say nothing.
    index = np.array([np.resize(rows, len(best[0])) for rows in best])
    real = np.arange(index.shape[1]) < np.array([len(rows) for rows in best])[:, None]
    apart_km = separation_km(measured.vector[index][:, :, None], measured.vector[index][:, None])
    alike = _likeness(measured.level[index][:, :, None] - measured.level[index][:, None])
    noise = np.where(real, measured.noise[index], 1e8)[:, :, None] * np.eye(index.shape[1])
    z = measured.z[index, None]

    @cache  # the later rounds mostly repeat the first
    def cost(share: float, length_km: float) -> float:
        matrix = alike * correlation(apart_km, share, length_km) + noise
        misfit = (z * np.linalg.solve(matrix, z)).sum() + np.linalg.slogdet(matrix).logabsdet.sum()
        off_length = np.log(length_km / constants.LENGTH_PRIOR_KM)
        return float(misfit + off_length**2 + ((share - prior_share) / share_error) ** 2)

    for _ in range(3):
        length_km = float(_LENGTHS_KM[np.argmin([cost(share, km) for km in _LENGTHS_KM])])
        share = float(_SHARES[np.argmin([cost(value, length_km) for value in _SHARES])])
    return share, length_km


@dataclass(frozen=True)
class Surfaces:
    data: pd.DataFrame
    trends: pd.DataFrame
    share: float
    length_km: float

    def trend_and_size_s(
        self, wave: np.ndarray, x_km: np.ndarray, level: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        out = np.empty((2, len(x_km)))
        for index, name in enumerate(WAVES):
            nodes = self.trends[self.trends["wave"] == name]
            out[:, wave == index] = [
                np.interp(x_km[wave == index], nodes["distance_km"], nodes[c])
                for c in ("anomaly_s", "error_s")
            ]
        crustal = _likeness(level)
        typical_s = typical_model_error_s(np.take((phases.PN, phases.SN), wave), x_km)
        return crustal * out[0], crustal * out[1] + (1.0 - crustal) * typical_s

    def _measured(self) -> _Measured:
        data, level = self.data, _level(self.data["depth_km"].to_numpy())
        trend_s, size_s = self.trend_and_size_s(
            data["wave"].map(WAVES.index).to_numpy(int), data["distance_km"].to_numpy(), level
        )
        z = (data["anomaly_s"].to_numpy() - trend_s) / size_s
        # A wild value is more likely a clock or a misnamed phase than the Earth.
        excess = np.maximum(np.abs(z) - constants.ANOMALY_CLIP, 0.0)
        noise = (data["error_s"].to_numpy() / size_s) ** 2 + excess**4
        vector = unit_vectors(data["latitude"], data["longitude"])
        return _Measured(z, noise, vector, level, data.groupby(_SURFACE).indices)

    @classmethod
    def fit(cls, data: pd.DataFrame) -> "Surfaces":
        unfitted = cls(data.reset_index(drop=True), trends_of(data), np.nan, np.nan)
        share, length_km = _likeliest_correlation(unfitted._measured())
        return replace(unfitted, share=share, length_km=length_km)

    def without(self, clusters: list[str]) -> "Surfaces":
        """Fitted anew, so that those clusters shape neither the trends nor the correlation."""
        return self.fit(self.data[~self.data["cluster"].isin(clusters)])

    def _krige(
        self, measured: _Measured, rows: np.ndarray, sources: np.ndarray, level: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """f and its explained variance, from one surface's `rows`."""
        vector = measured.vector[rows]
        among = correlation(separation_km(vector[:, None], vector), self.share, self.length_km)
        among *= _likeness(measured.level[rows, None] - measured.level[rows])
        # No matrix products: their rounding depends on how many paths a shard holds.
        cosine = np.einsum("pj,kj->pk", sources, vector)
        chord_km = EARTH_RADIUS_KM * np.sqrt(np.maximum(2.0 - 2.0 * cosine, 0.0))
        c = correlation(chord_km, self.share, self.length_km)
        c *= _likeness(level[:, None] - measured.level[rows])
        weights = np.einsum("pj,kj->pk", c, np.linalg.inv(among + np.diag(measured.noise[rows])))
        return (weights * measured.z[rows]).sum(axis=1), (weights * c).sum(axis=1)

    def predict(
        self,
        sites: pd.DataFrame,
        site: np.ndarray,
        wave: np.ndarray,
        sources: np.ndarray,
        depth_km: np.ndarray,
        x_km: np.ndarray,
    ) -> Kriged:
        measured, (f, explained) = self._measured(), np.zeros((2, len(site)))
        level = _level(depth_km)
        paths = pd.DataFrame({"site": site, "wave": wave}).groupby(["site", "wave"]).indices
        by_code, at = (
            sites.groupby("station").indices,
            unit_vectors(sites["latitude"], sites["longitude"]),
        )
        stations = unit_vectors(self.data["station_latitude"], self.data["station_longitude"])
        for (code, _, _, name), rows in measured.rows_by_surface.items():
            for s in by_code.get(code, ()):
                mine = paths.get((s, WAVES.index(name)))
                if mine is not None and separation_km(at[s], stations[rows[0]]) <= _SAME_SITE_KM:
                    f[mine], explained[mine] = self._krige(
                        measured, rows, sources[mine], level[mine]
                    )

        nearest_km = np.full(len(site), np.inf)
        crustal = is_crustal(self.data)
        repeated = self.data[["latitude", "longitude"]][crustal].duplicated()
        for centre in measured.vector[crustal][~repeated]:
            nearest_km = np.minimum(
                nearest_km, np.linalg.norm(sources - centre, axis=1) * EARTH_RADIUS_KM
            )
        reach_km = constants.TREND_REACH_SHARE * constants.REGION_KM
        fading = np.exp(-0.5 * (nearest_km / reach_km) ** 2)
        trend_s, size_s = self.trend_and_size_s(wave, x_km, level)
        error_s = size_s * np.sqrt(np.maximum(1.0 - explained, constants.LEAST_UNEXPLAINED_SHARE))
        # Below the crust there is no trend, and only the field holds the stations' crust.
        crust_share = _likeness(level) * fading + (1.0 - _likeness(level)) * explained
        return Kriged(fading * trend_s + size_s * f, error_s, crust_share, explained)

    def to_table(self, validated: bool) -> pd.DataFrame:
        table = concat("correction_surfaces", [self.trends, self.data])
        return table.assign(common_share=self.share, length_km=self.length_km, validated=validated)

    @classmethod
    def from_table(cls, table: pd.DataFrame) -> "Surfaces":
        table = frame("correction_surfaces", table)  # older tables have no depths
        data, trends = (
            table[table["kind"] == kind].reset_index(drop=True) for kind in ("anomaly", "trend")
        )
        return cls(data, trends, table["common_share"].iloc[0], table["length_km"].iloc[0])


def read_surfaces(path: str | Path) -> pd.DataFrame:
    table = read_table(path)
    if (
        not set(SCHEMAS["correction_surfaces"].names) - {"depth_km"} <= set(table)
        or not (table["kind"] == "anomaly").any()
    ):
        raise InputError(
            f"{path}: holds no surfaces. Name the correction_surfaces.parquet of a run that"
            " calibrated clusters."
        )
    return frame("correction_surfaces", table)
