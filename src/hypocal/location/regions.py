"""Different crusts for different regions."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hypocal.config import Area, CrustRegion, LocationSettings
from hypocal.formats.crusts import as_crust
from hypocal.geometry import inside_polygon, separation_km, unit_vectors
from hypocal.location.single import Located, Priors, locate_once
from hypocal.tables import concat, rows_of
from hypocal.traveltimes.model import Model


def inside(area: Area, vectors: np.ndarray) -> np.ndarray:
    if area.polygon:
        return inside_polygon(unit_vectors(*np.transpose(area.polygon)), vectors)
    centre = unit_vectors(np.array(area.latitude), np.array(area.longitude))
    return separation_km(centre, vectors) <= area.radius_km


def region_of(regions: Sequence[CrustRegion], vectors: np.ndarray) -> np.ndarray:
    """The first region that holds each point, or -1."""
    return np.select(
        [np.zeros(len(vectors), bool), *(inside(r, vectors) for r in regions)],
        range(-1, len(regions)),
        -1,
    )


def locate_by_region(
    tables: tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame, pd.DataFrame],
    model: Model,
    settings: LocationSettings,
    priors: Priors | None,
    threads: int,
) -> Located:
    """`tables` are events, origins, arrivals and sites. The latest epicentre chooses the crust."""
    events, *others = tables
    if not settings.crusts or events.empty:
        return locate_once(*tables, model, settings, priors, threads)
    places = events[["latitude", "longitude"]].reset_index(drop=True)
    if priors:
        first = priors.depths.iloc[rows_of(priors.depths["event_id"], events["event_id"])]
        places = first[places.columns].reset_index(drop=True).fillna(places)
    region = region_of(settings.crusts, unit_vectors(places["latitude"], places["longitude"]))
    parts = []
    for index in np.unique(region):
        local = model if index < 0 else model.with_crust(as_crust(settings.crusts[index].crust))
        parts.append(
            locate_once(
                events[region == index],
                others[0],
                others[1],
                others[2],
                local,
                settings,
                priors,
                threads,
            )
        )
    locations = concat("locations", (part.locations for part in parts))
    order = rows_of(locations["event_id"], events["event_id"])
    return Located(
        locations.iloc[order].reset_index(drop=True), concat("fits", (part.fits for part in parts))
    )
