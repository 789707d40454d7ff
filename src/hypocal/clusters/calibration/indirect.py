"""Indirect calibration (Karasözen et al., 2019, section 3): shift a cluster onto known events.

Each of n references gives an offset d, known minus relocated. The shift is their generalised mean,

    dx0 = H G' C^-1 d,      H = (G' C^-1 G + I / (50 km)²)^-1,

where G stacks unit matrices. C sums the references' covariances, of which those from one source
share a part, the events' covariances within the cluster, and rho² I. rho is the least radius that
brings chi-square down to its degrees of freedom (Paule and Mandel). It serves as mloc's radius of
doubt does, but is found and added otherwise.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.special import chdtri

from hypocal.clusters.calibration.hypocentroid import WORST_LEVEL_KM, Hypocentroid
from hypocal.clusters.hdc.distortion import distortion_covariances
from hypocal.clusters.hdc.relocation import Relocated
from hypocal.earth.model import Region
from hypocal.maths.axes import EPICENTRE, N_UNKNOWNS, TIME
from hypocal.maths.columns import Columns
from hypocal.maths.ellipses import Z_90, covariance_of, ellipse_of
from hypocal.maths.sphere import offsets_km, transported, transported_covariance, unit_vectors
from hypocal.tables import rows_of, seconds
from hypocal.tables.states import Method, PlacedBy, ReferenceStatus
from hypocal.uncertainty.constants import CONTRADICTION_CHANCE, SHARED_BY_SOURCE

_LOOSE_KM = 50.0
_UNCONSTRAINED_KM = 100.0  # a longer ellipse is a fault's trace
_MOST_REFERENCES = 100


@dataclass(frozen=True)
class _Offsets(Columns):
    """Of epicentres in km east and north at the centre, or of times in s. One row a reference."""

    d: np.ndarray
    known_covariance: np.ndarray
    our_covariance: np.ndarray
    source: np.ndarray
    n_constrained: np.ndarray
    """How many of its directions it constrains."""


class _Mean(NamedTuple):
    shift: np.ndarray
    covariance: np.ndarray
    chi2: float
    rho: float


def _joint_covariance(offsets: _Offsets) -> np.ndarray:
    """C, without rho."""
    known = offsets.known_covariance
    values, vectors = np.linalg.eigh(known)
    roots = vectors * np.sqrt(np.maximum(values, 0.0))[:, None, :] @ vectors.transpose(0, 2, 1)
    root = np.concatenate(roots)
    same_source = np.kron(offsets.source[:, None] == offsets.source, np.ones(known.shape[1:]))
    own = block_diag(*((1.0 - SHARED_BY_SOURCE) * known + offsets.our_covariance))
    return own + SHARED_BY_SOURCE * same_source * (root @ root.T)


def _mean_at(d: np.ndarray, joint: np.ndarray, rho: float) -> _Mean:
    unit = np.eye(d.shape[1])
    g, precision = np.tile(unit, (len(d), 1)), np.linalg.inv(joint + rho**2 * np.eye(len(joint)))
    covariance = np.linalg.inv(g.T @ precision @ g + unit / _LOOSE_KM**2)
    shift = covariance @ g.T @ precision @ d.ravel()
    left = (d - shift).ravel()
    return _Mean(shift, covariance, float(left @ precision @ left), rho)


def _mean(offsets: _Offsets) -> _Mean:
    """With rho found by bisection."""
    d, joint = offsets.d, _joint_covariance(offsets)
    degrees, plain = offsets.n_constrained.sum() - d.shape[1], _mean_at(d, joint, 0.0)
    if degrees < 1 or plain.chi2 <= degrees:
        return plain
    low, high = 0.0, 2.0 * float(np.abs(d - d.mean(axis=0)).max())
    for _ in range(16):
        middle = (low + high) / 2.0
        low, high = (middle, high) if _mean_at(d, joint, middle).chi2 > degrees else (low, middle)
    return _mean_at(d, joint, high)


def _without_contradictions(offsets: _Offsets, rows: np.ndarray) -> np.ndarray:
    """Drop the farthest from the median while the others rule it out. Of two, neither is blamed."""
    while len(rows) >= 3:
        some = offsets.take(rows)
        centred, each = (
            some.d - np.median(some.d, axis=0),
            some.known_covariance + some.our_covariance,
        )
        worst = np.argmax(np.einsum("nj,njk,nk->n", centred, np.linalg.inv(each), centred))
        others = _mean(offsets.take(np.delete(rows, worst)))
        miss = some.d[worst] - others.shift
        total = each[worst] + others.covariance + others.rho**2 * np.eye(2)
        limit = chdtri(some.n_constrained[worst], CONTRADICTION_CHANCE)
        if miss @ np.linalg.solve(total, miss) < limit:
            break
        rows = np.delete(rows, worst)
    return rows


def _offsets(
    parts: Sequence[Relocated], references: pd.DataFrame, region: Region | None
) -> tuple[pd.DataFrame, _Offsets, _Offsets]:
    """The references of the trusted events, and their offsets in epicentre and in time."""
    events = [part.state.hypocentres for part in parts]
    distortions = distortion_covariances([part.state for part in parts], region)
    member = np.concatenate([some.member for some in events])
    trusted = np.flatnonzero(np.concatenate([part.trusted for part in parts]))
    found = rows_of(member[trusted], references["member"])
    references, row = references[found >= 0], trusted[found[found >= 0]]
    vector = np.concatenate([some.vector for some in events])[row]
    time_s = np.concatenate([some.origin_time_s for some in events])[row]
    ours = (np.concatenate([part.covariance for part in parts]) + np.concatenate(distortions))[row]

    major_km, minor_km = (references[f"semi_{axis}_km"].clip(0.001) for axis in ("major", "minor"))
    source, _ = pd.factorize(references["source"].fillna(""))
    centre, known = events[0].centre, unit_vectors(references["latitude"], references["longitude"])
    known_km2 = covariance_of(major_km, minor_km, references["major_azimuth_deg"])
    in_space = _Offsets(
        d=transported(offsets_km(vector, known), vector, centre),
        known_covariance=transported_covariance(known_km2, known, centre),
        our_covariance=transported_covariance(ours[:, EPICENTRE, EPICENTRE], vector, centre),
        source=source,
        n_constrained=np.where(major_km < _UNCONSTRAINED_KM, 2, 1),
    )
    error_s = np.maximum(references["time_uncertainty_s"].to_numpy(), 0.001) / Z_90
    in_time = _Offsets(
        d=(seconds(references["time"]) - time_s)[:, None],
        known_covariance=error_s[:, None, None] ** 2,
        our_covariance=ours[:, TIME, TIME, None, None],
        source=source,
        n_constrained=np.ones(len(row), int),
    )
    return references, in_space, in_time


def _best_known(references: pd.DataFrame, offsets: _Offsets) -> np.ndarray:
    major_km, minor_km = (references[f"semi_{axis}_km"].clip(0.001) for axis in ("major", "minor"))
    known_km2 = np.minimum(major_km, 3.0 * minor_km).to_numpy() ** 2
    size_km2 = np.trace(offsets.our_covariance, axis1=1, axis2=2) + known_km2
    return np.sort(np.argsort(size_km2, kind="stable")[:_MOST_REFERENCES])


def _misfits_km(offsets: _Offsets, shift_km: np.ndarray) -> np.ndarray:
    east_km, north_km = (offsets.d - shift_km).T
    strike = np.radians(ellipse_of(offsets.known_covariance)[2])
    off_trace_km = np.abs(east_km * np.cos(strike) - north_km * np.sin(strike))
    return np.where(offsets.n_constrained == 1, off_trace_km, np.hypot(east_km, north_km))


def indirect(
    parts: Sequence[Relocated], references: pd.DataFrame, region: Region | None = None
) -> tuple[Hypocentroid, pd.DataFrame]:
    """`references` has `member`. Also returns those of trusted events, with their verdicts."""
    if len(references):
        references, in_space, in_time = _offsets(parts, references, region)
    if references.empty:
        return Hypocentroid(Method.INDIRECT, refusal="it has no reference event"), references
    tried = _best_known(references, in_space)
    used = _without_contradictions(in_space, tried)
    mean = _mean(in_space.take(used))
    shift, covariance = np.zeros(N_UNKNOWNS), np.diag(np.full(N_UNKNOWNS, np.nan))
    shift[EPICENTRE] = mean.shift
    covariance[EPICENTRE, EPICENTRE] = mean.covariance
    timed = used[references["time_uncertainty_s"].notna().to_numpy()[used]]
    if len(timed):
        late = _mean(in_time.take(timed))
        shift[TIME], covariance[TIME, TIME] = late.shift.item(), late.covariance.item()

    found = Hypocentroid(
        Method.INDIRECT, shift, covariance, len(timed) > 0, placed_by=PlacedBy.REFERENCES
    )
    found = replace(found, columns={"n_references": len(used), "indirect_level_km": found.level_km})
    if found.level_km > WORST_LEVEL_KM:
        found = replace(
            found, refusal=f"its reference events fix it only to {found.level_km:.0f} km"
        )
    status = np.full(len(references), str(ReferenceStatus.NOT_NEEDED), dtype=object)
    status[tried], status[used] = ReferenceStatus.CONTRADICTS_OTHERS, ReferenceStatus.USED
    return found, references.assign(
        status=status,
        used=status == ReferenceStatus.USED,
        misfit_km=_misfits_km(in_space, mean.shift),
    )
