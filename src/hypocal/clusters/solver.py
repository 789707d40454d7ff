"""The linear step of HDC, at any size.

Projecting out the station-phase means is the same as solving for one term a path together with
the events. Eliminating the path terms leaves a system that conjugate gradients solve in a few
passes over the readings.
"""

from typing import NamedTuple

import numpy as np

from hypocal.jit import kernel

_MOST_ITERATIONS = 400


class System(NamedTuple):
    """One row a reading. Unknowns are east, north, depth and time of each event."""

    event: np.ndarray
    path: np.ndarray
    gradient: np.ndarray
    weight: np.ndarray
    event_prior: np.ndarray
    """Precision of each unknown, shape (events, 4)."""
    path_prior: np.ndarray
    """Precision with which each path term is known already to be zero."""
    centred: bool
    """Whether the steps sum to zero, as cluster vectors do."""

    def path_weight(self) -> np.ndarray:
        return np.bincount(self.path, self.weight, len(self.path_prior)) + self.path_prior

    def inverse_path_weight(self) -> np.ndarray:
        total = self.path_weight()
        return np.divide(1.0, total, out=np.zeros_like(total), where=total > 0)

    def blocks(self) -> np.ndarray:
        """Each event's own normal matrix, less what its paths' terms absorb."""
        kept = self.weight * (1.0 - self.weight * self.inverse_path_weight()[self.path])
        blocks = outer_sums(self.event, self.gradient, self.gradient, kept, len(self.event_prior))
        return blocks + self.event_prior[:, :, None] * np.eye(4)


@kernel
def outer_sums(
    event: np.ndarray, left: np.ndarray, right: np.ndarray, weight: np.ndarray, n_events: int
) -> np.ndarray:
    """For each event, the weighted sum of the outer products of its rows."""
    sums = np.zeros((n_events, left.shape[1], right.shape[1]))
    for i in range(len(event)):
        if weight[i] != 0.0:
            for j in range(left.shape[1]):
                for k in range(right.shape[1]):
                    sums[event[i], j, k] += weight[i] * left[i, j] * right[i, k]
    return sums


@kernel
def along(event: np.ndarray, gradient: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """The change of each reading's time under these steps."""
    change = np.zeros(len(event))
    for i in range(len(event)):
        for k in range(4):
            change[i] += gradient[i, k] * steps[event[i], k]
    return change


@kernel
def quadratic_forms(event: np.ndarray, gradient: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    forms = np.zeros(len(event))
    for i in range(len(event)):
        for j in range(4):
            for k in range(4):
                forms[i] += gradient[i, j] * blocks[event[i], j, k] * gradient[i, k]
    return forms


@kernel
def _project_back(system: System, inverse_weight: np.ndarray, values: np.ndarray) -> np.ndarray:
    """G' W (values minus their path means)."""
    means, pull = np.zeros(len(inverse_weight)), np.zeros(system.event_prior.shape)
    for i in range(len(values)):
        means[system.path[i]] += system.weight[i] * values[i] * inverse_weight[system.path[i]]
    for i in range(len(values)):
        term = system.weight[i] * (values[i] - means[system.path[i]])
        for k in range(4):
            pull[system.event[i], k] += term * system.gradient[i, k]
    return pull


def solve_steps(
    system: System, residual_s: np.ndarray, prior_steps: np.ndarray, tolerance: float = 5e-3
) -> np.ndarray:
    """Steps (events, 4) that best fit the residuals and lie near `prior_steps`."""
    inverse_weight, inverse = system.inverse_path_weight(), np.linalg.inv(system.blocks())
    spread = np.linalg.inv(inverse.sum(axis=0))

    def centred(pull: np.ndarray) -> np.ndarray:
        # Removing the constraint's force keeps every step on the plane of zero sum.
        return pull - spread @ np.einsum("ejk,ek->j", inverse, pull) if system.centred else pull

    pull = centred(
        _project_back(system, inverse_weight, residual_s) + system.event_prior * prior_steps
    )
    steps, direction = np.zeros_like(pull), np.einsum("ejk,ek->ej", inverse, pull)
    size = first_size = float((pull * direction).sum())
    for _ in range(_MOST_ITERATIONS):
        if size <= max(tolerance**2 * first_size, 1e-12):
            break
        change_s = along(system.event, system.gradient, direction)
        response = _project_back(system, inverse_weight, change_s) + system.event_prior * direction
        length = size / (direction * response).sum()
        steps += length * direction
        pull = centred(pull - length * response)
        downhill = np.einsum("ejk,ek->ej", inverse, pull)
        size, previous = float((pull * downhill).sum()), size
        direction = downhill + size / previous * direction
    return steps
