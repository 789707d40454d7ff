"""What a direct calibration rests on, in the Earth or in a layered crust.

It needs three sites and a gap of at most 220°. Each site is left out in turn (`earth/support.py`).
A site with a wrong clock or position shows no residual if the others cannot check it, so the
covariance gains a share of d d', where d is the largest of those moves.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from hypocal.clusters.calibration.hypocentroid import WORST_LEVEL_KM, Hypocentroid
from hypocal.maths.axes import EPICENTRE, N_UNKNOWNS
from hypocal.maths.sphere import gaps_deg
from hypocal.uncertainty import constants

LEAST_SITES = 3
WIDEST_GAP_DEG = 220.0
_DECIDING_LEVEL = 2.0  # a site decides if the level without it is this many times as large
_LEAST_WARNED_KM = 1.0


def _near_sites(paths: pd.DataFrame) -> pd.DataFrame:
    near = paths[paths["near"]].sort_values("n", ascending=False, kind="stable")
    return near.drop_duplicates("counts_as").sort_values("azimuth_deg")


def _gap_deg(sites: pd.DataFrame) -> float:
    (gap_deg,), _ = gaps_deg(np.zeros(len(sites), int), sites["azimuth_deg"].to_numpy(), 1)
    return float(gap_deg)


def network(paths: pd.DataFrame, limit_deg: float) -> tuple[dict[str, float], str | None]:
    """Columns of the cluster's row, and why its near sites do not suffice, if they do not."""
    sites, within = _near_sites(paths), f"within {limit_deg:g}°"
    gap_deg, azimuths_deg = _gap_deg(sites), sites["azimuth_deg"].to_numpy()
    columns = {
        "direct_distance_deg": limit_deg,
        "n_direct_stations": len(sites),
        "direct_gap_deg": gap_deg,
    }
    if len(sites) < LEAST_SITES or paths["near"].sum() < N_UNKNOWNS:
        return columns, (
            f"{len(sites)} sites {within} have picks that serve; "
            f"it needs {LEAST_SITES}, and four station-phases"
        )
    if gap_deg > WIDEST_GAP_DEG:
        start = azimuths_deg[np.argmax(np.diff(azimuths_deg, append=azimuths_deg[0] + 360.0))]
        return columns, (
            f"no station {within} lies between azimuths {start:.0f}° and"
            f" {(start + gap_deg) % 360:.0f}°"
        )
    return columns, None


def _warnings(paths: pd.DataFrame, level_km: float) -> list[str]:
    sites, texts = _near_sites(paths), []
    needed = [
        code
        for code in sites["counts_as"]
        if len(sites) == LEAST_SITES or _gap_deg(sites[sites["counts_as"] != code]) > WIDEST_GAP_DEG
    ]
    if needed:
        texts.append(
            f"The near sites only just suffice: without {' or '.join(sorted(needed))}, the cluster"
            " could not be calibrated directly."
        )
    decides = (paths["move_km"] > max(level_km, _LEAST_WARNED_KM)) | (
        paths["level_without_km"] > max(_DECIDING_LEVEL * level_km, _LEAST_WARNED_KM)
    )
    texts += [
        f"Site {row.counts_as} decides the position: without it the cluster moves"
        f" {row.move_km:.1f} km, and its level goes from {level_km:.1f} to"
        f" {row.level_without_km:.1f} km. Check its clock and coordinates."
        for row in paths[decides].drop_duplicates("counts_as").itertuples()
    ]
    return texts


def resting_on(found: Hypocentroid, paths: pd.DataFrame) -> Hypocentroid:
    """With its widened covariance, its table and its warnings. `paths` has each site's move."""
    worst = paths.iloc[int(np.argmax(paths["move_km"]))]
    angle = np.radians(worst["move_azimuth_deg"])
    d_km = worst["move_km"] * np.array([np.sin(angle), np.cos(angle)])
    covariance, warnings = found.covariance.copy(), _warnings(paths, found.level_km)
    covariance[EPICENTRE, EPICENTRE] += constants.LEFT_OUT_SHARE * np.outer(d_km, d_km)
    found = replace(found, covariance=covariance, paths=paths, warnings=warnings)
    if found.refusal:
        return found
    columns = {"direct_level_km": found.level_km, "largest_site_move_km": worst["move_km"]}
    found = replace(found, columns={**found.columns, **columns})
    if found.level_km > WORST_LEVEL_KM:
        return replace(found, refusal=f"its stations fix it only to {found.level_km:.0f} km")
    return found
