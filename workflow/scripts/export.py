from hypocal.steps.export import export
from hypocal.steps.job import run

run(snakemake, export)
