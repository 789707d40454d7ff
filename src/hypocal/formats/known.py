"""What the user knows besides the bulletins: reference events, waveform depths and edits.

These tables are short and each row matters, so a bad row stops the run.
"""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hypocal.config import ReadOptions
from hypocal.formats.bulletins.read import naming, read_documents
from hypocal.formats.text.documents import Document, documents
from hypocal.formats.text.rows import Rows, is_one_of, matches, present, to_float
from hypocal.formats.text.sheet import PLACE_ALIASES, TIME_ALIASES, Sheet, find_header, open_sheet
from hypocal.formats.text.sheet_times import parse_times, sheet_times
from hypocal.runtime.errors import InputError
from hypocal.tables import concat, frame, timestamps
from hypocal.traveltimes import phases
from hypocal.uncertainty.constants import WAVEFORM_DEPTH_UNCERTAINTY_KM

_TRACE_LENGTH_KM = 1000.0
_DEPTH_RANGE_KM = (-6, 750)
_ELLIPSE = ("semi_major_km", "semi_minor_km", "major_azimuth_deg")
_REFERENCE_ALIASES = {
    **TIME_ALIASES,
    **PLACE_ALIASES,
    **dict.fromkeys((*_ELLIPSE, "time_uncertainty_s", "depth_uncertainty_km", "source"), ""),
    "uncertainty_km": "radiuskm gtkm",
    "fault_strike_deg": "",
    "waveform_depth_km": "centroiddepthkm",
}
_NEEDS = {  # of each action of an edit
    "drop": ("station",),
    "rename": ("event", "station", "value"),
    "fix_depth": ("event", "value"),
    "merge": ("event", "other_event"),
    "split": ("event",),
    "shift_clock": ("station", "value"),
}
_EDIT_TEXTS = ("action", "event", "other_event", "bulletin", "station", "phase", "value")


def _origins_of(document: Document) -> pd.DataFrame:
    bulletin = read_documents([document], ReadOptions(), document.name)
    for fault in bulletin.rejected.itertuples():
        raise InputError(f"{document.name}, line {fault.line}: {fault.reason}. Mend or remove it.")
    return bulletin.origins[bulletin.origins["preferred"]]


def _references(document: Document) -> pd.DataFrame:
    sizes = {"uncertainty_km", "semi_major_km"}
    header = find_header(
        document, _REFERENCE_ALIASES, lambda n: bool(n & sizes) and "latitude" in n
    )
    if header is None:  # any catalogue will do, if it states its ellipses
        origins = _origins_of(document)
        for row in origins[~(origins["semi_major_km"] > 0)].itertuples():
            raise InputError(
                f"line {row.line}: a reference event needs an uncertainty. Give a table with "
                "time, latitude, longitude, depth_km and uncertainty_km (the 90% radius)."
            )
        minor_km = origins["semi_minor_km"].fillna(origins["semi_major_km"])
        origins = origins.fillna({"major_azimuth_deg": 0.0}).assign(semi_minor_km=minor_km)
        return frame("references", origins.assign(source=origins["author"], depth_km=np.nan))
    sheet = Sheet(document, header)
    time_s, position = sheet_times(sheet, ReadOptions())[0], sheet.position()
    radius_km, strike_deg = (
        sheet.number("uncertainty_km", (0, 1000)),
        sheet.number("fault_strike_deg"),
    )
    major_km, minor_km, azimuth_deg = (sheet.number(name, (0, 1000)) for name in _ELLIPSE)
    has_ellipse, is_trace = np.isfinite(major_km + minor_km + azimuth_deg), np.isfinite(strike_deg)
    sheet.rows.reject(np.isnan(position["latitude"]), "the epicentre is missing")
    sheet.rows.reject(~has_ellipse & np.isnan(radius_km), "give uncertainty_km, or a whole ellipse")
    columns = {
        "time": timestamps(time_s),
        **position,
        "semi_major_km": np.select(
            [has_ellipse, is_trace], [major_km, _TRACE_LENGTH_KM], radius_km
        ),
        "semi_minor_km": np.where(has_ellipse, minor_km, radius_km),
        "major_azimuth_deg": np.select([has_ellipse, is_trace], [azimuth_deg, strike_deg], 0.0),
        "depth_uncertainty_km": sheet.number("depth_uncertainty_km", (0, 1000)),
        "time_uncertainty_s": sheet.number("time_uncertainty_s", (0, 1000)),
        "source": sheet.text("source"),
        "file": document.name,
        "line": sheet.rows.line,
    }
    sheet.refuse_faults(document)
    return frame("references", columns)


def read_references(paths: Sequence[str | Path]) -> pd.DataFrame:
    parts = []
    for document in (document for path in paths for document in documents(path)):
        with naming(document):
            parts.append(_references(document))
    return concat("references", parts)


def _gwfm(document: Document) -> pd.DataFrame:
    everything = Rows.of(document.text)
    rows = everything.subset(everything.matches(r"^\s*\d"))
    time_s, _ = parse_times(rows, rows.token(2), rows.token(1), ReadOptions())
    values = {
        "longitude": 3,
        "latitude": 4,
        "depth_km": 5,
        "ehb_depth_km": 10,
        "cmt_depth_km": 15,
        "magnitude": 25,
    }
    table = pd.DataFrame(
        {
            "time": timestamps(time_s),
            **{name: to_float(rows.token(n)) for name, n in values.items()},
        }
    )
    # A compilation of the whole world, in which a few rows lack a depth or a date.
    return table.dropna(subset=["time", "latitude", "longitude", "depth_km"])


def _waveform_depths(document: Document) -> pd.DataFrame:
    if re.search(r"yyyymmdd +hhmm +wlon +wlat +wzc", document.head):
        return _gwfm(document)
    needed = "time|date|year latitude longitude waveform_depth_km|depth_km"
    # Further columns such as cmt_depth_km are other catalogues' depths, to compare.
    others = sorted(
        {name.lower() for name in re.findall(r"(?i)\b[a-z]+_depth_km", document.head[:5000])}
        - {"waveform_depth_km", "centroid_depth_km"}
    )
    aliases = _REFERENCE_ALIASES | dict.fromkeys(others, "") | {"magnitude": "mw mag"}
    sheet = open_sheet(document, aliases, needed, "a table of waveform depths")
    table = pd.DataFrame(
        {"time": timestamps(sheet_times(sheet, ReadOptions())[0]), **sheet.position()}
    )
    if sheet.has("waveform_depth_km"):
        table["depth_km"] = sheet.number("waveform_depth_km", _DEPTH_RANGE_KM)
    for name in ("depth_uncertainty_km", "magnitude", *others):
        table[name] = sheet.number(name, (-5, 1000))
    sheet.refuse_faults(document)
    return table.dropna(subset="depth_km")


def read_waveform_depths(paths: Sequence[str | Path]) -> pd.DataFrame:
    parts = []
    for document in (document for path in paths for document in documents(path)):
        with naming(document):
            parts.append(_waveform_depths(document))
    usual = frame("references")[
        ["time", "latitude", "longitude", "depth_km", "depth_uncertainty_km"]
    ]
    table = pd.concat([usual.assign(magnitude=np.nan), *parts], ignore_index=True)
    return table.fillna({"depth_uncertainty_km": WAVEFORM_DEPTH_UNCERTAINTY_KM})


def _edit_times_s(rows: Rows, text: pa.Array) -> np.ndarray:
    text = pc.replace_substring_regex(text, r"^(\d{8}T\d{6})-\d+$", r"\1")
    text = pc.if_else(
        matches(text, r"^\d{4}-\d\d-\d\d$"), pc.replace_substring_regex(text, "$", "T00:00"), text
    )
    return parse_times(rows, text, pa.nulls(len(rows), text.type), ReadOptions(), False)[0]


def read_edits(path: str | Path | None) -> pd.DataFrame:
    """The edits, with `number` for a numeric value and `_s` columns for times."""
    if path is None:
        return pd.DataFrame({name: [] for name in ("action", "file", "line")}, dtype=object)
    document = next(documents(path))
    aliases = dict.fromkeys((*_EDIT_TEXTS, "start", "end"), "") | {"event": "eventid time"}
    with naming(document):
        sheet = open_sheet(document, aliases, "action", "a table of edits")
        rows, action = sheet.rows, pc.ascii_lower(sheet.text("action"))
        rows.reject(
            ~is_one_of(action, *map(str.upper, _NEEDS)),
            f"the action is not one of {', '.join(_NEEDS)}",
        )
        for name, columns in _NEEDS.items():
            for column in columns:
                missing = is_one_of(action, name.upper()) & ~present(sheet.text(column))
                rows.reject(missing, f"`{name}` needs `{column}`")
        table = pd.DataFrame({name: sheet.text(name).to_pandas() for name in _EDIT_TEXTS})
        table = table.assign(action=action.to_pandas(), file=document.name, line=rows.line)
        for name in ("event", "other_event", "start", "end"):
            table[f"{name}_s"] = _edit_times_s(rows, sheet.text(name))
    table["number"] = pd.to_numeric(sheet.decimal("value").to_pandas(), errors="coerce")
    rows.reject(
        ((table["action"] == "shift_clock") & table["number"].isna()).to_numpy(), "give seconds"
    )
    is_depth = table["number"].between(*_DEPTH_RANGE_KM)
    rows.reject(
        ((table["action"] == "fix_depth") & ~is_depth).to_numpy(),
        "give a depth from {} to {} km".format(*_DEPTH_RANGE_KM),
    )
    unknown = table["value"].fillna("").map(phases.reported_code) >= phases.UNNAMED
    rows.reject(
        ((table["action"] == "rename") & unknown).to_numpy(), "hypocal models no such phase"
    )
    sheet.refuse_faults(document)
    return table
