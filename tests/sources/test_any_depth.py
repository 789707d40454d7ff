"""Sources above sea level, and those of wide uncertainty, have their true geometry."""

import numpy as np
import pytest

from evaluation import making as m
from hypocal.sources import first_motions, magnitude
from hypocal.tables import frame
from hypocal.traveltimes.model import make_model

SUMMIT = m.ring([0, 120, 240], 1.0).assign(elevation_m=3000.0)


def catalogue(depth_km, uncertainty_km):
    events = m.quakes(depth_km=depth_km).assign(depth_uncertainty_km=uncertainty_km)
    return frame("catalogue", events.assign(method="single"))


def readings(**columns):
    return frame("arrivals", {"event_id": "0", "site": np.arange(3), "station": "S", **columns})


def takeoff_deg(events, sites):
    return first_motions._with_rays(readings(), events, sites, frame("crusts"), make_model())[1]


def test_a_ray_leaves_from_above_sea_level():
    found_deg = takeoff_deg(catalogue(-2.0, 0.5), SUMMIT)
    assert found_deg[0] == pytest.approx(135.0, abs=1.0)  # 1 km up and 1 km across
    assert len(np.unique(found_deg[:, 0].round())) == len(found_deg)


def test_trial_depths_stay_within_the_travel_times():
    found_deg = takeoff_deg(catalogue(650.0, 400.0), m.ring([0, 120, 240], 200.0))
    assert found_deg.shape[1] == 3 and (found_deg[2] == found_deg[4]).all()  # both are at 750 km


def test_mls_distance_runs_to_the_stations_height():
    amplitudes = readings(amplitude_nm=100.0, reported_phase="IAML")
    found = magnitude.amplitude_readings(catalogue(-2.0, 0.5), amplitudes, SUMMIT)
    assert found["range_km"].to_numpy() == pytest.approx(np.sqrt(2.0), abs=0.01)
