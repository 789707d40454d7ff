from hypocal.steps.job import run
from hypocal.steps.traveltimes import traveltimes

run(snakemake, traveltimes)
