from hypocal.steps.catalogue import catalogue
from hypocal.steps.job import run

run(snakemake, catalogue)
