"""What the crust adds to the error of a cluster's depth, beyond what its solve knows.

A few layers do not hold the shape of the profile, on which a depth from afar rests
(`location/evidence.py`). Without S, nothing else tells the origin time, and that error is greater.
The origin time trades off with the depth, so its error grows with it.
"""

import numpy as np
import pandas as pd

from hypocal.location.evidence import crust_error_km
from hypocal.maths.axes import DEPTH, EPICENTRE
from hypocal.uncertainty.constants import WITHOUT_S


def lack_of_s(paths: pd.DataFrame) -> float:
    """One for P alone, and zero where S abounds. `paths` are rows of `calibrating_stations`."""
    s_share = np.average(paths["phase"].str.startswith("S"), weights=paths["n"])
    return max(1.0 - float(s_share) / WITHOUT_S[1], 0.0)


def unseen_error_km(sizes: tuple[float, float, float], paths: pd.DataFrame) -> float:
    """Without the stretch by wrong speeds, which the solve knows."""
    reach_km = paths["distance_km"].min(), paths["distance_km"].max()
    return float(crust_error_km(sizes, 0.0, reach_km)) * WITHOUT_S[0] ** lack_of_s(paths)


def with_depth_error(covariance: np.ndarray, error_km: float) -> np.ndarray:
    further = error_km * covariance[DEPTH] / covariance[DEPTH, DEPTH]
    further[EPICENTRE] = 0.0
    return covariance + np.outer(further, further)
