"""The part of our work that can be timed beside mloc."""

import numpy as np

import hypocal
from evaluation import making as m
from hypocal.clusters.batch import with_phases
from hypocal.clusters.calibration.direct import direct
from hypocal.clusters.hdc.cleaning import SETTLED_KM
from hypocal.clusters.hdc.depths import DepthShift
from hypocal.clusters.hdc.iteration import begin, step
from hypocal.clusters.hdc.readings import gather
from hypocal.clusters.hdc.relocation import Relocated, appraise
from hypocal.clusters.starts import starting_points
from hypocal.config import ClusterRules
from hypocal.crust.parameters import prior_covariance
from hypocal.traveltimes.layers import AK135_CRUST
from hypocal.traveltimes.model import make_model


def made_cluster(n_events, n_stations):
    rng = np.random.default_rng(0)
    truth = m.quakes(rng.normal(0, 8, (n_events, 2)), rng.uniform(5, 15, n_events), step_s=3600.0)
    stations = m.ring(np.arange(n_stations) * 137.5, np.geomspace(15, 6000, n_stations))
    picks = m.picks(truth, stations, noise_s=0.15)
    picks["time"] = m.shifted(picks["time"], 3.0 * (rng.random(len(picks)) < 0.02))
    return m.merged(truth, picks, stations)


def one_run(tables):
    """What one run of mloc does: iterate to convergence without cleaning, then the covariances and
    the hypocentroid.
    """
    located, model, rules = hypocal.locate(tables), make_model(), ClusterRules()
    starts = starting_points(tables.events, located.locations)
    arrivals = with_phases(tables.arrivals, located.fits)

    def work():
        inputs = gather(starts, arrivals, tables.differential_times, tables.sites, model)
        state = begin(*inputs, model)
        for _ in range(20):
            state = step(state)
            if state.last_step.length_km < SETTLED_KM:
                break
        assert state.last_step.length_km < SETTLED_KM
        part = Relocated(state, True, np.empty(0), *appraise(state, rules, exact=True))
        covariance = prior_covariance(AK135_CRUST)
        found = direct([part], tables.sites, covariance, DepthShift(0.0, 5.0), rules)
        assert not found.refusal
        return found

    return work
