"""Panels of station delays and path anomalies."""

from typing import Any

import numpy as np
import pandas as pd

from hypocal.report import figures as f
from hypocal.report.basemap import draw_map, extent_of, unwrapped


def log_distance(axes: Any, distance_deg: pd.Series) -> None:
    if len(distance_deg):
        low, high = max(distance_deg.min() * 0.8, 0.01), max(distance_deg.max() * 1.2, 0.02)
        ticks = [tick for tick in (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100) if low <= tick <= high]
        axes.set(xscale="log", xlim=(low, high))
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.minorticks_off()


def delay_map(
    axes: Any,
    places: pd.DataFrame,
    delay_s: pd.Series,
    title: str,
    faults: list[np.ndarray],
    keep: float = 1.0,
) -> None:
    if places.empty:
        return f.say_none(axes, f"{title}: none")
    extent, limit_s = (
        extent_of(places["latitude"], places["longitude"], keep=keep),
        max(delay_s.abs().quantile(0.95), 0.05),
    )
    draw_map(axes, extent, faults)
    x = unwrapped(places["longitude"], (extent[0] + extent[1]) / 2.0)
    marks = axes.scatter(
        x,
        places["latitude"],
        32,
        delay_s,
        cmap=f.DIVERGING,
        vmin=-limit_s,
        vmax=limit_s,
        ec="black",
        lw=0.4,
    )
    f.colour_bar(axes, marks, "s late")
    axes.set_title(title)


def anomaly_panels(axes: Any, anomalies: pd.DataFrame, sites: pd.DataFrame) -> None:
    """First-P anomalies by distance, by azimuth and on a map."""
    for panel, column, label in zip(
        axes, ("distance_deg", "azimuth_deg"), ("Distance (°)", "Azimuth (°)"), strict=False
    ):
        for strong, colour, name in (
            (False, "#b5b5b5", "2 to 4 readings"),
            (True, f.BLUE, "5 or more"),
        ):
            some = anomalies[anomalies["strong"] == strong]
            f.dots(
                panel,
                some[column],
                some["first_anomaly_s"],
                colour,
                6 if len(anomalies) < 500 else 3,
                label=name,
            )
        panel.axhline(0, color="black", lw=0.6)
        limit_s = 1.6 * anomalies["first_anomaly_s"].abs().quantile(0.98) + 0.1
        panel.set(
            title="First P against ak135",
            xlabel=label,
            ylabel="Path anomaly (s)",
            ylim=(-limit_s, limit_s),
        )
    log_distance(axes[0], anomalies["distance_deg"])
    axes[1].set(xlim=(0, 360), xticks=range(0, 361, 90))
    axes[0].legend(loc="lower left")
    regional = anomalies[anomalies["distance_deg"] <= max(20.0, anomalies["distance_deg"].min())]
    delay_s = regional.groupby("site")["first_anomaly_s"].median()
    delay_map(axes[2], sites.iloc[delay_s.index], delay_s, "At stations within 20°", [])


def first_p(anomalies: pd.DataFrame) -> pd.DataFrame:
    return anomalies[anomalies["phase"].isin(("Pg", "Pn", "P"))].dropna(subset="first_anomaly_s")
