from hypocal.steps.associate import associate
from hypocal.steps.job import run

run(snakemake, associate)
