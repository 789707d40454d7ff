"""What defines a table: its rows, its folder, and each column's type, unit and meaning."""

from collections.abc import Mapping
from enum import Enum
from typing import NamedTuple

import pyarrow as pa

Values = Mapping[str, str] | None


class Folder(Enum):
    """Where a table is written, within the results folder."""

    RESULTS = ""
    STATISTICS = "statistics/"
    WORK = "work/"


class Column(NamedTuple):
    name: str
    type: pa.DataType
    unit: str | None
    """None for texts, flags, counts and pure numbers."""
    meaning: str
    values: Values = None
    """The values of a text, each with its meaning, where they do not explain themselves."""


class Table(NamedTuple):
    name: str
    folder: Folder
    row: str
    """Completes "One row for each ..."."""
    columns: tuple[Column, ...]
    note: str = ""
    returned_by: str = ""
    """The function that makes a table of `work/` public by returning it."""

    @property
    def is_public(self) -> bool:
        """What only passes between steps may change in any release."""
        return self.folder is not Folder.WORK or bool(self.returned_by)

    @property
    def schema(self) -> pa.Schema:
        return pa.schema([(column.name, column.type) for column in self.columns])


def text(name: str, meaning: str, values: Values = None) -> Column:
    return Column(name, pa.large_string(), None, meaning, values)


def number(name: str, unit: str | None, meaning: str) -> Column:
    return Column(name, pa.float64(), unit, meaning)


def numbers(name: str, meaning: str) -> Column:
    """A list in each row."""
    return Column(name, pa.list_(pa.float64()), None, meaning)


def integer(name: str, meaning: str) -> Column:
    return Column(name, pa.int64(), None, meaning)


def flag(name: str, meaning: str) -> Column:
    """Never null: what is unknown is false."""
    return Column(name, pa.bool_(), None, meaning)


def time(name: str, meaning: str) -> Column:
    return Column(name, pa.timestamp("us", "UTC"), "UTC", meaning)
