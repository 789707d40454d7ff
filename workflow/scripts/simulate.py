from hypocal.steps.job import run
from hypocal.steps.simulate import simulate

run(snakemake, simulate)
