"""Simulated 3-D Earths, read back from their files."""

import tempfile
from functools import cache
from pathlib import Path

import pandas as pd

import hypocal

SCALES = ("local", "regional")
EVENTS = 400


@cache
def _scratch():
    return tempfile.TemporaryDirectory()


def written(scale, seed, under=None):
    """The folder `under/SCALE-SEED`, which is simulated unless it is there already."""
    folder = Path(under or _scratch().name) / f"{scale}-{seed}"
    if not (folder / "truth.csv").exists():  # the last file to be written
        hypocal.simulate(folder, EVENTS, seed, earth=scale)
    return folder


def earth(scale, seed, under=None):
    """The merged tables, the truth, and the path of the reference events or None."""
    folder = written(scale, seed, under)
    tables = hypocal.associate(
        {"network": hypocal.read_bulletin(folder / "network.out")},
        hypocal.read_stations(folder / "stations.csv"),
    )
    references = folder / "reference-events.csv"
    truth = pd.read_csv(folder / "truth.csv", parse_dates=["time"])
    return tables, truth, references if references.exists() else None
