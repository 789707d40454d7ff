"""The two passes of single-event location, and what passes between them."""

import numpy as np
import pandas as pd

from hypocal.config import LocationSettings
from hypocal.location.error_model import DEFAULT_ERRORS_S
from hypocal.location.priors import learn_priors
from hypocal.location.readings import ARRIVAL_COLUMNS
from hypocal.location.regions import locate_by_region
from hypocal.location.single import Located, Priors
from hypocal.runtime import log
from hypocal.steps.job import Job


def locate(job: Job) -> None:
    """One shard: a stretch of time with its share of the work."""
    events, shard = job.read("events"), int(job.wildcards["shard"])
    work = np.cumsum(events["n_readings"].to_numpy() + 20)
    events = events[(work - 1) * job.settings["shards"] // work.max(initial=1) == shard]
    mine = [
        ("event_id", ">=", min(events["event_id"], default="")),
        ("event_id", "<=", max(events["event_id"], default="")),
    ]
    origins = job.read("origins", ["event_id", "latitude", "longitude", "depth_km"], mine)
    priors = None
    if "errors" in job.inputs:
        errors_s = job.read("errors")["error_s"].to_numpy().reshape(DEFAULT_ERRORS_S.shape)
        priors = Priors(job.read("default_depths", filters=mine), job.read("corrections"), errors_s)
    settings = LocationSettings(**job.settings["location"])
    arrivals = job.read("arrivals", ARRIVAL_COLUMNS, mine)
    found = locate_by_region(
        (events, origins, arrivals, job.read("sites")), job.model(), settings, priors, job.threads
    )
    job.write(**vars(found))
    log.info(
        "%s pass, shard %d: located %d of %d events",
        "second" if priors else "first", shard + 1, found.locations["located"].sum(), len(events),
    )  # fmt: skip


def learn(job: Job) -> None:
    arrivals = job.read("arrivals", ["event_id", "reading", "site"])
    settings = LocationSettings(**job.settings["location"])
    priors = learn_priors(job.read("events"), arrivals, job.read_all(Located), settings)
    errors = pd.DataFrame({"error_s": priors.errors_s.ravel()})
    job.write(default_depths=priors.depths, corrections=priors.corrections, errors=errors)
