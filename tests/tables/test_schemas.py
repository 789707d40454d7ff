"""The definitions of the tables, and the manual's page that is written from them."""

import pyarrow as pa
import write_column_reference

from hypocal.tables.schemas import DEFINITIONS, FREE_DEPTHS

COLUMNS = [(table.name, column) for table in DEFINITIONS.values() for column in table.columns]
UNIT_OF_ENDING = {  # the first that fits
    "moment_nm": "N m",
    "_km_s": "km/s",
    "_s_km": "s/km",
    "_km": "km",
    "_deg": "°",
    "_nm": "nm",
    "_m": "m",
    "_s": "s",
    "latitude": "°",
    "longitude": "°",
}


def test_the_column_reference_is_current():
    page = write_column_reference.PAGE.read_text(encoding="utf-8")
    assert page == write_column_reference.reference(), "run tools/write_column_reference.py"


def test_every_table_says_what_a_row_is_and_names_each_column_once():
    for name, table in DEFINITIONS.items():
        assert table.row, name
        assert len({column.name for column in table.columns}) == len(table.columns), name


def test_every_column_has_a_meaning_that_fits_a_cell_of_the_page():
    for table, column in COLUMNS:
        assert column.meaning.endswith("."), (table, column.name)
        for meaning in (column.meaning, *(column.values or {}).values()):
            assert meaning and not {"|", "\n"} & set(meaning), (table, column.name)


def test_a_name_that_ends_in_a_unit_has_that_unit():
    for table, column in COLUMNS:
        units = [unit for ending, unit in UNIT_OF_ENDING.items() if column.name.endswith(ending)]
        if column.name.startswith("n_"):  # `n_over_15_km` is a count
            assert (column.type, column.unit) == (pa.int64(), None), (table, column.name)
        elif units:
            assert (column.type, column.unit) == (pa.float64(), units[0]), (table, column.name)


def test_the_depths_explained_as_solved_for_are_those_that_the_code_takes_as_free():
    (basis,) = (c for c in DEFINITIONS["catalogue"].columns if c.name == "depth_basis")
    solved = {value for value, meaning in basis.values.items() if meaning.startswith("solved")}
    assert solved == set(FREE_DEPTHS)
