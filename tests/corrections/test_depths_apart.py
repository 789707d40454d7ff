"""An anomaly corrects only sources at about the depth from which it was measured."""

import numpy as np
import pandas as pd
import pytest

from evaluation import making as m
from evaluation.datasets import ROOT
from hypocal.corrections.surfaces import Surfaces, read_surfaces
from hypocal.maths.sphere import unit_vectors
from hypocal.tables import frame, read_table, write_table
from hypocal.traveltimes import phases
from hypocal.uncertainty.typical_errors import typical_model_error_s

SITES = m.ring(np.arange(20) * 18, 900)
X_KM = np.full(len(SITES), 900.0)
TYPICAL_S = typical_model_error_s(np.full(len(SITES), phases.PN), X_KM)


def measured(depth_km, anomaly_s=2.0):
    columns = {
        "kind": "anomaly",
        "wave": "P",
        "cluster": f"at {depth_km}",
        "station": SITES["station"],
        "station_latitude": SITES["latitude"],
        "station_longitude": SITES["longitude"],
        "latitude": 35.0,
        "longitude": 50.0,
        "depth_km": depth_km,
        "distance_km": X_KM,
        "anomaly_s": anomaly_s + np.linspace(-1.0, 1.0, len(SITES)),
        "error_s": 0.1,
    }
    return frame("correction_surfaces", columns)


def kriged(data, depth_km):
    n = len(SITES)
    sources = unit_vectors(np.full(n, 35.0), np.full(n, 50.0))
    return Surfaces.fit(data).predict(
        SITES, np.arange(n), np.zeros(n, int), sources, np.full(n, depth_km), X_KM
    )


@pytest.mark.parametrize(("cluster_km", "event_km"), [(10.0, 200.0), (200.0, 10.0), (150.0, 600.0)])
def test_a_cluster_says_nothing_of_a_source_far_above_or_below_it(cluster_km, event_km):
    found = kriged(measured(cluster_km), event_km)
    assert np.abs(found.anomaly_s).max() < 0.1
    assert found.explained.max() < 0.01 and found.crust_share.max() < 0.01
    assert found.error_s == pytest.approx(TYPICAL_S, rel=0.02)


def test_two_clusters_one_above_the_other_each_give_back_their_own_anomalies():
    shallow, deep = measured(10.0), measured(200.0, -1.5)
    for own, depth_km in ((shallow, 10.0), (deep, 200.0)):
        found = kriged(pd.concat([shallow, deep]), depth_km)
        assert found.anomaly_s == pytest.approx(own["anomaly_s"].to_numpy(), abs=0.1)
        assert found.explained.min() > 0.9 and found.crust_share.min() > 0.9


def test_depth_does_not_matter_within_the_crust():
    np.testing.assert_array_equal(kriged(measured(39.0), -3.0), kriged(measured(np.nan), 40.0))


def test_surfaces_saved_without_depths_open_and_count_as_crustal(tmp_path):
    path = ROOT / "tests/fixtures/format-1/results/correction_surfaces.parquet"
    assert "depth_km" not in read_table(path)
    write_table(tmp_path / "again.parquet", read_surfaces(path), "correction_surfaces")
    for table in (read_table(path), read_surfaces(tmp_path / "again.parquet")):
        surfaces = Surfaces.from_table(table)
        data = surfaces.data.query("wave == 'P'").drop_duplicates("station")
        sites = data[["station"]].assign(
            latitude=data["station_latitude"], longitude=data["station_longitude"]
        )
        n, sources = len(data), unit_vectors(data["latitude"], data["longitude"])
        crustal, deep = (
            surfaces.predict(
                sites, np.arange(n), np.zeros(n, int), sources, np.full(n, km),
                data["distance_km"].to_numpy(),
            )
            for km in (10.0, 200.0)
        )  # fmt: skip
        assert np.median(crustal.explained) > 0.3 and deep.explained.max() < 0.01
