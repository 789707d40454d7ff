"""Spoil what a trial must not see, and find its answer unchanged to the last bit."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

import hypocal
from evaluation import datasets as d
from evaluation import making as m
from hypocal.corrections.anomalies import anomaly_data
from hypocal.corrections.surfaces import Surfaces
from hypocal.maths.sphere import distance_km
from hypocal.steps.locate import locator_for
from hypocal.traveltimes.model import make_model
from hypocal.validation.afresh import FirstPass
from hypocal.validation.left_out_clusters import left_out_events, make_surfaces
from hypocal.validation.network_trials import network_trials


@cache
def study():
    """The merged tables, and the solved clusters."""
    tables, _, folder = d.simulated()
    located = hypocal.locate(tables)
    solved = hypocal.calibrate(
        tables,
        located,
        hypocal.select_clusters(tables, located),
        reference_events=[f"{folder.name}/reference-events.csv"],
        split_half_check=False,
    )
    return tables, solved


def gt5_events():
    solved = study()[1]
    members = solved.cluster_locations
    return left_out_events(members[members["located"]], solved.path_anomalies["cluster"])


def only(tables, ids):
    events, arrivals = (t[t["event_id"].isin(ids)] for t in (tables.events, tables.arrivals))
    return replace(tables, events=events, arrivals=arrivals)


def locator_after_both_passes(tables):
    return locator_for(tables, make_model(), {}, hypocal.locate(tables).priors, 1)


def spoiled(tables, readings):
    """Those readings are seconds off, and the agencies' origins are wrong with them."""
    late_s = readings * np.random.default_rng(0).normal(1.5, 1.0, len(readings))

    def moved(table):
        return table.assign(
            latitude=table["latitude"] + 0.2,
            depth_km=table["depth_km"] + 70.0,
            time=m.shifted(table["time"], 1.0),
        )

    return replace(
        tables,
        arrivals=tables.arrivals.assign(time=m.shifted(tables.arrivals["time"], late_s)),
        events=moved(tables.events),
        origins=moved(tables.origins),
    )


def with_wild_anomalies(anomalies, name):
    wild_s = np.random.default_rng(0).normal(0.0, 4.0, len(anomalies))
    return anomalies.assign(
        first_anomaly_s=anomalies["first_anomaly_s"] + wild_s * (anomalies["cluster"] == name)
    )


def test_a_left_out_clusters_anomalies_do_not_shape_the_others_correlation():
    tables, solved = study()
    name = gt5_events()["cluster"].iloc[0]
    clean, wild = (
        Surfaces.fit(anomaly_data(anomalies, solved.clusters, tables.sites))
        for anomalies in (solved.path_anomalies, with_wild_anomalies(solved.path_anomalies, name))
    )
    assert (clean.share, clean.length_km) != (wild.share, wild.length_km)
    pd.testing.assert_frame_equal(*(s.without([name]).to_table(True) for s in (clean, wild)))


def test_a_left_out_clusters_trial_ignores_its_anomalies_and_its_withheld_readings():
    tables, solved = study()
    anomalies, members = solved.path_anomalies, solved.cluster_locations
    tables = only(tables, members["event_id"])
    arrivals = tables.arrivals
    is_temporary = anomalies["station"].str.startswith("T")
    name = anomalies["cluster"][is_temporary].iloc[0]
    is_member = arrivals["event_id"].isin(members["event_id"][members["cluster"] == name])
    is_withheld = ~arrivals["station"].isin(anomalies["station"][anomalies["cluster"] != name])
    is_untried = ~arrivals["event_id"].isin(gt5_events()["event_id"])
    assert (is_member & is_withheld & ~is_untried).sum() > 20

    def trial(tables, anomalies):
        locator = locator_after_both_passes(tables)
        trials = make_surfaces(locator, tables.arrivals, anomalies, solved.clusters, members)[1]
        return trials[trials["cluster"] == name].reset_index(drop=True)

    clean = trial(tables, anomalies)
    wild = trial(
        spoiled(tables, is_member & (is_withheld | is_untried)),
        with_wild_anomalies(anomalies, name),
    )
    assert len(clean) >= 20
    pd.testing.assert_frame_equal(clean, wild, check_exact=True)


def test_left_out_events_do_not_teach_the_priors():
    tables, truth = study()[0], gt5_events()
    left_out = truth["event_id"][truth["cluster"] == truth["cluster"].iloc[0]]
    passes = [
        FirstPass.of(locator_for(t, make_model(), {}, None, 1), t.arrivals, truth["event_id"])
        for t in (tables, spoiled(tables, tables.arrivals["event_id"].isin(left_out)))
    ]
    assert not np.array_equal(*(first.second_locator().priors.errors_s for first in passes))
    clean, wild = (first.second_locator(left_out).priors for first in passes)
    np.testing.assert_array_equal(clean.errors_s, wild.errors_s)
    for name in ("depths", "corrections"):
        pair = (getattr(priors, name) for priors in (clean, wild))
        pd.testing.assert_frame_equal(
            *(t[~t["event_id"].isin(left_out)].reset_index(drop=True) for t in pair)
        )
    held = clean.depths[clean.depths["event_id"].isin(left_out)]
    assert (held["depth_basis"] == "default").all()  # no other cluster is near


def test_a_network_trial_ignores_the_readings_beyond_its_limit():
    truth, limit_deg = gt5_events()[::2], 5.0
    tables = only(study()[0], truth["event_id"])
    at = truth.set_index("event_id").reindex(tables.arrivals["event_id"])
    sites = tables.sites.reindex(tables.arrivals["site"])
    x_km = distance_km(at["latitude"], at["longitude"], sites["latitude"], sites["longitude"])
    clean, wild = (
        network_trials(locator_after_both_passes(t), t.arrivals, truth)
        for t in (tables, spoiled(tables, x_km > 111.2 * limit_deg))
    )
    inside = [t[t["limit_deg"] <= limit_deg] for t in (clean, wild)]
    assert len(inside[0]) >= 20 and not clean.equals(wild)
    pd.testing.assert_frame_equal(*inside, check_exact=True)


def test_network_trials_without_a_near_station_are_empty():
    truth = m.quakes([(0, 0), (3, 0)])
    stations = m.ring(np.arange(0, 360, 45), 3000.0)
    tables = m.merged(truth, m.picks(truth, stations), stations)
    found = hypocal.locate(tables).locations.assign(cluster="far")
    assert network_trials(locator_after_both_passes(tables), tables.arrivals, found).empty
