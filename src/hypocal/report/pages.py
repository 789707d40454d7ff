"""The report as a whole: its front page, its list of clusters and its provenance."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from hypocal.report import catalogue_figures, provenance
from hypocal.report.data_page import write_data_page
from hypocal.report.earth_page import write_earth_page
from hypocal.report.html import Topic, table, write_page, write_topics
from hypocal.report.map_data import write_map_data
from hypocal.report.source_page import write_source_page
from hypocal.report.statistics_page import mislocation_table, write_statistics_page
from hypocal.report.summary import Results, attention, headline, short_status
from hypocal.tables.states import Method

_ASSETS = ("style.css", "map.js")
_LISTED = (
    "Site move is the farthest that a direct calibration moves if one site is left out. Halves is"
    " the share of events that pass the split-half check, which is made in a layered crust."
)


def _clusters_page(folder: Path, r: Results, pages: dict[str, str]) -> None:
    own = ["cluster", "largest_site_move_km", "split_half_coverage"]
    clusters = r["clusters"][own].assign(
        status=short_status(r["clusters"]), warnings=r["clusters"]["warnings"].str.count("\n") + 1
    )
    clusters = clusters.merge(r["cluster_summary"], how="left")
    clusters = clusters.sort_values(["n_gt5", "n_events"], ascending=False, kind="stable")
    columns = (
        "cluster; latitude||.2f; longitude||.2f; start|From|%Y-%m-%d; end|To|%Y-%m-%d;"
        " n_events|Events|,.0f; n_gt5|GT5|,.0f; n_gt3|GT3|,.0f; status;calibration|Method;"
        " calibration_level_km|Level (km)|.1f;"
        " largest_site_move_km|Site move (km)|.2f; time_calibrated|Time;"
        " split_half_coverage|Halves|.0%; warnings||.0f"
    )
    listing = table(
        clusters, columns, "cluster_summary", clusters["cluster"].map(pages), len(clusters)
    )
    plates = catalogue_figures.draw_cluster_summary(r["cluster_summary"], folder / "figures")
    note = _LISTED if len(clusters) else "No cluster was found."
    topics = {"": Topic(note, [listing], plates)}
    write_topics(folder / "clusters.html", r.settings["title"], "Clusters", topics)


def write_report(
    folder: Path,
    results: Results,
    pages: dict[str, str],
    faults: list[np.ndarray],
    inputs: pd.DataFrame,
) -> None:
    """`pages` are those of the clusters, and `inputs` the checksums."""
    catalogue, title = results["catalogue"], results.settings["title"]
    write_map_data(folder / "data", catalogue, results["origins"], faults, pages)
    for name in _ASSETS:
        shutil.copyfile(Path(__file__).parent / "data" / name, folder / name)
    write_statistics_page(folder, results, faults)
    write_earth_page(folder, results, faults)
    write_data_page(folder, results)
    write_source_page(folder, results, faults)
    _clusters_page(folder, results, pages)
    write_page(
        folder / "provenance.html",
        "provenance.html",
        title,
        methods=provenance.methods_paragraph(results),
        citations=provenance.CITATIONS,
        versions=table(provenance.versions(), "software; version"),
        inputs=table(inputs, "file; bytes||,.0f; sha256|SHA-256", most=len(inputs)),
        settings=yaml.safe_dump(results.settings, sort_keys=False, allow_unicode=True),
    )
    counts = {
        "events": len(catalogue),
        "calibrated": catalogue["gt_km"].notna().sum(),
        "at GT5 or better": (catalogue["gt_km"] <= 5).sum(),
        "at GT2 or better": (catalogue["gt_km"] <= 2).sum(),
        "corrected": (catalogue["method"] == Method.CORRECTED).sum(),
    }
    write_page(
        folder / "index.html",
        "index.html",
        title,
        figures={name: f"{count:,}" for name, count in counts.items()},
        headline=headline(results),
        attention=attention(results),
        mislocation=mislocation_table(results["mislocation"], "mislocation", brief=True),
    )
