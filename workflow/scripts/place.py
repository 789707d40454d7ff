from hypocal.steps.clusters import place_job
from hypocal.steps.job import run

run(snakemake, place_job)
