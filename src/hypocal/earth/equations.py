"""The linear step of the joint solve. For the rows of one cell of neighbouring events,

    r = A dx + B (G dm + s) + e.

dx moves the events and dm changes the model. B has a one where a row lies on a path, G holds each
path's mean derivatives, and s is the path's error from structure that the model lacks, with the
variance S. However many events a cell has, they thus measure each path only as well as S allows.
Eliminating dx (with H = A' W A) and then s leaves

    N = B' W B - B' W A H^-1 A' W B,      N* = (I + N S)^-1 N,
    b = B' W r - B' W A H^-1 A' W r,      b* = (I + N S)^-1 b,

and over all cells, with the prior's precision P,

    (sum of G' N* G + P) dm = sum of G' b* - P (m - m_prior).

G is a mean over the cell, while A differs from event to event. That difference, D = A - mean A,
would seem to tell where the cell lies, though the model's own variation across it can mimic it.
So N and b are freed of D as well: as in HDC, only the paths' mean residuals place a cell.

The last matrix is small enough to factor, so its inverse, the model's covariance, is exact.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from hypocal.maths.axes import N_UNKNOWNS
from hypocal.maths.groups import members
from hypocal.runtime.pieces import stretches
from hypocal.runtime.progress import each_with_progress

_LOOSE_PRECISION = 100.0**-2.0  # keeps a lost event solvable
_PATHS_AT_ONCE = 600
_JITTER = 1e-8


class Rows(NamedTuple):
    """Picks and ties. Paths are numbered in the order of their cells."""

    event: np.ndarray
    path: np.ndarray
    gradient: np.ndarray
    weight: np.ndarray

    def sums(self, values: np.ndarray, n_events: int) -> np.ndarray:
        """A' W `values`, by event."""
        weighted = self.gradient * (self.weight * values)[:, None]
        return np.column_stack([np.bincount(self.event, v, n_events) for v in weighted.T])

    def about_path_means(self, path_weight: np.ndarray) -> np.ndarray:
        """D: each row of A less its path's mean."""
        sums = [np.bincount(self.path, self.weight * v, len(path_weight)) for v in self.gradient.T]
        return self.gradient - (sums / np.maximum(path_weight, 1e-30)).T[self.path]

    def blocks(self, n_events: int) -> np.ndarray:
        """H."""
        columns = [self.sums(values, n_events) for values in self.gradient.T]
        return np.stack(columns, axis=1) + _LOOSE_PRECISION * np.eye(N_UNKNOWNS)


class Cell(NamedTuple):
    events: np.ndarray
    paths: slice
    coupling: np.ndarray
    """L^-1 A' W B, where L L' = H; shape (events, 4, paths)."""
    root: np.ndarray
    """R, where R' R = N*."""
    score: np.ndarray
    """b*."""

    def times(self, values: np.ndarray) -> np.ndarray:
        """N* `values`."""
        return self.root.T @ (self.root @ values)


def _without_events(
    rows: Rows, others: np.ndarray, n_events: int, path_weight: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One cell's coupling, N and b. `rows` has A L^-T as its gradient, and `others` is [D r]."""
    n_paths, weighted = len(path_weight), others * rows.weight[:, None]
    paths, further = slice(n_paths), slice(n_paths, None)
    size = n_paths + others.shape[1]
    coupling, gram = np.zeros((n_events, size, N_UNKNOWNS)), np.zeros((size, size))
    np.add.at(coupling, (rows.event, rows.path), rows.gradient * rows.weight[:, None])
    np.add.at(coupling[:, further], rows.event, weighted[:, :, None] * rows.gradient[:, None])
    np.add.at(gram[paths, further], rows.path, weighted)
    gram[further, paths], gram[further, further] = gram[paths, further].T, others.T @ weighted
    gram[paths, paths] = np.diag(path_weight)
    coupling = np.ascontiguousarray(coupling.transpose(0, 2, 1))
    flat = coupling.reshape(-1, size)
    gram -= flat.T @ flat
    y = slice(n_paths, n_paths + N_UNKNOWNS)
    gram -= gram[:, y] @ np.linalg.solve(
        gram[y, y] + _LOOSE_PRECISION * np.eye(N_UNKNOWNS), gram[y]
    )
    return coupling[:, :, paths], gram[paths, paths], gram[paths, -1]


@dataclass(frozen=True)
class Equations:
    cells: list[Cell]
    by_model: sparse.csr_array
    """G."""
    path_variance: np.ndarray
    """S."""
    inverse_roots: np.ndarray
    """L^-1 of each event."""
    whitened: np.ndarray
    """L^-1 A' W r of each event."""

    @classmethod
    def of(
        cls,
        rows: Rows,
        residual: np.ndarray,
        cell_of: tuple[np.ndarray, np.ndarray],
        by_model: sparse.csr_array,
        path_variance: np.ndarray,
    ) -> "Equations":
        """`cell_of` has the cell of each event, and that of each path."""
        n_events, n_paths = map(len, cell_of)
        inverse_roots = np.linalg.inv(np.linalg.cholesky(rows.blocks(n_events)))
        whitened = np.einsum("ejk,ek->ej", inverse_roots, rows.sums(residual, n_events))
        each = np.einsum("ijk,ik->ij", inverse_roots[rows.event], rows.gradient)
        path_weight = np.bincount(rows.path, rows.weight, n_paths)
        spread = rows.about_path_means(path_weight)
        events_in, rows_in = (members(cell) for cell in (cell_of[0], cell_of[0][rows.event]))
        edges = np.searchsorted(cell_of[1], np.arange(len(events_in) + 1)).tolist()
        cells = []
        for number, (events, own) in enumerate(zip(events_in, rows_in, strict=True)):
            paths = slice(*edges[number : number + 2])
            event = np.searchsorted(events, rows.event[own])
            local = Rows(event, rows.path[own] - paths.start, each[own], rows.weight[own])
            others = np.column_stack([spread[own], residual[own]])
            coupling, n, b = _without_events(local, others, len(events), path_weight[paths])
            both = np.linalg.solve(
                np.eye(len(n)) + n * path_variance[paths], np.column_stack([n, b])
            )
            jitter = np.diag(_JITTER * (path_weight[paths] + 1.0))
            root = np.linalg.cholesky((both[:, :-1] + both[:, :-1].T) / 2.0 + jitter).T
            cells.append(Cell(events, paths, coupling, root, both[:, -1]))
        return cls(cells, by_model, path_variance, inverse_roots, whitened)

    def _part_of_normal(self, cells: list[Cell]) -> tuple[np.ndarray, np.ndarray]:
        """The columns that these cells touch, and the upper triangle of their sum of G' N* G."""
        first = cells[0].paths.start
        rows = self.by_model[first : cells[-1].paths.stop]
        columns = np.flatnonzero(np.bincount(rows.indices, minlength=1))
        dense = rows[:, columns].toarray()
        for cell in cells:
            own = slice(cell.paths.start - first, cell.paths.stop - first)
            dense[own] = cell.root @ dense[own]
        return columns, dense.T @ dense

    def normal(self, threads: int) -> np.ndarray:
        """The sum of G' N* G."""
        size = self.by_model.shape[1]
        total = np.zeros(size * size)
        sizes = [len(cell.score) for cell in self.cells]
        batches = [self.cells[some] for some in stretches(sizes, _PATHS_AT_ONCE)]
        for first in range(0, len(batches), threads):
            some = batches[first : first + threads]
            for columns, part in each_with_progress(self._part_of_normal, some, "cells", threads):
                np.add.at(total, (size * columns[:, None] + columns).ravel(), part.ravel())
        return total.reshape(size, size)

    def scores(self, dm: np.ndarray) -> np.ndarray:
        """b* - N* G dm: what the paths' residuals still ask for after this step."""
        step_s = self.by_model @ dm
        return np.concatenate([cell.score - cell.times(step_s[cell.paths]) for cell in self.cells])

    def event_steps(self, path_s: np.ndarray) -> np.ndarray:
        """dx, once the paths' times have changed by G dm + s."""
        absorbed = np.zeros_like(self.whitened)
        for cell in self.cells:
            absorbed[cell.events] = cell.coupling @ path_s[cell.paths]
        return np.einsum("ejk,ej->ek", self.inverse_roots, self.whitened - absorbed)

    def path_precisions(self) -> np.ndarray:
        """The diagonal of N*."""
        return np.concatenate([(cell.root**2).sum(axis=0) for cell in self.cells])


def covariance_root(normal: np.ndarray) -> np.ndarray:
    """The upper triangle U for which U U' is the inverse of `normal`, which is overwritten."""
    factor = linalg.cholesky(normal.T, lower=True, overwrite_a=True, check_finite=False)
    return linalg.lapack.dtrtri(factor, lower=True, overwrite_c=True)[0].T
