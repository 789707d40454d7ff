"""Beach balls on maps and sections, first motions, and waveform fits."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from hypocal.config import CrossSection
from hypocal.maths.sphere import azimuth_deg, unit_vectors
from hypocal.report import figures as f
from hypocal.report.basemap import draw_map, extent_of, unwrapped
from hypocal.sources.tensors import tensor_of
from hypocal.statistics.sections import section_events

ANGLES = ["strike", "dip", "rake"]
_COLOURS = {"first_motion": f.BLUE, "regional": f.GREEN, "teleseismic": f.VERMILION}
_MOST_BALLS, _MOST_SPHERES = 40, 12
_WAVES = {"teleseismic": {"Z": "P", "T": "SH"}, "regional": {"Z": "Z", "R": "R", "T": "T"}}


def _ball(axes: Any, tensor: np.ndarray, colour: str, pixels: int = 80) -> None:
    """The far hemisphere in equal area, with the tensor's first axis up and its second right."""
    right, up = np.meshgrid(*[np.linspace(-1.02, 1.02, pixels)] * 2)
    r2 = np.minimum(right**2 + up**2, 2.0)
    ray = np.stack([up * np.sqrt(2.0 - r2), right * np.sqrt(2.0 - r2), 1.0 - r2], -1)
    edge = Circle((0, 0), 1.0, fill=False, lw=0.5, transform=axes.transData)
    amplitude = np.einsum("...i,ij,...j", ray, tensor, ray)
    fill = axes.contourf(right, up, amplitude, [-2, 0, 2], cmap=ListedColormap(["white", colour]))
    fill.set_clip_path(axes.add_patch(edge))
    axes.set(xlim=(-1.05, 1.05), ylim=(-1.05, 1.05), aspect=1)
    axes.set_axis_off()


def _place_balls(axes: Any, x: Any, y: Any, tensors: np.ndarray, methods: pd.Series) -> None:
    places = axes.transLimits.transform(np.c_[x, y])
    for (across, up), tensor, method in list(zip(places, tensors, methods, strict=True))[::-1]:
        _ball(axes.inset_axes((across - 0.03, up - 0.03, 0.06, 0.06)), tensor, _COLOURS[method], 24)
    for method in methods.unique():
        axes.plot([], [], "o", color=_COLOURS[method], label=method.replace("_", " "))
    axes.legend()


def _mechanism_map(shown: pd.DataFrame, faults: list[np.ndarray]) -> Figure:
    figure, (axes,) = f.panels(1, 1, (7.5, 6.0))
    extent = extent_of(shown["latitude"], shown["longitude"], 50.0)
    draw_map(axes, extent, faults)
    longitude = unwrapped(shown["longitude"], (extent[0] + extent[1]) / 2.0)
    tensors = tensor_of(shown[ANGLES].to_numpy())
    _place_balls(axes, longitude, shown["latitude"], tensors, shown["method"])
    return figure


def _mechanism_section(section: CrossSection, inside: pd.DataFrame, angles: np.ndarray) -> Figure:
    turn = np.radians(azimuth_deg(unit_vectors(*section.start), unit_vectors(*section.end)))
    view = np.array([[0, 0, -1], [np.cos(turn), np.sin(turn), 0], [np.sin(turn), -np.cos(turn), 0]])
    figure, (axes,) = f.panels(1, 1, (10.0, 4.5))
    axes.set(
        xlabel="Distance along the section (km)",
        ylabel="Depth (km)",
        title=f.short(section.name, 60),
        xlim=(0, 1.1 * inside["along_km"].max() + 1),
        ylim=f.depth_limits_km(inside["depth_km"]),
    )
    tensors = view @ tensor_of(angles) @ view.T
    _place_balls(axes, inside["along_km"], inside["depth_km"], tensors, inside["method"])
    return figure


def _centroid_depths(centroids: pd.DataFrame) -> Figure:
    figure, (axes,) = f.panels(1, 1, (4.2, 4.0))
    uncertainty_km = centroids["depth_uncertainty_km"].fillna(0)
    axes.errorbar(centroids["start_depth_km"], centroids["depth_km"], uncertainty_km, fmt="o")
    limits = f.depth_limits_km(centroids[["start_depth_km", "depth_km"]], 5.0)[::-1]
    axes.plot(limits, limits, color=f.GREY, lw=0.8)
    axes.set(xlabel="Focal depth (km)", ylabel="Centroid depth (km)", xlim=limits, ylim=limits)
    return figure


def draw_mechanisms(
    solved: pd.DataFrame, sections: Sequence[CrossSection], faults: list[np.ndarray], folder: Path
) -> list[f.Plate]:
    """`solved` has the catalogue's columns too, and the best solutions first."""
    total = len(solved)
    if (is_sound := solved["quality"] != "C").any():  # a poor ball looks as sure as a good one
        solved = solved[is_sound]
    shown = solved.head(_MOST_BALLS)
    caption = (
        f"The {len(shown)} best of {total:,} mechanisms. Lower hemisphere; compression is filled."
    )
    plates = [f.save(_mechanism_map(shown, faults), folder, "mechanisms", caption)]
    best = solved.drop_duplicates("event_id")
    for number, section in enumerate(sections, start=1):
        inside = section_events([section], best).head(_MOST_BALLS)
        if len(inside):
            angles = inside[["event_id"]].merge(best)[ANGLES].to_numpy()
            figure = _mechanism_section(section, inside, angles)
            caption = f"Mechanisms along {section.name}, seen from the side: the far hemisphere."
            plates.append(f.save(figure, folder, f"mechanism-section-{number}", caption))
    centroids = solved.dropna(subset="start_depth_km")
    if len(centroids):
        caption = "Centroid depth from waveforms against the focal depth before them."
        plates.append(f.save(_centroid_depths(centroids), folder, "centroid-depths", caption))
    return plates


def draw_first_motions(
    solved: pd.DataFrame, polarities: pd.DataFrame, folder: Path
) -> list[f.Plate]:
    shown = solved[solved["method"] == "first_motion"].head(_MOST_SPHERES)
    if shown.empty:
        return []
    figure, axes = f.panels(-(-len(shown) // 4), 4, (2.7, 2.6))
    for panel in axes:
        panel.set_axis_off()
    for panel, row in zip(axes, shown.itertuples(), strict=False):
        _ball(panel, tensor_of([row.strike, row.dip, row.rake]), "#c6dff0")
        signs = polarities[polarities["event_id"] == row.event_id]
        takeoff, turn = np.radians(signs["takeoff_deg"]), np.radians(signs["azimuth_deg"])
        radius = np.sqrt(2.0) * np.where(
            takeoff > np.pi / 2, -np.cos(takeoff / 2), np.sin(takeoff / 2)
        )
        fills = np.where((signs["polarity"] == "up") ^ signs["reversed"], "black", "white")
        panel.scatter(
            radius * np.sin(turn),
            radius * np.cos(turn),
            16,
            fills,
            edgecolors="black",
            lw=0.6,
            clip_on=False,
        )
        panel.set_title(
            f"{row.event_id}\n{row.strike:.0f}/{row.dip:.0f}/{row.rake:.0f}, grade {row.quality}"
        )
    caption = (
        "First motions on the lower hemisphere, for the best events. Filled marks are compressions."
    )
    return [f.save(figure, folder, "first-motions", caption)]


def draw_inversion(
    row: pd.Series,
    traces: pd.DataFrame,
    fits: pd.DataFrame,
    scans: pd.DataFrame,
    folder: Path,
    stem: str,
) -> list[f.Plate]:
    used, waves = traces[traces["used"]].sort_values("azimuth_deg"), _WAVES[row["method"]]
    waves = {key: name for key, name in waves.items() if (used["component"] == key).any()}
    height_in = 1.4 + 0.33 * used["component"].value_counts().max()
    figure, axes = f.panels(1, len(waves), (10.5 / max(len(waves), 2), height_in))
    for panel, (component, name) in zip(axes, waves.items(), strict=True):
        mine, labels = fits[fits["component"] == component], []
        unit_m = 1.6 * mine["observed_m"].abs().groupby(mine["station"]).max().median()
        for level, trace in enumerate(used[used["component"] == component].itertuples()):
            one = mine[mine["station"] == trace.station]
            for column, colour in (("observed_m", "black"), ("synthetic_m", f.VERMILION)):
                panel.plot(one["time_s"], one[column] / unit_m - level, color=colour, lw=0.8)
            labels.append(f"{f.short(trace.station.split('.')[1], 5)} {trace.azimuth_deg:.0f}°")
        panel.set_yticks(-np.arange(len(labels)), labels, fontsize=7)
        since = "origin" if row["method"] == "regional" else "predicted onset"
        panel.set(
            xlabel=f"Time from the {since} (s)",
            title=f"{name}: {1e6 * unit_m:.2g} µm between traces",
        )
    caption = f"{row['name']}: filtered records (black) and synthetics (orange), by azimuth."
    plates = [f.save(figure, folder, f"{stem}-fits", caption)]
    curves = scans.groupby("parameter", sort=False)
    figure, axes = f.panels(-(-(len(curves) + 1) // 3), 3, (3.5, 2.7))
    for panel in axes[len(curves) + 1 :]:
        panel.set_axis_off()
    _ball(axes[0], tensor_of(row[ANGLES].to_numpy(float)), _COLOURS[row["method"]])
    axes[0].set_title(f"{row['strike']:.0f}/{row['dip']:.0f}/{row['rake']:.0f}, Mw {row['mw']:.2f}")
    for panel, (name, curve) in zip(axes[1:], curves, strict=False):
        panel.plot(curve["value"], curve["misfit"], ".-")
        label = name.removesuffix("_km").replace("_", " ").capitalize()
        panel.set(xlabel=f"{label} ({'km' if name.endswith('_km') else '°'})", ylabel="Misfit")
    return [
        *plates,
        f.save(
            figure, folder, f"{stem}-scans", f"{row['name']}: the misfit with one parameter held."
        ),
    ]
