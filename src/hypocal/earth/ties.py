"""What is known of hypocentres apart from their picks, as further rows of the equations:

    known value - present value = a' dx + (an error shared with other rows) + (its own error)

A depth that nothing gives is tied to the usual one. That tie shares much of its error with its
neighbourhood and its region, so a thousand such ties say no more of the mean depth than one does.
How widely the depths spread is learnt: where that is narrow, loose ties would let the picks' errors
into the depths and the epicentres. The references of one source share a part of their errors.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from hypocal.earth.fields import bilinear, keys_of, on_map_km
from hypocal.earth.picks import Events
from hypocal.maths.axes import DEPTH, EPICENTRE, N_UNKNOWNS, TIME
from hypocal.maths.columns import Columns
from hypocal.maths.ellipses import CHI2_90, Z_90
from hypocal.maths.sphere import mean_direction, unit_vectors
from hypocal.tables import seconds
from hypocal.uncertainty import constants

_SHARED = 5  # errors that a tie may share: the region's depth, and that at four nodes around it
_DEPTH_NODES_KM = 100.0
_FIRST_SOURCE_KEY = 2**62


@dataclass(frozen=True)
class Ties(Columns):
    event: np.ndarray
    gradient: np.ndarray
    """a, a unit vector."""
    known: Events
    sigma: np.ndarray
    """Its own error, in km or s."""
    shared_key: np.ndarray
    """Names the unknown errors that it shares, which have unit variance."""
    shared: np.ndarray
    """Its response to them."""
    is_usual: np.ndarray
    is_reference: np.ndarray

    def residuals(self, events: Events) -> np.ndarray:
        return (self.gradient * events.take(self.event).offsets_to(self.known)).sum(axis=1)

    def by_shared(self) -> sparse.csr_array:
        """The references' columns come last."""
        keys, columns = np.unique(self.shared_key.ravel(), return_inverse=True)
        return sparse.csr_array(
            (self.shared.ravel(), columns, _SHARED * np.arange(len(self) + 1)),
            shape=(len(self), len(keys)),
        )


def depth_ties(
    events: Events, depth_km: np.ndarray, error_km: np.ndarray, usual_km: np.ndarray
) -> Ties:
    """One for each event. `depth_km` is NaN where nothing gives one."""
    count, is_usual = len(events), np.isnan(depth_km)
    own_km, local_km, region_km = constants.USUAL_DEPTH_ERRORS_KM
    node, weight = bilinear(
        on_map_km(mean_direction(events.vector), events.vector) / _DEPTH_NODES_KM
    )
    zeros = np.zeros((count, 1), int)
    return Ties(
        event=np.arange(count),
        gradient=np.tile(np.eye(N_UNKNOWNS)[DEPTH], (count, 1)),
        known=replace(events, depth_km=np.where(is_usual, usual_km, depth_km)),
        sigma=np.where(is_usual, own_km, np.maximum(error_km, 0.01)),
        shared_key=np.hstack([zeros, keys_of(zeros, node[..., 0], node[..., 1], zeros)]),
        shared=is_usual[:, None] * np.hstack([zeros + region_km, local_km * weight]),
        is_usual=is_usual,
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
        np.zeros(count),
    )
    thrice, share = np.tile(np.arange(count), 3), constants.SHARED_BY_SOURCE
    source, _ = pd.factorize(references["source"].fillna(""))
    ties = Ties(
        event=event[thrice],
        gradient=gradient,
        known=known.take(thrice),
        sigma=np.sqrt(1.0 - share) * sigma,
        shared_key=_FIRST_SOURCE_KEY + _SHARED * source[thrice, None] + np.arange(_SHARED),
        shared=np.sqrt(share) * sigma[:, None] * np.pad(gradient, [(0, 0), (0, 1)]),
        is_usual=np.zeros(len(sigma), bool),
        is_reference=np.ones(len(sigma), bool),
    )
    return ties.take(np.isfinite(sigma))
