"""An uncalibrated cluster moves onto its corrected events, and every table moves with it."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import hypocal
from evaluation import making as m
from hypocal.location.readings import phase_codes
from hypocal.location.results import Located
from hypocal.maths.sphere import KM_PER_DEG, coordinates, displace, offsets_km, unit_vectors
from hypocal.tables import concat, seconds
from hypocal.traveltimes.model import make_model
from hypocal.traveltimes.prediction import predict
from hypocal.traveltimes.receivers import Receivers
from tests.support.clusters import REGIONAL, sequence
from tests.support.earths import Run

MOVE_KM, LATER_S = np.array([6.0, -8.0]), 1.5


def vectors(table):
    return unit_vectors(table["latitude"], table["longitude"])


@cache
def study():
    """Two weak events lie on the path terms. The others' corrected places are 10 km away."""
    truth = sequence(14)
    arrivals = pd.concat(
        [m.picks(truth[:12], REGIONAL, noise_s=0.1), m.picks(truth[12:], REGIONAL[:6], noise_s=0.1)]
    )
    run = Run.of(truth, arrivals, REGIONAL).with_clusters(max_relative_error_km=2.0)
    singles = run.located.locations[:12]
    latitude, longitude = coordinates(displace(vectors(singles), MOVE_KM))
    others = singles.assign(
        latitude=latitude, longitude=longitude, time=m.shifted(singles["time"], LATER_S)
    )
    corrected = Located(concat("locations", [others, run.corrected.locations]), run.corrected.fits)
    return run, hypocal.build_catalogue(run.merged, run.located, run.solved, corrected)


def test_its_row_and_the_events_on_its_path_terms_move_with_it():
    run, moved = study()
    assert moved.catalogue["method"].tolist() == ["relative"] * 12 + ["corrected"] * 2
    for name in ("catalogue", "clusters"):
        steps_km = offsets_km(*(vectors(getattr(final, name)) for final in (run.final, moved)))
        np.testing.assert_allclose(steps_km - MOVE_KM, 0.0, atol=0.1)
    later_s = seconds(moved.catalogue["time"]) - seconds(run.final.catalogue["time"])
    assert later_s == pytest.approx(LATER_S, abs=0.05)
    assert moved.clusters["placed_by"].item() != run.final.clusters["placed_by"].item()


def test_its_readings_add_up_from_the_catalogues_hypocentres():
    run, moved = study()
    used = moved.arrivals.query("used")
    events = moved.catalogue.set_index("event_id").loc[used["event_id"]]
    assert events.index.nunique() == 14
    ray = predict(
        make_model().without_conrad(),
        phase_codes(used["phase"]),
        vectors(events),
        events["depth_km"],
        Receivers.of(run.merged.sites).take(used["site"].to_numpy(int)),
    )
    np.testing.assert_allclose(used["distance_deg"] * KM_PER_DEG, ray.distance_km, atol=0.01)
    np.testing.assert_allclose((used["azimuth_deg"] - ray.azimuth_deg + 1) % 360, 1.0, atol=0.01)
    travel_s = seconds(used["time"]) - seconds(events["time"])
    np.testing.assert_allclose(
        used["correction_s"] + used["residual_s"], travel_s - ray.time_s, atol=0.02
    )
