"""The figures of one cluster."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from hypocal.maths.sphere import KM_PER_DEG, offsets_km, unit_vectors
from hypocal.report import figures as f
from hypocal.report.anomaly_figures import (
    PATH_COLUMNS,
    anomaly_figure,
    delay_map,
    first_p,
    frame_paths,
)
from hypocal.report.basemap import extent_of, unwrapped
from hypocal.report.cluster_texts import is_in_earth
from hypocal.report.panel import ColourScale, Panel, padded, row_of_panels
from hypocal.statistics.depths import is_resolved
from hypocal.tables import rows_of, seconds
from hypocal.tables.states import OUTLIERS, Method

_MOST_ELLIPSES, _MOST_NAMED = 300, 14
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
    paths: pd.DataFrame
    """Its `calibrating_stations`."""
    faults: list[np.ndarray]

    @property
    def is_in_earth(self) -> bool:
        return is_in_earth(self.row)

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
    panel: Panel,
    view: ClusterView,
    shown: Sequence[pd.DataFrame],
    title: str,
    least_km: float,
    keep: float = 1.0,
) -> float:
    """A map around `shown`; returns the longitude in its middle."""
    latitude, longitude = np.concatenate([t[["latitude", "longitude"]] for t in shown]).T
    extent = extent_of(latitude, longitude, least_km, keep)
    panel.map(title, extent, view.faults)
    return (extent[0] + extent[1]) / 2.0


def _place(table: pd.DataFrame, middle: float) -> tuple[np.ndarray, np.ndarray]:
    return unwrapped(table["longitude"], middle), table["latitude"].to_numpy()


def _shifts(panel: Panel, view: ClusterView) -> None:
    title, many = "Single-event locations, and their shifts", len(view.events) > _MOST_ELLIPSES
    middle = _base(panel, view, [view.events, view.before], title, 0.5, 0.98)
    before, after = _place(view.before, middle), _place(view.events, middle)
    x, y = np.stack([before, after], axis=-1)
    panel.lines(x, y, f.GREY, 0.2 if many else 0.5)
    panel.dots(*before, f.SKY, 1.5 if many else 3.0, "before")
    panel.dots(*after, f.VERMILION, 1.5 if many else 3.0, "after")
    panel.legend()


def _ellipses(panel: Panel, view: ClusterView) -> None:
    events = view.events
    some = events.iloc[:: len(events) // _MOST_ELLIPSES + 1]
    least_km = 3.0 * some["relative_semi_major_km"].median()
    middle = _base(panel, view, [events], "After, with 90% relative ellipses", least_km, 0.99)
    major_km, minor_km, azimuth = some.filter(regex="^relative_").to_numpy().T[:, :, None]
    turn = np.linspace(0.0, 2.0 * np.pi, 33)
    rim = (major_km * np.cos(turn) + 1j * minor_km * np.sin(turn)) / KM_PER_DEG
    rim *= np.exp(1j * np.radians(90.0 - azimuth))
    x, y = (values[:, None] for values in _place(some, middle))
    panel.lines(x + rim.real / np.cos(np.radians(y)), y + rim.imag, "#00000038", 0.5)
    depth_km, size_pt = events["depth_km"], 2.0 if len(events) > _MOST_ELLIPSES else 3.7
    limits_km = max(depth_km.max(), depth_km.min() + 1.0), depth_km.min()
    panel.coloured_dots(
        *_place(events, middle), depth_km, size_pt, ColourScale("viridis", limits_km, "km deep")
    )
    if len(known := view.references[view.references["semi_major_km"] < 100]):
        panel.symbols(
            *_place(known, middle), "*", f.VERMILION, 11.0, filled=False, label="references"
        )
        panel.legend()


def _stations(panel: Panel, view: ClusterView) -> None:
    used = view.arrivals.loc[view.arrivals["used"], ["site", "distance_deg"]]
    near = view.sites.iloc[view.paths["site"][view.paths["near"]].unique().astype(int)]
    every = view.sites.iloc[
        used.groupby("site")["distance_deg"].median().sort_values().index.astype(int)
    ]
    title = "Near stations of the calibration" if len(near) else "Nearest stations"
    shown = near if len(near) else every[:12]
    middle = _base(panel, view, [shown, view.events], title, 10.0)
    panel.symbols(*_place(every, middle), "^", f.GREY, 4.5, filled=False)
    panel.dots(*_place(view.events, middle), f.VERMILION)
    panel.symbols(*_place(shown, middle), "^", f.BLUE if len(near) else f.GREY, 6.0, filled=True)
    if len(shown) <= _MOST_NAMED:
        for code, (x, y) in zip(shown["station"], panel.at(*_place(shown, middle)), strict=True):
            panel.canvas.text(x, y + 5.0, f.short(code, 8), 7.0, align=0.5)


def _strike(flat_km: np.ndarray) -> float:
    """Of the epicentres' long axis, in radians."""
    return np.arctan2(*np.linalg.eigh(flat_km.T @ flat_km)[1][:, -1]) % np.pi


def _sections(panels: Sequence[Panel], view: ClusterView) -> None:
    flat_km, resolved = view.flat_km(view.events), is_resolved(view.events).to_numpy()
    strike = _strike(flat_km)
    depth_km, size_pt = (
        view.events["depth_km"].to_numpy(),
        1.5 if len(flat_km) > _MOST_ELLIPSES else 3.5,
    )
    limits_km = f.depth_limits_km(depth_km)
    for panel, angle, name in zip(
        panels, (strike, strike + np.pi / 2), ("Along", "Across"), strict=True
    ):
        x_km, label = (
            flat_km @ [np.sin(angle), np.cos(angle)],
            f"km towards {np.degrees(angle):.0f}°",
        )
        panel.frame(f"{name} the cluster", label, padded(x_km), "Depth (km)", limits_km)
        panel.dots(x_km[~resolved], depth_km[~resolved], "#c4c4c4", size_pt, "depth not resolved")
        panel.dots(x_km[resolved], depth_km[resolved], f.BLUE, size_pt, "depth resolved")
    panels[0].legend("lower right")


def _residuals(panels: Sequence[Panel], view: ClusterView) -> None:
    picks = view.arrivals
    residual_s = picks["residual_s"].to_numpy()
    used = picks["used"].to_numpy() & np.isfinite(residual_s)
    outlier = picks["reason"].isin(OUTLIERS).to_numpy() & np.isfinite(residual_s)
    is_s = picks["phase"].str.match("S|L|sS", na=False).to_numpy()
    limit_s = max(2.5 * np.quantile(np.abs(residual_s[used]), 0.98), 0.05) if used.any() else 1.0
    title = f"Residuals about {'Earth and' if view.is_in_earth else 'the'} path terms"
    frame_paths(panels, picks["distance_deg"][used | outlier], title, "Residual (s)", limit_s)
    for panel, column in zip(panels, PATH_COLUMNS, strict=True):
        for mask, colour, name in (
            (outlier, "#b5b5b5", "outlier"),
            (used & is_s, f.ORANGE, "S"),
            (used & ~is_s, f.BLUE, "P"),
        ):
            panel.dots(picks[column].to_numpy()[mask], residual_s[mask], colour, 1.25, name)
    panels[0].legend(in_a_row=True)


def _models(panel: Panel, crust: pd.DataFrame, name: str) -> None:
    edges_km = np.r_[crust["top_km"], crust["top_km"].iloc[-1] + 8.0]
    depth_km = edges_km.repeat(2)[1:-1]
    start, speed, error = (
        crust[[column.format(wave) for wave in ("vp", "vs")]].to_numpy(float).T.repeat(2, axis=1)
        for column in ("start_{}_km_s", "{}_km_s", "{}_uncertainty_km_s")
    )
    band = np.c_[speed - error, (speed + error)[:, ::-1]]
    title, limits_km = f"{name}, with one standard error", (edges_km[-1], edges_km[0])
    panel.frame(title, "Speed (km/s)", padded(start, speed, band), "Depth (km)", limits_km)
    panel.lines(start, depth_km, "black", 1.0, "start", dotted=True)
    for wave, (label, colour) in enumerate((("Vp", f.BLUE), ("Vs", f.ORANGE))):
        panel.lines(band[wave], np.r_[depth_km, depth_km[::-1]], colour, 0.0, fill=f"{colour}40")
        panel.lines(speed[wave], depth_km, colour, 1.5, label)
    panel.legend()


def _wadati(panel: Panel, picks: pd.DataFrame, row: pd.Series) -> None:
    p, s = (picks.loc[picks["phase"] == n, ["event_id", "site", "travel_s"]] for n in ("Pg", "Sg"))
    both = p.merge(s, on=["event_id", "site"])
    if both.empty:
        return panel.say_none("No station has both Pg and Sg")
    p_s, lag_s = both["travel_s_x"], both["travel_s_y"] - both["travel_s_x"]
    limits = [(0.0, padded(0.0, values)[1]) for values in (p_s, lag_s)]
    panel.frame("Wadati diagram", "Pg travel time (s)", limits[0], "Sg - Pg (s)", limits[1])
    panel.dots(p_s, lag_s, f.BLUE)
    ratio, error = row["vp_vs_wadati"], row["vp_vs_wadati_uncertainty"]
    if np.isfinite(ratio):
        ends_s = np.array(limits[0])
        panel.lines(
            ends_s, (ratio - 1) * ends_s, "black", 0.8, f"Vp/Vs = {ratio:.3f} ± {error:.3f}"
        )
        panel.legend("upper left")


def _reduced_times(panel: Panel, picks: pd.DataFrame, model_name: str) -> None:
    picks = picks[picks["phase"].isin(("Pg", "Pn", "Sg", "Sn"))]
    if picks.empty:
        return panel.say_none(f"No reading within {_REGIONAL_KM:.0f} km")
    x_km, is_s = picks["distance_deg"].to_numpy() * KM_PER_DEG, picks["phase"].isin(("Sg", "Sn"))
    # S times are divided by the square root of three, so that both waves share one scale.
    observed_s, model_s = (
        time_s.to_numpy() / np.where(is_s, np.sqrt(3.0), 1.0) - x_km / _REDUCING_KM_S
        for time_s in (
            picks["travel_s"],
            picks["travel_s"] - picks["residual_s"] - picks["correction_s"],
        )
    )
    label, limits_s = "Time - distance / 6 km/s (s)", padded(observed_s, model_s)
    panel.frame("Reduced travel times", "Distance (km)", padded(x_km), label, limits_s)
    for mask, colour, name in ((is_s, f.ORANGE, "S / √3"), (~is_s, f.BLUE, "P")):
        panel.dots(x_km[mask], observed_s[mask], colour, 1.75, name)
    panel.dots(x_km, model_s, "black", 0.6, model_name)
    panel.legend("lower left")


def _pairs(
    panel: Panel, old: tuple[np.ndarray, np.ndarray], new: tuple[np.ndarray, np.ndarray]
) -> None:
    many = len(old[0]) > _MOST_ELLIPSES
    x, y = np.stack([old, new], axis=-1)[:, :: len(old[0]) // _MOST_ELLIPSES + 1]
    panel.lines(x, y, f.GREY, 0.3)
    panel.dots(*old, f.GREEN, 1.5 if many else 3.0, "1-D")
    panel.dots(*new, f.VERMILION, 1.5 if many else 3.0, "3-D")
    panel.legend()


def draw_beside_layered(view: ClusterView, folder: Path, stem: str) -> list[f.Plate]:
    """Each event that both solutions locate."""
    new = view.events.dropna(subset="latitude_1d")
    if new.empty:
        return []
    old = new.assign(
        latitude=new["latitude_1d"], longitude=new["longitude_1d"], depth_km=new["depth_1d_km"]
    )
    canvas, (plan, section, depths) = row_of_panels(3, (4.1, 3.7))
    middle = _base(plan, view, [old, new], "Epicentres", 0.5, 0.98)
    _pairs(plan, _place(old, middle), _place(new, middle))
    plan.scale_bar()

    strike = _strike(view.flat_km(new))
    x_km = [view.flat_km(table) @ [np.sin(strike), np.cos(strike)] for table in (old, new)]
    z_km = [table["depth_km"].to_numpy() for table in (old, new)]
    label, limits_km = f"km towards {np.degrees(strike):.0f}°", padded(0.0, *z_km)
    section.frame("Along the cluster", label, padded(*x_km), "Depth (km)", limits_km[::-1])
    _pairs(section, (x_km[0], z_km[0]), (x_km[1], z_km[1]))

    depths.frame("Depths", "1-D depth (km)", limits_km, "3-D depth (km)", limits_km[::-1])
    depths.lines(limits_km, limits_km, "black", 0.6, "equal")
    resolved, size_pt = is_resolved(new).to_numpy(), 1.5 if len(new) > _MOST_ELLIPSES else 3.5
    for mask, colour, name in ((~resolved, "#a8a8a8", "held"), (resolved, f.BLUE, "resolved")):
        depths.dots(z_km[0][mask], z_km[1][mask], colour, size_pt, f"{name} in 3-D")
    depths.legend()
    caption = "Each event in the 1-D solution and in the 3-D Earth."
    return [f.save(canvas.to_figure(), folder, f"{stem}-1d", caption)]


def _crust_plate(view: ClusterView, folder: Path, stem: str) -> f.Plate:
    picks, in_earth = view.arrivals, view.is_in_earth
    picks = picks[picks["used"] & (picks["distance_deg"] * KM_PER_DEG <= _REGIONAL_KM)]
    picks = picks.assign(travel_s=view.travel_s(picks))
    canvas, panels = row_of_panels(4, (3.1, 2.9))
    _models(panels[0], view.crust, "1-D crust" if in_earth else "Crust")
    _wadati(panels[1], picks, view.row)
    # In the Earth, `correction_s` is against that Earth's own layers.
    _reduced_times(panels[2], picks, "the Earth's layers" if in_earth else "model")
    delays = view.corrections[view.corrections["phase"] == "P"]
    title = f"{'1-D ' if in_earth else ''}P station corrections"
    delay_map(panels[3], view.sites.iloc[delays["site"]], delays["correction_s"], title, 0.9)
    caption = (
        "The crust and station corrections of the 1-D solution. The travel times between them are"
        " from the 3-D hypocentres, beside those of the Earth's own layers, and not of that crust."
        if in_earth
        else "The crust and the readings that it rests on."
    )
    return f.save(canvas.to_figure(), folder, f"{stem}-crust", caption)


def draw_cluster(view: ClusterView, folder: Path, stem: str) -> list[f.Plate]:
    canvas, panels = row_of_panels(3, (4.1, 3.7))
    for panel, draw in zip(panels, (_shifts, _ellipses, _stations), strict=True):
        draw(panel, view)
        panel.scale_bar()
    caption = "Epicentres before and after, and the stations around the cluster."
    plates = [f.save(canvas.to_figure(), folder, f"{stem}-maps", caption)]

    canvas, panels = row_of_panels(4, (3.1, 2.9))
    _sections(panels[:2], view)
    _residuals(panels[2:], view)
    caption = "Depth sections, and residuals against distance and azimuth."
    plates.append(f.save(canvas.to_figure(), folder, f"{stem}-fit", caption))

    if view.row["calibration"] == Method.DIRECT or len(view.corrections):
        plates.append(_crust_plate(view, folder, stem))
    if len(anomalies := first_p(view.anomalies)):
        figure = anomaly_figure(anomalies, view.sites)
        plates.append(
            f.save(figure, folder, f"{stem}-anomalies", "Path anomalies from this cluster.")
        )
    return plates
