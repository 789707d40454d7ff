"""The errors that the readings of one station share, by the jackknife.

Differential times are too many to be independent. One waveform's timing error enters all its
pairs, and a station's path error varies across the cluster by more than the times' own noise. Such
errors do not average down over pairs or events, only over stations. So the cluster is solved again
without each station, or each group g of minor ones, and an event's moves dx_g give

    J = f sum of (1 - share_g) dx_g dx_g',      f = 2 F(2, G - 1) / 4.605

share_g is the group's part of the weight, and G = 1 / sum of share² counts the groups as if they
were equal. f allows for a variance measured from so few, as in `uncertainty/ellipses.py`. This
takes the stations as independent, and assumes nothing of the errors at one station.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import fdtri

from hypocal.clusters.hdc.cluster_vectors import System
from hypocal.maths.ellipses import CHI2_90

_MOST_GROUPS = 16
_LEAST_DEGREES = 2.0


class LeftOut(NamedTuple):
    """The solutions without each group of stations."""

    group: np.ndarray
    """Of each place, or -1."""
    share: np.ndarray
    dx: np.ndarray
    """Shape (groups, events, 4)."""

    @property
    def covariance(self) -> np.ndarray:
        """J, shape (events, 4, 4)."""
        degrees = max(1.0 / (self.share**2).sum() - 1.0, _LEAST_DEGREES)
        factor = 2.0 * fdtri(2, degrees, 0.9) / CHI2_90
        return factor * np.einsum("g,gej,gek->ejk", 1.0 - self.share, self.dx, self.dx)


def _groups(weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The heaviest place first, each to the lightest group. Also returns the groups' shares."""
    n_places = int(np.count_nonzero(weight))
    group, load = np.full(len(weight), -1), np.zeros(min(n_places, _MOST_GROUPS))
    for place in np.argsort(-weight, kind="stable")[:n_places]:
        group[place] = load.argmin()
        load[group[place]] += weight[place]
    return group, load / load.sum()


def _moves(
    system: System, r_s: np.ndarray, left_out: np.ndarray, at_rest: np.ndarray
) -> np.ndarray:
    return replace(system, weight=system.weight * ~left_out).solve(r_s, -at_rest)[0]


def _at_rest(system: System, r_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The step that all stations would still take, and the residuals after it."""
    dx, _ = system.solve(r_s, np.zeros_like(system.event_prior))
    return dx, r_s - (system.gradient * dx[system.event]).sum(axis=1)


def leave_out_stations(system: System, r_s: np.ndarray, place: np.ndarray) -> LeftOut:
    """For a core. `r_s` and `place` have one row a reading."""
    linking = system.weight * (1.0 - system.weight * system.inverse_path_weight[system.path])
    group, share = _groups(np.bincount(place, np.maximum(linking, 0.0)))
    step, r_s = _at_rest(system, r_s)
    dx = np.zeros((len(share), *step.shape))
    for g in range(len(share)):
        # An event that loses its station may go far, and take the mean with it.
        each = (system.to_centre @ _moves(system, r_s, group[place] == g, step)[..., None])[..., 0]
        dx[g] = np.einsum("ejk,ej->ek", system.to_centre, each - np.median(each, axis=0))
    return LeftOut(group, share, dx)


def follow_core(
    system: System, r_s: np.ndarray, place: np.ndarray, core: LeftOut, row_in_core: np.ndarray
) -> LeftOut:
    """For attached events, whose pinned partners move with the core. The others have row -1."""
    group = np.append(core.group, -1)[np.minimum(place, len(core.group))]
    step, r_s = _at_rest(system, r_s)
    dx = core.dx[:, row_in_core] * (row_in_core >= 0)[:, None]
    for g in range(len(dx)):
        left_s = r_s - (system.gradient * dx[g, system.event]).sum(axis=1)
        dx[g] += _moves(system, left_s, group == g, step)
    return core._replace(dx=dx)
