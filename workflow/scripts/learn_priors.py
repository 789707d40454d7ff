from hypocal.steps.job import run
from hypocal.steps.locate import learn

run(snakemake, learn)
