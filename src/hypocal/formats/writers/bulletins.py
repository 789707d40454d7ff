"""Write a catalogue with its readings, in pieces of bounded size."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hypocal.formats.writers import hypodd, isf, mnf, nordic, quakeml
from hypocal.formats.writers.layout import Listing, write_parts

WRITERS: dict[str, Any] = {
    "quakeml": quakeml,
    "isf": isf,
    "nordic": nordic,
    "mnf": mnf,
    "hypodd": hypodd,
}
CODE_WIDTHS = {"quakeml": 8, "isf": 5, "nordic": 5, "mnf": 5, "hypodd": 7}
_EVENTS_AT_ONCE = 3000


def export_codes(stations: pd.DataFrame, width: int) -> pd.Series:
    """A distinct code that fits, for each row. A long, foreign or repeated one is replaced."""
    codes = stations["station"].reset_index(drop=True)
    unfit = (
        ~codes.str.fullmatch(rf"[!-~]{{1,{width}}}")
        | codes.duplicated()
        | codes.str.startswith("#")
    )
    taken = set(codes[~unfit])
    spare = (
        code for n in range(36**4) if (code := "Z" + np.base_repr(n, 36).zfill(4)) not in taken
    )
    codes[unfit] = [next(spare) for _ in range(unfit.sum())]
    return codes


def _pieces(listing: Listing) -> Iterator[Listing]:
    rows = [(table, listing.event_of(table)) for table in (listing.origins, listing.arrivals)]
    for first in range(0, len(listing.events), _EVENTS_AT_ONCE):
        stop = first + _EVENTS_AT_ONCE
        origins, arrivals = (table[(event >= first) & (event < stop)] for table, event in rows)
        yield Listing(
            listing.events.iloc[first:stop], origins, arrivals, listing.first_number + first
        )


def write_bulletin(path: str | Path, listing: Listing, format_name: str) -> None:
    """Station codes must fit the format already; see `export_codes`."""
    writer = WRITERS[format_name]
    write_parts(path, writer.HEAD, map(writer.render, _pieces(listing)), writer.TAIL)
