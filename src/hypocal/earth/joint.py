"""One round of the joint solve of the hypocentres and the Earth (after Thurber, 1983):

    name the picks,  trace their rays,  relocate each event,  weigh the picks,
    solve for the model and the events together (`equations.py`),  learn the priors' sizes.

The profile is traced anew in each round. The weights are Student's.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hypocal.crust.parameters import Prior, vector_of
from hypocal.earth import sizes
from hypocal.earth.equations import Equations, Rows, covariance_root
from hypocal.earth.model import Region, variances_s2
from hypocal.earth.picks import Events, Picks, renamed
from hypocal.earth.ties import Ties
from hypocal.maths.axes import DEPTH, EPICENTRE, SPACE
from hypocal.tables import rows_of
from hypocal.traveltimes import phases
from hypocal.traveltimes.model import Model
from hypocal.uncertainty.weights import STUDENT_PEAK_WEIGHT, student_weight

_EVENT_STEPS = 3
_LONGEST_STEP_KM, _LONGEST_DEPTH_STEP_KM = 15.0, 4.0
_HELD_FACTOR = 1e-4  # on the errors of a profile that is held
# A depth that its picks resolve needs no tie. Hundreds of such ties would bend the model until
# the seismicity lies flat, so a tie's variance grows by this share of the picks' precision.
_LOOSENING = 0.25
_BLUNDER_Z = 8.0
PATHS_OF_CELL = 2**32


@dataclass(frozen=True)
class Problem:
    """What stays the same from round to round."""

    cell: np.ndarray
    ties: Ties
    model: Model
    profile: Prior
    invert_profile: bool
    threads: int = 1
    holds_model: bool = False
    """It is an earlier run's, which may have seen these very picks."""


class Linear(NamedTuple):
    """The last round's solution."""

    equations: Equations
    root: np.ndarray
    """U, where U U' is the covariance of the model and of the ties' shared errors."""
    scores: np.ndarray
    path: np.ndarray
    """Of each pick, and then of each tie."""
    weight: np.ndarray
    earth_s: np.ndarray
    """G m of each pick."""
    step_km: np.ndarray
    """Each event's move in the round."""


@dataclass(frozen=True)
class State:
    region: Region
    events: Events
    picks: Picks
    sigma_s: np.ndarray
    tie_sigma: np.ndarray
    variances: np.ndarray
    """The prior's, of each node and delay."""
    shared: np.ndarray
    """The ties' shared errors."""
    path_keys: np.ndarray
    path_errors: np.ndarray
    """s of those paths."""
    linear: Linear | None = None

    @property
    def last_round(self) -> Linear:
        assert self.linear is not None
        return self.linear


class _Traced(NamedTuple):
    path_keys: np.ndarray
    path: np.ndarray
    """Of each pick, and then of each tie, as is the next."""
    modelled: np.ndarray
    """G m."""
    by_model: sparse.csr_array
    """Of each path, as are the rest."""
    fixed_variance: np.ndarray
    rough_s: np.ndarray


def path_keys_of(problem: Problem, picks: Picks) -> np.ndarray:
    """For the picks and then the ties. A cell's ties to the usual depth count as one path."""
    ties = problem.ties
    of_picks = 2 * (picks.site * phases.N_REPORTED + picks.phase)
    of_ties = 2 * np.where(ties.is_usual, 0, 1 + np.arange(len(ties))) + 1
    return problem.cell[np.r_[picks.event, ties.event]] * PATHS_OF_CELL + np.r_[of_picks, of_ties]


def _traced(problem: Problem, state: State) -> _Traced:
    picks, region, ties = state.picks, state.region, problem.ties
    keys, path = np.unique(path_keys_of(problem, picks), return_inverse=True)
    weight = np.r_[state.sigma_s, state.tie_sigma] ** -2.0
    share = weight / np.bincount(path, weight)[path]
    means = sparse.csc_array((share, path, np.arange(len(path) + 1)), shape=(len(keys), len(path)))
    of_picks, of_ties = means[:, : len(picks)], means[:, len(picks) :]

    delay_s, absent_s2, rough_s = np.zeros((3, len(picks)))
    order, parts = np.argsort(path[: len(picks)], kind="stable"), []  # so a piece has few paths
    for some, design in region.designs(picks.paths(state.events).take(order), problem.threads):
        rows = order[some]
        delay_s[rows] = design.matrix @ region.values
        absent_s2[rows], rough_s[rows] = design.absent_s2, design.rough_s
        parts.append((of_picks[:, rows].tocsr() @ design.matrix).tocoo())
    entries = (np.concatenate([getattr(p, name) for p in parts]) for name in ("data", "row", "col"))
    values, *places = entries
    by_model = sparse.csr_array((values, tuple(places)), shape=parts[0].shape)
    return _Traced(
        path_keys=keys,
        path=path,
        modelled=np.r_[delay_s, ties.by_shared() @ state.shared],
        by_model=sparse.hstack([by_model, (of_ties @ ties.by_shared()).tocsr()], format="csr"),
        fixed_variance=of_picks @ absent_s2,
        rough_s=of_picks @ rough_s,
    )


class Fit(NamedTuple):
    """Of the picks, and then of the ties."""

    rows: Rows
    residual: np.ndarray
    """Less the path's error."""
    x_km: np.ndarray
    """Of the picks."""


def fit_of(problem: Problem, state: State, path: np.ndarray, modelled: np.ndarray) -> Fit:
    """`modelled` is all that is added to the profile's times."""
    picks, ties, events = state.picks, problem.ties, state.events
    ray = picks.predict(state.region.model(problem.model), events)
    residual = np.r_[picks.travel_s(events) - ray.time_s, ties.residuals(events)] - modelled
    sigma = np.r_[state.sigma_s, state.tie_sigma]
    known = np.isfinite(residual)
    residual[~known] = 0.0
    z2, used = (residual / sigma) ** 2, known.copy()
    fits = known[: len(picks)] & (z2[: len(picks)] < _BLUNDER_Z**2)
    used[: len(picks)] &= picks.are_first(fits) | ~fits
    weight = used * student_weight(z2, STUDENT_PEAK_WEIGHT) / sigma**2
    gradient = np.nan_to_num(np.r_[ray.gradient(picks.phase), ties.gradient])
    rows = Rows(np.r_[picks.event, ties.event], path, gradient, weight)
    return Fit(rows, residual, ray.distance_km)


def _limited(dx: np.ndarray) -> np.ndarray:
    excess = np.maximum(
        np.linalg.norm(dx[:, EPICENTRE], axis=1) / _LONGEST_STEP_KM,
        np.abs(dx[:, DEPTH]) / _LONGEST_DEPTH_STEP_KM,
    )
    return dx / np.maximum(excess, 1.0)[:, None]


def _at_surface(blocks: np.ndarray, dx: np.ndarray, events: Events) -> np.ndarray:
    """The best step that keeps the event under the ground. `blocks` is the inverse of H."""
    excess_km = np.minimum(np.maximum(events.depth_km - events.ground_km, 0.0) + dx[:, DEPTH], 0.0)
    return dx - blocks[:, DEPTH] * (excess_km / blocks[:, DEPTH, DEPTH])[:, None]


def relocated(
    problem: Problem, state: State, path: np.ndarray, modelled: np.ndarray, n_steps: int
) -> State:
    """Each event alone, with the model's times held. One that turns back takes a shorter step."""
    count, last_dx = len(state.events), np.zeros((len(state.events), 3))
    for _ in range(n_steps):
        rows, residual, _ = fit_of(problem, state, path, modelled)
        inverse = np.linalg.inv(rows.blocks(count))
        dx = np.einsum("ejk,ek->ej", inverse, rows.sums(residual, count))
        dx = _limited(_at_surface(inverse, dx, state.events))
        dx[(dx[:, SPACE] * last_dx).sum(axis=1) < 0.0] *= 0.4
        state, last_dx = replace(state, events=state.events.moved(dx)), dx[:, SPACE]
    return state


def _with_depth_ties(problem: Problem, state: State, fit: Fit, covariances: np.ndarray) -> State:
    """`covariances` are the events', with their present ties."""
    ties, region = problem.ties, state.region
    rows = len(state.picks) + np.flatnonzero(ties.is_usual)
    precision = 1.0 / covariances[ties.event[ties.is_usual], DEPTH, DEPTH] - fit.rows.weight[rows]
    precision = np.maximum(precision, 0.0) * region.depth_spread_km**2  # of the picks alone
    looser = 1.0 + _LOOSENING * precision
    if state.path_keys.size and not problem.holds_model:  # or the depths are still their starts
        z2 = (fit.residual[rows] / region.depth_spread_km) ** 2
        expected = (1.0 + precision) * precision * (looser / (1.0 + looser * precision)) ** 2
        seen = sizes.Evidence(z2, expected)
        region = replace(region, sizes=sizes.with_depths(region.sizes, seen))
    sigma = ties.sigma.copy()
    sigma[ties.is_usual] = region.depth_spread_km * np.sqrt(looser)
    return replace(state, region=region, tie_sigma=sigma)


def _with_errors(problem: Problem, state: State, fit: Fit, path_variance: np.ndarray) -> State:
    """Of the picks, and of the depths' ties."""
    rows, picks = fit.rows, slice(len(state.picks))
    covariances = np.linalg.inv(rows.blocks(len(state.events)))
    of_event = np.einsum("ij,ijk,ik->i", rows.gradient, covariances[rows.event], rows.gradient)
    of_event *= rows.weight
    path_weight = np.bincount(rows.path, rows.weight * (1.0 - of_event))
    variance = path_variance / (1.0 + path_variance * path_weight)
    of_path = rows.weight * (1.0 - of_event) * variance[rows.path]
    degrees = (rows.weight > 0) * (1.0 - of_event) * (1.0 - of_path)
    sigma_s = state.picks.errors_s(fit.x_km, fit.residual[picks], degrees[picks])
    return _with_depth_ties(problem, replace(state, sigma_s=sigma_s), fit, covariances)


def _solved(problem: Problem, state: State, equations: Equations) -> tuple[np.ndarray, np.ndarray]:
    """dm, and U."""
    region, profile = state.region, problem.profile
    if problem.holds_model:
        ties = replace(equations, by_model=equations.by_model[:, len(region.values) :])
        root = covariance_root(ties.normal(1) + np.eye(len(state.shared)))
        rhs = ties.scores(0.0 * state.shared) @ ties.by_model - state.shared
        root = np.vstack([np.zeros((len(region.values), len(root))), root])
        return root @ (rhs @ root[len(region.values) :]), root
    own, rest = region.profile_columns, slice(region.profile_columns.stop, None)
    of_profile = profile.precision / (1.0 if problem.invert_profile else _HELD_FACTOR**2)
    precision = np.r_[1.0 / state.variances, np.ones(len(state.shared))]
    normal = equations.normal(problem.threads)
    normal[own, own] += of_profile
    np.einsum("ii->i", normal)[rest] += precision
    rhs = equations.scores(np.zeros(len(normal))) @ equations.by_model
    off_prior = vector_of(region.crust) + region.values[own] - vector_of(profile.crust)
    rhs[own] -= of_profile @ off_prior
    rhs[rest] -= precision * np.r_[region.values[rest], state.shared]
    root = covariance_root(normal)
    return root @ (rhs @ root), root


def _moved(state: State, dm: np.ndarray) -> State:
    count = len(state.region.values)
    region = replace(state.region, values=state.region.values + dm[:count])
    return replace(state, region=region, shared=state.shared + dm[count:])


def _with_sizes(state: State, linear: Linear, rough_s: np.ndarray) -> State:
    region, rest = state.region, slice(state.region.profile_columns.stop, len(state.region.values))
    degrees = np.zeros(len(region.values))
    root = linear.root[rest]
    degrees[rest] = 1.0 - np.einsum("ij,ij->i", root, root) / state.variances
    rough_s2 = (region.sizes.roughness * rough_s) ** 2
    of_paths = rough_s2 * linear.equations.path_precisions()
    squares = np.minimum(rough_s2 * linear.scores**2, 9.0 * of_paths)
    found, variances = sizes.learnt(
        region, sizes.Evidence(region.values**2, degrees), sizes.Evidence(squares, of_paths)
    )
    return replace(state, region=replace(region, sizes=found), variances=variances)


def next_round(problem: Problem, state: State, share: float = 1.0) -> State:
    """`share` is how much of the step is taken.

    The model's times change with an event's place, which its own step does not know. Where the
    profile hardly tells the depth, whole steps would overshoot by more in each round.
    """
    start, model = state.events, state.region.model(problem.model)
    state = replace(state, linear=None)  # its matrices are large
    state = replace(state, picks=renamed(state.picks, start, state.region, model, state.sigma_s))
    traced = _traced(problem, state)
    path, keys = traced.path, traced.path_keys
    variance = traced.fixed_variance + (state.region.sizes.roughness * traced.rough_s) ** 2
    if problem.holds_model:
        of_model = traced.by_model[:, : len(state.region.values)]
        variance += variances_s2(state.region.rough_draws_s(of_model), keys // PATHS_OF_CELL)
    errors = np.append(state.path_errors, 0.0)[rows_of(state.path_keys, keys)]
    modelled = traced.modelled + errors[path]
    state = relocated(problem, state, path, modelled, _EVENT_STEPS)
    state = _with_errors(problem, state, fit_of(problem, state, path, modelled), variance)

    rows, residual, _ = fit_of(problem, state, path, modelled)
    cell_of = problem.cell, keys // PATHS_OF_CELL
    equations = Equations.of(rows, residual + errors[path], cell_of, traced.by_model, variance)
    dm, root = _solved(problem, state, equations)
    at_best, dm = equations.scores(dm), share * dm  # leaving a site out starts from the best fit
    scores = at_best if share == 1.0 else equations.scores(dm)
    dx = equations.event_steps(traced.by_model @ dm + variance * scores)
    inverse = equations.inverse_roots.transpose(0, 2, 1) @ equations.inverse_roots
    events = state.events.moved(_limited(_at_surface(inverse, dx, state.events)))
    earth_s = (traced.modelled + (traced.by_model @ dm)[path])[: len(state.picks)]
    step = start.offsets_to(events)
    events, step_km = start.moved(share * step) if share < 1.0 else events, step[:, SPACE]
    linear = Linear(equations, root, at_best, path, rows.weight, earth_s, step_km)
    state = replace(
        _moved(state, dm),
        events=events,
        path_keys=keys,
        path_errors=variance * scores,
        linear=linear,
    )
    return state if problem.holds_model else _with_sizes(state, linear, traced.rough_s)
