"""Pages from templates. Everything that goes into one is escaped."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from hypocal.runtime.files import write_text

_TEMPLATES = Environment(
    loader=PackageLoader("hypocal.report", "data"), autoescape=True, undefined=StrictUndefined
)
_MOST_ROWS = 200


@dataclass(frozen=True)
class Table:
    headings: list[str]
    numeric: list[bool]
    rows: list[list[str]]
    links: list[str | None]
    """Where each row's first cell leads."""
    note: str


class Topic(NamedTuple):
    """One headed part of a page."""

    note: str = ""
    """A paragraph a line."""
    tables: Sequence[Table] = ()
    plates: Sequence[Any] = ()


def _texts(values: pd.Series, style: str) -> list[str]:
    def text(value: Any) -> str:
        if isinstance(value, bool | np.bool_):
            return "yes" if value else "no"
        return "" if pd.isna(value) else format(value, style)

    return [text(value) for value in values]


def table(
    data: pd.DataFrame,
    columns: str,
    source: str = "",
    links: pd.Series | None = None,
    most: int = _MOST_ROWS,
) -> Table:
    """`columns` is `name|Heading|format` items between semicolons; `source` names the full
    table.
    """
    specs = [(item.strip() + "||").split("|")[:3] for item in columns.split(";")]
    shown = data.head(most)
    cells = [_texts(shown[name], style) for name, _, style in specs]
    more = f"The first {most} of {len(data):,} rows. " if len(data) > most else ""
    return Table(
        [heading or name.capitalize() for name, heading, _ in specs],
        [style[-1:] in ("f", "g", "%") for _, _, style in specs],
        [list(row) for row in zip(*cells, strict=True)],
        (
            [None] * len(shown)
            if links is None
            else [link if pd.notna(link) else None for link in links.head(most)]
        ),
        more + (f"Full table: {source}.parquet." if source else ""),
    )


def write_page(path: Path, template: str, title: str, **content: Any) -> None:
    root = "../../" if template == "cluster.html" else ""
    write_text(
        path,
        _TEMPLATES.get_template(template).render(title=title, page=template, root=root, **content),
    )


def write_topics(path: Path, title: str, heading: str, topics: Mapping[str, Topic]) -> None:
    write_page(path, "topics.html", title, heading=heading, parts=topics)
