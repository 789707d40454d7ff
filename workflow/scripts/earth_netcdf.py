from hypocal.steps.earth import netcdf_job
from hypocal.steps.job import run

run(snakemake, netcdf_job)
