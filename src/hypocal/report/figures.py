"""The look of every figure, and their saving as PNG for the page and PDF for a paper."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from cycler import cycler
from matplotlib.figure import Figure

from hypocal.report.fonts import font_families
from hypocal.tables.states import Method

# Okabe and Ito's colours, which every kind of colour vision tells apart.
BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, GREY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#8a8a8a",
)
CYCLE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, "black", GREY)
METHODS: dict[str, str] = {
    Method.REPORTED: GREY,
    Method.SINGLE: SKY,
    Method.CORRECTED: BLUE,
    Method.RELATIVE: GREEN,
    Method.INDIRECT: PURPLE,
    Method.DIRECT: VERMILION,
}
DIVERGING = "RdBu_r"
MANY = 3000  # more marks than this are rasterised, to keep a PDF small

matplotlib.rcParams.update(
    {
        "font.family": font_families(),
        "font.size": 9,
        "axes.titlesize": 9.5,
        "axes.titlelocation": "left",
        "axes.titley": 1.0,
        "axes.prop_cycle": cycler(color=CYCLE),
        "legend.fontsize": 8,
        "legend.framealpha": 0.85,
        "legend.loc": "upper right",
        "pdf.compression": 2,
        "pdf.fonttype": 42,
        "text.parse_math": False,  # a user's name is text, whatever it holds
    }
)


@dataclass(frozen=True)
class Plate:
    stem: str
    caption: str


def panels(
    rows: int, columns: int, size_in: tuple[float, float] = (3.7, 3.2), **options: Any
) -> tuple[Figure, Any]:
    """Margins are fixed in inches, since automatic layout would draw each figure twice more."""
    width, height = size_in[0] * columns + 0.3, size_in[1] * rows + 0.1
    figure = Figure(figsize=(width, height))
    spacing = {"wspace": 0.95 / (size_in[0] - 0.95), "hspace": 0.85 / (size_in[1] - 0.85)}
    margins = {
        "left": 0.75 / width,
        "right": 1 - 0.5 / width,
        "bottom": 0.55 / height,
        "top": 1 - 0.4 / height,
    }
    return figure, figure.subplots(
        rows, columns, squeeze=False, gridspec_kw=margins | spacing, **options
    ).ravel()


def colour_bar(axes: Any, marks: Any, label: str) -> Any:
    bar = axes.figure.colorbar(marks, cax=axes.inset_axes((1.02, 0.15, 0.03, 0.7)))
    bar.ax.set_title(label, fontsize=8, loc="left")
    bar.ax.tick_params(labelsize=7, pad=1)
    return bar


def dots(axes: Any, x: Any, y: Any, colour: str, size: float = 3.0, **options: Any) -> None:
    axes.plot(
        np.asarray(x),
        np.asarray(y),
        ".",
        color=colour,
        ms=size,
        mew=0,
        rasterized=len(x) > MANY,
        **options,
    )


def depth_limits_km(depth_km: Any, least_km: float = 1.0) -> tuple[float, float]:
    """Bottom and top of an axis that holds sea level, `least_km` below it, and all these depths."""
    bottom_km = np.nanmax(np.r_[np.ravel(depth_km), least_km])
    top_km = np.nanmin(np.r_[np.ravel(depth_km), 0.0])
    margin_km = 0.15 * (bottom_km - top_km)
    return bottom_km + margin_km, top_km - margin_km / 3.0 * (top_km < 0.0)


def say_none(axes: Any, text: str) -> None:
    axes.set_axis_off()
    axes.text(0.5, 0.5, text, ha="center", va="center", color=GREY, transform=axes.transAxes)


def short(text: object, length: int = 28) -> str:
    """For a title or a legend, which hides labels that start with an underscore."""
    label = str(text).lstrip("_")
    return label if len(label) <= length else label[: length - 1] + "…"


def save(figure: Figure, folder: Path, stem: str, caption: str) -> Plate:
    folder.mkdir(parents=True, exist_ok=True)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(folder / f"{stem}.png", dpi=110, pil_kwargs={"compress_level": 3})
        figure.savefig(folder / f"{stem}.pdf", dpi=250, metadata={"CreationDate": None})
    return Plate(stem, caption)
