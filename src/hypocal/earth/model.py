"""One region's Earth, and the times in it:

    T = T_profile + G m

T_profile is traced in the region's layered crust (`traveltimes/`). m holds the values of the fields
at their nodes (`fields.py`), the stations' delays and their far terms (`far_terms.py`), and G their
derivatives (`rays.py`). The model holds crustal and mantle P and S within 8° of a source
above 100 km.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hypocal.crust.parameters import layered
from hypocal.earth import far_terms, legs
from hypocal.earth.errors import N_PICK_CLASSES, pick_class, typical_errors_s
from hypocal.earth.fields import on_map_km
from hypocal.earth.rays import Medium, Rays, differentiate
from hypocal.maths.sphere import EARTH_RADIUS_KM, separation_km
from hypocal.runtime.progress import each_with_progress
from hypocal.traveltimes import phases
from hypocal.traveltimes.layers import Crust
from hypocal.traveltimes.model import JOIN_DEPTH_KM, JOIN_KM, Model
from hypocal.traveltimes.receivers import Receivers
from hypocal.uncertainty import constants

_HELD_DRAW = 1e-5  # a held profile's draws are far smaller, and a solved one's far larger
FARTHEST_KM, DEEPEST_KM = JOIN_KM[0], JOIN_DEPTH_KM[0]
FARTHEST_CRUSTAL_KM = 250.0  # beyond it Pg and Sg are guided waves, and follow no ray
NEIGHBOUR_KM = 150.0  # a region holds the events this near to its own
_RAYS_AT_ONCE = 8000
_DRAWS_FOR_WEIGHTS = 32

_BRANCH = np.full(phases.N_REPORTED + 1, -1)  # -1 names nothing
_BRANCH[[phases.PG, phases.PB, phases.SG, phases.SB]] = legs.CRUSTAL
_BRANCH[[phases.PN, phases.P, phases.SN, phases.S]] = legs.MANTLE
_BRANCH[[phases.ANY_P, phases.ANY_S, phases.S_MINUS_P]] = legs.FIRST


def held_by(regions: Sequence["Region"], vectors: np.ndarray) -> np.ndarray:
    """The row of the region that holds each epicentre, or -1."""
    apart_km = [np.full(len(vectors), NEIGHBOUR_KM), *(r.distance_km(vectors) for r in regions)]
    return np.argmin(apart_km, axis=0) - 1


def variances_s2(draws_s: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Of some times, from their G Z, less what each group shares: an origin time takes that."""
    _, group, count = np.unique(group, return_inverse=True, return_counts=True)
    means = sparse.csr_array((1.0 / count[group], (group, np.arange(len(group)))))
    return ((draws_s - (means @ draws_s)[group]) ** 2).sum(axis=1)


def _among(
    known: np.ndarray, key: np.ndarray, weight: np.ndarray, size_s: np.ndarray | float
) -> tuple[sparse.csr_array, np.ndarray]:
    """Each row's weights in the columns of the sorted `known` keys, and the others' variance."""
    column = np.searchsorted(known, key)
    is_known = np.append(known, -1)[column] == key
    is_kept = is_known & (weight != 0.0)
    edges = np.r_[0, np.cumsum(is_kept.sum(axis=1))].astype(np.int32)
    entries = weight[is_kept], column[is_kept].astype(np.int32), edges
    absent_s2 = (~is_known * (weight * size_s) ** 2).sum(axis=1)
    return sparse.csr_array(entries, shape=(len(key), len(known))), absent_s2


@dataclass(frozen=True)
class Paths:
    """From sources to stations, one row each."""

    phase: np.ndarray
    source: np.ndarray
    depth_km: np.ndarray
    site: np.ndarray
    receiver: Receivers

    def __len__(self) -> int:
        return len(self.phase)

    def take(self, rows: np.ndarray | slice) -> "Paths":
        return Paths(*(values[rows] for values in vars(self).values()))

    def named(self, phase: np.ndarray) -> "Paths":
        return replace(self, phase=phase)

    @property
    def x_km(self) -> np.ndarray:
        return separation_km(self.source, self.receiver.vector)

    @property
    def is_held(self) -> np.ndarray:
        """Whether a model has times for it."""
        branch = _BRANCH[self.phase]
        reach_km = np.where(branch == legs.CRUSTAL, FARTHEST_CRUSTAL_KM, FARTHEST_KM)
        return (branch >= 0) & (self.x_km <= reach_km) & (self.depth_km <= DEEPEST_KM)


class Design(NamedTuple):
    matrix: sparse.csr_array
    """G, with the columns of `Region.values`."""
    absent_s2: np.ndarray
    """The variance of each time from nodes and delays that are no unknowns."""
    rough_s: np.ndarray
    """Times `Sizes.roughness`, the error from structure that no grid holds."""


class Sizes(NamedTuple):
    """How much the Earth varies: the prior errors of a typical unknown."""

    fields: np.ndarray
    """By grid and field."""
    delays_s: np.ndarray
    """Of a station's P delay, and of what its S delay adds to `S_DELAY_RATIO` times that."""
    roughness: float
    far_s: np.ndarray = np.full(len(far_terms.KIND_SPACINGS_KM), constants.FAR_TERM_SIZE_S)
    """By kind of far term."""
    depth_factor: float = 1.0
    """On the usual spread of the depths."""


@dataclass(frozen=True)
class Region:
    centre: np.ndarray
    sources: np.ndarray
    """Unit vectors that outline its seismicity."""
    crust: Crust
    depth_range_km: float
    sizes: Sizes
    keys: np.ndarray
    """Of the nodes that are unknowns."""
    sites: np.ndarray
    """Those whose delays are unknowns."""
    values: np.ndarray
    """m: what the profile differs from `crust`; the nodes; far terms; P delays; S delays."""
    draws: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))
    """Z, such that Z Z' stands for the covariance of m."""
    pick_factors: np.ndarray = field(default_factory=lambda: np.ones(N_PICK_CLASSES))
    """The picks' errors over the typical ones, by `pick_class`."""
    far_keys: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    """Of the far terms that are unknowns."""

    @property
    def profile_columns(self) -> slice:
        return slice(0, 2 * len(self.crust.top_km) + 1)

    @property
    def node_columns(self) -> slice:
        return slice(self.profile_columns.stop, self.profile_columns.stop + len(self.keys))

    @property
    def far_columns(self) -> slice:
        return slice(self.node_columns.stop, self.node_columns.stop + len(self.far_keys))

    @property
    def delay_columns(self) -> slice:
        return slice(self.far_columns.stop, self.far_columns.stop + 2 * len(self.sites))

    @property
    def depth_errors(self) -> tuple[float, float, float]:
        """What its solve cannot know of a depth. A held profile may be as wrong as in 1-D."""
        is_held = np.median(np.abs(self.draws[self.profile_columns])) < _HELD_DRAW
        return constants.LAYERED_DEPTH_ERRORS if is_held else constants.EARTH_DEPTH_ERRORS

    @property
    def depth_spread_km(self) -> float:
        """Of its events' depths, about those of their neighbours."""
        return self.sizes.depth_factor * constants.USUAL_DEPTH_ERRORS_KM[0]

    def model(self, like: Model) -> Model:
        """That of T_profile."""
        return layered(like, self.crust)

    def distance_km(self, vectors: np.ndarray) -> np.ndarray:
        """From each point to the nearest of `sources`."""
        from scipy.spatial import cKDTree

        return EARTH_RADIUS_KM * cKDTree(self.sources).query(vectors)[0]

    @cached_property
    def medium(self) -> Medium:
        layers = np.array([self.crust.top_km, self.crust.vp_km_s, self.crust.vs_km_s]).T.copy()
        return Medium.of(layers, self.crust.moho, self.depth_range_km, self.sizes.fields, self.keys)

    def rays(self, paths: Paths) -> Rays:
        """An S-P interval gets the ray of its S."""
        return Rays(
            source_km=on_map_km(self.centre, paths.source),
            station_km=on_map_km(self.centre, paths.receiver.vector),
            x_km=paths.x_km,
            source_depth_km=paths.depth_km.astype(float),
            station_depth_km=-paths.receiver.height_km,
            wave=(phases.wave_type(paths.phase) != phases.P_WAVE).astype(int),
            branch=_BRANCH[paths.phase],
        )

    def _of_rays(self, rays: Rays, site: np.ndarray) -> Design:
        found, far = differentiate(self.medium, rays), far_terms.corners(rays, site)
        far_s = self.sizes.far_s[far_terms.kinds_of(far.key)]
        by_far, far_s2 = _among(self.far_keys, *far, far_s)
        of_wave = np.where(rays.wave, constants.S_DELAY_RATIO, 1.0)
        p_s, s_s = self.sizes.delays_s
        of_p, p_s2 = _among(self.sites, site[:, None], of_wave[:, None], p_s)
        of_s, s_s2 = _among(self.sites, site[:, None], 1.0 * rays.wave[:, None], s_s)
        matrix = sparse.hstack(
            [sparse.csr_array(found.by_profile), found.by_nodes, by_far, of_p, of_s], format="csr"
        )
        # Small structure adds up like a random walk.
        time_s = -found.by_profile[:, :-1].sum(axis=1)
        return Design(matrix, found.absent_s2 + far_s2 + p_s2 + s_s2, np.sqrt(time_s * of_wave))

    def design(self, paths: Paths) -> Design:
        """Of paths that it holds."""
        rays, is_interval = self.rays(paths), paths.phase == phases.S_MINUS_P
        design = self._of_rays(rays, paths.site)
        if not is_interval.any():
            return design
        rays = Rays(*(values[is_interval] for values in rays))
        of_p = self._of_rays(rays._replace(wave=0 * rays.wave), paths.site[is_interval]).matrix
        spread = sparse.eye_array(len(paths), format="csc")[:, is_interval].tocsr()
        return design._replace(matrix=design.matrix - spread @ of_p)

    def designs(self, paths: Paths, threads: int = 1) -> Iterator[tuple[slice, Design]]:
        """A piece at a time."""
        pieces = [slice(k, k + _RAYS_AT_ONCE) for k in range(0, len(paths), _RAYS_AT_ONCE)]
        for first in range(0, len(pieces), threads):  # or finished pieces would pile up
            some = pieces[first : first + threads]
            found = each_with_progress(lambda s: self.design(paths.take(s)), some, "rays", threads)
            yield from zip(some, found, strict=True)

    def fewer_draws(self, count: int) -> np.ndarray:
        """For the same covariance, more roughly. The last column is no random draw, and stays."""
        scale = np.sqrt((self.draws.shape[1] - 1) / (count - 1))
        return np.column_stack([scale * self.draws[:, : count - 1], self.draws[:, -1]])

    def rough_draws_s(self, matrix: sparse.csr_array) -> np.ndarray:
        """G Z, for as many draws as weights need."""
        return matrix @ self.fewer_draws(_DRAWS_FOR_WEIGHTS)

    def pick_errors_s(self, is_s: np.ndarray, x_km: np.ndarray) -> np.ndarray:
        return typical_errors_s(is_s, x_km) * self.pick_factors[pick_class(is_s, x_km)]

    def delays_s(self, paths: Paths, threads: int = 1) -> np.ndarray:
        """G m, of paths that it holds."""
        parts = [design.matrix @ self.values for _, design in self.designs(paths, threads)]
        return np.concatenate([np.zeros(0), *parts])
