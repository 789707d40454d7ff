"""The coupled problem of hypocentres and speeds (Kissling, 1988), as VELEST poses it:

    r = A dx + G dm + B dc + e

r are the residuals and e their errors. dx moves the events, dm changes the crust's parameters
(`parameters.py`), and dc the stations' delays. With Student's weights W and a Gaussian prior of
precision P on y = (m, c), each Gauss-Newton step first eliminates the events' 4 by 4 blocks:

    M = [G B],      R = (A' W A + damping)^-1 A' W
    (k M' W (I - A R) M + P) dy = k M' W (I - A R) r - P (y - y_prior)
    dx = R (r - M dy)

k < 1 allows for structure that no layered model holds, which makes a station's residuals alike.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hypocal.crust.parameters import (
    MOHO,
    SPEEDS,
    Prior,
    crust_of,
    layered,
    predict_with_derivatives,
    vector_of,
)
from hypocal.maths.axes import DEPTH, EPICENTRE, N_UNKNOWNS, SPACE, TIME
from hypocal.maths.robust import MAD_TO_SIGMA
from hypocal.maths.sphere import displace
from hypocal.traveltimes import phases
from hypocal.traveltimes.layers import Crust
from hypocal.traveltimes.model import Model
from hypocal.traveltimes.receivers import Receivers
from hypocal.uncertainty import constants
from hypocal.uncertainty.typical_errors import typical_model_error_s
from hypocal.uncertainty.weights import STUDENT_PEAK_WEIGHT, student_misfit, student_weight

MOST_STEPS = 20
_FULL_STEPS = 8  # later ones are halved, to end any swinging
_DAMPING = np.empty(N_UNKNOWNS)  # of one event's step
_DAMPING[EPICENTRE], _DAMPING[DEPTH], _DAMPING[TIME] = 10.0, 3.0, 5.0  # as errors in km and s
_DAMPING **= -2.0
_LONGEST_SPEED_STEP = 0.08  # of the logarithm
_LONGEST_MOHO_STEP_KM = 5.0
_LONGEST_EVENT_STEP_KM = 4.0
_NO_RAY_S = 99.0  # the residual of a phase that the crust lacks


@dataclass(frozen=True)
class Problem:
    """Readings, one row each, and then the starting hypocentres of their events."""

    event: np.ndarray
    delay: np.ndarray
    """Numbers the stations' delays: one for each site and wave type."""
    site: np.ndarray
    phase: np.ndarray
    receiver: Receivers
    observed_s: np.ndarray
    sigma_s: np.ndarray
    vector: np.ndarray
    depth_km: np.ndarray
    time_s: np.ndarray
    ground_km: float = 0.0
    """The least depth."""

    def of_events(self, keep: np.ndarray) -> "Problem":
        rows = keep[self.event]
        return Problem(
            event=(np.cumsum(keep) - 1)[self.event[rows]],
            delay=np.unique(self.delay[rows], return_inverse=True)[1],
            site=self.site[rows],
            phase=self.phase[rows],
            receiver=self.receiver[rows],
            observed_s=self.observed_s[rows],
            sigma_s=self.sigma_s[rows],
            vector=self.vector[keep],
            depth_km=self.depth_km[keep],
            time_s=self.time_s[keep],
            ground_km=self.ground_km,
        )

    def moved(self, dx: np.ndarray) -> "Problem":
        """By a row for each event, or by one for all."""
        dx = np.broadcast_to(dx, (len(self.time_s), N_UNKNOWNS))
        return replace(
            self,
            vector=displace(self.vector, dx[:, EPICENTRE]),
            depth_km=np.maximum(self.depth_km + dx[:, DEPTH], self.ground_km),
            time_s=self.time_s + dx[:, TIME],
        )


@dataclass(frozen=True)
class Fitted:
    crust: Crust
    covariance: np.ndarray
    """Of the crust's parameters."""
    problem: Problem
    """With the final hypocentres."""
    delays_s: np.ndarray
    misfit: float
    converged: bool


class _Linearised(NamedTuple):
    by_hypocentre: np.ndarray
    """A: the four entries of each reading's event."""
    by_crust: np.ndarray
    """G."""
    r_s: np.ndarray
    weight: np.ndarray
    x_km: np.ndarray


class _Reduced(NamedTuple):
    """The normal equations of y."""

    matrix: np.ndarray
    """k M' W (I - A R) M."""
    rhs: np.ndarray
    """k M' W (I - A R) r."""
    dx_of_residuals: np.ndarray
    """R r."""
    dx_of_y: np.ndarray
    """R M."""


def _linearise(problem: Problem, model: Model, delays_s: np.ndarray) -> _Linearised:
    event = problem.event
    ray, by_crust = predict_with_derivatives(
        model, problem.phase, problem.vector[event], problem.depth_km[event], problem.receiver
    )
    by_hypocentre = np.nan_to_num(ray.gradient(problem.phase))
    r_s = problem.observed_s - by_hypocentre[:, TIME] * problem.time_s[event] - ray.time_s
    r_s = np.nan_to_num(r_s - delays_s[problem.delay], nan=_NO_RAY_S)
    z = r_s / problem.sigma_s
    scale = max(MAD_TO_SIGMA * float(np.median(np.abs(z))), 1.0)
    weight = student_weight((z / scale) ** 2, STUDENT_PEAK_WEIGHT) / (scale * problem.sigma_s) ** 2
    return _Linearised(by_hypocentre, by_crust, r_s, weight, ray.distance_km)


def _eliminate_events(linear: _Linearised, group: np.ndarray, delay: np.ndarray) -> _Reduced:
    """The events of one `group` move as one. r goes along as one more column of M."""
    a, g, r, w = linear.by_hypocentre, linear.by_crust, linear.r_s, linear.weight
    (n_rows, n_crust), n_groups = g.shape, int(group.max()) + 1
    b = sparse.csr_array((np.ones(n_rows), (np.arange(n_rows), delay)))
    m = sparse.hstack([sparse.csr_array(g), b, sparse.csr_array(r[:, None])], format="csr")
    unknown = (N_UNKNOWNS * group[:, None] + np.arange(N_UNKNOWNS)).ravel()
    at_w = sparse.csr_array(
        ((a * w[:, None]).ravel(), (unknown, np.arange(n_rows).repeat(N_UNKNOWNS))),
        shape=(N_UNKNOWNS * n_groups, n_rows),
    )
    at_w_a = (at_w @ a).reshape(n_groups, N_UNKNOWNS, N_UNKNOWNS)
    at_w_m = (at_w @ m).toarray().reshape(n_groups, N_UNKNOWNS, -1)
    r_m = np.linalg.solve(at_w_a + np.diag(_DAMPING), at_w_m)

    # Of M' W M, the delays' block is diagonal, and the rest has few columns.
    n_y = m.shape[1] - 1
    dense, delays = np.r_[:n_crust, n_y], np.arange(n_crust, n_y)
    mt_w_m = np.zeros((n_y + 1, n_y + 1))
    mt_w_m[:, dense] = m.T @ (np.c_[g, r] * w[:, None])
    mt_w_m[dense] = mt_w_m[:, dense].T.copy()
    mt_w_m[delays, delays] = np.bincount(delay, w)

    k = 1.0 / (1.0 + np.median(np.bincount(delay)[delay]) / constants.READINGS_PER_DELAY)
    reduced = k * (mt_w_m - np.concatenate(at_w_m).T @ np.concatenate(r_m))
    return _Reduced(reduced[:n_y, :n_y], reduced[:n_y, n_y], r_m[:, :, n_y], r_m[:, :, :n_y])


def _prior_precision(problem: Problem, prior: Prior, x_km: np.ndarray) -> np.ndarray:
    """P. A delay holds the ground under its station, and the model error of its paths."""
    is_p = phases.wave_type(problem.phase) == phases.P_WAVE
    error_s = np.hypot(
        constants.CRUST_STATION_S * np.where(is_p, 1.0, constants.STATION_S_FACTOR),
        typical_model_error_s(np.where(is_p, phases.PN, phases.SN), x_km),
    )
    delay_error_s = np.bincount(problem.delay, error_s) / np.bincount(problem.delay)
    n_crust = len(prior.precision)
    precision = np.diag(np.r_[np.zeros(n_crust), delay_error_s**-2.0])
    precision[:n_crust, :n_crust] = prior.precision
    return precision


def _step_share(dm: np.ndarray, turn: int) -> float:
    excess = max(
        np.abs(dm[SPEEDS]).max() / _LONGEST_SPEED_STEP, abs(dm[MOHO]) / _LONGEST_MOHO_STEP_KM
    )
    return min(1.0 / max(excess, 1e-9), 1.0 if turn < _FULL_STEPS else 0.5)


def _damped(
    dx: np.ndarray, last_dx: np.ndarray, damping: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """An event that turns back takes ever shorter steps. Also returns the new damping."""
    turns_back = (dx * last_dx).sum(axis=1) < 0
    damping = np.where(turns_back, 0.6 * damping, np.minimum(1.3 * damping, 1.0))
    excess = np.abs(dx[:, SPACE]).max(axis=1) / _LONGEST_EVENT_STEP_KM
    return dx * (damping / np.maximum(excess, 1.0))[:, None], damping


def invert(problem: Problem, model: Model, prior: Prior, start: Crust, free_events: bool) -> Fitted:
    """Unless `free_events`, the relative locations are held and the events move as one."""
    m_prior, crust, delays_s = vector_of(prior.crust), start, np.zeros(int(problem.delay.max()) + 1)
    group = problem.event if free_events else np.zeros(len(problem.event), dtype=int)
    dx, damping = np.zeros((group.max() + 1, N_UNKNOWNS)), np.ones(group.max() + 1)
    n_crust = len(m_prior)
    for turn in range(MOST_STEPS):
        linear = _linearise(problem, layered(model, crust), delays_s)
        reduced = _eliminate_events(linear, group, problem.delay)
        precision = _prior_precision(problem, prior, linear.x_km)
        covariance = np.linalg.inv(reduced.matrix + precision)
        m = vector_of(crust)
        dy = covariance @ (reduced.rhs - precision @ np.r_[m - m_prior, delays_s])
        dy *= _step_share(dy[:n_crust], turn)
        dx, damping = _damped(reduced.dx_of_residuals - reduced.dx_of_y @ dy, dx, damping)

        problem, crust = problem.moved(dx), crust_of(m + dy[:n_crust], prior.crust)
        delays_s = delays_s + dy[n_crust:]
        m_error = np.maximum(np.sqrt(np.diag(covariance))[:n_crust], 0.01)
        crust_rests = (np.abs(vector_of(crust) - m) / m_error).max() < 0.15
        converged = bool(turn >= 2 and crust_rests and np.median(np.abs(dx[:, SPACE])) < 0.05)
        if converged:
            break
    z = _linearise(problem, layered(model, crust), delays_s).r_s / problem.sigma_s
    misfit = float(np.mean(student_misfit(z**2)))
    return Fitted(crust, covariance[:n_crust, :n_crust], problem, delays_s, misfit, converged)
