"""The sizes of the priors, from the data where the data can tell (MacKay, 1992).

An unknown of prior variance v and posterior variance c is determined to the degree g = 1 - c / v.
The likeliest variance of a group of unknowns is then

    (K x the usual one + sum of m²) / (K + sum of g),

which stays the usual one where the data determine nothing. That is applied to all fields together,
to each field of each grid, and to the neighbourhood of each node, so that a fault does not have to
be as smooth as the plain beside it. No field's size falls below the usual one: a tilt of the speeds
across a cluster leaves almost no residual, so small residuals do not show that it is absent.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hypocal.earth import far_terms
from hypocal.earth.fields import KEY_WIDTH, N_FIELDS, parts_of, usual_sizes
from hypocal.earth.model import Region, Sizes
from hypocal.maths.robust import variance_factor
from hypocal.uncertainty import constants

_LARGEST_Z2 = 9.0


class Evidence(NamedTuple):
    """One row an unknown."""

    squares: np.ndarray
    """m²."""
    degrees: np.ndarray
    """g."""

    def of(self, rows: slice) -> "Evidence":
        return Evidence(self.squares[rows], self.degrees[rows])


def usual() -> Sizes:
    """Before any grid is chosen."""
    no_fields = usual_sizes(np.zeros(0, int))
    return Sizes(no_fields, np.array(constants.DELAY_SIZES_S), constants.ROUGHNESS)


def _neighbours(keys: np.ndarray) -> sparse.csr_array:
    """Ones between the unknowns at one node, and halves for those at the eight around it."""
    nodes, node = np.unique(keys // N_FIELDS, return_inverse=True)
    steps = (KEY_WIDTH * np.arange(-1, 2)[:, None] + np.arange(-1, 2)).ravel()
    row = np.searchsorted(nodes, nodes[:, None] + steps)
    ours, step = np.nonzero(np.append(nodes, -1)[row] == nodes[:, None] + steps)
    weight = np.where(steps[step] == 0, 1.0, 0.5)
    among = sparse.csr_array((weight, (ours, row[ours, step])), shape=(len(nodes),) * 2)
    return among[node][:, node]


def _of_nodes(region: Region, seen: Evidence) -> tuple[np.ndarray, np.ndarray]:
    """The sizes by grid and field, and the variance of each node."""
    if not len(region.keys):
        return region.sizes.fields, np.zeros(0)
    grid, _, _, field = parts_of(region.keys)
    sizes, k = usual_sizes(np.flatnonzero(region.sizes.fields[:, 0])), constants.FIELD_DEGREES
    z2 = seen.squares / sizes[grid, field] ** 2
    squares, degrees = (np.bincount(field, v, N_FIELDS) for v in (z2, seen.degrees))
    overall = np.maximum(variance_factor(squares, degrees, k), 1.0)
    group = grid * N_FIELDS + field
    squares, degrees = (
        np.bincount(group, v, sizes.size) for v in (z2 / overall[field], seen.degrees)
    )
    sizes *= np.sqrt(
        np.maximum(overall * variance_factor(squares, degrees, k).reshape(sizes.shape), 1.0)
    )
    sizes = np.minimum(sizes, constants.LARGEST_FIELD_SIZES)
    variance, near = sizes[grid, field] ** 2, _neighbours(region.keys)
    local = variance_factor(
        near @ (seen.squares / variance), near @ seen.degrees, constants.LOCAL_DEGREES
    )
    return sizes, variance * np.maximum(local, 1.0)


def _of_delays(region: Region, seen: Evidence) -> tuple[np.ndarray, np.ndarray]:
    """The sizes for P and S, and each delay's variance: Student's, since a clock may be far off."""
    squares_s2, degrees = (values.reshape(2, -1) for values in seen)
    usual_s, last_s2 = np.array(constants.DELAY_SIZES_S), region.sizes.delays_s[:, None] ** 2
    typical_s2 = np.minimum(squares_s2, _LARGEST_Z2 * last_s2).sum(axis=1)
    factor = variance_factor(typical_s2 / usual_s**2, degrees.sum(axis=1), constants.FIELD_DEGREES)
    sizes_s = usual_s * np.sqrt(np.maximum(factor, 1.0))
    own = variance_factor(squares_s2 / sizes_s[:, None] ** 2, degrees, constants.STUDENT_DEGREES)
    return sizes_s, (sizes_s[:, None] ** 2 * np.maximum(own, 1.0)).ravel()


def _of_far_terms(region: Region, seen: Evidence) -> np.ndarray:
    kind, usual_s = far_terms.kinds_of(region.far_keys), constants.FAR_TERM_SIZE_S
    squares_s2, degrees = (np.bincount(kind, v, len(region.sizes.far_s)) for v in seen)
    factor = variance_factor(squares_s2 / usual_s**2, degrees, constants.FIELD_DEGREES)
    return usual_s * np.sqrt(np.maximum(factor, 1.0))


def learnt(region: Region, seen: Evidence, of_paths: Evidence) -> tuple[Sizes, np.ndarray]:
    """Also returns the prior variance of each node and delay.

    `of_paths` is for the rough part of the paths' errors, in units of its variance.
    """
    fields, of_nodes = _of_nodes(region, seen.of(region.node_columns))
    delays_s, of_delays_s2 = _of_delays(region, seen.of(region.delay_columns))
    factor = variance_factor(
        of_paths.squares.sum(), of_paths.degrees.sum(), constants.FIELD_DEGREES
    )
    roughness = max(region.sizes.roughness * np.sqrt(factor), constants.LEAST_ROUGHNESS)
    far_s = _of_far_terms(region, seen.of(region.far_columns))
    found = Sizes(fields, delays_s, float(roughness), far_s, region.sizes.depth_factor)
    return found, np.r_[of_nodes, far_s[far_terms.kinds_of(region.far_keys)] ** 2, of_delays_s2]


def with_depths(sizes: Sizes, seen: Evidence) -> Sizes:
    """`seen` is of the depths' ties, in units of their present variance."""
    squares = np.minimum(seen.squares, _LARGEST_Z2).sum()
    factor = variance_factor(squares, seen.degrees.sum(), constants.CLASS_DEGREES)
    found = np.clip(sizes.depth_factor * np.sqrt(factor), *constants.DEPTH_FACTOR_RANGE)
    return sizes._replace(depth_factor=float(found))


def prior_variances(region: Region) -> np.ndarray:
    """Of each node and delay, if every place were alike."""
    grid, _, _, field = parts_of(region.keys)
    of_far_s = region.sizes.far_s[far_terms.kinds_of(region.far_keys)]
    of_delays_s = region.sizes.delays_s.repeat(len(region.sites))
    return np.r_[region.sizes.fields[grid, field], of_far_s, of_delays_s] ** 2


def with_usual_delays(region: Region) -> tuple[Region, np.ndarray]:
    """So that new fields can take over from the delays. Also returns the prior variances.

    A delay far beyond those of the other stations keeps its own size. It is a wrong clock, which
    would otherwise be forced into the fields and the hypocentres.
    """
    found_s2 = region.values[region.delay_columns] ** 2
    is_odd = found_s2 > _LARGEST_Z2 * region.sizes.delays_s.repeat(len(region.sites)) ** 2
    region = replace(region, sizes=region.sizes._replace(delays_s=usual().delays_s))
    variances = prior_variances(region)
    variances[len(variances) - len(found_s2) :][is_odd] = found_s2[is_odd]
    return region, variances
