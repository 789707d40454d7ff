"""Simulated 3-D Earths, read back from their files."""

import tempfile
from functools import cache
from pathlib import Path

import pandas as pd

import hypocal
from evaluation.clusters import whole_run
from evaluation.depths import with_misses
from evaluation.truth import beside
from hypocal.maths.ellipses import CHI2_90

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


def beside_truth(scale, seed, under=None):
    """Every relocated event but the references, once in the 3-D Earth and once without it."""
    tables, truth, references = earth(scale, seed, under)
    located, runs = hypocal.locate(tables, threads=2), []
    for choice in (True, False):
        final, _ = whole_run(
            tables,
            None,
            [references] if references else [],
            located,
            earth=choice,
            split_half_check=False,
        )
        ours = final.catalogue.query("not is_reference and method != 'reported'")
        runs.append(with_misses(beside(ours, truth)).assign(earth=choice, scale=scale, seed=seed))
    return (
        pd.concat(runs)
        .rename(columns={"inside": "depth_inside"})
        .assign(inside=lambda both: both["chi2"] <= CHI2_90)
    )


def summary(events, by):
    return events.groupby(by).agg(
        events=("error_km", "size"),
        median_km=("error_km", "median"),
        median_semi_major_km=("semi_major_km", "median"),
        coverage=("inside", "mean"),
        depth_coverage=("depth_inside", "mean"),
        depth_uncertainty_km=("depth_uncertainty_km", "median"),
    )


def true_gt5_clusters(events):
    """For each cluster with GT5 events, whether most of them lie within 5.5 km."""
    gt5 = events[events["gt_km"] <= 5]
    return gt5.groupby(["scale", "seed", "cluster"])["error_km"].median() <= 5.5
