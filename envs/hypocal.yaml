# What hypocal needs, for conda. hypocal itself is installed into it; see docs/running.md.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
