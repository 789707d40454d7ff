"""The formal covariance of the cluster vectors (Jordan and Sverdrup, 1981): each event's block of

    V = (A' W Q A + P)^-1,    among the vectors that sum to zero,

in the terms of `cluster_vectors.py`. Solving for the path terms together with the events gives the
same V. In those normal equations the events' part is block-diagonal and the paths' is diagonal,
so we eliminate the larger part by its Schur complement, and factor only the smaller.
"""

import numpy as np
from scipy import linalg, sparse

from hypocal.clusters.hdc.cluster_vectors import System
from hypocal.runtime.jit import kernel

LARGEST_DENSE = 8000  # unknowns; about 1.5 GB while factoring
_CHUNK_CELLS = 4_000_000
_BUSY_PATH = 20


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


def _coupling(
    system: System, values: np.ndarray, path: np.ndarray, n_paths: int
) -> sparse.csr_array:
    """The sparse matrix (4 events, paths) that sums `values` of the rows with a path."""
    use = path >= 0
    rows = (4 * system.event[use, None] + np.arange(4)).ravel()
    shape = (system.event_prior.size, n_paths)
    return sparse.csr_array((values[use].ravel(), (rows, path[use].repeat(4))), shape=shape)


def _eliminating_paths(
    own: np.ndarray, coupling: sparse.csr_array, weight: np.ndarray, turn: np.ndarray | None
) -> np.ndarray:
    """`own` has the blocks of A' W A + P, `coupling` is A' W B, and `weight` is B' W B.

    `turn` is T, or None where the vectors need not sum to zero.
    """
    count = len(own)
    scaled = (coupling @ sparse.diags_array(weight**-0.5)).tocsc()
    busy = np.diff(scaled.indptr) > 4 * _BUSY_PATH
    quiet = scaled[:, ~busy]
    matrix = -(quiet @ quiet.T).toarray()
    for chunk in np.array_split(np.flatnonzero(busy), busy.sum() * 4 * count // _CHUNK_CELLS + 1):
        dense = scaled[:, chunk].toarray()
        matrix -= dense @ dense.T
    blocks, index = matrix.reshape(count, 4, count, 4), np.arange(count)
    blocks[index, :, index, :] += own
    if turn is not None:  # any stiffness along the constrained directions leaves the answer alone
        summing = np.concatenate(turn.transpose(0, 2, 1))
        matrix += summing * (np.median(np.diagonal(own, 0, 1, 2), axis=0) / count) @ summing.T
    factor = linalg.cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)
    root = linalg.lapack.dtrtri(factor, lower=True, overwrite_c=True)[0].T.reshape(count, 4, -1)
    covariance = root @ root.transpose(0, 2, 1)
    if turn is not None:
        total = summing.T @ root.reshape(4 * count, -1)
        cross = root @ total.T
        covariance -= cross @ np.linalg.inv(total @ total.T) @ cross.transpose(0, 2, 1)
    return covariance


def _eliminating_events(
    own: np.ndarray, coupling: sparse.csr_array, weight: np.ndarray, turn: np.ndarray | None
) -> np.ndarray:
    """The same, by Woodbury's identity."""
    if turn is not None:  # the constraint's four multipliers act as paths of no weight
        coupling = sparse.hstack([coupling, np.concatenate(turn.transpose(0, 2, 1))], format="csr")
        weight = np.r_[weight, np.zeros(4)]
    root = np.linalg.inv(np.linalg.cholesky(own))
    step = max(_CHUNK_CELLS // (4 * max(len(weight), 1)), 1)

    def whitened(first: int) -> np.ndarray:
        dense = coupling[4 * first : 4 * (first + step)].toarray()
        return root[first : first + step] @ dense.reshape(len(dense) // 4, 4, len(weight))

    matrix = np.diag(weight)
    for first in range(0, len(own), step):
        flat = np.concatenate(whitened(first))
        matrix -= flat.T @ flat
    inverse, inner = np.linalg.inv(matrix), np.empty_like(own)
    for first in range(0, len(own), step):
        part = whitened(first)
        product = (np.concatenate(part) @ inverse).reshape(part.shape)
        inner[first : first + step] = np.eye(4) + product @ part.transpose(0, 2, 1)
    return root.transpose(0, 2, 1) @ inner @ root


def event_covariances(system: System, about: np.ndarray | None = None) -> np.ndarray:
    """Shape (events, 4, 4). Where both parts are huge, each event's own block stands in.

    `about` masks the events from whose mean they count, if not all.
    """
    active = system.weight > 0
    count = np.bincount(system.path[active], minlength=len(system.path_prior))
    weight = system.path_weight
    shared = count > 1
    if min(shared.sum(), system.event_prior.size) > LARGEST_DENSE:
        return system.inverse_blocks
    # A path with one reading drops out exactly, by lessening that reading's weight.
    alone = active & ~shared[system.path]
    kept = system.weight * (1.0 - alone * system.weight * system.inverse_path_weight[system.path])
    own = outer_sums(system.event, system.gradient, system.gradient, kept, len(system.event_prior))
    own += system.event_prior[:, :, None] * np.eye(4)
    path = np.where(active & ~alone, (np.cumsum(shared) - 1)[system.path], -1)
    coupling = _coupling(system, system.gradient * system.weight[:, None], path, int(shared.sum()))
    eliminate = _eliminating_paths if shared.sum() > own.shape[0] * 4 else _eliminating_events
    turn = system.to_centre if about is None else system.to_centre * about[:, None, None]
    return eliminate(own, coupling, weight[shared], turn if system.sums_to_zero else None)
