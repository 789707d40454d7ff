"""The two passes of single-event location, and what passes between them."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from hypocal.config import LocationSettings
from hypocal.location.error_model import DEFAULT_ERRORS_S
from hypocal.location.priors import learn_priors
from hypocal.location.readings import ARRIVAL_COLUMNS
from hypocal.location.single import Located, Priors
from hypocal.location.study import Study
from hypocal.runtime import log
from hypocal.steps.job import Job

Filters = list[tuple[str, str, Any]]


def among(ids: pd.Series) -> Filters:
    return [("event_id", "in", pa.array(ids.unique(), pa.large_string()))]


def shard_of(job: Job) -> Filters:
    """A stretch of event ids, and so of time, with this job's share of the work."""
    events = job.read("events", ["event_id", "n_readings"]).sort_values("event_id")
    work = np.cumsum(events["n_readings"].to_numpy() + 20)
    ids = events["event_id"][
        (work - 1) * job.settings["shards"] // work.max(initial=1) == int(job.wildcards["shard"])
    ]
    return (
        [("event_id", ">=", ids.iloc[0]), ("event_id", "<=", ids.iloc[-1])]
        if len(ids)
        else among(ids)
    )


def study_of(job: Job, mine: Filters) -> Study:
    priors = None
    if "errors" in job.inputs:
        errors_s = job.read("errors")["error_s"].to_numpy().reshape(DEFAULT_ERRORS_S.shape)
        priors = Priors(
            job.read("default_depths", filters=mine),
            job.read("corrections", filters=mine),
            errors_s,
        )
    return Study(
        job.read("events", filters=mine),
        job.read("origins", ["event_id", "latitude", "longitude", "depth_km"], mine),
        job.read("sites"),
        job.model(),
        LocationSettings(**job.settings["location"]),
        priors,
        job.threads,
    )


def locate(job: Job) -> None:
    mine = shard_of(job)
    study = study_of(job, mine)
    found = study.locate(job.read("arrivals", ARRIVAL_COLUMNS, mine))
    job.write(locations=found.locations, fits=found.fits)
    log.info(
        "%s pass, shard %d: located %d of %d events",
        "second" if study.priors else "first", int(job.wildcards["shard"]) + 1,
        found.locations["located"].sum(), len(study.events),
    )  # fmt: skip


def learn(job: Job) -> None:
    arrivals = job.read("arrivals", ["event_id", "reading", "site"])
    settings = LocationSettings(**job.settings["location"])
    first = Located(job.read("locations"), job.read("fits"))
    priors = learn_priors(job.read("events"), arrivals, first, settings)
    errors = pd.DataFrame({"error_s": priors.errors_s.ravel()})
    job.write(default_depths=priors.depths, corrections=priors.corrections, errors=errors)
