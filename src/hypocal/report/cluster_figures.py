"""The figures of one cluster."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import EllipseCollection, LineCollection

from hypocal.geometry import KM_PER_DEG, offsets_km, unit_vectors
from hypocal.report import figures as f
from hypocal.report.anomaly_figures import anomaly_panels, delay_map, first_p, log_distance
from hypocal.report.basemap import draw_map, extent_of, unwrapped
from hypocal.statistics.depths import is_resolved
from hypocal.tables import rows_of, seconds

_MOST_ELLIPSES = 300
_REDUCING_KM_S = 6.0
_REGIONAL_KM = 400.0


@dataclass
class ClusterView:
    row: pd.Series
    events: pd.DataFrame
    before: pd.DataFrame
    """The single-event origins, row for row."""
    arrivals: pd.DataFrame
    sites: pd.DataFrame
    crust: pd.DataFrame
    corrections: pd.DataFrame
    anomalies: pd.DataFrame
    references: pd.DataFrame
    faults: list[np.ndarray]

    def flat_km(self, table: pd.DataFrame) -> np.ndarray:
        centre = unit_vectors(
            self.events["latitude"].median(), np.median(self.longitudes(self.events))
        )
        return offsets_km(centre, unit_vectors(table["latitude"], table["longitude"]))

    def longitudes(self, table: pd.DataFrame) -> np.ndarray:
        return unwrapped(table["longitude"], self.row["longitude"])

    def travel_s(self, arrivals: pd.DataFrame) -> np.ndarray:
        return (
            seconds(arrivals["time"])
            - seconds(self.events["time"])[rows_of(self.events["event_id"], arrivals["event_id"])]
        )


def _base(
    axes: Any,
    view: ClusterView,
    shown: pd.DataFrame,
    title: str,
    least_km: float,
    keep: float = 1.0,
) -> float:
    """A map around `shown`; returns the longitude in its middle."""
    extent = extent_of(shown["latitude"], shown["longitude"], least_km, keep)
    draw_map(axes, extent, view.faults)
    axes.set_title(title)
    return (extent[0] + extent[1]) / 2.0


def _epicentres(axes: Any, view: ClusterView) -> None:
    events, before = view.events, view.before
    middle = _base(
        axes[0],
        view,
        pd.concat([events, before]),
        "Single-event locations, and their shifts",
        0.5,
        0.98,
    )
    ends = [np.c_[unwrapped(t["longitude"], middle), t["latitude"]] for t in (before, events)]
    many = len(events) > _MOST_ELLIPSES
    axes[0].add_collection(
        LineCollection(
            list(np.stack(ends, axis=1)), colors=f.GREY, lw=0.2 if many else 0.5, rasterized=many
        )
    )
    f.dots(axes[0], ends[0][:, 0], ends[0][:, 1], f.SKY, 3 if many else 6, label="before")
    f.dots(axes[0], ends[1][:, 0], ends[1][:, 1], f.VERMILION, 3 if many else 6, label="after")
    axes[0].legend()

    some = events.iloc[:: len(events) // _MOST_ELLIPSES + 1]
    least_km = 3.0 * some["relative_semi_major_km"].median()
    middle = _base(axes[1], view, events, "After, with 90% relative ellipses", least_km, 0.99)
    per_km = 2.0 / KM_PER_DEG / np.cos(np.radians(events["latitude"].median()))
    major_km, minor_km, azimuth = some.filter(regex="^relative_").to_numpy().T
    sizes = per_km * major_km, per_km * minor_km, 90 - azimuth
    centres = np.c_[unwrapped(some["longitude"], middle), some["latitude"]]
    axes[1].add_collection(
        EllipseCollection(
            *sizes,
            units="x",
            offsets=centres,
            offset_transform=axes[1].transData,
            fc="none",
            ec="#00000038",
            lw=0.5,
        )
    )
    marks = axes[1].scatter(
        unwrapped(events["longitude"], middle),
        events["latitude"],
        4 if many else 14,
        events["depth_km"],
        cmap="viridis_r",
        lw=0,
        zorder=3,
        rasterized=many,
    )
    f.colour_bar(axes[1], marks, "km deep").ax.invert_yaxis()
    if len(known := view.references[view.references["semi_major_km"] < 100]):
        axes[1].plot(
            unwrapped(known["longitude"], middle),
            known["latitude"],
            "*",
            ms=11,
            mfc="none",
            mec=f.VERMILION,
            zorder=4,
            label="references",
        )
        axes[1].legend()


def _stations(axes: Any, view: ClusterView) -> None:
    used = view.arrivals[view.arrivals["used"]]
    near = view.sites.iloc[used["site"][used["calibrating"]].unique().astype(int)]
    every = view.sites.iloc[
        used.groupby("site")["distance_deg"].median().sort_values().index.astype(int)
    ]
    title = "Calibrating stations" if len(near) else "Nearest stations"
    shown = near if len(near) else every[:12]
    middle = _base(axes, view, pd.concat([shown, view.events]), title, 10.0)
    axes.plot(
        unwrapped(every["longitude"], middle), every["latitude"], "^", ms=4, mfc="none", mec=f.GREY
    )
    axes.plot(
        unwrapped(shown["longitude"], middle),
        shown["latitude"],
        "^",
        ms=6,
        color=f.BLUE if len(near) else f.GREY,
    )
    for site, x in (
        zip(shown.itertuples(), unwrapped(shown["longitude"], middle), strict=True)
        if len(shown) <= 14
        else ()
    ):
        axes.annotate(
            f.short(site.station, 8),
            (x, site.latitude),
            (0, 5),
            textcoords="offset points",
            ha="center",
            fontsize=7,
        )
    f.dots(axes, unwrapped(view.events["longitude"], middle), view.events["latitude"], f.VERMILION)


def _sections(axes: Any, view: ClusterView) -> None:
    flat_km, resolved = view.flat_km(view.events), is_resolved(view.events).to_numpy()
    strike = np.arctan2(*np.linalg.eigh(flat_km.T @ flat_km)[1][:, -1]) % np.pi
    for panel, angle, name in zip(
        axes, (strike, strike + np.pi / 2), ("Along", "Across"), strict=True
    ):
        x_km, depth_km = (
            flat_km @ [np.sin(angle), np.cos(angle)],
            view.events["depth_km"].to_numpy(),
        )
        size = 3 if len(x_km) > _MOST_ELLIPSES else 7
        f.dots(panel, x_km[~resolved], depth_km[~resolved], "#c4c4c4", size, label="depth held")
        f.dots(panel, x_km[resolved], depth_km[resolved], f.BLUE, size, label="depth resolved")
        panel.set(
            title=f"{name} the cluster",
            xlabel=f"km towards {np.degrees(angle):.0f}°",
            ylabel="Depth (km)",
        )
        panel.set_ylim(1.15 * depth_km.max() + 0.5, 0)
    axes[0].legend(loc="lower right")


def _residuals(axes: Any, view: ClusterView) -> None:
    picks = view.arrivals.dropna(subset="residual_s")
    picks = picks[picks["used"] | picks["reason"].str.contains("outlier")]
    is_s = picks["phase"].str.match("S|L|sS")
    limit_s = (
        max(2.5 * picks["residual_s"][picks["used"]].abs().quantile(0.98), 0.05)
        if picks["used"].any()
        else 1.0
    )
    for panel, column, label in zip(
        axes, ("distance_deg", "azimuth_deg"), ("Distance (°)", "Azimuth (°)"), strict=True
    ):
        for mask, colour, name in (
            (~picks["used"], "#b5b5b5", "outlier"),
            (picks["used"] & is_s, f.ORANGE, "S"),
            (picks["used"] & ~is_s, f.BLUE, "P"),
        ):
            f.dots(panel, picks[column][mask], picks["residual_s"][mask], colour, 2.5, label=name)
        panel.set(
            xlabel=label,
            ylabel="Residual (s)",
            ylim=(-limit_s, limit_s),
            title="Residuals about the path terms",
        )
    log_distance(axes[0], picks["distance_deg"])
    axes[1].set(xlim=(0, 360), xticks=range(0, 361, 90))
    axes[0].legend(ncols=3, markerscale=3, columnspacing=0.6, handletextpad=0.1)


def _models(axes: Any, view: ClusterView) -> None:
    crust = view.crust
    edges_km = np.r_[crust["top_km"], crust["top_km"].iloc[-1] + 8.0]
    for wave, colour in (("vp", f.BLUE), ("vs", f.ORANGE)):
        speed, error = (
            crust[f"{wave}_km_s"].to_numpy(),
            crust[f"{wave}_uncertainty_km_s"].to_numpy(),
        )
        depth_km = edges_km.repeat(2)[1:-1]
        axes.plot(
            crust[f"start_{wave}_km_s"].repeat(2),
            depth_km,
            ":",
            color="black",
            lw=1,
            label="start" if wave == "vp" else None,
        )
        axes.fill_betweenx(
            depth_km,
            (speed - error).repeat(2),
            (speed + error).repeat(2),
            color=colour,
            alpha=0.25,
            lw=0,
        )
        axes.plot(speed.repeat(2), depth_km, color=colour, label=wave.capitalize())
    axes.set(
        title="Crust, with one standard error",
        xlabel="Speed (km/s)",
        ylabel="Depth (km)",
        ylim=(edges_km[-1], edges_km[0]),
    )
    axes.legend(handlelength=1.2)


def _travel_times(wadati: Any, reduced: Any, view: ClusterView) -> None:
    picks = view.arrivals[
        view.arrivals["used"] & (view.arrivals["distance_deg"] * KM_PER_DEG <= _REGIONAL_KM)
    ]
    picks = picks.assign(travel_s=view.travel_s(picks), x_km=picks["distance_deg"] * KM_PER_DEG)
    both = picks[picks["phase"] == "Pg"].merge(
        picks[picks["phase"] == "Sg"], on=["event_id", "site"]
    )
    if len(both):
        f.dots(wadati, both["travel_s_x"], both["travel_s_y"] - both["travel_s_x"], f.BLUE)
        ratio, error = view.row["vp_vs_wadati"], view.row["vp_vs_wadati_uncertainty"]
        wadati.set(
            title="Wadati diagram",
            xlabel="Pg travel time (s)",
            ylabel="Sg - Pg (s)",
            xlim=0,
            ylim=0,
        )
        if np.isfinite(ratio):
            wadati.axline(
                (0, 0),
                slope=ratio - 1,
                color="black",
                lw=0.8,
                label=f"Vp/Vs = {ratio:.2f} ± {error:.2f}",
            )
            wadati.legend(loc="upper left")
    else:
        f.say_none(wadati, "No station has both Pg and Sg")
    picks = picks[picks["phase"].isin(("Pg", "Pn", "Sg", "Sn"))]
    if picks.empty:
        return f.say_none(reduced, f"No reading within {_REGIONAL_KM:.0f} km")
    # S times are divided by the square root of three, so that both waves share one scale.
    scale = np.where(picks["phase"].str[0] == "S", np.sqrt(3.0), 1.0)
    model_s = (picks["travel_s"] - picks["residual_s"] - picks["correction_s"]) / scale - picks[
        "x_km"
    ] / _REDUCING_KM_S
    observed_s = picks["travel_s"] / scale - picks["x_km"] / _REDUCING_KM_S
    for mask, colour, name in ((scale > 1, f.ORANGE, "S / √3"), (scale == 1, f.BLUE, "P")):
        f.dots(reduced, picks["x_km"][mask], observed_s[mask], colour, 3.5, label=name)
    f.dots(reduced, picks["x_km"], model_s, "black", 1.2, label="model")
    reduced.set(
        title="Reduced travel times", xlabel="Distance (km)", ylabel="Time - distance / 6 km/s (s)"
    )
    reduced.legend(markerscale=3)


def draw_cluster(view: ClusterView, folder: Path, stem: str) -> list[f.Plate]:
    figure, axes = f.panels(1, 3, (4.1, 3.7))
    _epicentres(axes[:2], view)
    _stations(axes[2], view)
    plates = [
        f.save(
            figure,
            folder,
            f"{stem}-maps",
            "Epicentres before and after, and the stations that place the cluster.",
        )
    ]
    figure, axes = f.panels(1, 4, (3.1, 2.9))
    _sections(axes[:2], view)
    _residuals(axes[2:], view)
    plates.append(
        f.save(
            figure,
            folder,
            f"{stem}-fit",
            "Depth sections, and residuals against distance and azimuth.",
        )
    )
    if view.row["calibration"] == "direct" or len(view.corrections):
        figure, axes = f.panels(1, 4, (3.1, 2.9))
        _models(axes[0], view)
        _travel_times(axes[1], axes[2], view)
        delays = view.corrections[view.corrections["phase"] == "P"]
        delay_map(
            axes[3],
            view.sites.iloc[delays["site"]],
            delays["correction_s"],
            "P station corrections",
            [],
            0.9,
        )
        plates.append(
            f.save(figure, folder, f"{stem}-crust", "The crust and the readings that it rests on.")
        )
    if len(anomalies := first_p(view.anomalies)):
        figure, axes = f.panels(1, 3, (4.1, 3.2))
        anomaly_panels(axes, anomalies, view.sites)
        plates.append(
            f.save(figure, folder, f"{stem}-anomalies", "Path anomalies from this cluster.")
        )
    return plates
