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


def unseen_error_km(sizes: tuple[float, float, float], paths: pd.DataFrame) -> float:
    """`paths` are its rows of `calibrating_stations`. The solve knows the errors of the speeds."""
    factor, enough = WITHOUT_S
    s_share = np.average(paths["phase"].str.startswith("S"), weights=paths["n"])
    reach_km = paths["distance_km"].min(), paths["distance_km"].max()
    return float(
        crust_error_km(sizes, 0.0, reach_km) * np.interp(s_share, [0, enough], [factor, 1])
    )


def with_depth_error(covariance: np.ndarray, error_km: float) -> np.ndarray:
    further = error_km * covariance[DEPTH] / covariance[DEPTH, DEPTH]
    further[EPICENTRE] = 0.0
    return covariance + np.outer(further, further)
