from hypocal.steps.job import run
from hypocal.steps.sources import waveform_depths

run(snakemake, waveform_depths)
