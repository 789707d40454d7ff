"""What became of a cluster and of its events, as their `status` says it."""

import numpy as np

from hypocal.clusters.hdc.cleaning import SETTLED_KM, is_consistent
from hypocal.clusters.hdc.core import LEAST_LINKS
from hypocal.clusters.hdc.relocation import Relocated
from hypocal.clusters.solve import Solution
from hypocal.location.status import Status
from hypocal.tables.states import STOPPED_AT_LIMIT


def _unsettled(part: Relocated) -> np.ndarray:
    """The events that had not come to rest when a limit ended their relocation."""
    last_step = part.state.last_step
    return ((last_step.moves_km >= SETTLED_KM) | (not last_step.is_solved)) & (not part.converged)


def event_statuses(part: Relocated, solution: Solution) -> np.ndarray:
    failures = {
        f"shares fewer than {LEAST_LINKS} fitting readings with its cluster": (
            part.state.count_links() < LEAST_LINKS
        ),
        "too many of its readings contradict its cluster's": ~is_consistent(part.state),
        "its relative error in its cluster is too large": ~part.trusted,
    }
    located = np.char.add(
        str(Status.LOCATED), np.where(_unsettled(part), f"; its relocation {STOPPED_AT_LIMIT}", "")
    )
    if solution.unsettled_km is not None:
        located = np.char.add(located, f"; the placing of its cluster {STOPPED_AT_LIMIT}")
    return np.select(list(failures.values()), list(failures), located)


def side_clauses(solution: Solution) -> list[str]:
    """Of the solvers for the crust and the checks, those that did not converge."""
    clauses = []
    if solution.crust.fitted and not solution.crust.fitted.converged:
        clauses.append(f"the crust's inversion {STOPPED_AT_LIMIT}")
    if solution.crust.n_unconverged_starts:
        count = solution.crust.n_unconverged_starts
        clauses.append(f"from {count} of its starts, the search for a crust {STOPPED_AT_LIMIT}")
    if solution.halves.unsettled_km is not None:
        clauses.append(
            f"the split-half check {STOPPED_AT_LIMIT},"
            f" with last steps of up to {solution.halves.unsettled_km:.2f} km"
        )
    return clauses


def cluster_status(solution: Solution) -> str:
    """The calibration's, and then each solver that did not converge."""
    clauses = [solution.calibration.status]
    for whose, part in zip(("the core's", "the weaker events'"), solution.parts, strict=False):
        if not part.relocated.converged:
            longest_km = part.relocated.state.last_step.moves_km.max()
            clauses.append(
                f"{whose} relocation {STOPPED_AT_LIMIT},"
                f" with last steps of up to {longest_km:.2f} km"
            )
    if solution.unsettled_km is not None:
        clauses.append(
            f"its placing {STOPPED_AT_LIMIT}, with a last step of {solution.unsettled_km:.1f} km"
        )
    return "; ".join(clauses + side_clauses(solution))
