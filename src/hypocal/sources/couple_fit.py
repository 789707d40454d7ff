"""The misfit of double couples with source time functions, at given depths and time shifts."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize, nnls

from hypocal.sources.tensors import coefficients_of


@dataclass
class Fit:
    angles: np.ndarray
    """A row of strike, dip and rake for each sub-event."""
    moments: np.ndarray
    """Of each sub-event's triangles."""
    misfit: float

    @property
    def weights(self) -> np.ndarray:
        """Of the columns: by sub-event, triangle and tensor of the basis."""
        return self.moments[:, :, None] * coefficients_of(self.angles)[:, None, :]


class Normal:
    """The normal equations, in which one trial mechanism costs microseconds."""

    def __init__(self, columns: np.ndarray, data: np.ndarray) -> None:
        """`columns` has the shape (sub-events, triangles, 5, *data.shape)."""
        shape = columns.shape[0] * columns.shape[1], 5
        flat = columns.reshape(5 * shape[0], -1) / np.linalg.norm(data)
        self._gram = (flat @ flat.T).reshape(*shape, *shape)
        self._pull = (flat @ data.ravel() / np.linalg.norm(data)).reshape(shape)
        self._triangles = columns.shape[1]

    def fit(self, angles: np.ndarray) -> Fit:
        """With the best moments that are not negative."""
        angles = np.reshape(angles, (-1, 3))
        tensor = coefficients_of(angles).repeat(self._triangles, axis=0)
        gram = np.einsum("aib,ai->ab", np.einsum("aibj,bj->aib", self._gram, tensor), tensor)
        pull = (self._pull * tensor).sum(axis=1)
        # Slight damping keeps triangles that cancel each other's waves from growing.
        root = np.linalg.cholesky(gram + 1e-3 * gram[0, 0] * np.eye(len(gram)))
        moments = nnls(root.T, np.linalg.solve(root, pull))[0]
        misfit = 1.0 - 2.0 * moments @ pull + moments @ gram @ moments
        return Fit(angles, moments.reshape(len(angles), -1), float(misfit))

    def best(self, start: np.ndarray, held: int | None = None) -> Fit:
        """The nearest minimum. `held` is the index of an angle that stays as it is."""
        start = np.ravel(start).astype(float)
        free = np.eye(len(start))[np.arange(len(start)) != held]
        simplex = np.r_[np.zeros((1, len(free))), 12.0 * np.eye(len(free))]
        options = {"initial_simplex": simplex, "xatol": 1.0, "fatol": 1e-4}
        found = minimize(
            lambda step: self.fit(start + step @ free).misfit,
            simplex[0],
            method="Nelder-Mead",
            options=options,
        )
        return self.fit(start + found.x @ free)
