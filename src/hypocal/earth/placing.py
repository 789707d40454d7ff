"""Where the joint solve puts a cluster, how well, and what that rests on. See `equations.py`.

The hypocentroid is h = sum of c x over the cluster's events, with weights c that favour the well
recorded. If a cell's paths are late by t, its events move by F t = sum of c H^-1 A' W B t. The
paths' errors s take up a part, which leaves F* = F (I - S N*). With J = sum of F* G,

    covariance of h = J C J' + sum of F (S - S N* S) F' + sum of c² H^-1,

from the model, from the small structure and from the picks. `solve.py` has C.

`support.py` leaves stations out by free offsets. With U the paths that each offset enters,
K = sum of G' N* U, and V the solve's covariance of the model, it needs

    R = sum of F* U - J V K,      L = sum of U' N* U - K' V K,      b = sum of U' b*.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from hypocal.earth.joint import Problem, State
from hypocal.earth.support import Placing
from hypocal.maths.axes import EPICENTRE, N_UNKNOWNS
from hypocal.maths.sphere import mean_direction, transported


class Members(NamedTuple):
    """Some events of a joint solve."""

    event: np.ndarray
    weight: np.ndarray
    """c."""
    centre: np.ndarray


def members_of(state: State, event: np.ndarray) -> Members:
    roots = state.last_round.equations.inverse_roots[event]
    variance_km2 = (roots[:, :, EPICENTRE] ** 2).sum(axis=(1, 2))
    weight = 1.0 / (variance_km2 + np.quantile(variance_km2, 0.25))
    return Members(event, weight / weight.sum(), mean_direction(state.events.vector[event]))


def place(
    problem: Problem,
    state: State,
    members: Members,
    offset: np.ndarray,
    n_offsets: int,
    further: np.ndarray,
) -> Placing:
    """`offset` numbers the offset that each path has, or is -1.

    `further` has more columns of a root of C, besides those of the solve's own covariance.
    """
    linear = state.last_round
    equations = linear.equations
    # c L^-T of each event, with its first two rows turned into the centre's frame.
    lever = np.zeros((len(state.events), N_UNKNOWNS, N_UNKNOWNS))
    vectors = state.events.vector[members.event, None]
    lever[members.event] = members.weight[:, None, None] * transported(
        equations.inverse_roots[members.event], vectors, members.centre
    )
    covariance = np.einsum("eij,eik->jk", lever, lever)
    response, precision = np.zeros((N_UNKNOWNS, n_offsets)), np.zeros((n_offsets, n_offsets))
    score, by_model = np.zeros(n_offsets), np.zeros((N_UNKNOWNS, equations.by_model.shape[1]))
    crossed = np.zeros((n_offsets, by_model.shape[1]))
    for number in np.unique(problem.cell[members.event]):
        cell = equations.cells[number]
        g, s, mine = (v[cell.paths] for v in (equations.by_model, equations.path_variance, offset))
        f = np.einsum("eij,eip->jp", lever[cell.events], cell.coupling)
        f_star = f - cell.times((f * s).T).T
        covariance += (f_star * s) @ f.T
        by_model += f_star @ g
        rows = np.flatnonzero(mine >= 0)
        offsets, column = np.unique(mine[rows], return_inverse=True)
        u = sparse.csr_array((np.ones(len(rows)), (rows, column)), shape=(len(s), len(offsets)))
        n_u = cell.times(u.toarray())
        response[:, offsets] += f_star @ u
        precision[np.ix_(offsets, offsets)] += u.T @ n_u
        score[offsets] += linear.scores[cell.paths] @ u
        crossed[offsets] += n_u.T @ g
    whitened, crossed = by_model @ linear.root, crossed @ linear.root
    others = by_model[:, : len(further)] @ further
    covariance += whitened @ whitened.T + others @ others.T
    return Placing(
        move=np.zeros(N_UNKNOWNS),
        covariance=(covariance + covariance.T) / 2.0,
        response=response - whitened @ crossed.T,
        precision=precision - crossed @ crossed.T,
        score=score,
    )
