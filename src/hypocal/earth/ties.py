"""What is known of hypocentres apart from their picks, as further rows of the equations:

    known value - present value = a' dx + (an error shared with other rows) + (its own error)

A depth that nothing gives is tied loosely to the usual one. That tie shares most of its error with
its cell and its region, so a thousand such ties say no more of the mean depth than one does. The
references of one source share part of their errors likewise.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from hypocal.earth.picks import Events
from hypocal.maths.axes import DEPTH, EPICENTRE, N_UNKNOWNS, TIME
from hypocal.maths.columns import Columns
from hypocal.maths.ellipses import CHI2_90, Z_90
from hypocal.maths.sphere import unit_vectors
from hypocal.tables import seconds
from hypocal.uncertainty import constants

_SHARED = 3  # unknowns for each source of references: east, north and time


@dataclass(frozen=True)
class Ties(Columns):
    event: np.ndarray
    gradient: np.ndarray
    """a, a unit vector."""
    known: Events
    sigma: np.ndarray
    """Its own error, in km or s."""
    cell_sigma: np.ndarray
    """The error that it shares with the like ties of its cell."""
    source: np.ndarray
    """Numbers the sources of shared errors; the usual depth is the first."""
    shared: np.ndarray
    """Its response to that source's unknowns, which have unit variance."""
    is_reference: np.ndarray

    def residuals(self, events: Events) -> np.ndarray:
        return (self.gradient * events.take(self.event).offsets_to(self.known)).sum(axis=1)

    def by_shared(self) -> sparse.csr_array:
        columns = (_SHARED * self.source[:, None] + np.arange(_SHARED)).ravel()
        return sparse.csr_array(
            (self.shared.ravel(), columns, _SHARED * np.arange(len(self) + 1)),
            shape=(len(self), _SHARED * (self.source.max() + 1)),
        )


def depth_ties(
    events: Events, depth_km: np.ndarray, error_km: np.ndarray, usual_km: np.ndarray
) -> Ties:
    """One for each event. `depth_km` is NaN where nothing gives one."""
    count, is_usual = len(events), np.isnan(depth_km)
    own_km, cell_km, region_km = constants.USUAL_DEPTH_ERRORS_KM
    return Ties(
        event=np.arange(count),
        gradient=np.tile(np.eye(N_UNKNOWNS)[DEPTH], (count, 1)),
        known=Events(events.vector, np.where(is_usual, usual_km, depth_km), events.time_s),
        sigma=np.where(is_usual, own_km, np.maximum(error_km, 0.01)),
        cell_sigma=is_usual * cell_km,
        source=np.zeros(count, int),
        shared=np.outer(is_usual, [region_km, 0.0, 0.0]),
        is_reference=np.zeros(count, bool),
    )


def reference_ties(references: pd.DataFrame, event: np.ndarray, reported: pd.Series) -> Ties:
    """Along each axis of a reference's ellipse, and for its time if it gives one."""
    count, angle = len(event), np.radians(references["major_azimuth_deg"].to_numpy())
    gradient = np.zeros((3, count, N_UNKNOWNS))
    gradient[0, :, EPICENTRE] = np.column_stack([np.sin(angle), np.cos(angle)])
    gradient[1, :, EPICENTRE] = np.column_stack([np.cos(angle), -np.sin(angle)])
    gradient[2, :, TIME] = 1.0
    gradient = np.concatenate(gradient)
    sigma = np.concatenate(
        [
            references["semi_major_km"] / np.sqrt(CHI2_90),
            references["semi_minor_km"] / np.sqrt(CHI2_90),
            references["time_uncertainty_s"] / Z_90,
        ]
    ).clip(min=0.01)
    known = Events(
        unit_vectors(references["latitude"], references["longitude"]),
        np.zeros(count),
        seconds(references["time"]) - seconds(reported)[event],
    )
    thrice, share = np.tile(np.arange(count), 3), constants.SHARED_BY_SOURCE
    ties = Ties(
        event=event[thrice],
        gradient=gradient,
        known=known.take(thrice),
        sigma=np.sqrt(1.0 - share) * sigma,
        cell_sigma=np.zeros(len(sigma)),
        source=1 + pd.factorize(references["source"].fillna(""))[0][thrice],
        shared=np.sqrt(share) * sigma[:, None] * np.delete(gradient, DEPTH, axis=1),
        is_reference=np.ones(len(sigma), bool),
    )
    return ties.take(np.isfinite(sigma))
