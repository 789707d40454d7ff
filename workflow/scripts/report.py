from hypocal.steps.job import run
from hypocal.steps.report import report

run(snakemake, report)
