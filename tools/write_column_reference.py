"""Write docs/columns.md from the tables' own definitions. A test keeps the two in step."""

from pathlib import Path

from hypocal.tables.definition import Column, Table
from hypocal.tables.schemas import DEFINITIONS

PAGE = Path(__file__).parent.parent / "docs" / "columns.md"
HEAD = """# Columns

Every column of the public [tables](tables.md). `tools/write_column_reference.py` writes this page
from the definitions in `src/hypocal/tables/columns/`.

Latitudes are geographic and positive north, longitudes positive east, and azimuths clockwise from
north. Shares run from 0 to 1. A value that is unknown or does not apply is null, but a flag is
then false. Each uncertainty says whether it is at 90% or one standard error.
"""
TYPE_NAMES = {
    "large_string": "text",
    "double": "float",
    "int64": "integer",
    "bool": "flag",
    "list<item: double>": "list of floats",
    "timestamp[us, tz=UTC]": "time",
}


def grid(*rows: tuple[str, ...]) -> list[str]:
    head, *body = (f"| {' | '.join(row)} |" for row in rows)
    return ["", head, "|---" * len(rows[0]) + "|", *body]


def column_row(column: Column) -> tuple[str, ...]:
    meaning = column.meaning + (" Its values are below." if column.values else "")
    return f"`{column.name}`", TYPE_NAMES[str(column.type)], column.unit or "", meaning


def place_of(table: Table) -> str:
    if table.returned_by:
        return f"hypocal.{table.returned_by}()"
    return f"{table.folder.value}{table.name}.parquet"


def section(table: Table) -> list[str]:
    lines = ["", f"## `{table.name}`", ""]
    lines += [f"`{place_of(table)}` has one row for each {table.row}."]
    lines += [table.note] if table.note else []
    lines += grid(("Column", "Type", "Unit", "Meaning"), *map(column_row, table.columns))
    for column in table.columns:
        if column.values:
            values = ((f"`{value}`", meaning) for value, meaning in column.values.items())
            lines += grid((f"`{column.name}`", "Meaning"), *values)
    return lines


def reference() -> str:
    public = [table for table in DEFINITIONS.values() if table.is_public]
    contents = ((f"[`{place_of(t)}`](#{t.name})", t.row) for t in public)
    lines = grid(("Table", "One row for each"), *contents)
    return HEAD + "\n".join(lines + [line for table in public for line in section(table)]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
