from hypocal.steps.corrections import correct
from hypocal.steps.job import run

run(snakemake, correct)
