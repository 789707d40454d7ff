"""Merge the bulletins."""

from pathlib import Path

from hypocal.association import merge
from hypocal.formats.bulletins import TABLES, Bulletin
from hypocal.formats.station_lists import read_station_list
from hypocal.runtime import log
from hypocal.steps.ingest import from_config_folder
from hypocal.steps.job import Job
from hypocal.tables import concat, read_table
from hypocal.traveltimes.ak135 import use_tables


def associate(job: Job) -> None:
    settings, folder = job.settings, job.settings["folder"]
    use_tables(job.inputs["traveltimes"])
    bulletins = {
        entry["name"]: Bulletin(**{name: read_table(job.inputs[name][index]) for name in TABLES})
        for index, entry in enumerate(settings["bulletins"])
    }
    shared = settings["stations"] + [
        Path(file).read_text() for file in job.inputs["station_replies"]
    ]
    paths = dict.fromkeys(
        shared + [path for entry in settings["bulletins"] for path in entry["stations"]]
    )
    lists = {path: read_station_list(path) for path in paths}
    stations = {path: from_config_folder(found.stations, folder) for path, found in lists.items()}
    merged = merge.associate(
        bulletins,
        [stations[path] for path in shared],
        own_stations={
            e["name"]: [stations[path] for path in e["stations"]] for e in settings["bulletins"]
        },
        repicks=[entry["name"] for entry in settings["bulletins"] if entry["repicks"]],
        threads=job.threads,
        **{
            key: settings[key]
            for key in ("crust", "edits", "waveform_depths", "differential_times", "select")
        },
    )
    merged.rejected = concat(
        "rejected", [merged.rejected, *(found.rejected for found in lists.values())]
    )
    job.write(**{name: from_config_folder(table, folder) for name, table in vars(merged).items()})
    log.info("merged into %d events at %d sites", len(merged.events), len(merged.sites))
