STATISTICS = tables("", "mislocation") | tables(
    "statistics/",
    """mislocation_by_period mislocation_vectors cluster_summary anomaly_bins completeness
    depth_distributions depth_comparison depth_differences sections swaths""",
)
TRIALS = tables("statistics/", "network_trials network_trial_medians")


rule statistics:
    """Measure every source of locations, the magnitudes and the depths."""
    input:
        **tables("", "catalogue origins arrivals clusters references path_anomalies"),
        files=user_files(SETTINGS.waveform_depths, SETTINGS.relief, SETTINGS.report.faults),
    output:
        **STATISTICS,
    params:
        settings=PLAN.part("report", "waveform_depths", "relief", fingerprint=SETTINGS.fingerprint()),
        code=step_code("statistics"),
    log:
        "logs/statistics.log",
    benchmark:
        "logs/statistics.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs(20, 1),
    script:
        "../scripts/measure.py"


rule network_trials:
    """Relocate the GT5 events from trimmed networks."""
    input:
        **LOCATION_INPUT,
        **tables("", "catalogue"),
    output:
        **TRIALS,
    params:
        settings=LOCATION_SETTINGS | {"fingerprint": SETTINGS.fingerprint()},
        code=step_code("trials"),
    log:
        "logs/network_trials.log",
    benchmark:
        "logs/network_trials.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs(2, 0.2),
    script:
        "../scripts/network_trials.py"


rule cluster_pages:
    """Draw one shard of the clusters."""
    input:
        **tables(
            "",
            """catalogue origins arrivals sites clusters crusts station_corrections
            path_anomalies references calibrating_stations""",
        ),
        files=user_files(SETTINGS.report.faults),
    output:
        folder=directory("report/clusters/{shard}"),
    params:
        settings=PLAN.part("title", faults=SETTINGS.report.faults) | SHARDS,
        code=step_code("report"),
    log:
        "logs/cluster_pages-{shard}.log",
    benchmark:
        "logs/cluster_pages-{shard}.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs(3, 0.5),
    script:
        "../scripts/cluster_pages.py"


rule report:
    """Draw the rest of the report."""
    input:
        **tables("", f"{PUBLIC_TABLES} {SOURCE_TABLES} polarities"),
        **tables("work/merged/", "notes"),
        **sharded("work/corrected/", "locations"),  # for their `host`
        **STATISTICS,
        **TRIALS,
        files=lambda wildcards: PLAN.all_files(),
        downloads=[*downloads("replies"), *downloads("stations")],
    output:
        page="report/index.html",
        figures=directory("report/figures"),
        map_data=directory("report/data"),
        summary="summary.txt",
    params:
        settings={"all": SETTINGS.model_dump(mode="json"), "folder": PLAN.folder},
        code=step_code("report"),
    log:
        "logs/report.log",
    benchmark:
        "logs/report.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs(2, 0.2),
    script:
        "../scripts/report.py"
