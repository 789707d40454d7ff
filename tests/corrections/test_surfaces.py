from copy import copy

import numpy as np
import pandas as pd

import hypocal
from evaluation import datasets as d
from evaluation.truth import beside
from hypocal.corrections.surfaces import Surfaces
from hypocal.maths.sphere import unit_vectors


def test_corrections_improve_the_demo_and_serve_a_later_run(demo):
    truth = pd.read_csv(demo.folder / "simulated" / "truth.csv", parse_dates=["time"])
    corrected = demo.catalogue.query("method == 'corrected' and secondary_gap_deg < 180")
    single = demo.origins.query("bulletin == 'hypocal' and author == 'single'")
    single = single[single["event_id"].isin(corrected["event_id"])]
    before, after = (beside(table, truth) for table in (single, corrected))
    assert after["error_km"].median() < 0.8 * before["error_km"].median()
    assert after["cluster"].isna().all() and demo.correction_surfaces["validated"].all()

    # The same earthquakes, with no cluster solved: only the saved file can move them.
    tables = copy(d.simulated()[0])
    ids = corrected["event_id"]
    tables.events = tables.events[tables.events["event_id"].isin(ids)]
    tables.arrivals = tables.arrivals[tables.arrivals["event_id"].isin(ids)]
    saved = demo.folder / "correction_surfaces.parquet"
    later = hypocal.correct(tables, hypocal.locate(tables), corrections=saved).locations
    assert beside(later, truth)["error_km"].median() < 0.8 * before["error_km"].median()


def test_a_paths_correction_is_the_same_to_the_last_bit_in_any_shard(demo):
    surfaces, sites = Surfaces.from_table(demo.correction_surfaces), demo.sites
    rng, count = np.random.default_rng(0), 3000
    paths = (
        rng.integers(0, len(sites), count),
        rng.integers(0, 2, count),
        unit_vectors(rng.uniform(26, 38, count), rng.uniform(45, 60, count)),
        rng.uniform(0, 60, count),
        rng.uniform(10, 3000, count),
    )
    whole = np.array(surfaces.predict(sites, *paths))
    assert (whole[3] > 0).mean() > 0.2
    for some in (slice(0, 100), slice(100, 1500), slice(1500, None)):
        part = surfaces.predict(sites, *(values[some] for values in paths))
        np.testing.assert_array_equal(part, whole[:, some])
