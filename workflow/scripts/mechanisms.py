from hypocal.steps.job import run
from hypocal.steps.sources import mechanisms

run(snakemake, mechanisms)
