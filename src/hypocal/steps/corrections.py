"""Krige and test the surfaces, then relocate the other events with them."""

import pandas as pd

from hypocal.corrections.surfaces import read_surfaces
from hypocal.corrections.whole import apply_surfaces, make_surfaces
from hypocal.location.readings import ARRIVAL_COLUMNS
from hypocal.runtime import log
from hypocal.steps.job import Job
from hypocal.steps.locate import among, shard_of, study_of
from hypocal.tables import frame


def surfaces(job: Job) -> None:
    choice = job.settings["corrections"]
    table, trials = frame("correction_surfaces"), frame("correction_trials")
    if isinstance(choice, str):
        table = read_surfaces(choice)
        if not table["validated"].any():
            log.warning("%s did not show a gain in its own run, and is not applied", choice)
    elif choice:
        members = job.read("cluster_locations").sort_values(["cluster", "event_id"])
        mine = among(members["event_id"][members["gt_km"] <= 5])
        anomalies = job.read("path_anomalies").sort_values("cluster", kind="stable")
        arrivals = job.read("arrivals", ARRIVAL_COLUMNS, mine)
        table, trials = make_surfaces(
            study_of(job, mine), arrivals, anomalies, job.read("clusters"), members
        )
    job.write(correction_surfaces=table, correction_trials=trials)


def correct(job: Job) -> None:
    table = job.read("correction_surfaces")
    if not table["validated"].any():
        job.write(locations=frame("locations"), fits=frame("fits"))
        return
    mine = shard_of(job)
    members: pd.DataFrame = job.read("cluster_locations", ["event_id", "located", "gt_km"], mine)
    found = apply_surfaces(
        study_of(job, mine),
        job.read("arrivals", ARRIVAL_COLUMNS, mine),
        table,
        job.read("locations", filters=mine),
        members,
    )
    job.write(locations=found.locations, fits=found.fits)
    log.info("corrected %d events", len(found.locations))
