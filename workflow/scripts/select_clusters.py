from hypocal.steps.clusters import select
from hypocal.steps.job import run

run(snakemake, select)
