from hypocal.steps.clusters import calibrate
from hypocal.steps.job import run

run(snakemake, calibrate)
