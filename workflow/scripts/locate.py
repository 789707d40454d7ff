from hypocal.steps.job import run
from hypocal.steps.locate import locate

run(snakemake, locate)
