"""Relocate the GT5 events with trimmed networks."""

from hypocal.location.readings import ARRIVAL_COLUMNS
from hypocal.statistics.mislocation import ground_truth
from hypocal.statistics.trials import network_trials, trial_medians
from hypocal.steps.job import Job
from hypocal.steps.locate import among, study_of


def trials(job: Job) -> None:
    truth = ground_truth(job.read("catalogue"))
    mine = among(truth["event_id"])
    table = network_trials(study_of(job, mine), job.read("arrivals", ARRIVAL_COLUMNS, mine), truth)
    job.write(network_trials=table, network_trial_medians=trial_medians(table))
