"""Slices of a region's 3-D Earth, masked where they are unresolved."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from hypocal.earth import slices
from hypocal.earth.fields import on_map_km
from hypocal.earth.model import Region, held_by
from hypocal.earth.table import regions_of
from hypocal.maths.sphere import unit_vectors
from hypocal.report import basemap
from hypocal.report import figures as f
from hypocal.report.html import Topic

_MASKED = "#d4d4d4"
_LEAST_RESOLVED = 0.02  # of a map, for it to be drawn
_SHOWN_DEPTHS = (0.35, 0.7, 1.0)  # along the list of those that could be
_MOST_EVENTS = 1000
_CAPTION = (
    "Grey is unresolved. Red delays a wave and blue speeds it, against the median of each slice."
    " Dots are epicentres at any depth, triangles are stations, and depths are below sea level."
)


class Shown(NamedTuple):
    title: str
    unit: str
    high_is_late: bool
    found: slices.Slice


def _is_worth_drawing(found: slices.Slice) -> bool:
    return bool(found.resolved.mean() >= _LEAST_RESOLVED)


def choose_slices(
    region: Region, grid_map: slices.Map, depths_km: np.ndarray
) -> tuple[list[Shown], list[str]]:
    """Those to draw, and the names of what is resolved nowhere. `depths_km` are the events'."""
    levels_km = slices.slice_depths_km(region)
    # Under the events few rays pass, and the shapes in depth only continue what lies above.
    deepest_km = np.quantile(depths_km, 0.9) if len(depths_km) else np.inf
    levels_km = levels_km[: max(np.searchsorted(levels_km, deepest_km), 1)]
    crust = {km: slices.speeds(region, grid_map, km, 0) for km in levels_km}
    good_km = [km for km, found in crust.items() if _is_worth_drawing(found)]
    rows = np.unique(np.rint(np.multiply(_SHOWN_DEPTHS, len(good_km) - 1)).astype(int))
    chosen_km = [good_km[row] for row in rows] if good_km else [levels_km[-1]]
    middle_km = chosen_km[len(chosen_km) // 2]
    ratio = slices.speed_ratio(region, grid_map, middle_km)
    mantle = slices.speeds(region, grid_map, None, 0)
    wanted = {
        "the crust's Vp": [
            Shown(f"Vp at {km:.2g} km", "km/s", False, crust[km]) for km in chosen_km
        ],
        "Vp/Vs": [Shown(f"Vp/Vs at {middle_km:.2g} km", "", True, ratio)],
        "the Moho": [Shown("Depth of the Moho", "km", True, slices.moho(region, grid_map))],
        "the mantle": [Shown("Vp under the Moho", "km/s", False, mantle)],
    }
    missing = [name for name, some in wanted.items() if not _is_worth_drawing(some[0].found)]
    return [one for name in wanted if name not in missing for one in wanted[name]], missing


def _on_map_km(region: Region, latitude: Any, longitude: Any) -> np.ndarray:
    """NaN on the far side of the globe, which the projection would fold onto the map."""
    vectors = unit_vectors(latitude, longitude).reshape(-1, 3)
    vectors[vectors @ region.centre < 0.1] = np.nan
    return on_map_km(region.centre, vectors)


def _geography(
    region: Region, grid_map: slices.Map, faults: Sequence[np.ndarray]
) -> list[tuple[list[np.ndarray], str, float]]:
    """Coasts, borders and faults, with their colours and widths."""
    extent = basemap.extent_of(grid_map.latitude.ravel(), grid_map.longitude.ravel())
    coasts = [line for _, line in basemap.outlines("gshhs", extent)], "#4a5863", 0.6
    return [
        ([_on_map_km(region, line[:, 1], line[:, 0]) for line in lines], colour, width_pt)
        for lines, colour, width_pt in (coasts, *basemap.overlays(extent, faults))
    ]


def draw_slice(axes: Any, grid_map: slices.Map, shown: Shown) -> None:
    value, resolved = shown.found.value, shown.found.resolved
    middle = np.median(value[resolved])
    reach = max(np.quantile(np.abs(value[resolved] - middle), 0.98), 0.005 * middle)
    half_km = (grid_map.east_km[1] - grid_map.east_km[0]) / 2.0
    edges_km = [axis[[0, -1]] + (-half_km, half_km) for axis in grid_map[:2]]
    image = axes.imshow(
        np.ma.masked_array(value, ~resolved),
        cmap=f.DIVERGING if shown.high_is_late else f.DIVERGING.removesuffix("_r"),
        vmin=middle - reach,
        vmax=middle + reach,
        origin="lower",
        extent=np.concatenate(edges_km),
        interpolation="none",
    )
    axes.set(title=shown.title, facecolor=_MASKED, autoscale_on=False)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    f.colour_bar(axes, image, shown.unit).locator = MaxNLocator(6, steps=[1, 2, 5, 10])


def _topic(
    region: Region,
    events: pd.DataFrame,
    sites: pd.DataFrame,
    faults: Sequence[np.ndarray],
    path: Path,
) -> Topic:
    grid_map = slices.map_of(region)
    shown, missing = choose_slices(region, grid_map, events["depth_km"].dropna().to_numpy())
    note = f"Resolved almost nowhere, and so not drawn: {', '.join(missing)}." if missing else ""
    if not shown:
        return Topic(note)
    columns = min(len(shown), 3) if len(shown) != 4 else 2
    figure, panels = f.panels(-(-len(shown) // columns), columns, (4.1, 3.7))
    events_km, stations_km = (
        _on_map_km(region, table["latitude"], table["longitude"]).T
        for table in (events.iloc[:: len(events) // _MOST_EVENTS + 1], sites.iloc[region.sites])
    )
    geography = _geography(region, grid_map, faults)
    for axes, one in zip(panels, shown, strict=False):
        draw_slice(axes, grid_map, one)
        for lines, colour, width_pt in geography:
            axes.add_collection(LineCollection(lines, colors=colour, lw=width_pt), autolim=False)
        f.dots(axes, events_km[0], events_km[1], "black", 2.8)
        axes.plot(*stations_km, "^", ms=4.5, mfc="white", mec="black", mew=0.6)
        axes.set_xlabel("km east of the centre")
    for axes in panels[::columns]:
        axes.set_ylabel("km north")
    for spare in panels[len(shown) :]:
        spare.remove()
    return Topic(note, plates=[f.save(figure, path.parent, path.name, _CAPTION)])


def draw_regions(
    earth: pd.DataFrame,
    catalogue: pd.DataFrame,
    sites: pd.DataFrame,
    faults: Sequence[np.ndarray],
    folder: Path,
) -> dict[str, Topic]:
    """A topic for each region of `earth`, by name. Names can come from a user's file."""
    events, topics = catalogue.dropna(subset="latitude"), {}
    vectors = unit_vectors(events["latitude"], events["longitude"])
    for number, (name, region) in enumerate(regions_of(earth, sites).items(), start=1):
        mine = events[held_by([region], vectors) == 0]
        topics[name] = _topic(region, mine, sites, faults, folder / f"earth-{number}")
    return topics
