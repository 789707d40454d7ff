"""The travel times of a job."""

from functools import cache

from hypocal.formats.crusts import as_crust
from hypocal.formats.relief import read_relief
from hypocal.steps.job import Job
from hypocal.traveltimes.ak135 import use_tables
from hypocal.traveltimes.model import Model, make_model

_relief = cache(read_relief)  # a job asks once for each piece of its readings


def model_of(job: Job) -> Model:
    use_tables(job.inputs["traveltimes"])
    relief = job.settings.get("relief")
    return make_model(as_crust(job.settings["crust"]), _relief(relief) if relief else None)
