from hypocal.steps.job import run
from hypocal.steps.sources import invert

run(snakemake, invert)
