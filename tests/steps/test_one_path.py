"""The workflow and the Python functions give the same tables from the same settings."""

import inspect

import pandas as pd
import pytest

import hypocal
from hypocal.config import Settings
from hypocal.simulation.files import BULLETINS
from hypocal.tables import write_table
from tests.support.running import run_workflow

# The Zagros, with two of the simulation's sequences, has a crust of its own.
CRUSTS = [{"crust": "tabriz", "polygon": [[25, 50], [25, 57], [35, 50], [35, 45]]}]
LOCATION = {"crusts": CRUSTS, "default_depth_km": 12}
CLUSTERS = {"outlier_sigma": 3.5, "split_half_check": False}
MAGNITUDES = {"spreading": 1.2}
ORDER = {
    "catalogue": ["event_id"],
    "origins": ["event_id", "bulletin", "author", "line"],
    "arrivals": ["reading"],
    "clusters": ["cluster"],
    "crusts": ["cluster", "top_km"],
    "station_corrections": ["cluster", "site", "phase"],
    "path_anomalies": ["cluster", "site", "phase"],
    "references": ["line"],
    "correction_surfaces": ["kind", "wave", "station", "cluster", "distance_km"],
    "correction_trials": ["stage", "event_id"],
    "station_problems": ["problem", "station", "bulletin", "n_readings"],
    "earth": [
        "region",
        "kind",
        "field",
        "spacing_km",
        "depth_km",
        "latitude",
        "longitude",
        "value",
    ],
    "earth_regions": ["region"],
    "calibrating_stations": ["cluster", "site", "phase"],
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Its files lie outside the config's folder, so both paths name them in full."""
    folder = tmp_path_factory.mktemp("input")
    hypocal.simulate(folder, 600, seed=2)
    (folder / "relief.xyz").write_text("40 20 3000\n70 20 3000\n40 45 1000\n70 45 1000\n")
    for path in folder.glob("*.out"):  # without the agencies' magnitudes, events need our own
        lines = path.read_text().split("\n")
        lines = [line[:55] + " " * 24 + "1" if line[79:80] == "1" else line for line in lines]
        path.write_text("\n".join(lines))
    return folder


@pytest.fixture(scope="module")
def settings(study):
    return {
        "bulletins": [{"name": key, "path": study / file} for key, (file, _) in BULLETINS.items()],
        "stations": [study / "STATION0.HYP", study / "international-stations.csv"],
        "reference_events": [study / "reference-events.csv"],
        "crust": "insn-routine",
        "relief": study / "relief.xyz",
    }


@pytest.fixture(scope="module")
def steps(settings):
    model = {key: settings[key] for key in ("crust", "relief")}
    bulletins = {b["name"]: hypocal.read_bulletin(b["path"]) for b in settings["bulletins"]}
    stations = [hypocal.read_stations(path) for path in settings["stations"]]
    merged = hypocal.associate(bulletins, stations, crust=settings["crust"])
    located = hypocal.locate(merged, **model, **LOCATION)
    members = hypocal.select_clusters(merged, located, **CLUSTERS)
    solved = hypocal.calibrate(
        merged,
        located,
        members,
        crusts=CRUSTS,
        invert_crust=True,
        reference_events=settings["reference_events"],
        **model,
        **CLUSTERS,
    )
    return merged, located, solved, hypocal.correct(merged, located, solved, **model, **LOCATION)


@pytest.fixture(scope="module")
def saved_surfaces(study, steps):
    """So few clusters cannot validate them, and then no event would be relocated."""
    surfaces = steps[-1].correction_surfaces.assign(validated=True)
    write_table(study / "surfaces.parquet", surfaces, "correction_surfaces")
    return study / "surfaces.parquet"


def assert_same(tables, results, names):
    for name in names:
        ours, theirs = (
            table.sort_values(ORDER[name], ignore_index=True)
            for table in (tables[name], getattr(results, name))
        )
        assert len(ours), name
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True, obj=name)


def test_both_give_the_same_tables(tmp_path, settings, steps, saved_surfaces):
    config = settings | {"invert_crust": True, "location": LOCATION, "clusters": CLUSTERS}
    results = run_workflow(tmp_path, "catalogue.csv", **config, magnitudes=MAGNITUDES)
    *_, solved, corrected = steps
    final = hypocal.build_catalogue(*steps, magnitudes=MAGNITUDES)
    assert_same(vars(solved) | vars(corrected) | vars(final), results, ORDER)

    results = run_workflow(tmp_path, "catalogue.csv", **config, corrections=saved_surfaces)
    model = {key: settings[key] for key in ("crust", "relief")}
    corrected = hypocal.correct(*steps[:3], corrections=saved_surfaces, **model, **LOCATION)
    final = hypocal.build_catalogue(*steps[:3], corrected, magnitudes={})
    assert (final.catalogue["method"] == "corrected").any()
    assert_same(vars(final), results, ["catalogue", "origins", "arrivals", "clusters"])


def test_those_settings_matter_there(settings, steps, saved_surfaces):
    top_speeds = set(steps[2].crusts.groupby("cluster")["start_vp_km_s"].first())
    assert top_speeds == {
        hypocal.read_crust(name).vp_km_s[0] for name in ("tabriz", "insn-routine")
    }
    given = LOCATION | {"crust": settings["crust"], "corrections": saved_surfaces}
    flat, high = (
        hypocal.correct(*steps[:3], relief=relief, **given).locations
        for relief in (None, settings["relief"])
    )
    both = flat.merge(high, on="event_id")
    assert (both["depth_km_x"] - both["depth_km_y"]).abs().max() > 1.0
    without, filled = (
        hypocal.build_catalogue(*steps, magnitudes=choice).catalogue["magnitude"].count()
        for choice in (None, MAGNITUDES)
    )
    assert filled > without


def test_every_setting_that_shapes_the_tables_has_its_keyword():
    workflow_only = {"results", "title", "exports", "report", "compute", "simulation"}
    workflow_only |= {"sources", "mechanisms"}  # as docs/tables.md says
    as_further_keywords = {"location", "clusters"}
    functions = (
        hypocal.associate,
        hypocal.locate,
        hypocal.calibrate,
        hypocal.correct,
        hypocal.build_catalogue,
    )
    keywords = {key for function in functions for key in inspect.signature(function).parameters}
    assert set(Settings.model_fields) - workflow_only - as_further_keywords <= keywords
