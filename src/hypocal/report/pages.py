"""The report's main pages."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from hypocal.config import ReportSettings
from hypocal.report import catalogue_figures, error_figures, provenance
from hypocal.report.html import Table, table, write_page
from hypocal.report.map_data import write_map_data
from hypocal.report.source_page import write_source_page
from hypocal.report.summary import Results, attention, fates, headline

_ASSETS = ("style.css", "map.js")


def _mislocations(data: pd.DataFrame, name: str, brief: bool = False) -> Table:
    def interval(stat: str) -> pd.Series:
        bounds = (data[f"{stat}_{side}_km"].round(1).astype("str") for side in ("low", "high"))
        return next(bounds) + " to " + next(bounds)

    data = data.assign(
        source=error_figures.source_names(data),
        **{f"{s}_range": interval(s) for s in ("median", "mean", "p90")},
    )
    if brief:
        columns = (
            "source|Locations by; n|Events|,.0f; median_km|Median (km)|.1f; p90_km|90% (km)|.1f;"
            " bias_km|Bias (km)|.1f; bias_azimuth_deg|Towards (°)|.0f"
        )
        return table(data.nlargest(7, "n").sort_values("median_km"), columns)
    columns = (
        "source|Locations by; period; n|Events|,.0f; median_km|Median (km)|.1f;"
        " median_range|Interval;mean_km|Mean|.1f; mean_range|Interval; p90_km|90%|.1f;"
        " p90_range|Interval; max_km|Largest|.1f;bias_km|Bias|.1f; bias_azimuth_deg|Towards"
        " (°)|.0f; ellipse_coverage|Its ellipses hold|.0%"
    )
    return table(data, columns, name)


def _correction_verdict(results: Results) -> str:
    surfaces, trials = results["correction_surfaces"], results["correction_trials"]
    corrected = (results["catalogue"]["method"] == "corrected").sum()
    if surfaces.empty:
        return (
            "There are no corrections: they are switched off, or no cluster has a calibrated origin"
            " time."
        )
    fitted = (
        f"The surfaces have a correlation length of {surfaces['length_km'].iloc[0]:.0f} km, and"
        f" {surfaces['common_share'].iloc[0]:.0%} of their variance is common to the region. "
    )
    if surfaces["validated"].any():
        origin = (
            "Leaving one cluster out at a time shows a gain"
            if len(trials)
            else "They come from an earlier run"
        )
        return f"{fitted}{origin}, and they are applied to {corrected:,} events."
    why = (
        "shows no clear gain"
        if trials["cluster"].nunique() >= 3
        else "needs three calibrated clusters with stations in common"
    )
    return f"{fitted}They are not applied: leaving one cluster out at a time {why}."


def _statistics_page(
    folder: Path, results: Results, faults: list[np.ndarray], settings: ReportSettings
) -> None:
    r, plates = results, folder / "figures"
    trials = r["correction_trials"].groupby("stage")
    test = (
        trials["error_km"]
        .agg(n="size", median="median")
        .assign(p90=trials["error_km"].quantile(0.9), covered=trials["covered"].mean())
    )
    test["bias"] = np.hypot(trials["east_km"].mean(), trials["north_km"].mean())
    bins = r["anomaly_bins"]
    parts = {
        "Catalogue": (
            "",
            [],
            catalogue_figures.draw_catalogue(r["catalogue"], settings, faults, plates),
        ),
        "Mislocation": (
            (
                "Against the GT5 events, less those that served as references. Intervals are at"
                " 90%, from resampling whole clusters."
            ),
            [
                _mislocations(r[name], name)
                for name in ("mislocation", "mislocation_by_period")[: 1 + bool(settings.periods)]
            ],
            error_figures.draw_mislocations(r["mislocation_vectors"], plates),
        ),
        "Corrections": (
            _correction_verdict(results),
            [
                table(
                    test[::-1].reset_index(),
                    "stage; n|Events|,.0f; median|Median (km)|.1f; p90|90% (km)|.1f; bias|Bias"
                    " (km)|.1f; covered|Ellipses hold|.0%",
                    "correction_trials",
                )
            ],
            error_figures.draw_correction_test(r["correction_trials"], plates),
        ),
        "Network trials": (
            "",
            [
                table(
                    r["network_trial_medians"],
                    "limit_deg|Within (°)|g; from_gap_deg|Secondary gap from (°)|g;"
                    " to_gap_deg|to|g; n|Events|,.0f; median_km|Median (km)|.1f; p90_km|90%"
                    " (km)|.1f",
                    "network_trial_medians",
                )
            ],
            error_figures.draw_network_trials(
                r["network_trials"], r["network_trial_medians"], plates
            ),
        ),
        "Path anomalies": (
            "",
            [
                table(
                    bins[bins["cluster"].isna()],
                    "by; from_deg|From (°)|g; to_deg|to|g; n|Paths|,.0f; median_s|Median (s)|.1f;"
                    " p10_s|10%|.1f; p90_s|90%|.1f",
                    "anomaly_bins",
                )
            ],
            catalogue_figures.draw_anomalies(r["path_anomalies"], bins, r["sites"], plates),
        ),
        "Completeness": (
            "By maximum curvature plus 0.2, with standard errors from resampling.",
            [
                table(
                    r["completeness"],
                    "period; n|Events|,.0f; completeness|Mc|.1f; completeness_uncertainty|±|.1f;"
                    " n_complete|Above Mc|,.0f; b_value|b|.2f; b_value_uncertainty|±|.2f",
                    "completeness",
                )
            ],
            catalogue_figures.draw_completeness(
                r["catalogue"], r["completeness"], settings.periods, plates
            ),
        ),
        "Depths": (
            "",
            [
                table(
                    r["depth_distributions"].fillna({"region": "All"}),
                    "region; depth_basis|Basis; n|Events|,.0f; p10_km|10% (km)|.1f;"
                    " median_km|Median|.1f; p90_km|90%|.1f; max_km|Deepest|.1f",
                    "depth_distributions",
                ),
                table(
                    r["depth_differences"],
                    "source|Against waveform depths; n|Events|,.0f; median_km|Median difference"
                    " (km)|.1f; max_km|Largest|.1f; n_over_15_km|Over 15 km|.0f; bias_km|Bias"
                    " (km)|.1f",
                    "depth_differences",
                ),
            ],
            catalogue_figures.draw_depths(r["catalogue"], r["depth_comparison"], plates),
        ),
        "Sections": (
            (
                ""
                if settings.sections
                else "Name lines under `report: sections` in the config to draw them."
            ),
            [],
            catalogue_figures.draw_sections(settings, r["sections"], r["swaths"], plates),
        ),
    }
    write_page(
        folder / "statistics.html",
        "topics.html",
        r.settings["title"],
        heading="Statistics",
        parts=parts,
    )


def _data_page(folder: Path, r: Results) -> None:
    origins, arrivals, merges = r["origins"], r["arrivals"], r["merges"]
    names = pd.Index([bulletin["name"] for bulletin in r.settings["bulletins"]], name="bulletin")
    read = origins.groupby("bulletin").agg(
        entries=("entry", "nunique"),
        origins=("entry", "size"),
        start=("time", "min"),
        end=("time", "max"),
    )
    read = read.reindex(names).join(
        arrivals.groupby("bulletin")["used"].agg(readings="size", used="sum")
    )
    merged = merges[merges["merged"]]["reason"].value_counts().reset_index()
    doubtful = merges[merges["doubtful"]]
    doubtful = doubtful.assign(
        **{n: doubtful[n].str.replace("^.*/", "", regex=True) for n in ("file", "other_file")}
    )
    pair = (
        "event_id|Event; other_event_id|Other; merged; reason; time_difference_s|Apart (s)|.1f;"
        " distance_km|Apart (km)|.0f; file; line||.0f; other_file|Other file; other_line|Line|.0f"
    )
    topics = {
        "Read": [
            table(
                read.reset_index(),
                "bulletin; entries||,.0f; origins||,.0f; readings||,.0f; used||,.0f;"
                " start|From|%Y-%m-%d; end|To|%Y-%m-%d",
            ),
            table(
                fates(arrivals), "reason|What became of the readings; count|Number|,.0f", "arrivals"
            ),
            table(
                r["catalogue"].groupby(["method", "status"]).size().reset_index(name="n"),
                "method; status; n|Events|,.0f",
                "catalogue",
            ),
        ],
        "Rejected lines": [table(r["rejected"], "file; line||.0f; reason; text", "rejected")],
        "Merged": [table(merged, "reason|Why two entries merged; count|Pairs|,.0f", "merges")],
        "Doubtful merges": [table(doubtful, pair, "merges")],
        "Station problems": [
            table(
                r["station_problems"].sort_values("n_readings", ascending=False, kind="stable"),
                "station; bulletin; problem; n_readings|Readings|,.0f; detail",
                "station_problems",
            )
        ],
        "Reference events": [
            table(
                r["references"],
                "file; line||.0f; event_id|Event; cluster; status; misfit_km|Misfit (km)|.1f",
                "references",
            )
        ],
        "Re-picks": [
            table(
                r["repicks"],
                "bulletin; n|Picks replaced|,.0f; median_s|Median change (s)|.2f; spread_s|Spread"
                " (s)|.2f",
                "repicks",
            )
        ],
        "Edits": [table(r["edits"], "file; line||.0f; action; n_matched|Matched|,.0f", "edits")],
    }
    parts: dict[str, tuple[str, list[Table], list[object]]] = {
        name: ("", tables, []) for name, tables in topics.items()
    }
    write_page(
        folder / "data.html", "topics.html", r.settings["title"], heading="Data", parts=parts
    )


def _clusters_page(folder: Path, r: Results, pages: dict[str, str]) -> None:
    clusters = r["clusters"][["cluster", "status", "split_half_coverage", "warnings"]].merge(
        r["cluster_summary"], how="left"
    )
    clusters = clusters.assign(
        status=clusters["status"].str.split(":").str[0],
        warnings=clusters["warnings"].str.count("\n") + 1,
    )
    clusters = clusters.sort_values(["n_gt5", "n_events"], ascending=False, kind="stable")
    columns = (
        "cluster; latitude||.2f; longitude||.2f; start|From|%Y-%m-%d; end|To|%Y-%m-%d;"
        " n_events|Events|,.0f; n_gt5|GT5|,.0f; n_gt3|GT3|,.0f; status;calibration|Method;"
        " calibration_level_km|Level (km)|.1f; time_calibrated|Time;"
        " split_half_coverage|Split-half|.0%; warnings||.0f"
    )
    listing = table(
        clusters, columns, "cluster_summary", clusters["cluster"].map(pages), len(clusters)
    )
    plates = catalogue_figures.draw_cluster_summary(r["cluster_summary"], folder / "figures")
    note = "" if len(clusters) else "No cluster was found."
    write_page(
        folder / "clusters.html",
        "topics.html",
        r.settings["title"],
        heading="Clusters",
        parts={"": (note, [listing], plates)},
    )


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
    _statistics_page(folder, results, faults, ReportSettings(**results.settings["report"]))
    _data_page(folder, results)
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
        "corrected": (catalogue["method"] == "corrected").sum(),
    }
    write_page(
        folder / "index.html",
        "index.html",
        title,
        figures={name: f"{count:,}" for name, count in counts.items()},
        headline=headline(results),
        attention=attention(results),
        mislocation=_mislocations(results["mislocation"], "mislocation", brief=True),
    )
