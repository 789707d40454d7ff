from hypocal.steps.job import run
from hypocal.steps.trials import trials

run(snakemake, trials)
