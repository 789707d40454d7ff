from hypocal.steps.job import run
from hypocal.steps.statistics import statistics

run(snakemake, statistics)
