"""Join the steps into the public tables."""

from hypocal.catalogue import build_catalogue
from hypocal.clusters.batch import all_references
from hypocal.clusters.results import Calibrated
from hypocal.config_sources import MagnitudeSettings
from hypocal.formats.writers.events import write_csv
from hypocal.location.single import Located
from hypocal.sources import magnitude
from hypocal.steps.job import Job
from hypocal.tables import Merged, concat


def catalogue(job: Job) -> None:
    merged = job.read_all(Merged)
    calibrated = Calibrated(**{name: job.read(f"solved_{name}") for name in vars(Calibrated())})
    for name, table in vars(calibrated).items():  # the same order, whatever the batches were
        if "cluster" in table:
            setattr(
                calibrated, name, table.sort_values("cluster", kind="stable", ignore_index=True)
            )
    calibrated.station_problems = calibrated.station_problems.sort_values(["detail", "station"])
    calibrated.references = all_references(job.read("references"), calibrated.references)
    single, corrected = (
        Located(job.read(f"{step}locations"), job.read(f"{step}fits"))
        for step in ("", "corrected_")
    )
    final = build_catalogue(merged, single, calibrated, corrected)
    readings = magnitude.amplitude_readings(final.catalogue, final.arrivals, merged.sites)
    sizes, terms = magnitude.local_magnitudes(
        readings, MagnitudeSettings(**job.settings["magnitudes"])
    )
    if job.inputs["local_magnitudes"]:
        sizes = concat("local_magnitudes", [sizes, job.read("local_magnitudes")])
    final.catalogue = magnitude.with_local_magnitudes(
        final.catalogue, sizes.drop_duplicates("event_id")
    )
    job.write(local_magnitudes=sizes, magnitude_terms=terms)
    job.write(**{name: job.read(name) for name in ("correction_surfaces", "correction_trials")})
    job.write(**(vars(merged) | vars(calibrated) | vars(final)))
    write_csv(job.outputs["csv"], final.catalogue)
