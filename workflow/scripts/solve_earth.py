from hypocal.steps.earth import earth_job
from hypocal.steps.job import run

run(snakemake, earth_job)
