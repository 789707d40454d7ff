SOLVED_TABLES = """clusters cluster_locations cluster_fits crusts path_anomalies references
    station_problems station_corrections"""


rule select_clusters:
    """Choose the clusters, and match the reference events."""
    input:
        **tables("work/merged/", "arrivals sites differential_times"),
        **sharded("work/single/", "locations fits"),
        events=EVENTS,
        files=user_files(SETTINGS.reference_events),
    output:
        **tables("work/selected/", "members references"),
    params:
        settings=PLAN.part("clusters", "reference_events", folder=PLAN.folder),
        code=step_code("clusters"),
    log:
        "logs/select_clusters.log",
    benchmark:
        "logs/select_clusters.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs(4, 0.2),
    script:
        "../scripts/select_clusters.py"


rule calibrate:
    """Relocate and calibrate one batch of clusters."""
    input:
        **tables("work/merged/", "arrivals sites differential_times"),
        **sharded("work/single/", "locations fits"),
        **tables("work/selected/", "members references"),
        traveltimes="work/ak135.npy",
        events=EVENTS,
        files=user_files(SETTINGS.crust_files(), SETTINGS.relief),
    output:
        **tables("work/solved/{shard}/", SOLVED_TABLES),
    params:
        settings=LOCATION_SETTINGS | PLAN.part("clusters", "invert_crust") | SHARDS,
        code=step_code("clusters"),
    log:
        "logs/calibrate-{shard}.log",
    benchmark:
        "logs/calibrate-{shard}.tsv"
    conda:
        ENVIRONMENT
    threads: SHARD_THREADS
    resources:
        **needs(6, 2),
    script:
        "../scripts/calibrate.py"
