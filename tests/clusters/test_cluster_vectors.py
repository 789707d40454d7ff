"""The solver beside Jordan and Sverdrup's dense projection."""

from dataclasses import replace

import numpy as np
import pytest

from evaluation.dense_hdc import dense_hdc, random_system
from hypocal.clusters.hdc.covariance import event_covariances
from hypocal.maths.sphere import unit_vectors


@pytest.mark.parametrize(("n_events", "n_paths"), [(2, 30), (6, 60), (40, 20), (30, 130)])
@pytest.mark.parametrize("latitude", [35.0, 89.9])
def test_vectors_and_covariances_match_the_dense_solve(n_events, n_paths, latitude):
    system, residual_s = random_system(n_events, n_paths, share=0.7 if n_paths < 100 else 0.3)
    longitude = np.arange(n_events) * 0.1 / np.cos(np.radians(latitude))
    system = replace(system, epicentres=unit_vectors(np.full(n_events, latitude), longitude))
    vectors, covariances = dense_hdc(system, residual_s)
    ours, converged = system.solve(residual_s, np.zeros((n_events, 4)), 1e-9)
    assert converged
    np.testing.assert_allclose(ours, vectors, atol=1e-5)
    np.testing.assert_allclose(event_covariances(system), covariances, rtol=1e-6, atol=1e-9)
