"""Write, read back, damage a line, lose only that line; and files as people save them."""

import io
import json
import tarfile
import zipfile
from xml.etree import ElementTree

import numpy as np
import obspy
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy.io.quakeml.core import _validate

import hypocal
from hypocal.formats.writers.bulletins import export_codes, write_bulletin
from hypocal.formats.writers.events import write_csv, write_geojson, write_kml
from hypocal.formats.writers.layout import Listing
from hypocal.tables import frame, seconds, timestamps

TEXT_FORMATS = ["isf", "nordic", "mnf", "hypodd"]
seeded = settings(max_examples=12, derandomize=True, deadline=None, database=None)


def listing(seed, n_events=3):
    rng = np.random.default_rng(seed)
    # Origins fall just before midnight, and one pick on the whole minute.
    time_s = (
        86400.0 * np.sort(rng.choice(np.arange(-15000, 20000), n_events, replace=False))
        - rng.integers(1, 4000, n_events) / 100
    )
    events = {
        "event_id": [f"e{n}" for n in range(n_events)],
        "time": timestamps(time_s),
        "latitude": rng.uniform(-89, 89, n_events).round(4),
        "longitude": rng.uniform(-179, 179, n_events).round(4),
        "depth_km": rng.uniform(0, 600, n_events).round(1),
        "magnitude": rng.uniform(1, 7, n_events).round(1),
        "magnitude_type": "ML",
        "semi_major_km": 4.0,
        "semi_minor_km": 2.0,
        "major_azimuth_deg": 30.0,
        "method": "single",
    }
    event = np.arange(n_events).repeat(4)
    pick_s = (
        time_s[event]
        + np.tile([50, 100, 150, 200], n_events)
        + rng.integers(0, 40000, len(event)) / 1000
    )
    pick_s[0] = pick_s[0] // 60 * 60 + 60
    arrivals = {
        "event_id": np.array(events["event_id"])[event],
        "station": np.tile(["A", "ABCDE", "X12", "TEH"], n_events),
        "phase": np.tile(["P", "S"], 2 * n_events),
        "time": timestamps(pick_s),
        "used": True,
        "reading_error_s": 0.1,
        "distance_deg": 3.0,
        "azimuth_deg": 12.0,
        "polarity": "up",
        "reading": np.arange(len(event)),
    }
    return Listing(
        frame("catalogue", events).assign(author="TST", depth_fixed=False),
        frame("origins"),
        frame("arrivals", arrivals),
    )


def readings(arrivals):
    return sorted(zip(arrivals["station"], seconds(arrivals["time"]).round(3), strict=True))


def assert_same(found, written):
    origins = found.origins[found.origins["preferred"]]
    assert found.rejected.empty
    assert seconds(origins["time"]) == pytest.approx(
        seconds(written.events["time"]), abs=1e-3, rel=0
    )
    for name in ("latitude", "longitude", "depth_km"):
        assert origins[name].to_numpy() == pytest.approx(written.events[name].to_numpy())
    assert found.magnitudes["magnitude"].tolist() == written.events["magnitude"].tolist()
    assert readings(found.arrivals) == readings(written.arrivals)


@pytest.mark.parametrize("name", [*TEXT_FORMATS, "quakeml"])
@seeded
@given(seed=st.integers(0, 10**6))
def test_what_is_written_reads_back(tmp_path_factory, name, seed):
    path = tmp_path_factory.mktemp("trip") / "bulletin"
    write_bulletin(path, listing(seed), name)
    found = hypocal.read_bulletin(path)
    assert found.format == name
    assert_same(found, listing(seed))


@pytest.mark.parametrize("name", TEXT_FORMATS)
@seeded
@given(
    seed=st.integers(0, 10**6),
    row=st.integers(0, 11),
    damage=st.sampled_from(["letters", "cut", "noise"]),
)
def test_a_damaged_reading_loses_only_itself(tmp_path_factory, name, seed, row, damage):
    path = tmp_path_factory.mktemp("trip") / "bulletin"
    write_bulletin(path, listing(seed), name)
    whole, lines = hypocal.read_bulletin(path), path.read_text().split("\n")
    number = whole.arrivals["line"][row]
    line = lines[number - 1]
    lines[number - 1] = {
        "letters": line[:7] + line[7:].translate(str.maketrans("0123456789", "Oizeasbtxq")),
        "cut": line[: 7 if name == "hypodd" else 21],
        "noise": "?? lost",
    }[damage]
    path.write_text("\n".join(lines))
    found = hypocal.read_bulletin(path)
    assert (
        found.rejected["line"].tolist() == [number]
        and found.rejected["text"][0] == lines[number - 1].rstrip()
    )
    assert readings(found.arrivals) == readings(whole.arrivals.drop(row))
    assert len(found.origins) == len(whole.origins)


@pytest.mark.parametrize("name", TEXT_FORMATS)
def test_a_damaged_origin_never_hands_its_readings_to_another_event(tmp_path, name):
    write_bulletin(tmp_path / "b", listing(1), name)
    whole, lines = hypocal.read_bulletin(tmp_path / "b"), (tmp_path / "b").read_text().split("\n")
    number = whole.origins["line"][1]
    lines[number - 1] = "xxxxxxxxx" + lines[number - 1][9:]
    (tmp_path / "b").write_text("\n".join(lines))
    found = hypocal.read_bulletin(tmp_path / "b")
    assert number in found.rejected["line"].tolist()
    assert set(readings(found.arrivals)) <= set(readings(whole.arrivals))
    assert found.arrivals.groupby("event_id").size().max() == 4
    assert set(whole.arrivals["line"]) <= {*found.arrivals["line"], *found.rejected["line"]}


SAVED = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "trimmed": lambda text: "\n".join(line.rstrip() for line in text.split("\n")).encode(),
    "padded": lambda text: "\n".join(f"  {line}   " for line in text.split("\n")).encode(),
    "upper case": lambda text: text.upper().encode(),
    "persian digits": lambda text: text.translate(
        str.maketrans("0123456789", "۰۱۲۳۴۵۶۷۸۹")
    ).encode(),
    "web page": lambda text: f"<html><body><pre>\n{text}</pre></body></html>".encode(),
}


@pytest.mark.parametrize("name", TEXT_FORMATS)
@pytest.mark.parametrize("how", SAVED)
def test_resaved_files_give_the_same_result(tmp_path, name, how):
    write_bulletin(tmp_path / "b", listing(2), name)
    (tmp_path / "b").write_bytes(SAVED[how]((tmp_path / "b").read_text()))
    assert_same(hypocal.read_bulletin(tmp_path / "b"), listing(2))


@pytest.mark.parametrize("name", TEXT_FORMATS)
def test_a_persian_title_in_a_windows_code_page_costs_no_data(tmp_path, name):
    write_bulletin(tmp_path / "b", listing(2), name)
    (tmp_path / "b").write_bytes(
        ("فهرست زلزله ها\n\n" + (tmp_path / "b").read_text()).encode("cp1256")
    )
    found = hypocal.read_bulletin(tmp_path / "b")
    assert readings(found.arrivals) == readings(listing(2).arrivals)
    assert set(found.rejected["text"]) <= {"فهرست زلزله ها"}


def test_folders_globs_and_archives_hold_the_same_bulletin(tmp_path):
    (tmp_path / "in/deep").mkdir(parents=True)
    for seed, place in enumerate(("in/a.out", "in/deep/b.out")):
        write_bulletin(tmp_path / place, listing(seed), "nordic")
    (tmp_path / "in/README").write_text("Our picks.\n")
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.write(tmp_path / "in/a.out", "../../escape.out")
        archive.write(tmp_path / "in/deep/b.out", "b.out")
    with tarfile.open(tmp_path / "all.tar.gz", "w:gz") as archive:
        archive.add(tmp_path / "in", "in")
    before, expected = (
        sorted(tmp_path.parent.rglob("escape.out")),
        sorted(readings(listing(0).arrivals) + readings(listing(1).arrivals)),
    )
    for path in ("in", "in/**/*.out", "all.zip", "all.tar.gz"):
        found = hypocal.read_bulletin(tmp_path / path)
        assert readings(found.arrivals) == expected and found.origins["event_id"].is_unique
        assert found.arrivals.groupby("file")["line"].min().tolist() == [5, 5]
    assert found.rejected["file"].str.endswith("README").tolist() == [True]
    assert sorted(tmp_path.parent.rglob("escape.out")) == before == []


def test_limits_refuse_quickly_and_clearly(tmp_path):
    with zipfile.ZipFile(tmp_path / "packed.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("blank", b"\n" * 80 * 2**20)
    (tmp_path / "long").write_text("ok\n" + "x" * 200_000)
    (tmp_path / "cut.gz").write_bytes(b"\x1f\x8b\x08\x00")
    (tmp_path / "empty").write_text("")
    with (tmp_path / "huge").open("wb") as sparse:
        sparse.truncate(5 * 2**30)
    causes = {
        "packed.zip": "unpacks to more",
        "long": "line 2: longer",
        "cut.gz": "cannot be unpacked",
        "empty": "is empty",
        "huge": "larger than the limit",
        "gone": "no such file",
    }
    for name, cause in causes.items():
        with pytest.raises(hypocal.InputError, match=f"{name}.*{cause}"):
            hypocal.read_bulletin(tmp_path / name)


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
