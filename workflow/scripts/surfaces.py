from hypocal.steps.corrections import surfaces
from hypocal.steps.job import run

run(snakemake, surfaces)
