# The jobs' environment under `--software-deployment-method conda`. hypocal itself comes from
# the installation that runs Snakemake; see docs/running.md.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
