"""The events of a cluster, as arrays with one row each."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hypocal.maths.axes import DEPTH, EPICENTRE, TIME
from hypocal.maths.columns import Columns
from hypocal.maths.sphere import displace, mean_direction, offsets_km, transported, unit_vectors
from hypocal.tables import seconds
from hypocal.traveltimes.model import DEPTH_RANGE_KM
from hypocal.uncertainty.constants import CLUSTER_DEPTH_PRIOR_KM


@dataclass(frozen=True)
class Hypocentres(Columns):
    member: np.ndarray
    """Row in the cluster's table of events."""
    vector: np.ndarray
    """The epicentre's geocentric unit vector."""
    depth_km: np.ndarray
    ground_km: np.ndarray
    """The least depth."""
    time_s: np.ndarray
    """From `reported_time_s`."""
    reported_time_s: np.ndarray
    """Since 1970."""
    depth_is_free: np.ndarray
    depth_is_given: np.ndarray
    """Or its own (`depths.py`). Unless also free, it stays when the cluster moves."""
    prior_depth_km: np.ndarray
    prior_depth_error_km: np.ndarray
    is_pinned: np.ndarray
    """An event of the core, here only as the other end of differential times."""

    @classmethod
    def at_starts(cls, members: pd.DataFrame) -> "Hypocentres":
        """`members` has the reported `time` and a `start_` hypocentre."""
        count, depth_km = len(members), members["start_depth_km"].to_numpy(float, copy=True)
        return cls(
            member=np.arange(count),
            vector=unit_vectors(members["start_latitude"], members["start_longitude"]),
            depth_km=depth_km,
            ground_km=members["ground_depth_km"].to_numpy(float),
            time_s=seconds(members["start_time"]) - seconds(members["time"]),
            reported_time_s=seconds(members["time"]),
            depth_is_free=np.zeros(count, dtype=bool),
            depth_is_given=np.zeros(count, dtype=bool),
            prior_depth_km=depth_km,
            prior_depth_error_km=np.full(count, CLUSTER_DEPTH_PRIOR_KM),
            is_pinned=np.zeros(count, dtype=bool),
        )

    @property
    def centre(self) -> np.ndarray:
        """The hypocentroid's epicentre. Its shift and covariance are in east and north here."""
        return mean_direction(self.vector)

    @property
    def origin_time_s(self) -> np.ndarray:
        """Since 1970."""
        return self.reported_time_s + self.time_s

    def moved(self, dx: np.ndarray) -> "Hypocentres":
        """By a row of its own east, north, depth and time each. None rises past the ground."""
        shallowest_km = np.minimum(self.depth_km, self.ground_km)
        return replace(
            self,
            vector=displace(self.vector, dx[:, EPICENTRE]),
            depth_km=np.clip(self.depth_km + dx[:, DEPTH], shallowest_km, DEPTH_RANGE_KM[1]),
            time_s=self.time_s + dx[:, TIME],
        )

    def alike(self, dx: np.ndarray, centre: np.ndarray | None = None) -> np.ndarray:
        """One move, given at `centre` (by default their own), in each event's east and north."""
        return transported(dx, self.centre if centre is None else centre, self.vector)

    def median_move(self, moves: np.ndarray, centre: np.ndarray) -> np.ndarray:
        """Of one move an event, in east and north at `centre`."""
        return np.median(transported(moves, self.vector, centre), axis=0)

    def shifted(self, dx: np.ndarray, centre: np.ndarray | None = None) -> "Hypocentres":
        """All together, as the hypocentroid moves. Attached events need their core's centre."""
        each = self.alike(dx, centre)
        each[self.depth_is_given & ~self.depth_is_free, DEPTH] = 0.0
        return self.moved(each)

    def offsets_to(
        self, vector: np.ndarray, depth_km: np.ndarray, time_s: np.ndarray
    ) -> np.ndarray:
        """The `dx` that leads to these places, in each event's own east and north."""
        return np.column_stack(
            [offsets_km(self.vector, vector), depth_km - self.depth_km, time_s - self.time_s]
        )
