"""The demo's results beside its truth."""

import io

import numpy as np
import obspy
import pandas as pd
import pytest
from lxml import etree
from obspy.io.quakeml.core import _validate

from evaluation import sources as cases
from evaluation.truth import beside
from hypocal.maths.sphere import KM_PER_DEG, distance_km
from hypocal.simulation import sources as simulated
from hypocal.sources import tensors


def test_calibration_improves_the_demo_threefold(demo):
    truth = pd.read_csv(demo.folder / "simulated" / "truth.csv", parse_dates=["time"])
    calibrated = demo.catalogue.query("method in ('direct', 'indirect')")
    single = demo.origins.query("bulletin == 'hypocal' and author == 'single'")
    single = single[single["event_id"].isin(calibrated["event_id"])]
    before, after = (beside(t, truth)["error_km"].median() for t in (single, calibrated))
    assert before >= 3 * after
    assert set(calibrated["method"]) == {"direct", "indirect"}
    assert "not real" in (demo.folder / "report" / "index.html").read_text()


def test_every_reading_is_used_or_says_why_not(demo):
    arrivals = demo.arrivals
    assert (arrivals["used"] ^ arrivals["reason"].notna()).all()


@pytest.mark.parametrize(
    "methods",
    [
        pytest.param(["single", "corrected"], id="alone"),
        pytest.param(["direct", "indirect"], id="calibrated"),
        pytest.param(["relative"], id="relative"),
    ],
)
def test_readings_are_measured_from_the_catalogues_epicentre(demo, methods):
    used = demo.arrivals.query("used").merge(demo.catalogue, on="event_id")
    used = used[used["method"].isin(methods)]
    site = demo.sites.iloc[used["site"].astype(int)]
    x_km = distance_km(used["latitude"], used["longitude"], site["latitude"], site["longitude"])
    assert (used["distance_deg"] * KM_PER_DEG - x_km).abs().max() < 0.5


def test_the_demo_has_its_sources_in_the_tables_and_in_quakeml(demo):
    thrust = demo.sources.set_index("name").loc["thrust"]
    assert abs(thrust["depth_km"] - 14) <= 4
    signs = demo.sources.query("method == 'first_motion' and quality < 'C'")
    assert (
        np.median(tensors.kagan_angle_deg(signs[cases.ANGLES].to_numpy(), simulated.MECHANISM)) < 35
    )
    both = demo.local_magnitudes.merge(demo.catalogue, on="event_id")
    assert abs((both["ml"] - both["magnitude"]).median()) < 0.1

    tree = etree.parse(demo.folder / "exports" / "catalogue.xml")
    assert len(tree.findall(".//{*}focalMechanism")) == demo.sources["event_id"].nunique()
    for event in tree.findall(".//{*}event"):
        if not event.get("publicID").endswith(thrust["event_id"]):
            event.getparent().remove(event)
    (event,) = obspy.read_events(io.BytesIO(etree.tostring(tree)), "QUAKEML")
    assert _validate(io.BytesIO(etree.tostring(tree)))
    assert event.focal_mechanisms[0].nodal_planes.nodal_plane_1.rake == pytest.approx(
        thrust["rake"], abs=0.1
    )
