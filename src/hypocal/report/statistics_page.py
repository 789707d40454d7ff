"""The report's page of statistics."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from hypocal.config import ReportSettings
from hypocal.report import catalogue_figures, error_figures
from hypocal.report.html import Table, Topic, table, write_topics
from hypocal.report.summary import Results, corrected_sentence

_INDEPENDENCE_COLUMNS = "shared_readings|Shared picks|.0%; gt_semi_major_km|GT5 error (km)|.1f"
_INDEPENDENCE = (
    "Shared picks is the share of the GT5 events' used readings that the source's own bulletin"
    " holds, and GT5 error is their median 90% semi-major axis. Where the share is high, or the"
    " distance is below that error, the figure shows agreement and not accuracy: the source may be"
    " farther from the truth."
)


def mislocation_table(data: pd.DataFrame, name: str, brief: bool = False) -> Table:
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
            " bias_km|Bias (km)|.1f; bias_azimuth_deg|Towards (°)|.0f;"
        )
        shown = data.nlargest(7, "n").sort_values("median_km")
        return replace(table(shown, columns + _INDEPENDENCE_COLUMNS), note=_INDEPENDENCE)
    columns = (
        "source|Locations by; period; n|Events|,.0f; median_km|Median (km)|.1f;"
        " median_range|Interval;mean_km|Mean|.1f; mean_range|Interval; p90_km|90%|.1f;"
        " p90_range|Interval; max_km|Largest|.1f;bias_km|Bias|.1f; bias_azimuth_deg|Towards"
        " (°)|.0f; ellipse_coverage|Its ellipses hold|.0%;"
    )
    return table(data, columns + _INDEPENDENCE_COLUMNS, name)


def _mislocation(r: Results, settings: ReportSettings, figures: Path) -> Topic:
    names = ["mislocation", "mislocation_by_period"] if settings.periods else ["mislocation"]
    return Topic(
        "Against the GT5 events, less those that served as references. Intervals are at 90%, from"
        f" resampling whole clusters. {_INDEPENDENCE}",
        [mislocation_table(r[name], name) for name in names],
        error_figures.draw_mislocations(r["mislocation_vectors"], figures),
    )


def _correction_verdict(results: Results) -> str:
    surfaces, trials = results["correction_surfaces"], results["correction_trials"]
    if surfaces.empty:
        return (
            "There are no kriged surfaces: they are switched off, or no cluster has a calibrated"
            " origin time."
        )
    fitted = (
        f"The kriged surfaces have a correlation length of {surfaces['length_km'].iloc[0]:.0f} km,"
        f" and {surfaces['common_share'].iloc[0]:.0%} of their variance is common to the region. "
    )
    if surfaces["validated"].any():
        origin = (
            "Leaving one cluster out at a time shows a gain"
            if len(trials)
            else "They come from an earlier run"
        )
        return f"{fitted}{origin}, and they serve the paths that have no better correction."
    why = (
        "shows no clear gain"
        if trials["cluster"].nunique() >= 3
        else "needs three calibrated clusters with stations in common"
    )
    return f"{fitted}They are not applied: leaving one cluster out at a time {why}."


def _corrections(r: Results, figures: Path) -> Topic:
    trials = r["correction_trials"].groupby("stage")
    test = trials["error_km"].agg(n="size", median="median")
    test["p90"] = trials["error_km"].quantile(0.9)
    test["covered"] = trials["covered"].mean()
    test["bias"] = np.hypot(trials["east_km"].mean(), trials["north_km"].mean())
    columns = (
        "stage; n|Events|,.0f; median|Median (km)|.1f; p90|90% (km)|.1f; bias|Bias (km)|.1f;"
        " covered|Ellipses hold|.0%"
    )
    return Topic(
        "\n".join([*corrected_sentence(r), _correction_verdict(r)]),
        [table(test[::-1].reset_index(), columns, "correction_trials")],
        error_figures.draw_correction_test(r["correction_trials"], figures),
    )


def _network_trials(r: Results, figures: Path) -> Topic:
    medians = r["network_trial_medians"]
    columns = (
        "limit_deg|Within (°)|g; from_gap_deg|Secondary gap from (°)|g; to_gap_deg|to|g;"
        " n|Events|,.0f; median_km|Median (km)|.1f; p90_km|90% (km)|.1f"
    )
    return Topic(
        tables=[table(medians, columns, "network_trial_medians")],
        plates=error_figures.draw_network_trials(r["network_trials"], medians, figures),
    )


def _path_anomalies(r: Results, figures: Path) -> Topic:
    bins = r["anomaly_bins"]
    columns = (
        "by; from_deg|From (°)|g; to_deg|to|g; n|Paths|,.0f; median_s|Median (s)|.1f;"
        " p10_s|10%|.1f; p90_s|90%|.1f"
    )
    return Topic(
        tables=[table(bins[bins["cluster"].isna()], columns, "anomaly_bins")],
        plates=catalogue_figures.draw_anomalies(r["path_anomalies"], bins, r["sites"], figures),
    )


def _completeness(r: Results, settings: ReportSettings, figures: Path) -> Topic:
    found = r["completeness"]
    columns = (
        "period; n|Events|,.0f; completeness|Mc|.1f; completeness_uncertainty|±|.1f;"
        " n_complete|Above Mc|,.0f; b_value|b|.2f; b_value_uncertainty|±|.2f"
    )
    return Topic(
        "By maximum curvature plus 0.2, with standard errors from resampling.",
        [table(found, columns, "completeness")],
        catalogue_figures.draw_completeness(r["catalogue"], found, settings.periods, figures),
    )


def _depths(r: Results, figures: Path) -> Topic:
    distributions = table(
        r["depth_distributions"].fillna({"region": "All"}),
        "region; depth_basis|Basis; n|Events|,.0f; p10_km|10% (km)|.1f; median_km|Median|.1f;"
        " p90_km|90%|.1f; max_km|Deepest|.1f",
        "depth_distributions",
    )
    differences = table(
        r["depth_differences"],
        "source|Against waveform depths; n|Events|,.0f; median_km|Median difference (km)|.1f;"
        " max_km|Largest|.1f; n_over_15_km|Over 15 km|.0f; bias_km|Bias (km)|.1f",
        "depth_differences",
    )
    return Topic(
        tables=[distributions, differences],
        plates=catalogue_figures.draw_depths(r["catalogue"], r["depth_comparison"], figures),
    )


def _sections(r: Results, settings: ReportSettings, figures: Path) -> Topic:
    if not settings.sections:
        return Topic("Name lines under `report: sections` in the config to draw them.")
    return Topic(
        plates=catalogue_figures.draw_sections(settings, r["sections"], r["swaths"], figures)
    )


def write_statistics_page(folder: Path, r: Results, faults: list[np.ndarray]) -> None:
    settings = ReportSettings(**r.settings["report"])
    figures = folder / "figures"
    maps = catalogue_figures.draw_catalogue(r["catalogue"], settings, faults, figures)
    topics = {
        "Catalogue": Topic(plates=maps),
        "Mislocation": _mislocation(r, settings, figures),
        "Corrections": _corrections(r, figures),
        "Network trials": _network_trials(r, figures),
        "Path anomalies": _path_anomalies(r, figures),
        "Completeness": _completeness(r, settings, figures),
        "Depths": _depths(r, figures),
        "Sections": _sections(r, settings, figures),
    }
    write_topics(folder / "statistics.html", r.settings["title"], "Statistics", topics)
