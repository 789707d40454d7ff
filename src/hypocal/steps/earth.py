"""Solve for the 3-D Earth, or read it: for `calibrate`, and as the workflow's jobs."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from hypocal.clusters.batch import CrustChoices, with_phases
from hypocal.clusters.in_earth import clusters_for_earth, references_for_earth, starting_crusts
from hypocal.clusters.outcome import Calibrated, all_references
from hypocal.config import ClusterSettings
from hypocal.earth.netcdf import write_netcdf
from hypocal.earth.run import SolvedEarth, solve_earth, use_earth
from hypocal.earth.study import Sources
from hypocal.earth.table import read_earth, regions_of
from hypocal.location.locator import Locator
from hypocal.location.readings import ARRIVAL_COLUMNS
from hypocal.location.results import Located
from hypocal.steps.job import Job
from hypocal.steps.locate import locator_of


def find_earth(
    choice: bool | str | Path,
    locator: Locator,
    first: Located,
    arrivals: pd.DataFrame,
    members: pd.DataFrame,
    layered: Calibrated,
    crusts: CrustChoices,
    settings: ClusterSettings,
) -> SolvedEarth:
    """`choice` is the setting `earth`, `first` the first pass, and `layered` the 1-D solutions."""
    fits = layered.cluster_fits
    sources = Sources(
        locator,
        first.locations,
        with_phases(arrivals, first.fits),
        references_for_earth(layered.references, members),
        fits["reading"][fits["in_odd_span"]].to_numpy(),
        *starting_crusts(first.locations, members, crusts, settings),
    )
    clusters = clusters_for_earth(layered.cluster_locations, settings)
    if choice is True:
        return solve_earth(sources, clusters, locator.threads)
    return use_earth(
        read_earth(str(choice)), Path(str(choice)).name, sources, clusters, locator.threads
    )


def earth_job(job: Job) -> None:
    settings, locator = job.settings, locator_of(job, None)
    first = Located(job.read("locations"), job.read("fits", ["reading", "phase"], compact=True))
    layered = replace(
        Calibrated(),
        cluster_locations=job.read("cluster_locations", ["cluster", "event_id", "located"]),
        cluster_fits=job.read("cluster_fits", ["reading", "in_odd_span"]),
        references=all_references(job.read("references"), job.read("solved_references")),
    )
    found = find_earth(
        settings["earth"],
        locator,
        first,
        job.read("arrivals", ARRIVAL_COLUMNS, compact=True),
        job.read("members"),
        layered,
        CrustChoices(settings["crust"], locator.settings.crusts, settings["invert_crust"]),
        ClusterSettings(**settings["clusters"]),
    )
    job.write(**vars(found))


def netcdf_job(job: Job) -> None:
    write_netcdf(job.outputs["netcdf"], regions_of(job.read("earth"), job.read("sites")))
