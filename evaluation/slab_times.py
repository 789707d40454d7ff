"""Travel times above a slab that owe nothing to hypocal's forward model.

Rays cross thin spherical shells, in each of which speed is a power of the radius, so that
distance and time have closed forms. The 3-D structure and the Earth's flattening are then
integrated along the 1-D rays, which by Fermat's principle is right to first order. Rays do
not bend into the slab, and the surface that reflects depth phases is at sea level.
"""

from importlib.resources import files

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

from hypocal.maths.sphere import EARTH_RADIUS_KM, offsets_km, separation_km

CORE_KM = 2891.5
_S_TO_P_ANOMALY = 1.3
# Fractions of a ray's time, closest at its ends, where the structure is finest.
_ALONG = (1 - np.cos(np.linspace(0, np.pi, 81))) / 2


def ak135():
    """Rows of depth (km), Vp and Vs (km/s) above the core, from ObsPy's file."""
    with (files("obspy.taup") / "data" / "ak135.tvel").open() as text:
        rows = np.loadtxt(text, skiprows=2)[:, :3]
    return rows[: np.argmax(rows[:, 2] == 0)]


def random_profile(rng):
    """Rows like those of `ak135`, and the depth of the Moho."""
    moho_km, slow_km = rng.uniform(30, 48), rng.uniform(1.5, 4)
    vp = np.array([rng.uniform(4.4, 5.2), 5.5, 5.85, rng.uniform(6.6, 6.9)])
    vp *= rng.uniform(0.96, 1.04)
    crust = np.c_[[0, slow_km, slow_km, moho_km], vp, vp / rng.uniform(1.70, 1.80)]
    mantle = ak135()
    mantle = mantle[mantle[:, 1] > 8]
    mantle[0, 0] = moho_km
    # The lower mantle is left alone: 1% there would move every far time by several seconds.
    off = rng.choice([-1, 1]) * rng.uniform(0.006, 0.014) + rng.normal(0, 0.003, 2)
    mantle[:, 1:] *= 1 + off * np.interp(mantle[:, :1], [210, 660], [1, 0])
    return np.vstack([crust, mantle]), moho_km


class Shells:
    """One kind of wave, whose speed must not fall with depth. Slownesses are in s/radian."""

    def __init__(self, depth_km, speed_km_s):
        rows = []
        for n in np.flatnonzero(np.diff(depth_km) > 0):
            top, bottom = depth_km[n : n + 2]
            step_km = 0.5 if bottom <= 5 else 2 if bottom <= 50 else 15 if bottom <= 660 else 60
            edges = np.linspace(top, bottom, int(np.ceil((bottom - top) / step_km)) + 1)
            level = (EARTH_RADIUS_KM - edges) / np.interp(
                edges, [top, bottom], speed_km_s[n : n + 2]
            )
            rows.append(np.c_[edges[:-1], edges[1:], level[:-1], level[1:]])
        # `upper` and `lower` are the slownesses of rays that run level at a shell's faces.
        self.top_km, self.bottom_km, self.upper, self.lower = np.vstack(rows).T
        self.radius_km = EARTH_RADIUS_KM - self.top_km
        self.power = np.log(self.lower / self.upper) / np.log(
            (EARTH_RADIUS_KM - self.bottom_km) / self.radius_km
        )

    def shell(self, depth_km):
        return np.searchsorted(self.bottom_km, depth_km)

    def level(self, depth_km):
        """For each shell, the slowness of a level ray at its point nearest to this depth."""
        radius_km = EARTH_RADIUS_KM - np.clip(depth_km, self.top_km, self.bottom_km)
        return self.upper * (radius_km / self.radius_km) ** self.power

    def descend(self, slowness, depth_km=CORE_KM, shells=slice(None)):
        """Angle, time and drop (3, rays, shells) until each ray turns or reaches the depth."""
        p, power = slowness[:, None], self.power[shells]
        high, low = np.maximum(self.upper[shells], p), np.maximum(self.level(depth_km)[shells], p)
        return np.stack(
            [
                (np.arccos(p / high) - np.arccos(p / low)) / power,
                (np.sqrt(high**2 - p**2) - np.sqrt(low**2 - p**2)) / power,
                self.radius_km[shells] * (1 - (low / high) ** (1 / power)),
            ]
        )


class Layered:
    """The 1-D Earth, for the phases P and S (the first to arrive), Pg, Sg, pP and sP.

    Pg and Sg go no deeper than mid-crust, or than a source below it, and run level there
    to reach beyond the last such ray, as the guided waves that analysts pick do.
    """

    def __init__(self, profile, moho_km):
        self.moho_km = moho_km
        self.surface_km_s = {"P": profile[0, 1], "S": profile[0, 2]}
        self.waves = {name: Shells(profile[:, 0], profile[:, n]) for n, name in enumerate("PS", 1)}
        self._fans, self._sums = {}, {}
        for name, wave in self.waves.items():
            # Distance changes fastest for the rays that barely enter a shell.
            turning = wave.upper + np.outer(np.linspace(0, 1, 6) ** 2, wave.lower - wave.upper)
            self._fans[name] = np.unique(np.r_[turning.ravel(), np.linspace(0, wave.upper[0], 300)])
        for start, name in ("PP", "SS", "SP"):
            steps = self.waves[start].descend(self._fans[name])[:2]
            self._sums[start, name] = np.pad(steps.cumsum(axis=2), [(0, 0), (0, 0), (1, 0)])

    def _curve(self, phase, depth_km):
        """Angle, time and slowness along the travel-time curve, and whether each ray dives."""
        start, name = _waves_of(phase)
        wave, fan, n = self.waves[name], self._fans[name], self.waves[name].shell(depth_km)
        rest = self.waves[start].descend(fan, depth_km, slice(n, n + 1))[:2, :, 0]
        above = self._sums[start, name][:, :, n] + rest
        whole = 2 * self._sums[name, name][:, :, -1]
        level = wave.level(depth_km)[n : n + 1]
        rises = fan < level
        dives = rises & (fan >= wave.lower[-1])
        if phase in ("pP", "sP"):
            return *(whole + above)[:, dives], fan[dives], np.ones(dives.sum(), bool)
        if phase in ("Pg", "Sg"):
            dives &= fan >= wave.lower[wave.shell(self.moho_km / 2)] - 1e-9
        curve = np.hstack(
            [
                np.vstack([above, fan])[:, rises],
                np.vstack([wave.descend(level, depth_km)[:2].sum(axis=2), level]),
                np.vstack([whole - above, fan])[:, dives][:, ::-1],
            ]
        )
        if phase in ("Pg", "Sg"):
            curve = np.c_[curve, curve[:, -1] + [1, curve[2, -1], 0]]
        dives = (np.arange(curve.shape[1]) > rises.sum()) & dives.any()
        return *curve, dives

    def rays(self, phase, depth_km, distance_km):
        """Time, slowness and whether it dives, of the earliest ray to each distance."""
        angle, time_s, slowness, dives = self._curve(phase, depth_km)
        wanted = np.asarray(distance_km, float) / EARTH_RADIUS_KM
        beyond = wanted[:, None] >= angle
        row, n = np.nonzero(beyond[:, :-1] != beyond[:, 1:])
        if len(np.unique(row)) < len(wanted):
            raise ValueError(f"{phase} from {depth_km:.1f} km does not reach every distance")
        width = angle[n + 1] - angle[n]
        u = (wanted[row] - angle[n]) / width
        # A cubic, since the slowness gives the curve's slope at both ends.
        found_s = (
            time_s[n]
            + u**2 * (3 - 2 * u) * (time_s[n + 1] - time_s[n])
            + width * u * (1 - u) * ((1 - u) * slowness[n] - u * slowness[n + 1])
        )
        order = np.lexsort((found_s, row))
        first = order[np.unique(row[order], return_index=True)[1]]
        n, u = n[first], u[first]
        return found_s[first], slowness[n] + u * (slowness[n + 1] - slowness[n]), dives[n + 1]

    def paths(self, phase, depth_km, slowness, dives):
        """The fraction of the distance, and the depth, at points along each ray."""
        start, name = _waves_of(phase)
        upward = np.array([1, 1, -1])[:, None, None]
        above = self.waves[start].descend(slowness, depth_km)
        whole = np.where(dives[:, None], self.waves[name].descend(slowness), above)
        legs = [upward * above[..., ::-1], whole] if phase in ("pP", "sP") else [whole - above]
        steps = np.concatenate([np.zeros_like(whole[..., :1]), *legs, upward * whole[..., ::-1]], 2)
        share, drop_km = np.empty((2, len(slowness), len(_ALONG)))
        for n, (angle, time_s, down_km) in enumerate(steps.cumsum(axis=2).swapaxes(0, 1)):
            share[n] = np.interp(_ALONG * time_s[-1], time_s, angle / max(angle[-1], 1e-12))
            drop_km[n] = np.interp(_ALONG * time_s[-1], time_s, down_km)
        return share, depth_km + drop_km


def _waves_of(phase):
    """The wave that leaves the source, and the one that arrives."""
    return phase[0].upper(), "S" if phase[0] == "S" else "P"


class Earth:
    """A random layered Earth with a slab, whose earthquakes lie in a plane that dips east."""

    TOP_KM, WEST_KM, EAST_KM = 50.0, -230.0, 230.0

    def __init__(self, rng, centre):
        self.centre = centre
        self.layered = Layered(*random_profile(rng))
        self.bottom_km, self.fast = rng.uniform(250, 600), rng.uniform(0.03, 0.05)
        self.slope = (self.bottom_km - self.TOP_KM) / (self.EAST_KM - self.WEST_KM)
        fields = [gaussian_filter(rng.normal(size=(96, 96, 32)), 1.5, mode="wrap") for _ in "cm"]
        self._crust, self._mantle = (field / field.std() for field in fields)

    def plane_km(self, east_km):
        return self.TOP_KM + self.slope * (east_km - self.WEST_KM)

    def anomaly(self, east_km, north_km, depth_km):
        """The fraction by which P is faster than in the layered Earth."""

        def sample(field, across_km, down_km):
            cells = [east_km / across_km, north_km / across_km, depth_km / down_km]
            return map_coordinates(field, cells, order=1, mode="grid-wrap")

        # The slab is about 80 km thick, with its earthquakes near the upper face.
        below_km = (depth_km - self.plane_km(east_km)) / np.hypot(1, self.slope)
        slab = np.exp(-(((below_km - 25) / 45) ** 4) - (north_km / 600) ** 4)
        slab *= np.interp(depth_km - self.bottom_km, [30, 100], [1, 0])
        rough = np.interp(depth_km, [410, 800], [0.01, 0.002]) * sample(self._mantle, 30, 20)
        in_crust = depth_km < self.layered.moho_km
        return np.where(in_crust, 0.02 * sample(self._crust, 10, 3), self.fast * slab + rough)

    def times(self, phase, source, depth_km, sites, elevation_m):
        """The time to each site, and the greatest depth on the way."""
        distance_km = separation_km(source, sites)
        time_s, slowness, dives = self.layered.rays(phase, depth_km, distance_km)
        share, path_km = self.layered.paths(phase, depth_km, slowness, dives)
        angle = np.maximum(distance_km / EARTH_RADIUS_KM, 1e-9)[:, None, None]
        share = share[..., None]
        points = np.sin((1 - share) * angle) * source + np.sin(share * angle) * sites[:, None]
        points /= np.sin(angle)

        wave = _waves_of(phase)[1]
        fast = self.anomaly(*np.moveaxis(offsets_km(self.centre, points), -1, 0), path_km)
        fast = (fast[:, 1:] + fast[:, :-1]) / 2 * (_S_TO_P_ANOMALY if wave == "S" else 1)
        time_s = time_s * ((_stretch(points, path_km) / (1 + fast)) @ np.diff(_ALONG))
        vertical_s_km = np.sqrt(
            np.maximum(self.layered.surface_km_s[wave] ** -2 - (slowness / EARTH_RADIUS_KM) ** 2, 0)
        )
        return time_s + vertical_s_km * elevation_m / 1000, path_km.max(axis=1)


def _stretch(points, depth_km):
    """Each step's length in the flattened Earth, over its length in the sphere."""
    flattening = np.interp(depth_km, [0, CORE_KM], [1 / 298.3, 1 / 392])
    round_km = points * (EARTH_RADIUS_KM - depth_km)[..., None]
    flat_km = round_km * (1 + flattening * (1 / 3 - points[..., 2] ** 2))[..., None]
    flat, sphere = (np.linalg.norm(np.diff(km, axis=1), axis=-1) for km in (flat_km, round_km))
    return flat / sphere
