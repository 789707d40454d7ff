from hypocal.steps.job import run
from hypocal.steps.report import clusters

run(snakemake, clusters)
