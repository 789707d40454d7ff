"""Formats of which we have no real sample, written here from their specifications."""

import json

import pytest

import hypocal
from hypocal.formats.faults import read_faults


def saved(folder, text):
    path = folder / "input.txt"
    path.write_text(text)
    return path


@pytest.mark.parametrize(
    "text",
    [
        "#Network|Station|Latitude|Longitude|Elevation|SiteName|StartTime|EndTime\n"
        "IR|TEH|35.75|51.39|1450.0|Tehran|1996-01-01T00:00:00|\n",
        "GTSRCE TEH LATLON 35.75 51.39 0.0 1.45\n",
    ],
    ids=["fdsn", "nonlinloc"],
)
def test_station_lines(tmp_path, text):
    (row,) = hypocal.read_stations(saved(tmp_path, text)).itertuples()
    assert row.station == "TEH"
    assert (row.latitude, row.longitude, row.elevation_m) == pytest.approx((35.75, 51.39, 1450))


def test_a_nonlinloc_crust(tmp_path):
    text = "LAYER 0.0 5.5 0 3.2 0 2.7 0\nLAYER 40.0 8.0 0 4.6 0 3.3 0\n"
    crust = hypocal.read_crust(saved(tmp_path, text))
    assert (crust.top_km, crust.vp_km_s, crust.vs_km_s) == ((0, 40), (5.5, 8), (3.2, 4.6))


def test_nordic2(tmp_path):
    lines = [
        " 2021 1114 1207  4.5 L  27.550  56.120 10.0  TES".ljust(79) + "1",
        " STAT COM NTLO IPHASE   W HHMM SS.SSS   PAR1  PAR2 AGA OPE  AIN  RES W  DIS CAZ7",
        " BNDS HHZ IR00 IPg        1207 09.250      C".ljust(80),
    ]
    (row,) = hypocal.read_bulletin(saved(tmp_path, "\n".join(lines))).arrivals.itertuples()
    assert (row.station, row.network, row.reported_phase, row.polarity) == (
        "BNDS",
        "IR",
        "Pg",
        "up",
    )
    assert str(row.time)[:22] == "2021-11-14 12:07:09.25"


def test_fault_traces(tmp_path):
    points = [[51.0, 35.0], [51.5, 35.25]]
    feature = {"type": "Feature", "geometry": {"type": "LineString", "coordinates": points}}
    geojson = json.dumps({"type": "FeatureCollection", "features": [feature]})
    for text in (geojson, "> North Tehran\n51.0 35.0\n51.5 35.25\n"):
        assert [trace.tolist() for trace in read_faults(saved(tmp_path, text))] == [points]
