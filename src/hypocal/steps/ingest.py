"""Read one bulletin."""

import os
from pathlib import Path

import pandas as pd

from hypocal.config import BulletinSettings
from hypocal.formats.bulletins import TABLES, read_paths
from hypocal.runtime import log
from hypocal.steps.job import Job


def from_config_folder(table: pd.DataFrame, folder: str) -> pd.DataFrame:
    """Name files as the config does, so that tables do not depend on where a study is kept."""
    return (
        table.assign(file=table["file"].str.removeprefix(folder + os.sep))
        if "file" in table
        else table
    )


def ingest(job: Job) -> None:
    settings = BulletinSettings(**job.settings["bulletin"])
    paths = (
        Path(job.inputs["files"][0]).read_text().split("\n") if settings.download else settings.path
    )
    bulletin = read_paths(paths, settings)
    if not settings.honour_flags:
        bulletin.arrivals["flag"] = bulletin.arrivals["flag"].mask(bulletin.arrivals["flag"] == "x")
    job.write(
        **{
            name: from_config_folder(getattr(bulletin, name), job.settings["folder"])
            for name in TABLES
        }
    )
    log.info(
        "read %s (%s): %d entries, %d readings, %d unreadable lines",
        settings.name, bulletin.format, bulletin.origins["event_id"].nunique(),
        len(bulletin.arrivals), len(bulletin.rejected),
    )  # fmt: skip
