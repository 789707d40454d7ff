"""One cluster, from its single-event locations to its calibrated ones.

Jordan and Sverdrup (1981) split each hypocentre in two, x = x0 + cluster vector. The cluster
vectors (`hdc/`) depend a little on where the hypocentroid x0 lies (`calibration/`), so the two are
solved in turn until x0 stays. Where a 3-D Earth holds the cluster, all this is done twice: in
its own crust, and then with the Earth's times.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hypocal.clusters.calibration.choice import Calibration, Known, calibrate
from hypocal.clusters.calibration.direct import calibrating_readings
from hypocal.clusters.calibration.in_earth import near_in_earth
from hypocal.clusters.hdc.bulletins import Bulletins
from hypocal.clusters.hdc.core import Unsolvable
from hypocal.clusters.hdc.distortion import distortion_covariances
from hypocal.clusters.hdc.earth_times import with_earth_times
from hypocal.clusters.hdc.hypocentres import Hypocentres
from hypocal.clusters.hdc.iteration import place_at
from hypocal.clusters.hdc.readings import Readings
from hypocal.clusters.hdc.relocation import (
    Relocated,
    attach,
    pinned_to,
    refine,
    relocate,
    relocate_core,
)
from hypocal.clusters.hdc.split_half import Agreement, split_half_check
from hypocal.clusters.own_crust import CrustPlan, invert_own_crust, moved_into
from hypocal.config import ClusterRules
from hypocal.crust.search import FoundCrust
from hypocal.earth.model import Region
from hypocal.maths.axes import SPACE
from hypocal.tables.states import Method
from hypocal.traveltimes.model import Model

MOST_ALTERNATIONS = 6
_SETTLED_KM = 0.3


@dataclass(frozen=True)
class Part:
    """The core or the attached events, at their final places."""

    relocated: Relocated
    distortion: np.ndarray
    calibrating: np.ndarray
    """The readings that placed the cluster."""


@dataclass(frozen=True)
class Solution:
    parts: list[Part]
    """The core first."""
    calibration: Calibration
    unsettled_km: float | None
    """The hypocentroid's last step, if it was still moving at the limit of alternations."""
    crust: FoundCrust
    halves: Agreement


def _refined_after(
    shift: np.ndarray, parts: Sequence[Relocated], known: Known, rules: ClusterRules, final: bool
) -> list[Relocated]:
    """The core goes first, and the attached events follow it."""
    done: list[Relocated] = []
    centre = parts[0].state.hypocentres.centre
    for part in parts:
        state, events = part.state, part.state.hypocentres.shifted(shift, centre)
        if done:
            state = replace(state, core=done[0].state)
            events = pinned_to(events, done[0].state.hypocentres)
        default_km = known.depths.default_km(state.core.hypocentres if state.core else events)
        if known.region:
            state = replace(state, readings=with_earth_times(events, state.readings, known.region))
        moved = replace(part, state=place_at(state, events))
        done.append(refine(moved, known.depths, default_km, rules, final))
    return done


def _alternate(
    parts: list[Relocated], known: Known, crust: FoundCrust, rules: ClusterRules
) -> tuple[list[Relocated], float | None]:
    """Also returns the hypocentroid's last step, unless it came to rest."""
    for turn in range(MOST_ALTERNATIONS):
        shift = calibrate(parts, known, crust.covariance, rules).hypocentroid.shift
        step_km = float(np.linalg.norm(shift[SPACE]))
        at_rest = turn > 0 and step_km < _SETTLED_KM
        final = at_rest or turn + 1 == MOST_ALTERNATIONS
        parts = _refined_after(shift, parts, known, rules, final)
        if at_rest:
            return parts, None
    return parts, step_km


def _placed(
    parts: Sequence[Relocated], calibration: Calibration, region: Region | None
) -> list[Part]:
    """After the last shift of the hypocentroid, which changes no decision."""
    hypocentroid, placed = calibration.hypocentroid, list[Part]()
    distortions = distortion_covariances([part.state for part in parts], region)
    centre = parts[0].state.hypocentres.centre
    for part, distortion in zip(parts, distortions, strict=True):
        calibrating = np.zeros(len(part.state.readings), dtype=bool)
        if hypocentroid.method == Method.DIRECT:
            chosen = near_in_earth if region else calibrating_readings
            calibrating = chosen(part, calibration.columns["direct_distance_deg"])
        state = replace(part.state, core=placed[0].relocated.state if placed else None)
        state = place_at(state, state.hypocentres.shifted(hypocentroid.shift, centre))
        placed.append(Part(replace(part, state=state), distortion, calibrating))
    return placed


def solve_cluster(
    events: Hypocentres,
    readings: Readings,
    bulletins: Bulletins,
    known: Known,
    model: Model,
    crust_plan: CrustPlan,
    rules: ClusterRules,
) -> Solution:
    """Raises `Unsolvable` where no relative locations can be had."""
    depths = known.depths
    if known.region:
        readings = with_earth_times(events, readings, known.region)
    core = relocate_core(events, readings, model, depths, rules)
    crust = crust_plan.as_it_is()
    if crust_plan.invert:
        crust = invert_own_crust(core, crust_plan, rules.crust_starts)
    if crust.fitted:
        state = moved_into(core.state, crust)
        core = relocate(state, depths, depths.default_km(state.hypocentres), rules, core.odd_spans)
    attached = attach(events, readings, core.state, depths, rules)

    parts, unsettled_km = _alternate([core, attached] if attached else [core], known, crust, rules)
    if sum(part.trusted.sum() for part in parts) < 2:
        raise Unsolvable(f"no two relative errors are below {rules.max_relative_error_km:g} km")
    calibration = calibrate(parts, known, crust.covariance, rules)
    placed = _placed(parts, calibration, known.region)
    halves = Agreement()
    if rules.split_half_check:
        halves = split_half_check(placed[0].relocated.state, bulletins, depths, rules)
    return Solution(placed, calibration, unsettled_km, crust, halves)
