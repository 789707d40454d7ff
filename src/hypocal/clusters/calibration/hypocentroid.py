"""A move of a whole cluster, and where an uncalibrated one is put."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hypocal.clusters.hdc.depths import DepthShift
from hypocal.clusters.hdc.relocation import Relocated
from hypocal.location.averaging import common_shift
from hypocal.maths.axes import DEPTH, EPICENTRE, N_UNKNOWNS, TIME
from hypocal.maths.ellipses import Z_90, semi_major_km
from hypocal.maths.sphere import unit_vectors
from hypocal.tables import seconds
from hypocal.tables.states import CALIBRATED, Method, PlacedBy

WORST_LEVEL_KM = 10.0


@dataclass(frozen=True)
class Hypocentroid:
    """Where one method would put it."""

    method: Method
    shift: np.ndarray = field(default_factory=lambda: np.zeros(N_UNKNOWNS))
    """East, north, depth and time, from where it is: the centre of the core."""
    covariance: np.ndarray = field(default_factory=lambda: np.full((N_UNKNOWNS,) * 2, np.nan))
    time_calibrated: bool = False
    refusal: str | None = None
    """Why the method does not serve."""
    columns: Mapping[str, float] = field(default_factory=dict)
    """For the cluster's row."""
    placed_by: PlacedBy = PlacedBy.SINGLE_EVENTS
    paths: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Its rows of `calibrating_stations`."""
    warnings: Sequence[str] = ()

    @property
    def is_calibrated(self) -> bool:
        return self.method in CALIBRATED

    @property
    def level_km(self) -> float:
        """The calibration level: the semi-major axis of its 90% ellipse."""
        return float(semi_major_km(self.covariance[EPICENTRE, EPICENTRE]))


def uncalibrated(
    parts: Sequence[Relocated], members: pd.DataFrame, depth: DepthShift
) -> Hypocentroid:
    """Onto the weighted mean of the single-event locations."""
    was_located = members["semi_major_km"].notna().to_numpy()
    events = [
        part.state.hypocentres.take(part.trusted & was_located[part.state.hypocentres.member])
        for part in parts
    ]
    singles = members.iloc[np.concatenate([some.member for some in events])]
    shift, covariance = np.zeros(N_UNKNOWNS), np.diag(np.full(N_UNKNOWNS, np.nan))
    shift[DEPTH], covariance[DEPTH, DEPTH] = depth.shift_km, depth.error_km**2
    if len(singles):
        shift[EPICENTRE], covariance[EPICENTRE, EPICENTRE] = common_shift(
            np.concatenate([some.vector for some in events]),
            unit_vectors(singles["start_latitude"], singles["start_longitude"]),
            singles,
            parts[0].state.hypocentres.centre,
        )
        ours_s = np.concatenate([some.origin_time_s for some in events])
        shift[TIME] = np.median(seconds(singles["start_time"]) - ours_s)
        covariance[TIME, TIME] = (singles["time_uncertainty_s"].median() / Z_90) ** 2
    return Hypocentroid(Method.RELATIVE, shift, covariance)
