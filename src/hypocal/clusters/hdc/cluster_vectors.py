"""The linear step of hypocentroidal decomposition (Jordan and Sverdrup, 1981), at any size.

The residuals r of a cluster's readings are

    r = A dx + B s + e.

dx moves each event east, north, down and later, and A holds the derivatives of the times. s is the
error of the model on each path, which is nearly the same for all events. B has a one where a
reading lies on a path. e are the reading errors, and W = diag(1 / sigma²) their weights, which
`state.py` lessens for differential times that share a waveform and, at first, for large residuals.

Jordan and Sverdrup remove s with the projection that takes away each path's weighted mean,

    Q = I - B (B' W B)^-1 B' W,      Q B = 0.

Q also takes away a move of all events together, since the rays of one path are nearly parallel.
That move is the hypocentroid's, and is left to `calibration/`. The cluster vectors solve

    (A' W Q A + P) dx + T' lambda = A' W Q r + P dx_prior,      sum of T dx = 0,

where P holds our priors on the depths, and the multiplier lambda is the same for all events. T
turns an event's east and north into the centre's, from which they differ much near a pole. They
form Q A and take its singular values. We apply Q in two passes over the readings, inside conjugate
gradients, so the cost grows with the readings.
Events attached to a solved core have no zero sum; the core's precision of s adds to B' W B.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hypocal.maths.axes import DEPTH, EAST, EPICENTRE, N_UNKNOWNS, NORTH, TIME
from hypocal.maths.sphere import mean_direction, transport
from hypocal.runtime.jit import inline, kernel, leaf

MOST_ITERATIONS = 400


class _Design(NamedTuple):
    """A, B and W for the kernels."""

    event: np.ndarray
    path: np.ndarray
    gradient: np.ndarray
    weight: np.ndarray
    inverse_path_weight: np.ndarray


class _Events(NamedTuple):
    """What the kernels know of each event."""

    prior: np.ndarray
    inverse_blocks: np.ndarray
    in_sum: np.ndarray
    """T times the inverse block: what a right-hand side adds to the sum of the steps."""
    constraint: np.ndarray
    """T' times the inverse of the sum of `in_sum` T'; zero where the steps need not sum to zero."""


class Leverages(NamedTuple):
    """One row a reading."""

    event_variance_s2: np.ndarray
    """Of its predicted time, from the error of its event."""
    of_path: np.ndarray
    """The share of its error that its path term absorbs."""
    total: np.ndarray
    """The share that the path term and the event absorb together."""


@dataclass(frozen=True)
class System:
    """The first four arrays have one row a reading."""

    event: np.ndarray
    path: np.ndarray
    """B: the column of its one."""
    gradient: np.ndarray
    """A: the four entries of its event."""
    weight: np.ndarray
    """W."""
    event_prior: np.ndarray
    """P: the precision of each unknown, shape (events, 4)."""
    path_prior: np.ndarray
    """The precision with which each path's s is known already to be zero."""
    sums_to_zero: bool
    epicentres: np.ndarray | None = None
    """Unit vectors. Without them the events lie on a plane."""

    @cached_property
    def to_centre(self) -> np.ndarray:
        """T, shape (events, 4, 4)."""
        turn = np.tile(np.eye(N_UNKNOWNS), (len(self.event_prior), 1, 1))
        if self.epicentres is not None:
            turn[:, EPICENTRE, EPICENTRE] = transport(
                self.epicentres, mean_direction(self.epicentres)
            )
        return turn

    @cached_property
    def path_weight(self) -> np.ndarray:
        """B' W B."""
        return np.bincount(self.path, self.weight, len(self.path_prior)) + self.path_prior

    @cached_property
    def inverse_path_weight(self) -> np.ndarray:
        total = self.path_weight
        return np.divide(1.0, total, out=np.zeros_like(total), where=total > 0)

    @cached_property
    def inverse_blocks(self) -> np.ndarray:
        """The inverse of each event's own 4 by 4 block of A' W Q A + P."""
        blocks = np.zeros((len(self.event_prior), N_UNKNOWNS, N_UNKNOWNS))
        _invert_blocks(self._design, self.event_prior, blocks)
        return blocks

    @property
    def _design(self) -> _Design:
        # Unsigned indices spare each look-up a test for counting from the end.
        event, path = (np.asarray(v, np.int64).view(np.uint64) for v in (self.event, self.path))
        return _Design(event, path, self.gradient, self.weight, self.inverse_path_weight)

    def leverages(self) -> Leverages:
        out = Leverages(*np.empty((len(Leverages._fields), len(self.event))))
        _fill_leverages(self._design, self.inverse_blocks, out)
        return out

    def solve(
        self, r_s: np.ndarray, dx_prior: np.ndarray, tolerance: float = 5e-3
    ) -> tuple[np.ndarray, bool]:
        """dx, shape (events, 4), and whether it met the tolerance within `MOST_ITERATIONS`."""
        blocks = self.inverse_blocks
        if not np.isfinite(blocks).all():
            raise np.linalg.LinAlgError("an event's equations are singular")
        in_sum, constraint = blocks, np.zeros_like(blocks)
        if self.sums_to_zero:
            in_sum, back = self.to_centre @ blocks, self.to_centre.transpose(0, 2, 1)
            constraint = back @ np.linalg.inv((in_sum @ back).sum(axis=0))
        events = _Events(self.event_prior, blocks, in_sum, np.ascontiguousarray(constraint))
        return _conjugate_gradients(
            self._design, events, r_s, self.event_prior * dx_prior, tolerance, MOST_ITERATIONS
        )


@kernel
def _invert_blocks(design: _Design, prior: np.ndarray, blocks: np.ndarray) -> None:
    event, path, gradient, weight, inverse_path_weight = design
    for i in range(len(event)):
        wq = weight[i] * (1.0 - weight[i] * inverse_path_weight[path[i]])  # the diagonal of W Q
        for j in range(N_UNKNOWNS):
            for k in range(N_UNKNOWNS):
                blocks[event[i], j, k] += wq * gradient[i, j] * gradient[i, k]
    for e in range(len(blocks)):
        for k in range(N_UNKNOWNS):
            blocks[e, k, k] += prior[e, k]
        # Gauss-Jordan in place. The prior makes a block positive definite, so it needs no pivots.
        for k in range(N_UNKNOWNS):
            scale, blocks[e, k, k] = 1.0 / blocks[e, k, k], 1.0
            for j in range(N_UNKNOWNS):
                blocks[e, k, j] *= scale
            for row in range(N_UNKNOWNS):
                if row != k:
                    factor, blocks[e, row, k] = blocks[e, row, k], 0.0
                    for j in range(N_UNKNOWNS):
                        blocks[e, row, j] -= factor * blocks[e, k, j]


@kernel
def _fill_leverages(design: _Design, inverse_blocks: np.ndarray, out: Leverages) -> None:
    event, path, gradient, weight, inverse_path_weight = design
    for i in range(len(event)):
        variance = 0.0
        for j in range(N_UNKNOWNS):
            row = 0.0
            for k in range(N_UNKNOWNS):
                row += inverse_blocks[event[i], j, k] * gradient[i, k]
            variance += gradient[i, j] * row
        of_path = weight[i] * inverse_path_weight[path[i]]
        of_event = min(weight[i] * (1.0 - of_path) * variance, 1.0)
        out.event_variance_s2[i] = variance
        out.of_path[i] = of_path
        out.total[i] = of_path + (1.0 - of_path) * of_event


@leaf
def _add_projected(design: _Design, times: np.ndarray, sums: np.ndarray, out: np.ndarray) -> None:
    """Add A' W Q `times` to `out`. `sums` is room for one number a path."""
    event, path, gradient, weight, inverse_path_weight = design
    for p in range(len(sums)):
        sums[p] = 0.0
    for i in range(len(times)):
        sums[path[i]] += weight[i] * times[i]
    for i in range(len(times)):
        weighted = weight[i] * (times[i] - sums[path[i]] * inverse_path_weight[path[i]])
        for k in range(N_UNKNOWNS):
            out[event[i], k] += weighted * gradient[i, k]


@inline
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    return a[EAST] * b[EAST] + a[NORTH] * b[NORTH] + a[DEPTH] * b[DEPTH] + a[TIME] * b[TIME]


@leaf
def _precondition(events: _Events, rhs: np.ndarray, total: np.ndarray, out: np.ndarray) -> float:
    """Solve each event's own block for `rhs`, and return the product of the two.

    The constraint's Lagrange multipliers leave `rhs` first, so that the answers sum to zero.
    """
    for j in range(N_UNKNOWNS):
        total[j] = 0.0
        for e in range(len(rhs)):
            total[j] += _dot(events.in_sum[e, j], rhs[e])
    product = 0.0
    for e in range(len(rhs)):
        for j in range(N_UNKNOWNS):
            rhs[e, j] -= _dot(events.constraint[e, j], total)
        for j in range(N_UNKNOWNS):
            out[e, j] = _dot(events.inverse_blocks[e, j], rhs[e])
        product += _dot(rhs[e], out[e])
    return product


@kernel
def _conjugate_gradients(
    design: _Design,
    events: _Events,
    r_s: np.ndarray,
    rhs: np.ndarray,
    tolerance: float,
    most_iterations: int,
) -> tuple[np.ndarray, bool]:
    """`rhs` starts as P dx_prior, and ends as what dx leaves of the right-hand side."""
    times, path_sums = np.empty(len(r_s)), np.empty(len(design.inverse_path_weight))
    dx, direction, total = np.zeros(rhs.shape), np.empty(rhs.shape), np.empty(N_UNKNOWNS)
    response, downhill = np.empty(rhs.shape), np.empty(rhs.shape)
    _add_projected(design, r_s, path_sums, rhs)
    size = _precondition(events, rhs, total, direction)
    small_enough = max(tolerance**2 * size, 1e-12)
    for _ in range(most_iterations):
        if size <= small_enough:
            break
        for i in range(len(times)):  # response = (A' W Q A + P) direction
            times[i] = _dot(design.gradient[i], direction[design.event[i]])
        for e in range(len(rhs)):
            for k in range(N_UNKNOWNS):
                response[e, k] = events.prior[e, k] * direction[e, k]
        _add_projected(design, times, path_sums, response)
        curvature = 0.0
        for e in range(len(rhs)):
            curvature += _dot(direction[e], response[e])
        for e in range(len(rhs)):
            for k in range(N_UNKNOWNS):
                dx[e, k] += size / curvature * direction[e, k]
                rhs[e, k] -= size / curvature * response[e, k]
        size, previous = _precondition(events, rhs, total, downhill), size
        for e in range(len(rhs)):
            for k in range(N_UNKNOWNS):
                direction[e, k] = downhill[e, k] + size / previous * direction[e, k]
    return dx, size <= small_enough
