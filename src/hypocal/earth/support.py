"""What a cluster's position rests on: its sites, and the move if each of them is left out.

The position is linear in the paths' residuals. To leave paths out is to give each a free offset u:

    u = L^-1 b,      move = -R u,      the covariance gains R L^-1 R',

where R is the position's response to the offsets, L their precision and b their score once all
else is solved for. Stations that lie close together share their errors, and count as one site.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hypocal.maths.axes import EAST, EPICENTRE, NORTH
from hypocal.maths.ellipses import semi_major_km
from hypocal.maths.sphere import separation_km

_FREE_PRECISION = 30.0**-2.0  # of an offset that is left free, in s or km
_SAME_SITE_SHARE = 0.1  # of the distance from the cluster


@dataclass(frozen=True)
class Placing:
    """In east and north at the cluster's centre, depth and time."""

    move: np.ndarray
    covariance: np.ndarray
    response: np.ndarray
    """R."""
    precision: np.ndarray
    """L."""
    score: np.ndarray
    """b."""

    def _gain(self, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """R L^-1 and L^-1, of these offsets."""
        free = self.precision[np.ix_(offsets, offsets)] + _FREE_PRECISION * np.eye(len(offsets))
        inverse = np.linalg.inv(free)
        return self.response[:, offsets] @ inverse, inverse

    def position_without(self, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The move and the covariance, with these offsets left free."""
        gain, _ = self._gain(offsets)
        gained = gain @ self.response[:, offsets].T
        return self.move - gain @ self.score[offsets], self.covariance + gained

    def without(self, offsets: np.ndarray) -> "Placing":
        """So that further offsets can be left free."""
        gain, inverse = self._gain(offsets)
        passed_on = self.precision[:, offsets] @ inverse
        return Placing(
            *self.position_without(offsets),
            self.response - gain @ self.precision[offsets],
            self.precision - passed_on @ self.precision[offsets],
            self.score - passed_on @ self.score[offsets],
        )


def leading_paths(vectors: np.ndarray, paths: pd.DataFrame) -> np.ndarray:
    """For each path, the row of the busiest one of its site. `vectors` are their stations'."""
    leader, x_km = np.full(len(paths), -1), paths["distance_km"].to_numpy()
    place = paths["place"].to_numpy()
    for row in np.argsort(-paths["n"].to_numpy(), kind="stable"):
        if leader[row] < 0:
            is_close = separation_km(vectors[row], vectors) <= _SAME_SITE_SHARE * x_km[row]
            leader[np.isin(place, place[is_close]) & (leader < 0)] = row
    return leader


def each_left_out(
    placing: Placing, leader: np.ndarray, of_offset: np.ndarray
) -> dict[str, np.ndarray]:
    """Columns of `calibrating_stations`, from the leader of each path and of each offset."""
    move_km, level_km = np.zeros((len(leader), 2)), np.zeros(len(leader))
    for row in np.unique(leader):
        move, covariance = placing.position_without(np.flatnonzero(of_offset == row))
        move_km[leader == row] = (move - placing.move)[EPICENTRE]
        level_km[leader == row] = semi_major_km(covariance)
    return {
        "move_km": np.linalg.norm(move_km, axis=1),
        "move_azimuth_deg": np.degrees(np.arctan2(move_km[:, EAST], move_km[:, NORTH])) % 360.0,
        "level_without_km": level_km,
    }
