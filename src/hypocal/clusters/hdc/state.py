"""A cluster at one moment of its relocation, and the equations that it poses."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hypocal.clusters.hdc.cluster_vectors import System
from hypocal.clusters.hdc.fit import Fit, Linearised
from hypocal.clusters.hdc.hypocentres import Hypocentres
from hypocal.clusters.hdc.jackknife import LeftOut, follow_core, leave_out_stations
from hypocal.clusters.hdc.paths import Paths
from hypocal.clusters.hdc.reading_errors import ReadingErrors
from hypocal.clusters.hdc.readings import Readings
from hypocal.maths.axes import DEPTH, N_UNKNOWNS, SPACE
from hypocal.maths.groups import first_of_group
from hypocal.traveltimes.model import Model

_HELD_PRECISION = 1e8
_LOOSE_PRECISION = 100.0**-2.0  # keeps a lost event solvable


class Selection(NamedTuple):
    """Which readings serve. One row a reading."""

    outlier: np.ndarray
    used: np.ndarray
    robust_weight: np.ndarray | None = None
    """A factor on the weights, until cleaning takes over from it."""


class Step(NamedTuple):
    """A Gauss-Newton step, as it was taken."""

    dx: np.ndarray
    is_solved: bool = True
    """False if its conjugate gradients ran out of iterations."""

    @property
    def moves_km(self) -> np.ndarray:
        return np.linalg.norm(self.dx[:, SPACE], axis=1)

    @property
    def length_km(self) -> float:
        """The longest move of all but the worst twentieth of the events."""
        moves_km = np.sort(self.moves_km)
        return float(np.interp(0.95 * (len(moves_km) - 1), np.arange(len(moves_km)), moves_km))


@dataclass(frozen=True)
class Equations:
    """All that goes into the equations of `cluster_vectors.py`."""

    model: Model
    hypocentres: Hypocentres
    readings: Readings
    paths: Paths
    linearised: Linearised
    errors: ReadingErrors
    selection: Selection
    core: "State | None"
    """The solved events to which these are attached, and which they cannot move."""

    def from_core(self, values: np.ndarray) -> np.ndarray:
        """For each path here, the core's value for that station-phase, or zero."""
        assert self.core is not None
        row, out = self.core.paths.find(self.paths.keys), np.zeros(self.paths.n_paths)
        out[np.flatnonzero(row >= 0)] = values[row[row >= 0]]
        return out

    @property
    def known_terms_s(self) -> np.ndarray:
        return (
            self.from_core(self.core.fit.path_term_s) if self.core else np.zeros(self.paths.n_paths)
        )

    def system(self, free_all_depths: bool = False) -> System:
        """With `free_all_depths`, a held depth passes its prior error on to the epicentre."""
        events, errors, selection = self.hypocentres, self.errors, self.selection
        prior = np.full((len(events), N_UNKNOWNS), _LOOSE_PRECISION)
        is_free = events.depth_is_free | free_all_depths
        prior[:, DEPTH] = np.where(is_free, events.prior_depth_error_km**-2.0, _HELD_PRECISION)
        prior[events.is_pinned] = _HELD_PRECISION
        robust_weight = 1.0 if selection.robust_weight is None else selection.robust_weight
        return System(
            event=self.readings.event,
            path=self.paths.path,
            gradient=self.linearised.gradient,
            weight=selection.used * robust_weight / (errors.sigma_s**2 * errors.groups.redundancy),
            event_prior=prior,
            path_prior=(
                self.from_core(self.core.fit.path_weight)
                if self.core
                else np.zeros(self.paths.n_paths)
            ),
            sums_to_zero=self.core is None,
            epicentres=events.vector,
        )


@dataclass(frozen=True)
class State(Equations):
    """The equations with their fit. `iteration.py` leads from one state to the next."""

    fit: Fit
    last_step: Step

    @cached_property
    def left_out(self) -> LeftOut:
        """Kept, since the attached events need their core's again."""
        system, place = self.system(free_all_depths=True), self.readings.place
        r_s = self.linearised.residual_s - self.known_terms_s[system.path]
        if self.core is None:
            return leave_out_stations(system, r_s, place)
        row = np.searchsorted(self.core.hypocentres.member, self.hypocentres.member)
        row[~self.hypocentres.is_pinned] = -1
        return follow_core(system, r_s, place, self.core.left_out, row)

    def normalised_residuals(self) -> np.ndarray:
        return self.fit.normalised_residuals(self.errors.sigma_s)

    def count_by_event(self, mask: np.ndarray) -> np.ndarray:
        return np.bincount(self.readings.event[mask], minlength=len(self.hypocentres))

    def count_links(self) -> np.ndarray:
        """How many station-phases tie each event to others."""
        once = first_of_group(self.paths.repeat_group, self.fit.linked, len(self.readings))
        return self.count_by_event(once)
