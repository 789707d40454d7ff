"""Measure the catalogues."""

from hypocal.statistics.mislocation import mislocation
from hypocal.steps.job import Job


def statistics(job: Job) -> None:
    job.write(mislocation=mislocation(job.read("catalogue"), job.read("origins")))
