"""Figures of the catalogue: maps, path anomalies, magnitudes, depths and sections."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hypocal.config import CrossSection, ReportSettings
from hypocal.report import figures as f
from hypocal.report.anomaly_figures import anomaly_figure, first_p
from hypocal.report.basemap import draw_map, extent_of, unwrapped
from hypocal.statistics.completeness import BIN, magnitude_bins
from hypocal.statistics.depths import is_resolved, regions_of
from hypocal.statistics.mislocation import periods_of
from hypocal.tables.states import Method

_MOST_GROUPS = 6


def marker_sizes(magnitude: pd.Series, count: int) -> np.ndarray:
    usual = np.clip(300.0 / np.sqrt(max(count, 1)), 1.0, 30.0)
    return (
        usual * np.clip(2.0 ** (magnitude - magnitude.median()).fillna(0.0), 0.4, 10.0).to_numpy()
    )


def _scatter(axes: Any, events: pd.DataFrame, mask: np.ndarray, colour: Any, **style: Any) -> Any:
    """Some of the `events`, which have their place on the map in `x` and their symbol's `size`."""
    some = events[mask]
    many = len(events) > f.MANY
    return axes.scatter(
        some["x"], some["latitude"], some["size"], colour, lw=0, rasterized=many, **style
    )


def _by_method(axes: Any, events: pd.DataFrame) -> None:
    for method, colour in f.METHODS.items():
        if (mine := (events["method"] == method).to_numpy()).any():
            _scatter(axes, events, mine, colour)
            axes.plot([], [], "o", color=colour, ms=5, label=f"{method} ({mine.sum():,})")
    axes.legend()


def _by_depth(axes: Any, events: pd.DataFrame) -> None:
    resolved = is_resolved(events).to_numpy()
    _scatter(axes, events, ~resolved, "#c4c4c4")
    if resolved.any():
        depth_km = events["depth_km"][resolved]
        top_km, deepest_km = min(depth_km.min(), 0.0), depth_km.quantile(0.98) + 0.1
        marks = _scatter(
            axes, events, resolved, depth_km, cmap="viridis_r", vmin=top_km, vmax=deepest_km
        )
        f.colour_bar(axes, marks, "km").ax.invert_yaxis()


def draw_catalogue(
    catalogue: pd.DataFrame, settings: ReportSettings, faults: list[np.ndarray], folder: Path
) -> list[f.Plate]:
    events = catalogue.dropna(subset="latitude")
    if events.empty:
        return []
    figure, (left, right) = f.panels(1, 2, (6.0, 5.0))
    extent = extent_of(events["latitude"], events["longitude"], keep=0.998)
    middle = (extent[0] + extent[1]) / 2.0
    for panel, title in ((left, "By method"), (right, "By depth, where resolved")):
        draw_map(panel, extent, faults)
        panel.set_title(title)
        for section in settings.sections:
            latitude, longitude = np.transpose([section.start, section.end])
            x = unwrapped(longitude, middle)
            panel.plot(x, latitude, color="black", lw=1, zorder=5)
            panel.annotate(f.short(section.name), (x[0], latitude[0]), fontsize=8, zorder=5)
    events = events[["latitude", "depth_km", "depth_basis", "method"]].assign(
        x=unwrapped(events["longitude"], middle),
        size=marker_sizes(events["magnitude"], len(events)),
    )
    _by_method(left, events)
    _by_depth(right, events)
    caption = "The catalogue. Symbols grow with magnitude; grey depths are not resolved."
    return [f.save(figure, folder, "catalogue", caption)]


def draw_cluster_summary(summary: pd.DataFrame, folder: Path) -> list[f.Plate]:
    if summary.empty:
        return []
    figure, axes = f.panels(1, 2, (5.4, 4.2))
    extent = extent_of(summary["latitude"], summary["longitude"], 200.0)
    draw_map(axes[0], extent)
    for method, some in summary.groupby(summary["calibration"].fillna(Method.RELATIVE)):
        x = unwrapped(some["longitude"], (extent[0] + extent[1]) / 2.0)
        axes[0].scatter(
            x,
            some["latitude"],
            15 + 5 * np.sqrt(some["n_events"]),
            f.METHODS[method],
            ec="black",
            lw=0.4,
            label=method,
        )
        f.dots(axes[1], some["n_events"], some["calibration_level_km"], f.METHODS[method], 12)
    axes[0].legend()
    axes[1].set(xlabel="Events", ylabel="Calibration level (km)", xlim=0, ylim=0)
    return [
        f.save(
            figure,
            folder,
            "clusters",
            "The clusters, and the 90% uncertainty of each one's position.",
        )
    ]


def draw_anomalies(
    anomalies: pd.DataFrame, bins: pd.DataFrame, sites: pd.DataFrame, folder: Path
) -> list[f.Plate]:
    if (first := first_p(anomalies)).empty:
        return []
    figure = anomaly_figure(first, sites, bins[bins["cluster"].isna()])
    return [
        f.save(
            figure,
            folder,
            "path-anomalies",
            "Path anomalies of all clusters with a calibrated time, with their medians.",
        )
    ]


def _frequency_curves(axes: Any, magnitudes: pd.Series, period: str, row: Any, colour: str) -> None:
    """`row` is the period's in the table of completeness."""
    values, count = np.unique(magnitude_bins(magnitudes) * BIN, return_counts=True)
    label = f"{period}: too few events"
    if np.isfinite(row.b_value):
        b_value = f"{row.b_value:.2f} ± {row.b_value_uncertainty:.2f}"
        label = f"{period}: Mc {row.completeness:.1f}, b {b_value}"
    axes.plot(values, np.cumsum(count[::-1])[::-1], "o", ms=3, color=colour, label=label)
    axes.plot(values, count, "^", ms=3, mfc="none", mec=colour, mew=0.5)
    span = np.array([row.completeness, values[-1]])
    expected = row.n_complete * 10 ** (-row.b_value * (span - row.completeness))
    axes.plot(span, expected, color=colour, lw=0.8)


def draw_completeness(
    catalogue: pd.DataFrame, table: pd.DataFrame, breaks: Sequence[datetime], folder: Path
) -> list[f.Plate]:
    sized = catalogue.dropna(subset=["magnitude", "time"])
    if sized.empty:
        return []
    figure, (axes, history) = f.panels(1, 2, (5.2, 3.6))
    groups = sized.groupby(periods_of(sized["time"], breaks))
    for (period, some), row, colour in zip(
        groups, table.itertuples(), f.CYCLE * len(table), strict=False
    ):
        _frequency_curves(axes, some["magnitude"], period, row, colour)
        year = some["time"].dt.year + some["time"].dt.dayofyear / 366.0
        f.dots(history, year, some["magnitude"], colour, 2.5)
    axes.set(xlabel="Magnitude", ylabel="Events", yscale="log", ylim=(0.7, 4.0 * len(sized)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")
    axes.legend()
    history.set(xlabel="Year", ylabel="Magnitude")
    history.ticklabel_format(useOffset=False)
    history.locator_params(axis="x", nbins=5)
    return [
        f.save(
            figure,
            folder,
            "completeness",
            "Events above (circles) and at (triangles) each magnitude. Magnitudes of all types are"
            " mixed.",
        )
    ]


def _depth_histograms(axes: Any, depth_km: pd.Series, by: pd.Series, title: str) -> None:
    if depth_km.empty:
        return f.say_none(axes, "No resolved depth")
    top_km, usual_km = min(depth_km.min(), 0.0), max(depth_km.quantile(0.99), 0.0)
    edges_km = np.linspace(top_km, 1.2 * usual_km + 1.0, 26)
    label = "Depth (km)"
    if n_below := (depth_km > edges_km[-1]).sum():  # a few would squeeze all others into one bin
        label += f"; {n_below:,} deeper, to {depth_km.max():.0f} km"
    for name, count in by.value_counts().head(_MOST_GROUPS).items():
        axes.hist(
            depth_km[by == name],
            edges_km,
            histtype="step",
            orientation="horizontal",
            lw=1.4,
            label=f"{f.short(name)} ({count:,})",
        )
    axes.set(title=title, xlabel="Events", ylabel=label, ylim=(edges_km[-1], top_km))
    axes.legend(loc="lower right")


def _depth_distributions(events: pd.DataFrame) -> Figure:
    figure, (left, right) = f.panels(1, 2, (5.2, 3.8))
    resolved = events[is_resolved(events)]
    _depth_histograms(left, resolved["depth_km"], regions_of(resolved), "Resolved depths by region")
    _depth_histograms(right, events["depth_km"], events["depth_basis"], "All depths by their basis")
    return figure


def _depth_differences(comparison: pd.DataFrame) -> Figure:
    sources = comparison["source"].value_counts().index[:4]
    figure, axes = f.panels(len(sources), 3, (3.9, 3.0))
    extent = extent_of(comparison["latitude"], comparison["longitude"], 200.0)
    for (left, middle, right), source in zip(axes.reshape(-1, 3), sources, strict=True):
        some = comparison[comparison["source"] == source]
        for panel, column, name in (
            (left, "waveform_depth_km", "Waveform depth (km)"),
            (middle, "magnitude", "Magnitude"),
        ):
            f.dots(panel, some[column], some["difference_km"], f.BLUE, 7)
            panel.axhline(0, color="black", lw=0.6)
            panel.set(title=f.short(source), xlabel=name, ylabel="Catalogue - waveform depth (km)")
        draw_map(right, extent)
        x = unwrapped(some["longitude"], (extent[0] + extent[1]) / 2.0)
        style = {"cmap": f.DIVERGING, "vmin": -30, "vmax": 30, "ec": "black", "lw": 0.3}
        marks = right.scatter(x, some["latitude"], 22, some["difference_km"], **style)
        f.colour_bar(right, marks, "km")
    return figure


def draw_depths(catalogue: pd.DataFrame, comparison: pd.DataFrame, folder: Path) -> list[f.Plate]:
    events = catalogue.dropna(subset=["depth_km", "latitude"])
    plates = []
    if len(events):
        caption = "Depth distributions. Regions are Flinn-Engdahl's."
        plates.append(f.save(_depth_distributions(events), folder, "depths", caption))
    if len(comparison):
        caption = "Catalogue depths against waveform depths, by depth, magnitude and place."
        plates.append(f.save(_depth_differences(comparison), folder, "waveform-depths", caption))
    return plates


def _section(section: CrossSection, events: pd.DataFrame, swath: pd.DataFrame) -> Figure:
    has_relief = swath["mean_km"].notna().any()
    figure, axes = f.panels(1 + has_relief, 1, (10.0, 2.7 if has_relief else 3.6), sharex=True)
    top, bottom = axes[0], axes[-1]  # one panel, if there is no relief
    if has_relief:
        top.fill_between(
            swath["along_km"], swath["least_km"], swath["greatest_km"], color="#d9d2c5"
        )
        top.plot(swath["along_km"], swath["mean_km"], color="black", lw=1)
        top.set(ylabel="Elevation (km)")
    size = marker_sizes(events["magnitude"], len(events))
    resolved = is_resolved(events).to_numpy()
    for mask, colour, name in (
        (~resolved, "#c4c4c4", "depth not resolved"),
        (resolved, f.BLUE, "depth resolved"),
    ):
        place_km = events["along_km"][mask], events["depth_km"][mask]
        many = len(events) > f.MANY
        bottom.scatter(*place_km, size[mask], colour, lw=0, label=name, rasterized=many)
    if swath["fault"].any():
        at_km = swath["along_km"][swath["fault"]]
        bottom.plot(
            at_km, np.zeros(len(at_km)), "v", color=f.VERMILION, clip_on=False, label="fault"
        )
    bottom.set(
        xlabel="Distance along the section (km)",
        ylabel="Depth (km)",
        xlim=(0, swath["along_km"].max()),
        ylim=f.depth_limits_km(events["depth_km"], 10.0),
    )
    bottom.legend(loc="lower right")
    top.set_title(f.short(section.name, 60))
    return figure


def draw_sections(
    settings: ReportSettings, events: pd.DataFrame, swaths: pd.DataFrame, folder: Path
) -> list[f.Plate]:
    plates = []
    for number, section in enumerate(settings.sections, start=1):
        some, swath = (table[table["section"] == section.name] for table in (events, swaths))
        caption = (
            f"{section.name}: {len(some):,} events within {section.width_km / 2:g} km of the line"
            f" from {section.start} to {section.end}."
        )
        plates.append(f.save(_section(section, some, swath), folder, f"section-{number}", caption))
    return plates
