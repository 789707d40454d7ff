"""The report's page of magnitudes and mechanisms."""

from pathlib import Path

import numpy as np

from hypocal.config import ReportSettings
from hypocal.report import source_figures
from hypocal.report.html import table, write_page
from hypocal.report.summary import Results, counted

_COLUMNS = (
    "name; method; strike||.0f; dip||.0f; rake||.0f; depth_km|Depth (km)|.1f;"
    " depth_uncertainty_km|±|.1f; mw|Mw|.2f; variance_reduction|Fit (%)|.0f; quality; status"
)


def write_source_page(folder: Path, r: Results, faults: list[np.ndarray]) -> None:
    sources, plates, sizes = r["sources"], folder / "figures", r["local_magnitudes"]
    sources = sources.sort_values(["mw", "quality", "spread_deg"], ascending=[False, True, True])
    places = r["catalogue"][["event_id", "latitude", "longitude", "magnitude", "depth_basis"]]
    solved, sections = (
        sources.dropna(subset="strike").merge(places),
        ReportSettings(**r.settings["report"]).sections,
    )
    maps = source_figures.draw_mechanisms(solved, sections, faults, plates) if len(solved) else []
    flipped = r["polarities"].query("reversed")["station"].value_counts().reset_index()
    parts = {
        "Mechanisms": ("", [table(sources, _COLUMNS, "sources", most=30)], maps),
        "First motions": (
            "",
            [
                table(
                    flipped,
                    "station|Station taken as reversed; count|Polarities|,.0f",
                    "polarities",
                )
            ],
            source_figures.draw_first_motions(solved, r["polarities"], plates),
        ),
    }
    for number, study in enumerate(r.settings["sources"], start=1):
        mine = sources[(sources["name"] == study["name"]) & (sources["method"] == study["method"])]
        row = mine.sort_values("sub_event").iloc[0]
        traces, fits, scans = (
            r[name][r[name]["name"] == study["name"]]
            for name in ("source_traces", "source_fits", "source_scans")
        )
        drawn = (
            source_figures.draw_inversion(row, traces, fits, scans, plates, f"source-{number}")
            if len(fits)
            else []
        )
        left = table(
            traces[~traces["used"]], "station|Set aside; component; reason", "source_traces"
        )
        parts[f"Waveforms: {study['name']}"] = (f"Status: {row['status']}.", [left], drawn)
    if len(sizes):
        text = (
            f"ML is measured for {counted(sizes['event_id'].nunique(), 'event')}"
            " (local_magnitudes.parquet)."
        )
        terms = table(
            r["magnitude_terms"], "station; term||+.2f; n|Events|,.0f", "magnitude_terms", most=30
        )
        parts["Local magnitudes"] = (text, [terms], [])
    write_page(
        folder / "sources.html", "topics.html", r.settings["title"], heading="Sources", parts=parts
    )
