"""The eliminations of the joint solve, beside one dense solve for every unknown."""

from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import linalg, sparse

from hypocal.earth.equations import Equations, Rows, covariance_root
from hypocal.earth.picks import Events
from hypocal.earth.placing import members_of, place
from hypocal.earth.support import each_left_out
from hypocal.maths.ellipses import semi_major_km

N_CELLS, N_EVENTS, N_SITES, N_MODEL = 3, 15, 10, 6
N_PATHS = N_CELLS * N_SITES
CELL = np.arange(N_EVENTS) % N_CELLS
MEMBERS = np.array([0, 1, 3, 4, 6, 10])  # a part of two cells
MODEL_PRECISION = 25.0
DX, DM, S, Y = np.split(
    np.arange(4 * N_EVENTS + N_MODEL + N_PATHS + 4 * N_CELLS),
    np.cumsum([4 * N_EVENTS, N_MODEL, N_PATHS]),
)


@dataclass(frozen=True)
class System:
    rows: Rows
    residual_s: np.ndarray
    by_model: np.ndarray
    path_variance: np.ndarray

    def without(self, site):
        kept = self.rows.path % N_SITES != site
        return replace(self, rows=self.rows._replace(weight=self.rows.weight * kept))

    def dense(self):
        """The solution and its covariance. Y is what each cell's differing gradients would tell."""
        event, path, gradient, weight = self.rows
        by_path, row = np.eye(N_PATHS)[path], np.arange(len(path))[:, None]
        sums = by_path.T @ (weight[:, None] * gradient)
        means = sums / np.maximum(weight @ by_path, 1e-9)[:, None]
        design = np.zeros((len(path), Y[-1] + 1))
        design[row, DX.reshape(-1, 4)[event]] = gradient
        design[row, Y.reshape(-1, 4)[CELL[event]]] = gradient - means[path]
        design[:, DM], design[:, S] = by_path @ self.by_model, by_path
        prior = np.full(design.shape[1], 1e-4)
        prior[DM], prior[S] = MODEL_PRECISION, 1.0 / self.path_variance
        covariance = linalg.inv(design.T @ (weight[:, None] * design) + np.diag(prior))
        return covariance @ design.T @ (weight * self.residual_s), covariance

    def eliminated(self):
        """The equations, dm, and the root of its covariance."""
        cell_of = CELL, np.arange(N_PATHS) // N_SITES
        by_model = sparse.csr_array(self.by_model)
        equations = Equations.of(self.rows, self.residual_s, cell_of, by_model, self.path_variance)
        root = covariance_root(equations.normal(1) + MODEL_PRECISION * np.eye(N_MODEL))
        return equations, root @ root.T @ (equations.scores(np.zeros(N_MODEL)) @ by_model), root


def system(gradients_differ_by=0.0, alike=False):
    """Site 2 is a second late. Unless `alike`, events differ in their weights and lack a site."""
    rng = np.random.default_rng(0)
    lacking = rng.integers(0, N_SITES, (N_EVENTS, 1))
    event, site = np.nonzero((np.arange(N_SITES) != lacking) | alike)
    path = CELL[event] * N_SITES + site
    gradient = np.column_stack([rng.normal(0, 0.2, (N_PATHS, 3)), np.ones(N_PATHS)])[path]
    gradient[:, :3] += rng.normal(0, gradients_differ_by, (len(path), 3))
    sigma_s = rng.uniform(0.03, 0.2, len(path))[path if alike else slice(None)]
    return System(
        Rows(event, path, gradient, sigma_s**-2.0),
        rng.normal(0, 0.2, len(path)) + (site == 2),
        rng.normal(0, 1, (N_PATHS, N_MODEL)) * (rng.random((N_PATHS, N_MODEL)) < 0.6),
        rng.uniform(0.03, 0.15, N_PATHS) ** 2,
    )


@pytest.mark.parametrize("gradients_differ_by", [0.0, 0.03])
def test_the_model_its_covariance_and_the_paths_errors(gradients_differ_by):
    some = system(gradients_differ_by)
    (solution, covariance), (equations, dm, root) = some.dense(), some.eliminated()
    np.testing.assert_allclose(dm, solution[DM], atol=1e-4)
    np.testing.assert_allclose(root @ root.T, covariance[np.ix_(DM, DM)], atol=1e-6)
    np.testing.assert_allclose(some.path_variance * equations.scores(dm), solution[S], atol=1e-4)


def test_the_events_steps():
    some = system()
    equations, dm, _ = some.eliminated()
    dx = equations.event_steps(some.by_model @ dm + some.path_variance * equations.scores(dm))
    np.testing.assert_allclose(dx.ravel(), some.dense()[0][DX], atol=1e-3)


@pytest.fixture
def placing_of(monkeypatch):
    """The placing of some events with an offset for each path, and their hypocentroid's weights."""

    def placed(some, event):
        equations, dm, root = some.eliminated()
        linear = SimpleNamespace(equations=equations, root=root, scores=equations.scores(dm))
        events = Events(np.tile([0.6, 0.0, 0.8], (N_EVENTS, 1)), *np.zeros((3, N_EVENTS)))
        problem, state = (
            SimpleNamespace(cell=CELL),
            SimpleNamespace(events=events, last_round=linear),
        )
        members = members_of(state, event)
        placing = place(problem, state, members, np.arange(N_PATHS), N_PATHS, np.zeros((0, 0)))
        return placing, np.bincount(event, members.weight, N_EVENTS)

    return placed


def hypocentroid(some, weight):
    """With its covariance."""
    mean, (solution, covariance) = np.kron(weight, np.eye(4)), some.dense()
    return mean @ solution[DX], mean @ covariance[np.ix_(DX, DX)] @ mean.T


def test_the_hypocentroids_covariance(placing_of):
    placing, weight = placing_of(system(), MEMBERS)
    assert weight.sum() == pytest.approx(1.0)
    np.testing.assert_allclose(placing.covariance, hypocentroid(system(), weight)[1], atol=1e-5)


def test_leaving_a_site_out_is_solving_again_without_it(placing_of):
    """The events of a cell are recorded alike. Else the site still helps with their pattern."""
    some, sites = system(alike=True), np.arange(N_SITES)
    placing, weight = placing_of(some, np.arange(N_EVENTS))
    found = each_left_out(placing, sites, np.arange(N_PATHS) % N_SITES)
    again = [hypocentroid(some.without(site), weight) for site in sites]
    positions, covariances = map(np.array, zip(*again, strict=True))
    east_km, north_km = (positions - hypocentroid(some, weight)[0])[:, :2].T
    angle = np.radians(found["move_azimuth_deg"])
    np.testing.assert_allclose(found["move_km"] * np.sin(angle), east_km, atol=2e-3)
    np.testing.assert_allclose(found["move_km"] * np.cos(angle), north_km, atol=2e-3)
    levels_km = semi_major_km(covariances[:, :2, :2])
    # Without the site, each event's own error grows too, and that an offset does not show.
    np.testing.assert_allclose(found["level_without_km"], levels_km, rtol=0.05)
    assert found["move_km"].max() > 0.2


def test_paths_left_out_one_after_another_are_as_paths_of_unbounded_error(placing_of):
    some, first, second = system(), np.array([2, 7, 12, 17]), np.array([4, 14])
    placing, weight = placing_of(some, MEMBERS)
    move, covariance = placing.without(first).position_without(second)
    free = some.path_variance + 1e4 * np.isin(np.arange(N_PATHS), np.r_[first, second])
    position, expected = hypocentroid(replace(some, path_variance=free), weight)
    np.testing.assert_allclose(move, position - hypocentroid(some, weight)[0], atol=2e-3)
    np.testing.assert_allclose(covariance, expected, atol=2e-4)
    assert np.linalg.norm(move) > 0.2
