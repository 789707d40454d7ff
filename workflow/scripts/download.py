from hypocal.steps.download import download
from hypocal.steps.job import run

run(snakemake, download)
