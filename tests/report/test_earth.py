"""What the pages, the summary and the exports say about the 3-D Earth."""

import numpy as np
import pandas as pd
import pytest
from lxml import html
from matplotlib.figure import Figure

import hypocal
from hypocal.clusters.calibration.hypocentroid import Hypocentroid
from hypocal.clusters.calibration.sites import resting_on
from hypocal.config import LocationSettings
from hypocal.earth import slices
from hypocal.earth.table import table_of
from hypocal.report import cluster_texts
from hypocal.report.earth_figures import choose_slices, draw_slice
from hypocal.report.earth_page import write_earth_page
from hypocal.report.provenance import methods_paragraph
from hypocal.report.summary import Results, attention, headline
from hypocal.tables import frame
from hypocal.tables.states import Method, PlacedBy
from tests.earth.test_slices import made_up_region

SPREADS = {"n_withheld": 90, "start_spread_s": 0.5, "layered_spread_s": 0.4, "n_picks": 900}
USED = {"region": "a", "used": True, "status": "solved", "earth_spread_s": 0.3} | SPREADS
FAILED = USED | {"region": "b", "used": False, "status": "stays 1-D: worse", "earth_spread_s": 0.6}
TOO_FEW = {"region": "c", "used": False, "status": "stays 1-D: it has 3 events; it needs 20"}


def results(choice=True, regions=(), **tables):
    """`choice` is the setting `earth`."""
    settings = {
        "earth": choice,
        "title": "",
        "bulletins": [{"name": "one"}],
        "location": LocationSettings().model_dump(),
        "clusters": {"outlier_sigma": 3.0},
        "corrections": True,
    } | dict.fromkeys(("crust", "relief"))
    tables["earth_regions"] = pd.DataFrame([{"n_events": 50} | row for row in regions])
    return Results(lambda name: frame(name, tables.get(name)), settings)


def one_corrected(in_earth, host=None):
    event = {"event_id": ["e"], "method": "corrected", "latitude_1d": 35.0 if in_earth else np.nan}
    return {"catalogue": event, "locations": {"event_id": ["e"], "host": [host]}}


def page_text(folder, r):
    write_earth_page(folder, r, [])
    return html.parse(str(folder / "earth.html")).getroot().text_content()


@pytest.mark.parametrize(
    ("in_earth", "host", "words"),
    [
        (True, "c", "corrected in the 3-D Earth with a cluster's path terms."),
        (True, None, "corrected in the 3-D Earth without path terms."),
        (False, "c", "corrected with a cluster's path terms."),
    ],
)
def test_kriging_gets_no_credit_for_other_corrections(in_earth, host, words):
    surfaces = {"validated": [False], "length_km": 80.0}
    r = results(
        in_earth, [USED] * in_earth, correction_surfaces=surfaces, **one_corrected(in_earth, host)
    )
    for text in (" ".join(headline(r)), methods_paragraph(r)):
        assert words in text and "krig" not in text


def test_a_run_in_one_dimension_speaks_of_no_earth(tmp_path):
    surfaces = {"validated": [True], "length_km": 80.0}
    clusters = {"cluster": ["c"], "n_events": 9, "calibration": "direct"}
    r = results(False, correction_surfaces=surfaces, clusters=clusters, **one_corrected(False))
    for text in (" ".join(headline(r)), methods_paragraph(r)):
        assert "with kriged path anomalies" in text and "3-D" not in text
    assert "1 cluster directly, from near readings" in methods_paragraph(r)
    assert "earth: false" in page_text(tmp_path, r)


def test_a_model_from_a_file_is_not_said_to_be_solved_or_checked(tmp_path):
    row = {"region": "<b>a</b>", "used": True, "status": "read from <i>old.parquet"}
    earth = table_of(row["region"], made_up_region(0.2, latitude=90.0), frame("sites"))
    r = results("/home/<i>old.parquet", [row], earth=earth, **one_corrected(True))
    for text in (" ".join(headline(r)), methods_paragraph(r)):
        assert "<i>old.parquet" in text
        assert not any(word in text for word in ("solved", "withheld", "/home"))
    text = page_text(tmp_path, r)
    assert "has not checked it" in text and "Region <b>a</b>" in text
    assert (tmp_path / "figures" / "earth-1.png").exists()


def test_only_a_region_that_fails_its_check_needs_attention(tmp_path):
    assert attention(results(regions=[USED, TOO_FEW])) == []
    r = results(regions=[FAILED, TOO_FEW])
    (line,) = attention(r)
    assert line.startswith("1 region failed the check")
    assert "No 3-D Earth is used: all 2 regions stay 1-D" in headline(r)[1]
    assert "was not used" in methods_paragraph(r) and "jointly" not in methods_paragraph(r)
    text = page_text(tmp_path, r)
    assert all(words in text for words in ("model for location", TOO_FEW["status"], "+50%"))
    assert not list(tmp_path.rglob("*.png"))


def test_a_single_region_that_stays_in_one_dimension_says_why():
    assert headline(results(regions=[TOO_FEW]))[1].endswith("it has 3 events; it needs 20.")


def site_paths(n_near, n_far=0, largest_move_km=0.1):
    count = n_near + n_far
    codes = [f"S{number}" for number in range(count)]
    columns = {
        "station": codes,
        "counts_as": codes,
        "phase": "Pg",
        "n": 10,
        "near": np.arange(count) < n_near,
        "azimuth_deg": np.arange(count) * 360.0 / n_near % 360.0,
        "move_km": np.linspace(0.0, largest_move_km, count),
        "move_azimuth_deg": 0.0,
        "level_without_km": 0.5,
    }
    return frame("calibrating_stations", columns)


@pytest.mark.parametrize(
    ("n_near", "move_km", "decides"), [(8, 0.1, False), (8, 1.1, True), (3, 0.1, True)]
)
def test_a_site_that_decides_a_calibration_needs_attention(n_near, move_km, decides):
    found = Hypocentroid(Method.DIRECT, covariance=0.05 * np.eye(4))
    warnings = resting_on(found, site_paths(n_near, 0, move_km)).warnings
    clusters = {"warnings": ["\n".join(["Something else.", *warnings])], "n_events": 9}
    lines = attention(results(clusters=clusters))
    assert any("single site" in line for line in lines) == decides


def test_the_table_of_sites_has_the_near_ones_and_the_far_ones_that_matter_most():
    paths = site_paths(n_near=3, n_far=9)
    neighbour = paths[:1].assign(station="TWIN", phase="Sg", n=4)
    (table,) = cluster_texts.calibrating_sites(pd.concat([neighbour, paths])).tables
    assert [row[0] for row in table.rows] == [f"S{n}" for n in (11, 10, 9, 8, 7, 2, 1, 0)]
    assert table.rows[-1][1:5] == ["S0, TWIN", "Pg, Sg", "14", "yes"]


@pytest.mark.parametrize("placed_by", PlacedBy)
@pytest.mark.parametrize("region", [None, "a"])
def test_a_clusters_page_says_what_places_it_and_whose_checks_it_shows(placed_by, region):
    columns = {"status": ["relative only: why"], "n_events": 9, "placed_by": str(placed_by)}
    row = frame("clusters", columns | {"earth_region": [region]}).iloc[0]
    text = " ".join(cluster_texts.verdict(row))
    assert placed_by.split()[0].replace("the", "3-D") in text
    assert ("those of the 1-D solution" in text) == bool(region)


def test_the_move_from_the_layered_solution_points_to_the_final_one():
    old = {"latitude_1d": 0.0, "longitude_1d": 179.99, "depth_1d_km": 12.0}
    new = {"latitude": 0.0, "longitude": -179.99, "depth_km": 9.0, "calibration_level_km": 2.0}
    row = frame("clusters", old | new | {"earth_region": ["a"]}).iloc[0]
    topic = cluster_texts.beside_layered(row)
    assert "2.2 km from that one, towards 90°" in topic.note and "3.0 km less" in topic.note
    assert [cells[-1] for cells in topic.tables[0].rows] == ["not calibrated", "2.0 km"]


def test_a_slice_is_drawn_north_up_and_only_where_it_is_resolved():
    region = made_up_region(0.2)
    grid_map = slices.map_of(region)
    shown, missing = choose_slices(region, grid_map, np.array([9.0, 12.0]))
    assert not missing and shown[2].title == "Vp at 11 km"  # not under the events
    axes = Figure().subplots()
    draw_slice(axes, grid_map, shown[0])
    (image,) = axes.images
    np.testing.assert_array_equal(image.get_array().mask, ~shown[0].found.resolved)
    assert image.origin == "lower" and np.mean(image.get_extent()[2:]) == pytest.approx(
        grid_map.north_km.mean()
    )
    assert choose_slices(made_up_region(1.0), grid_map, np.array([9.0]))[0] == []


def test_the_demos_exports_say_which_solution_they_hold_and_still_open(demo):
    clusters, exports = demo.clusters, demo.folder / "exports"
    in_earth = clusters["cluster"][clusters["earth_region"].notna()]
    crusts = list((exports / "crusts").glob("*.cr"))
    assert sum("1-D solution" in path.read_text() for path in crusts) == len(in_earth) > 0
    marked = [path for path in (exports / "mloc").glob("*.rderr") if "3-D" in path.read_text()]
    assert len(marked) == in_earth.isin(demo.catalogue["cluster"]).sum()
    stem = marked[0].stem
    assert hypocal.read_bulletin(exports / "mloc" / f"{stem}.mnf").rejected.empty
    mloc, velest = (
        hypocal.read_crust(exports / "crusts" / f"{stem}.{end}") for end in ("cr", "mod")
    )
    assert mloc.vp_km_s[0] == pytest.approx(velest.vp_km_s[0], abs=0.006)


def test_the_demos_cluster_pages_show_their_sites_and_their_layered_solutions(demo):
    clusters = demo.clusters.set_index("cluster")
    for path in (demo.folder / "report" / "clusters").rglob("*.html"):
        page = html.parse(str(path)).getroot()
        row, headings = clusters.loc[page.findtext(".//bdi")], page.xpath("//h2/text()")
        assert ("What the calibration rests on" in headings) == (row["calibration"] == "direct")
        assert ("1-D beside 3-D" in headings) == pd.notna(row["earth_region"])
