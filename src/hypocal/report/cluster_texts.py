"""What a cluster's numbers mean, in plain words and small tables."""

import numpy as np
import pandas as pd

from hypocal.maths.sphere import azimuth_deg, separation_km, unit_vectors
from hypocal.report.html import Topic, table
from hypocal.report.summary import counted
from hypocal.tables.states import CLUSTER_CALIBRATED, Method, PlacedBy

_MOST_FAR_SITES = 5
_PLACED_BY: dict[str, str] = {
    PlacedBy.EARTH: "the joint solve of the 3-D Earth, from local and regional picks",
    PlacedBy.NEAR_READINGS: "its near readings, in a layered crust",
    PlacedBy.REFERENCES: "its reference events",
    PlacedBy.SINGLE_EVENTS: "the mean of its events' single-event locations",
    PlacedBy.CORRECTED_EVENTS: "the mean of its events' corrected locations",
}


def is_in_earth(row: pd.Series) -> bool:
    return bool(pd.notna(row["earth_region"]))


def _calibration(row: pd.Series) -> list[str]:
    if pd.isna(row["calibration"]):
        return [row["status"][0].upper() + row["status"][1:] + "."]
    if row["calibration"] == Method.DIRECT:
        how = (
            f"Calibrated directly, with {counted(int(row['n_direct_stations']), 'site')} within"
            f" {row['direct_distance_deg']:g}° and a gap of {row['direct_gap_deg']:.0f}°."
        )
    else:
        how = f"Calibrated indirectly from {counted(int(row['n_references']), 'reference event')}."
    times = "calibrated too" if row["time_calibrated"] else "not calibrated"
    how += (
        f" The cluster as a whole is placed to {row['calibration_level_km']:.1f} km (90%)."
        f" Origin times are {times}."
    )
    return [how] if row["status"] == CLUSTER_CALIBRATED else [how, f"Status: {row['status']}."]


def _placing(row: pd.Series) -> list[str]:
    if pd.isna(row["placed_by"]):
        return []
    text = f"Its position comes from {_PLACED_BY[row['placed_by']]}."
    if is_in_earth(row):
        text += f" Its events are solved with the 3-D times of region {row['earth_region']}."
    if row["calibration"] == Method.DIRECT:
        text += (
            f" Leaving out any one site moves it by at most {row['largest_site_move_km']:.2f} km."
        )
    if np.isfinite(row["direct_indirect_km"]):
        text += (
            f" Both methods apply, and differ by {row['direct_indirect_km']:.1f} km: direct reaches"
            f" {row['direct_level_km']:.1f} km, indirect {row['indirect_level_km']:.1f} km."
        )
    return [text]


def _checks(row: pd.Series) -> list[str]:
    def agreement(check: str) -> str:
        return (
            f"agree to {row[f'{check}_median_km']:.2g} km in the median, and"
            f" {row[f'{check}_coverage']:.0%} lie within their joint ellipses (90% is ideal)."
        )

    lines = [
        "Split-half check: solved from two halves of its stations, the events"
        f" {agreement('split_half')}"
        if np.isfinite(row["split_half_coverage"])
        else "There is no split-half check: it is switched off, or half of the stations cannot"
        " solve the cluster."
    ]
    if np.isfinite(row["bulletin_check_coverage"]):
        lines.append(
            f"Bulletin check: solved from each of {row['bulletin_check_between']} alone,"
            f" {counted(int(row['bulletin_check_n_events']), 'event')}"
            f" {agreement('bulletin_check')} Unlike the halves, this shows errors that all of one"
            " agency's picks share."
        )
    if is_in_earth(row):
        lines.append(
            "The crust below, and any split-half or bulletin check, are those of the 1-D solution."
            " The Earth is fitted to all the picks, so no part of them could check it here."
        )
    return lines


def verdict(row: pd.Series) -> list[str]:
    return _calibration(row) + (_placing(row) + _checks(row) if row["n_events"] else [])


def sites_of(paths: pd.DataFrame) -> pd.DataFrame:
    """A row for each site of one cluster's `calibrating_stations`, the largest move first."""
    busiest_first = paths.sort_values("n", ascending=False, kind="stable")
    grouped = busiest_first.groupby("counts_as")
    sites = busiest_first.drop_duplicates("counts_as").set_index("counts_as")
    sites = sites.assign(
        **{
            name: grouped[name].unique().map(lambda texts: ", ".join(sorted(texts)))
            for name in ("station", "phase")
        },
        n=grouped["n"].sum(),
        near=grouped["near"].any(),
    )
    return sites.sort_values("move_km", ascending=False, kind="stable").reset_index()


def calibrating_sites(paths: pd.DataFrame) -> Topic:
    if paths.empty:
        return Topic()
    sites = sites_of(paths)
    is_shown = sites["near"] | ((~sites["near"]).cumsum() <= _MOST_FAR_SITES)
    n_far = int((~sites["near"]).sum())
    text = (
        "Stations closer together than a tenth of their distance from the cluster count as one"
        " site. Each site is left out in turn, and the largest move comes first. The cluster's own"
        " level is widened for that move; the levels here are not."
    )
    if n_far:
        which = f"the {_MOST_FAR_SITES} that move it most are" if not is_shown.all() else "all are"
        text += (
            f" Only near sites count for the gap. The picks of {counted(n_far, 'farther site')}"
            f" also place the cluster; {which} listed."
        )
    columns = (
        "counts_as|Site; station|Stations; phase|Phases; n|Picks|,.0f; near;"
        " distance_km|Distance (km)|.1f; azimuth_deg|Azimuth (°)|.0f;"
        " move_km|Move without it (km)|.2f; move_azimuth_deg|Towards (°)|.0f;"
        " level_without_km|Level without it (km)|.2f"
    )
    return Topic(text, [table(sites[is_shown], columns, "calibrating_stations")])


def beside_layered(row: pd.Series) -> Topic:
    """The cluster in its 1-D solution and in the Earth."""
    if not is_in_earth(row):
        return Topic()
    both = pd.DataFrame(
        {
            "solution": ["1-D", "3-D"],
            "latitude": [row["latitude_1d"], row["latitude"]],
            "longitude": [row["longitude_1d"], row["longitude"]],
            "depth_km": [row["depth_1d_km"], row["depth_km"]],
            "level": [
                f"{level_km:.1f} km" if pd.notna(level_km) else "not calibrated"
                for level_km in (row["calibration_level_1d_km"], row["calibration_level_km"])
            ],
        }
    )
    old, new = unit_vectors(both["latitude"], both["longitude"])
    deeper_km = row["depth_km"] - row["depth_1d_km"]
    text = (
        "The cluster was first solved in a layered crust. The catalogue has the 3-D solution, whose"
        f" centre lies {float(separation_km(old, new)):.1f} km from that one, towards"
        f" {float(azimuth_deg(old, new)):.0f}°, and whose median depth is {abs(deeper_km):.1f} km"
        f" {'greater' if deeper_km >= 0 else 'less'}."
    )
    columns = "solution; latitude||.4f; longitude||.4f; depth_km|Median depth (km)|.1f; level"
    return Topic(text, [table(both, columns)])
