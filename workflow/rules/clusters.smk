# A solution in the Earth replaces the first tables, and keeps the others of the 1-D one.
PLACED_TABLES = """clusters cluster_locations cluster_fits path_anomalies references
    calibrating_stations path_terms"""
LAYERED_TABLES = "crusts station_problems station_corrections cluster_notes"
SOLVED_TABLES = f"{PLACED_TABLES} {LAYERED_TABLES}"
PLACED = "work/placed/" if SETTINGS.earth else "work/solved/"
CLUSTER_INPUT = {
    **tables("work/merged/", "arrivals sites differential_times"),
    **sharded("work/single/", "locations fits"),
    **tables("work/selected/", "members references"),
    "traveltimes": "work/ak135.npy",
    "events": EVENTS,
    "files": user_files(SETTINGS.crust_files(), SETTINGS.relief),
}
CLUSTER_SETTINGS = LOCATION_SETTINGS | PLAN.part("clusters", "invert_crust")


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
    """Relocate and calibrate one batch of clusters, each in a layered crust."""
    input:
        **CLUSTER_INPUT,
    output:
        **tables("work/solved/{shard}/", SOLVED_TABLES),
    params:
        settings=CLUSTER_SETTINGS | SHARDS,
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
