"""Try each method of calibration, and take the one with the smaller ellipse.

Two methods disagree if their difference d has d' (H1 + H2)^-1 d beyond chi-square's 99%. Either
may then be the wrong one, so the covariance gains d d' / 4.

The joint solve places a cluster without its own references, so the two are independent. Where the
references win, the epicentre is the weighted mean of both:

    dx0 = dx1 + H1 (H1 + H2)^-1 d,      H = (H1^-1 + H2^-1)^-1.

If the two differ by more than usual, the Earth is the likelier to be wrong, and its H2 first grows
by (chi-square / 2)².
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hypocal.clusters.calibration.direct import direct
from hypocal.clusters.calibration.hypocentroid import Hypocentroid, uncalibrated
from hypocal.clusters.calibration.in_earth import Joint, in_earth
from hypocal.clusters.calibration.indirect import indirect
from hypocal.clusters.hdc.depths import DepthShift, KnownDepths
from hypocal.clusters.hdc.relocation import Relocated
from hypocal.config import ClusterRules
from hypocal.earth.model import Region
from hypocal.maths.axes import DEPTH, EPICENTRE, TIME
from hypocal.maths.ellipses import chi_square
from hypocal.tables.states import CLUSTER_CALIBRATED, Method
from hypocal.uncertainty import constants


@dataclass(frozen=True)
class Known:
    """What places a cluster, besides its readings."""

    members: pd.DataFrame
    """With their single-event locations."""
    references: pd.DataFrame
    """With their `member`."""
    depths: KnownDepths
    sites: pd.DataFrame
    joint: Joint | None = None
    """Where a 3-D Earth holds it."""

    @property
    def region(self) -> Region | None:
        return self.joint.region if self.joint else None


@dataclass(frozen=True)
class Calibration:
    hypocentroid: Hypocentroid
    status: str
    references: pd.DataFrame
    """With their verdicts, if indirect calibration was tried."""
    columns: dict[str, float]
    """For the cluster's row, from all methods."""


def _completed(by_references: Hypocentroid, by_readings: Hypocentroid) -> Hypocentroid:
    """References leave the depth open, and perhaps the time."""
    shift, covariance = by_references.shift.copy(), by_references.covariance.copy()
    for axis in (DEPTH,) if by_references.time_calibrated else (DEPTH, TIME):
        shift[axis], covariance[axis, axis] = (
            by_readings.shift[axis],
            by_readings.covariance[axis, axis],
        )
    has_clock = by_references.time_calibrated or by_readings.time_calibrated
    return replace(by_references, shift=shift, covariance=covariance, time_calibrated=has_clock)


def _joined(by_references: Hypocentroid, by_earth: Hypocentroid) -> Hypocentroid:
    ours_km2, earth_km2 = (h.covariance[EPICENTRE, EPICENTRE] for h in (by_references, by_earth))
    d_km = (by_earth.shift - by_references.shift)[EPICENTRE]
    chi2 = float(chi_square(d_km, ours_km2 + earth_km2))
    if not np.isfinite(chi2):
        return by_references
    earth_km2 = earth_km2 * max(chi2 / 2.0, 1.0) ** 2
    gain = ours_km2 @ np.linalg.inv(ours_km2 + earth_km2)
    shift, covariance = by_references.shift.copy(), by_references.covariance.copy()
    shift[EPICENTRE] += gain @ d_km
    covariance[EPICENTRE, EPICENTRE] = ours_km2 - gain @ ours_km2
    return replace(by_references, shift=shift, covariance=covariance)


def _compared(calibration: Calibration, other: Hypocentroid) -> Calibration:
    best = calibration.hypocentroid
    d_km = best.shift[EPICENTRE] - other.shift[EPICENTRE]
    apart_km = float(np.hypot(*d_km))
    calibration = replace(
        calibration, columns=calibration.columns | {"direct_indirect_km": apart_km}
    )
    if not chi_square(d_km, best.covariance + other.covariance) > constants.DISAGREEMENT_CHI2:
        return calibration
    covariance = best.covariance.copy()
    covariance[EPICENTRE, EPICENTRE] += constants.DISAGREEMENT_SHARE * np.outer(d_km, d_km)
    warning = (
        f"Direct and indirect calibration differ by {apart_km:.1f} km, more than their errors"
        " allow, so the ellipses are widened. Check the references and the crust."
    )
    best = replace(best, covariance=covariance, warnings=[*best.warnings, warning])
    return replace(calibration, hypocentroid=best)


def _relative(
    parts: Sequence[Relocated], known: Known, depth: DepthShift, by_earth: Hypocentroid | None
) -> Hypocentroid:
    """On its single events, or where the joint solve has it if that is the sharper."""
    by_singles = uncalibrated(parts, known.members, depth)
    if by_earth is None or np.isnan(by_earth.level_km):
        return by_singles
    if by_singles.level_km < by_earth.level_km:  # but the Earth's times fit only its own depth
        return _completed(by_singles, replace(by_earth, time_calibrated=False))
    return replace(by_earth, method=Method.RELATIVE, time_calibrated=False, warnings=())


def calibrate(
    parts: Sequence[Relocated], known: Known, crust_covariance: np.ndarray, rules: ClusterRules
) -> Calibration:
    """`parts` are the core, and then any attached events."""
    depth, references = known.depths.shift_of(parts[0].state.hypocentres), known.references
    by_earth, tried = in_earth(parts, known.joint, rules) if known.joint else None, []
    if rules.calibration in ("best", "direct"):
        guide = DepthShift(depth.shift_km, constants.DIRECT_DEPTH_FACTOR * depth.error_km)
        tried.append(by_earth or direct(parts, known.sites, crust_covariance, guide, rules))
    if rules.calibration in ("best", "indirect"):
        by_references, references = indirect(parts, references, known.region)
        tried.append(by_references)
    columns = {name: value for found in tried for name, value in found.columns.items()}
    possible = sorted((found for found in tried if not found.refusal), key=lambda f: f.level_km)
    if not possible:
        why = "; ".join(f"not {found.method}ly, since {found.refusal}" for found in tried)
        status = f"relative only: {why or 'calibration is off'}"
        return Calibration(_relative(parts, known, depth, by_earth), status, references, columns)
    best, *others = possible
    if best.method == Method.INDIRECT:
        best = _completed(best, others[0] if others else _relative(parts, known, depth, by_earth))
    calibration = Calibration(best, CLUSTER_CALIBRATED, references, columns)
    if others:
        calibration = _compared(calibration, others[0])
    may_join = best.method == Method.INDIRECT and rules.calibration == "best"
    if by_earth and may_join and calibration.hypocentroid is best:
        return replace(calibration, hypocentroid=_joined(best, by_earth))
    return calibration
