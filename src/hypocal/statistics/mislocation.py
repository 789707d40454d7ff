"""How far each source of locations lies from the GT5 events.

The mislocation vector d runs from our calibrated epicentre to the source's. Its length gives the
median, mean and 90% error, and its mean gives the bias. The rest is our own: intervals come from
resampling whole clusters, and a source's ellipse covers the event if

    dᵀ (C_source + C_ours)⁻¹ d <= 4.61,

which is chi-square at 90% for two degrees of freedom. The GT5 epicentres are not the truth, so
each figure comes with their own error, and with the share of their readings that the source holds.
"""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
import pandas as pd

from hypocal.maths.ellipses import CHI2_90, chi_square, covariance_of
from hypocal.maths.sphere import offsets_km, unit_vectors
from hypocal.statistics.shared_readings import shared_readings
from hypocal.tables import OURS, frame
from hypocal.tables.states import CALIBRATED

GT_LIMIT_KM = 5.0
_RESAMPLINGS = 200


def periods_of(times: pd.Series, breaks: Sequence[datetime]) -> pd.Series:
    """Labels, as categories in order of time."""
    days = [f"{moment:%Y-%m-%d}" for moment in sorted(breaks)]
    between = (f"{start} to {end}" for start, end in zip(days, days[1:], strict=False))
    labels = [f"before {days[0]}", *between, f"from {days[-1]}"] if days else ["all"]
    index = sum(((times >= moment).to_numpy(int) for moment in breaks), np.zeros(len(times), int))
    return pd.Series(pd.Categorical.from_codes(index, labels), times.index)


def ground_truth(catalogue: pd.DataFrame) -> pd.DataFrame:
    """The GT5 events, less those that served as references."""
    return catalogue[(catalogue["gt_km"] <= GT_LIMIT_KM) & ~catalogue["is_reference"]]


def mislocation_vectors(
    catalogue: pd.DataFrame, origins: pd.DataFrame, arrivals: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Each origin's offset from its GT5 event, and whether its own ellipse allows that."""
    others = origins[~((origins["bulletin"] == OURS) & origins["author"].isin(CALIBRATED))]
    both = others.dropna(subset="latitude").merge(
        ground_truth(catalogue), on="event_id", suffixes=("_other", "")
    )
    offset_km = offsets_km(
        *(unit_vectors(both[f"latitude{s}"], both[f"longitude{s}"]) for s in ("", "_other"))
    )
    major_km = both["semi_major_km_other"]
    theirs = covariance_of(
        major_km,
        both["semi_minor_km_other"].fillna(major_km),
        both["major_azimuth_deg_other"].fillna(0.0),
    )
    ours = covariance_of(both["semi_major_km"], both["semi_minor_km"], both["major_azimuth_deg"])
    chi2 = chi_square(offset_km, theirs + ours)
    east_km, north_km = offset_km.T
    table = both.assign(
        east_km=east_km,
        north_km=north_km,
        error_km=np.hypot(east_km, north_km),
        covered=np.where(np.isnan(chi2), np.nan, chi2 <= CHI2_90),
        gt_semi_major_km=both["semi_major_km"],
        n_used=np.nan,
    )
    if arrivals is not None:
        table[["n_used", "n_shared"]] = shared_readings(both, arrivals)
    return frame("mislocation_vectors", table)


def _intervals(vectors: pd.DataFrame) -> dict[str, float]:
    """90% bootstrap intervals. Events of one cluster err alike, so whole clusters are drawn."""
    cluster, names = pd.factorize(vectors["cluster"], sort=True)
    if len(names) < 2:
        return {}
    order = np.argsort(vectors["error_km"].to_numpy(), kind="stable")
    error_km = vectors["error_km"].to_numpy()[order]
    cluster = cluster[order]
    draws = np.random.default_rng(0).multinomial(
        len(names), np.full(len(names), 1 / len(names)), _RESAMPLINGS
    )
    samples = []
    for count in (draw[cluster] for draw in draws):
        running = np.cumsum(count)
        ranks = np.searchsorted(running, running[-1] * np.array([0.5, 0.9, 1.0]))
        median_km, p90_km, max_km = error_km[ranks]
        mean_km = count @ error_km / running[-1]
        samples.append({"median": median_km, "p90": p90_km, "max": max_km, "mean": mean_km})
    return {
        f"{name}_{side}_km": np.quantile(values, share)
        for name, values in pd.DataFrame(samples).items()
        for side, share in (("low", 0.05), ("high", 0.95))
    }


def summarise(vectors: pd.DataFrame, breaks: Sequence[datetime] = ()) -> pd.DataFrame:
    rows = []
    keys = [vectors["bulletin"], vectors["author"], periods_of(vectors["time"], breaks)]
    for (bulletin, author, period), some in vectors.groupby(keys, dropna=False):
        error_km = some["error_km"]
        east_km, north_km = some[["east_km", "north_km"]].mean()
        n_used = some["n_used"].sum()
        rows.append(
            {
                "bulletin": bulletin,
                "author": author,
                "period": period,
                "n": len(some),
                "n_clusters": some["cluster"].nunique(),
                "median_km": error_km.median(),
                "mean_km": error_km.mean(),
                "p90_km": error_km.quantile(0.9),
                "max_km": error_km.max(),
                "bias_east_km": east_km,
                "bias_north_km": north_km,
                "bias_km": np.hypot(east_km, north_km),
                "bias_azimuth_deg": np.degrees(np.arctan2(east_km, north_km)) % 360.0,
                "n_ellipses": some["covered"].count(),
                "ellipse_coverage": some["covered"].mean(),
                "shared_readings": some["n_shared"].sum() / n_used if n_used else np.nan,
                "gt_semi_major_km": some["gt_semi_major_km"].median(),
                **_intervals(some),
            }
        )
    return frame("mislocation", pd.DataFrame(rows))


def mislocation(
    catalogue: pd.DataFrame, origins: pd.DataFrame, arrivals: pd.DataFrame | None = None
) -> pd.DataFrame:
    """One row for each bulletin and author, measured against the GT5 events.

    `shared_readings` needs the `arrivals` that go with the catalogue, and is null without them.
    """
    return summarise(mislocation_vectors(catalogue, origins, arrivals))
