from hypocal.steps.ingest import ingest
from hypocal.steps.job import run

run(snakemake, ingest)
