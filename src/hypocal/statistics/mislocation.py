"""How far each source of locations lies from the GT5 events."""

import numpy as np
import pandas as pd

from hypocal.geometry import CHI2_90, chi_square, covariance_of, offsets_km, unit_vectors
from hypocal.tables import OURS, frame

GT_LIMIT_KM = 5.0


def mislocation_vectors(catalogue: pd.DataFrame, origins: pd.DataFrame) -> pd.DataFrame:
    """Each origin's offset from its GT5 event. References, and the GT5 origins, are left out."""
    truth = catalogue[(catalogue["gt_km"] <= GT_LIMIT_KM) & ~catalogue["is_reference"]]
    others = origins[
        ~((origins["bulletin"] == OURS) & origins["author"].isin(("direct", "indirect")))
    ]
    both = others.dropna(subset="latitude").merge(truth, on="event_id", suffixes=("", "_gt"))
    offset_km = offsets_km(
        unit_vectors(both["latitude_gt"], both["longitude_gt"]),
        unit_vectors(both["latitude"], both["longitude"]),
    )
    minor_km = both["semi_minor_km"].fillna(both["semi_major_km"])
    theirs = covariance_of(both["semi_major_km"], minor_km, both["major_azimuth_deg"].fillna(0.0))
    ours = covariance_of(
        both["semi_major_km_gt"], both["semi_minor_km_gt"], both["major_azimuth_deg_gt"]
    )
    chi2 = chi_square(offset_km, theirs + ours)
    return both.assign(
        east_km=offset_km[:, 0],
        north_km=offset_km[:, 1],
        distance_km=np.hypot(*offset_km.T),
        covered=np.where(np.isnan(chi2), np.nan, chi2 <= CHI2_90),
    )


def mislocation(catalogue: pd.DataFrame, origins: pd.DataFrame) -> pd.DataFrame:
    """One row for each bulletin and author."""
    grouped = mislocation_vectors(catalogue, origins).groupby(["bulletin", "author"], dropna=False)
    table = grouped["distance_km"].agg(n="size", median_km="median", mean_km="mean", max_km="max")
    table["p90_km"] = grouped["distance_km"].quantile(0.9)
    return frame("mislocation", table.reset_index())
