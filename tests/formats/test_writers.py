import io
import json
from xml.etree import ElementTree

import numpy as np
import obspy
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.io.quakeml.core import _validate

import hypocal
from hypocal.formats.writers import layout
from hypocal.formats.writers.bulletins import export_codes, write_bulletin
from hypocal.formats.writers.events import write_csv, write_geojson, write_kml
from hypocal.tables import frame
from tests.support.checks import QUICK
from tests.support.listings import listing, readings


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["isf", "nordic", "hypodd", "quakeml"])
def test_obspy_reads_the_exports_with_the_same_values(tmp_path, name):
    written = listing(5)
    write_bulletin(tmp_path / "b", written, name)
    theirs = obspy.read_events(tmp_path / "b")
    for event, ours in zip(theirs, written.events.itertuples(), strict=True):
        origin = event.preferred_origin() or event.origins[0]
        assert (origin.latitude, origin.longitude, origin.depth) == pytest.approx(
            (ours.latitude, ours.longitude, 1000 * ours.depth_km)
        )
        assert (
            abs(origin.time.timestamp - ours.time.timestamp()) < 1e-3
            and event.magnitudes[0].mag == ours.magnitude
        )
    assert sorted(
        (p.waveform_id.station_code, round(p.time.timestamp, 3)) for e in theirs for p in e.picks
    ) == readings(written.arrivals)


def test_quakeml_is_valid_whatever_the_names(tmp_path):
    written = listing(3)
    written.arrivals["station"], written.arrivals["amplitude_nm"], written.events["author"] = (
        '<a&"b>',
        12.5,
        "</x>",
    )
    written.events.loc[0, ["latitude", "longitude"]] = np.nan
    write_bulletin(tmp_path / "b.xml", written, "quakeml")
    assert _validate(tmp_path / "b.xml")
    back = hypocal.read_bulletin(tmp_path / "b.xml").arrivals
    assert set(back["station"]) == {'<a&"b>'} and back["amplitude_nm"].to_numpy() == pytest.approx(
        12.5
    )


def test_long_and_repeated_codes_stay_distinct():
    codes = export_codes(
        pd.DataFrame({"station": ["TEH", "LONGCODE1", "LONGCODE2", "TEH", "Z0000", "تبریز"]}), 5
    )
    assert (
        codes.is_unique
        and codes.str.fullmatch("[A-Z0-9]{1,5}").all()
        and codes[[0, 4]].tolist() == ["TEH", "Z0000"]
    )


def test_event_exports_keep_text_as_text(tmp_path):
    events = frame(
        "catalogue", listing(1).events.assign(cluster=["=SUM(A1)", "<b>", "@x"], longitude=-3.5)
    )
    write_csv(tmp_path / "c.csv", events)
    back = pd.read_csv(io.StringIO((tmp_path / "c.csv").read_text()))
    assert (
        back["cluster"].tolist() == ["'=SUM(A1)", "<b>", "'@x"]
        and (back["longitude"] == -3.5).all()
    )
    write_geojson(tmp_path / "c.json", events)
    feature = json.loads((tmp_path / "c.json").read_text())["features"][1]
    assert (
        feature["geometry"]["coordinates"] == [-3.5, events["latitude"][1]]
        and feature["properties"]["cluster"] == "<b>"
    )
    write_kml(tmp_path / "c.kml", events)
    assert (
        ElementTree.parse(tmp_path / "c.kml")
        .findall(".//{*}Data[@name='cluster']/{*}value")[1]
        .text
        == "<b>"
    )


@QUICK
@given(st.lists(st.integers(-(10**9), 10**9), max_size=8), st.integers(1, 12), st.integers(0, 4))
def test_numbers_are_printed_as_python_prints_them(whole, width, decimals):
    values = [n / 7**power + 1e-7 for n in whole for power in (0, 6, 12)]

    def printed(value):
        forms = [f"{width}.{places}f" for places in range(decimals, 0, -1)]
        forms += [f"#{width}.0f"] * (decimals > 0) + [f"{width}.0f"]  # the point, if it has room
        texts = (f"{value:z{form}}" for form in forms)
        return next((text for text in texts if len(text) == width), " " * width)

    column = layout.number([*values, np.nan], width, decimals)
    assert layout.join("<", column, "").to_pylist() == [
        f"<{text}" for text in (*map(printed, values), " " * width)
    ]
    assert layout.decimal(values, decimals).to_pylist() == [f"{v:z.{decimals}f}" for v in values]
