"""The speeds of a simulated Earth. The model is our own.

    crust     Vp = profile(depth) · exp(σ a + contrast · side / 2),    Vs = Vp / (κ exp(σ_κ b))
    mantle    Vp = (v_m + gradient · (depth - H)) · exp(σ_m c),        Vs = Vp / κ_m
    Moho      H + 4 km · d

a to d are independent Gaussian fields of unit variance. Their correlation is (1 + u) exp(-u), which
falls to 1/e at one correlation length sideways, and at a third of that downwards. `side` steps from
-1 to 1 across a vertical fault, and fades far from it. Basins are bowls of slow sediment.
"""

from dataclasses import dataclass

import numpy as np

from hypocal.simulation.physical.grid import Grid

MOHO_RMS_KM = 4.0
_WAVES = 500
_U_AT_ONE_LENGTH = 2.146
_FLATNESS = 3.0
_WEATHERED_KM = 2.5  # over which cracks close, and the surface's slowness fades
_BASIN_KM2 = 4000.0  # a larger map has more basins, and larger ones


@dataclass(frozen=True)
class Structure:
    """The numbers that describe one Earth. Shares are of the speed."""

    top_vp_km_s: float
    """The crust's profile is linear from here to `bottom_vp_km_s` at the mean Moho."""
    bottom_vp_km_s: float
    weathered_share: float
    vp_vs: float
    moho_km: float
    mantle_vp_km_s: float
    mantle_gradient_per_s: float
    mantle_vp_vs: float
    crust_rms: float
    crust_correlation_km: float
    vp_vs_rms: float
    mantle_rms: float
    mantle_correlation_km: float
    moho_correlation_km: float
    fault_contrast: float
    fault_reach_km: float
    """Across strike, at which the contrast has faded to 1/e. Along strike it is thrice that."""

    @classmethod
    def drawn(cls, rng: np.random.Generator, has_fault: bool) -> "Structure":
        return cls(
            top_vp_km_s=rng.uniform(5.6, 6.1),
            bottom_vp_km_s=rng.uniform(6.5, 7.1),
            weathered_share=rng.uniform(0.05, 0.2),
            vp_vs=rng.uniform(1.68, 1.80),
            moho_km=rng.uniform(28.0, 46.0),
            mantle_vp_km_s=rng.uniform(7.8, 8.2),
            mantle_gradient_per_s=rng.uniform(0.0, 0.002),
            mantle_vp_vs=rng.uniform(1.74, 1.81),
            crust_rms=rng.uniform(0.02, 0.05),
            crust_correlation_km=rng.uniform(10.0, 50.0),
            vp_vs_rms=rng.uniform(0.01, 0.02),
            mantle_rms=rng.uniform(0.01, 0.02),
            mantle_correlation_km=rng.uniform(50.0, 150.0),
            moho_correlation_km=rng.uniform(50.0, 150.0),
            fault_contrast=rng.uniform(0.05, 0.15) * has_fault,
            fault_reach_km=rng.uniform(40.0, 100.0),
        )

    def crossover_km(self, depth_km: np.ndarray) -> np.ndarray:
        """Where Pn overtakes Pg, for one layer with the crust's mean speed."""
        crust_km_s = 0.5 * (self.top_vp_km_s + self.bottom_vp_km_s)
        ratio = (self.mantle_vp_km_s + crust_km_s) / (self.mantle_vp_km_s - crust_km_s)
        return (2.0 * self.moho_km - depth_km) * np.sqrt(ratio)


def random_field(
    rng: np.random.Generator, axis_km: np.ndarray, depth_km: np.ndarray, length_km: float
) -> np.ndarray:
    """Of shape (east, north, depth). It is a sum of plane waves, so any grid samples one field."""
    # Wavenumbers that follow Student's t with three degrees of freedom give (1 + u) exp(-u).
    per_km = rng.normal(size=(3, _WAVES)) / np.sqrt(rng.chisquare(3, _WAVES))
    per_km *= _U_AT_ONE_LENGTH / length_km
    amplitude = np.sqrt(2.0 / _WAVES) * np.exp(2j * np.pi * rng.random(_WAVES))
    east, north = np.exp(1j * axis_km[:, None] * per_km[:2, None])
    down = amplitude * np.exp(1j * _FLATNESS * depth_km[:, None] * per_km[2])
    return np.stack([((east * level) @ north.T).real for level in down], axis=-1)


def _share_above(grid: Grid, boundary_km: np.ndarray) -> np.ndarray:
    """Of each node's cell, so that a boundary need not follow the nodes."""
    top_km = np.maximum(grid.depth_km - grid.depth_step_km / 2.0, 0.0)
    bottom_km = grid.depth_km + grid.depth_step_km / 2.0
    return np.clip((boundary_km - top_km) / (bottom_km - top_km), 0.0, 1.0)


def over_mantle(
    grid: Grid, crust_km_s: np.ndarray, mantle_km_s: np.ndarray, moho_km: np.ndarray
) -> np.ndarray:
    """A cell that the Moho cuts gets the speed that delays a head wave as its crust would."""
    weight = _share_above(grid, moho_km) ** 2
    return (weight / crust_km_s**2 + (1.0 - weight) / mantle_km_s**2) ** -0.5


def _fault_side(grid: Grid, through_km: np.ndarray, strike: float, reach_km: float) -> np.ndarray:
    offset_km = grid.map_km - through_km
    along_km = offset_km @ [np.sin(strike), np.cos(strike)]
    across_km = offset_km @ [np.cos(strike), -np.sin(strike)]
    fading = np.exp(-(across_km**2 + (along_km / 3.0) ** 2) / reach_km**2)
    return (np.clip(2.0 * across_km / grid.step_km, -1.0, 1.0) * fading)[..., None]


def _basin_floor_km(rng: np.random.Generator, grid: Grid) -> np.ndarray:
    size = ((2.0 * grid.half_width_km) ** 2 / _BASIN_KM2) ** 0.25
    floor_km = np.zeros(grid.map_km.shape[:2])
    for _ in range(1 + rng.poisson(2.0 * size)):
        offset_km = grid.map_km - rng.uniform(-0.7, 0.7, 2) * grid.half_width_km
        turned_km = offset_km @ [1.0, 1j] * np.exp(2j * np.pi * rng.random())
        long_km, short_km = 0.1 * grid.half_width_km * rng.uniform((2.0, 1.0), (5.0, 2.0))
        inside = 1.0 - (turned_km.real / long_km) ** 2 - (turned_km.imag / short_km) ** 2
        floor_km = np.maximum(floor_km, rng.uniform(1.0, 5.0) * inside)
    return floor_km[..., None]


def speeds_km_s(
    rng: np.random.Generator,
    structure: Structure,
    grid: Grid,
    fault_through_km: np.ndarray,
    fault_strike: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Vp and Vs at the grid's nodes. The fault's strike is in radians."""
    s, axis_km, depth_km = structure, grid.axis_km, grid.depth_km
    profile_km_s = np.interp(depth_km, (0.0, s.moho_km), (s.top_vp_km_s, s.bottom_vp_km_s))
    profile_km_s *= 1.0 - s.weathered_share * np.exp(-depth_km / _WEATHERED_KM)
    crust_km_s = profile_km_s * np.exp(
        s.crust_rms * random_field(rng, axis_km, depth_km, s.crust_correlation_km)
        + s.fault_contrast / 2 * _fault_side(grid, fault_through_km, fault_strike, s.fault_reach_km)
    )
    vp_vs = s.vp_vs * np.exp(
        s.vp_vs_rms * random_field(rng, axis_km, depth_km, s.crust_correlation_km)
    )
    mantle_km_s = (s.mantle_vp_km_s + s.mantle_gradient_per_s * (depth_km - s.moho_km)) * np.exp(
        s.mantle_rms * random_field(rng, axis_km, depth_km, s.mantle_correlation_km)
    )
    moho_km = s.moho_km + MOHO_RMS_KM * random_field(
        rng, axis_km, np.zeros(1), s.moho_correlation_km
    )
    filled = _share_above(grid, _basin_floor_km(rng, grid))
    sediment_km_s = rng.uniform(3.0, 4.0) + 0.25 * depth_km
    sediment_vp_vs = rng.uniform(1.85, 2.1)
    p_s_km = filled / sediment_km_s + (1.0 - filled) / crust_km_s
    s_s_km = filled * sediment_vp_vs / sediment_km_s + (1.0 - filled) * vp_vs / crust_km_s
    return (
        over_mantle(grid, 1.0 / p_s_km, mantle_km_s, moho_km),
        over_mantle(grid, 1.0 / s_s_km, mantle_km_s / s.mantle_vp_vs, moho_km),
    )
