rule surfaces:
    """Krige the path anomalies, and test them on clusters left out."""
    input:
        **LOCATION_INPUT,
        **sharded(PLACED, "clusters cluster_locations path_anomalies"),
        path_anomalies_1d=sharded("work/solved/", "path_anomalies")["path_anomalies"],
        saved=user_files(SETTINGS.surfaces_file()),
    output:
        **tables("work/surfaces/", "correction_surfaces correction_trials"),
    params:
        settings=LOCATION_SETTINGS | PLAN.part("corrections"),
        code=step_code("corrections"),
    log:
        "logs/surfaces.log",
    benchmark:
        "logs/surfaces.tsv"
    conda:
        ENVIRONMENT
    threads: 2
    resources:
        **needs(2, 0.2),
    script:
        "../scripts/surfaces.py"


rule correct:
    """Relocate the other events of one shard: in the Earth, on path terms and with the surfaces."""
    input:
        **LOCATION_INPUT,
        **PRIORS,
        **tables("work/surfaces/", "correction_surfaces"),
        **sharded("work/single/", "locations"),
        **sharded(PLACED, "clusters cluster_locations" + " path_terms" * bool(SETTINGS.earth)),
        **sharded("work/solved/", "crusts"),
        **tables("work/selected/", "members"),
        **from_earth("earth earth_locations"),
    output:
        **tables("work/corrected/{shard}/", "locations fits"),
    params:
        settings=LOCATION_SETTINGS | SHARDS | {"corrections": bool(SETTINGS.corrections)},
        code=step_code("corrections"),
    log:
        "logs/correct-{shard}.log",
    benchmark:
        "logs/correct-{shard}.tsv"
    conda:
        ENVIRONMENT
    threads: SHARD_THREADS
    resources:
        **needs(2, 1),
    script:
        "../scripts/correct.py"
