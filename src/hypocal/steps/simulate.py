"""Simulate the demo's input."""

from hypocal.runtime import log
from hypocal.simulation.study import write_study
from hypocal.steps.job import Job


def simulate(job: Job) -> None:
    write_study(**job.settings["simulation"])
    log.info("simulated %d events", job.settings["simulation"]["events"])
