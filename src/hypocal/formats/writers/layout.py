"""Format whole columns as text, and interleave the lines by event."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hypocal.formats.rows import Strings, null_unless
from hypocal.runtime import atomic_path
from hypocal.tables import rows_of, seconds

_TEXT = pa.large_string()
Block = tuple[np.ndarray, Strings]  # the event of each line, and the lines


@dataclass
class Listing:
    """What a bulletin is written from. `events` holds the preferred origins, with `author`."""

    events: pd.DataFrame
    origins: pd.DataFrame
    """Further origins."""
    arrivals: pd.DataFrame
    first_number: int = 1

    @property
    def index(self) -> np.ndarray:
        return np.arange(len(self.events))

    @property
    def number(self) -> np.ndarray:
        """For formats whose event ids are short integers."""
        return self.index + self.first_number

    def event_of(self, table: pd.DataFrame) -> np.ndarray:
        return rows_of(self.events["event_id"], table["event_id"])

    def every_event(self, line: str) -> Block:
        return self.index, pa.repeat(pa.scalar(line, _TEXT), len(self.events))


def strings(values: Any) -> Strings:
    found = values if isinstance(values, pa.Array) else pa.array(values, from_pandas=True)
    return (found.combine_chunks() if isinstance(found, pa.ChunkedArray) else found).cast(_TEXT)


def join(*parts: Any) -> Strings:
    """Null wherever a part is null."""
    scalars = (pa.scalar(part, _TEXT) if isinstance(part, str) else part for part in parts)
    return pc.binary_join_element_wise(*scalars, pa.scalar("", _TEXT))


def decimal(values: Any, decimals: int) -> Strings:
    """Fixed-point numbers; null for NaN."""
    values = np.asarray(values, dtype=float)
    known = np.abs(values) < 1e12
    scaled = np.rint(np.abs(np.where(known, values, 0.0)) * 10**decimals).astype(np.int64)
    digits = pc.ascii_lpad(pa.array(scaled).cast(_TEXT), decimals + 1, "0")
    if decimals:
        digits = pc.binary_replace_slice(digits, -decimals, -decimals, ".")
    signed = pc.if_else((values < 0) & (scaled > 0), join("-", digits), digits)
    return null_unless(known, signed)


def number(values: Any, width: int, decimals: int = 0, fill: str = " ") -> Strings:
    """Right-aligned, with fewer decimals where needed; blank for what is unknown or cannot fit."""
    found = decimal(values, decimals)
    long = pc.greater(pc.binary_length(found), width)
    if pc.any(long).as_py():
        shorter = number(values, width, decimals - 1) if decimals else pa.scalar(None, _TEXT)
        found = pc.if_else(long, shorter, found)
    return pc.ascii_lpad(found, width, fill).fill_null(" " * width)


def word(values: Any, width: int) -> Strings:
    """Left-aligned, in one line of ASCII, and cut to fit: for labels, never for station codes."""
    plain = pc.replace_substring_regex(strings(values).fill_null(""), r"[^ -~]", "?")
    return pc.ascii_rpad(pc.utf8_slice_codeunits(plain, 0, width), width)


def letters(values: Any, codes: dict[Any, str], other: str = " ") -> Strings:
    return strings(pd.Series(values).map(codes).astype("str").fillna(other))


class Clock:
    """The parts of times, rounded first so that no second reads 60."""

    def __init__(self, times: pd.Series, decimals: int) -> None:
        ticks = np.rint(seconds(times) * 10**decimals)
        self.known, self.decimals = np.isfinite(ticks), decimals
        whole, part = np.divmod(np.nan_to_num(ticks).astype(np.int64), 10**decimals)
        stamp = pd.DatetimeIndex(whole.astype("datetime64[s]"))
        self.days = whole // 86400
        self.year, self.month, self.day, self.hour, self.minute, self.second = (
            np.where(self.known, values, np.nan)
            for values in (
                stamp.year,
                stamp.month,
                stamp.day,
                stamp.hour,
                stamp.minute,
                stamp.second + part / 10**decimals,
            )
        )

    def date(self, mark: str) -> Strings:
        month, day = number(self.month, 2, 0, "0"), number(self.day, 2, 0, "0")
        return null_unless(self.known, join(number(self.year, 4, 0, "0"), mark, month, mark, day))

    def time(self, mark: str = ":") -> Strings:
        hour, minute = number(self.hour, 2, 0, "0"), number(self.minute, 2, 0, "0")
        second = number(self.second, 3 + self.decimals, self.decimals, "0")
        return null_unless(self.known, join(hour, mark, minute, mark, second))

    def iso(self) -> Strings:
        return join(self.date("-"), "T", self.time(), "Z")


def interleave(blocks: Sequence[Block]) -> bytes:
    """Each event's lines, block after block. Null lines are left out."""
    order = np.argsort(np.concatenate([event for event, _ in blocks]), kind="stable")
    lines = join(pa.concat_arrays([lines for _, lines in blocks]).take(order).drop_null(), "\n")
    whole = pa.LargeListArray.from_arrays([0, len(lines)], lines)
    return pc.binary_join(whole, pa.scalar("", _TEXT))[0].as_buffer().to_pybytes()


def write_parts(path: str | Path, head: str, parts: Iterable[bytes], tail: str) -> None:
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        file.write(head.encode())
        file.writelines(parts)
        file.write(tail.encode())


def file_stems(names: Iterable[str]) -> list[str]:
    """Distinct file names that are safe on any system, from users' names."""
    stems: list[str] = []
    for name in names:
        stem = re.sub(r"[^\w.-]+", "_", name).strip(".-")[:60] or "cluster"
        taken = {other.casefold() for other in stems}
        stems.append(
            next(
                s
                for n in range(len(stems) + 1)
                if (s := stem + f"~{n + 1}" * (n > 0)).casefold() not in taken
            )
        )
    return stems


def phase_names(arrivals: pd.DataFrame) -> pd.Series:
    """Our name where we gave one, and the bulletin's otherwise."""
    return arrivals["phase"].where(arrivals["phase"] != "S-P").fillna(arrivals["reported_phase"])
