"""Cluster vectors by the dense projection of Jordan and Sverdrup (1981): the solver's oracle."""

import numpy as np
from scipy.linalg import null_space

from hypocal.clusters.hdc.cluster_vectors import System


def random_system(n_events, n_paths, seed=0, share=0.7):
    rng = np.random.default_rng(seed)
    event, path = np.nonzero(rng.random((n_events, n_paths)) < share)
    azimuth = rng.uniform(0, 2 * np.pi, n_paths)[path] + rng.normal(0, 0.02, len(path))
    p, eta = rng.uniform(0.05, 0.17, n_paths)[path], rng.uniform(-0.15, 0.15, n_paths)[path]
    gradient = np.c_[-p * np.sin(azimuth), -p * np.cos(azimuth), eta, np.ones(len(path))]
    system = System(
        event.copy(),
        path.copy(),
        gradient,
        rng.uniform(1, 25, len(path)),
        np.zeros((n_events, 4)),
        np.zeros(n_paths),
        True,
    )
    return system, rng.normal(0, 0.5, len(path)) + rng.normal(0, 3, n_paths)[path]


def dense_hdc(system, residual_s):
    """Project out each station-phase's mean, and solve among the vectors that sum to zero."""
    n_rows, n_events, root = len(residual_s), len(system.event_prior), np.sqrt(system.weight)
    design = np.zeros((n_rows, n_events, 4))
    design[np.arange(n_rows), system.event] = system.gradient * root[:, None]
    means = root[:, None] * (system.path[:, None] == np.unique(system.path))
    projection = np.eye(n_rows) - means @ np.linalg.pinv(means)
    basis = null_space(np.concatenate(system.to_centre, axis=1))
    inverse = basis @ np.linalg.pinv(projection @ design.reshape(n_rows, -1) @ basis)
    covariance = (inverse @ inverse.T).reshape(n_events, 4, n_events, 4)
    return (inverse @ (root * residual_s)).reshape(-1, 4), np.einsum("ejek->ejk", covariance)
