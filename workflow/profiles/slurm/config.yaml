# Memory and run time come from the rules, which scale them to the input and to the attempt.
executor: slurm
jobs: 100
retries: 2
latency-wait: 30
local-cores: 2
set-threads:
  locate_first: 4
  locate: 4
  calibrate: 4
  correct: 4
# Small jobs of one kind share a submission.
groups:
  ingest: read
  traveltimes: read
  catalogue: tables
  statistics: tables
  network_trials: tables
  mechanisms: tables
  export: tables
group-components:
  read: 2
