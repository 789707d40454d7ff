"""The results of a run, and what they come to in a few lines."""

from collections.abc import Callable
from functools import cache
from typing import Any

import pandas as pd


class Results:
    """Tables by name, read on first use, and the settings of the run as plain values."""

    def __init__(self, read: Callable[[str], pd.DataFrame], settings: dict[str, Any]) -> None:
        self._read, self.settings = cache(read), settings

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self._read(name)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def fates(arrivals: pd.DataFrame) -> pd.DataFrame:
    """The `count` of readings for each `reason`, the commonest first."""
    counts = arrivals["reason"].value_counts(dropna=False).reset_index()
    counts["reason"] = counts["reason"].astype("str").fillna("used")
    return counts[counts["count"] > 0].sort_values(["count", "reason"], ascending=[False, True])


def attention(results: Results) -> list[str]:
    """What a seismologist should look at before trusting the catalogue."""
    catalogue, clusters, problems = (
        results["catalogue"],
        results["clusters"],
        results["station_problems"],
    )
    reasons, merges, references = (
        results["arrivals"]["reason"],
        results["merges"],
        results["references"],
    )
    unplaced = reasons.isin(
        ("unknown station", "station coordinates contradict the bulletin")
    ).sum()
    is_loose = reasons.eq("fits no event").sum()
    lost = references["status"].str.startswith(("matches no", "contradicts", "its event"))
    items = {
        "input line": (len(results["rejected"]), "could not be read (rejected.parquet)"),
        "reading": (unplaced, "had no usable station coordinates (station_problems.parquet)"),
        "station": (
            problems["station"][~problems["problem"].str.contains("unknown|slip")].nunique(),
            "had a doubtful position or clock (station_problems.parquet)",
        ),
        "loose pick": (is_loose, "fitted no event"),
        "event": (
            (catalogue["method"] == "reported").sum(),
            "could not be relocated; their status says why",
        ),
        "location": (catalogue["ambiguous"].sum(), "could also lie at a mirror position"),
        "waveform inversion": (
            results["sources"]["status"].ne("solved").sum(),
            "failed or left doubt (sources.parquet)",
        ),
        "doubtful merge": (merges["doubtful"].sum(), "should be reviewed (merges.parquet)"),
        "reference event": (lost.sum(), "could not be used (references.parquet)"),
        "cluster": (
            (clusters["warnings"].notna() | (clusters["n_events"] == 0)).sum(),
            "had warnings or no solution (clusters.parquet)",
        ),
    }
    lines = [f"{counted(count, noun)} {text}." for noun, (count, text) in items.items() if count]
    if len(reasons) and not results["arrivals"]["used"].any():
        lines.insert(
            0,
            "No reading could be used. Check that the station lists hold the bulletins' stations.",
        )
    if not results.settings["relief"] and catalogue["n_depth_phases"].sum() > 0:
        lines.append(
            "No relief grid is set: depth phases have no bounce-point correction, and pwP is not"
            " identified."
        )
    return lines + list(results["notes"]["text"])


def headline(results: Results) -> list[str]:
    catalogue, clusters = results["catalogue"], results["clusters"]
    relocated, calibrated = (
        (catalogue["method"] != "reported").sum(),
        catalogue["gt_km"].notna().sum(),
    )
    lines = [
        f"{counted(len(catalogue), 'event')} from"
        f" {counted(len(results.settings['bulletins']), 'bulletin')}; {relocated:,} relocated, with"
        f" {results['arrivals']['used'].sum():,} of {counted(len(results['arrivals']), 'reading')}."
    ]
    if corrected := (catalogue["method"] == "corrected").sum():
        lines.append(
            f"{counted(corrected, 'event')} outside the clusters corrected with kriged path"
            " anomalies."
        )
    if clusters.empty:
        return [*lines, "No cluster was found, so no event is calibrated."]
    return [
        *lines,
        (
            f"{clusters['calibration'].notna().sum()} of {counted(len(clusters), 'cluster')}"
            f" calibrated: {counted(calibrated, 'event')}, {(catalogue['gt_km'] <= 5).sum():,} at"
            " GT5 or better."
        ),
    ]


def summary_lines(results: Results) -> list[str]:
    return [
        results.settings["title"],
        *headline(results),
        *(f"  ! {line}" for line in attention(results)),
    ]
