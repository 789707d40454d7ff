# After the first pass, the events carry the depths from waveform inversions.
HAS_DEPTHS = any(study.fix_depth for study in SETTINGS.sources)
EVENTS = "work/sourced/events.parquet" if HAS_DEPTHS else "work/merged/events.parquet"
# What every rule that locates events is given.
LOCATION_INPUT = tables("work/merged/", "origins arrivals sites") | {
    "events": EVENTS,
    "traveltimes": "work/ak135.npy",
    "files": user_files(
        SETTINGS.crust, SETTINGS.relief, [region.crust for region in SETTINGS.location.crusts]
    ),
}
PRIORS = tables("work/priors/", "default_depths corrections errors")
LOCATION_SETTINGS = PLAN.part("location", "crust", "relief")
SHARDS = {"shards": len(PLAN.shards)}


rule locate_first:
    """Locate the events of one shard, each from a search."""
    input:
        **(LOCATION_INPUT | tables("work/merged/", "events")),
    output:
        **tables("work/first/{shard}/", "locations fits"),
    params:
        settings=LOCATION_SETTINGS | SHARDS,
        code=step_code("locate"),
    log:
        "logs/locate_first-{shard}.log",
    benchmark:
        "logs/locate_first-{shard}.tsv"
    conda:
        ENVIRONMENT
    threads: SHARD_THREADS
    resources:
        **needs(2, 3),
    script:
        "../scripts/locate.py"


rule learn_priors:
    """Default depths, patch corrections and reading errors from the first pass."""
    input:
        **tables("work/merged/", "arrivals"),
        **sharded("work/first/", "locations fits"),
        events=EVENTS,
    output:
        **PRIORS,
    params:
        settings=PLAN.part("location"),
        code=step_code("locate"),
    log:
        "logs/learn_priors.log",
    benchmark:
        "logs/learn_priors.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs(4, 0.2),
    script:
        "../scripts/learn_priors.py"


rule locate:
    """Locate the events of one shard again, with what the first pass has taught."""
    input:
        **LOCATION_INPUT,
        **PRIORS,
    output:
        **tables("work/single/{shard}/", "locations fits"),
    params:
        settings=LOCATION_SETTINGS | SHARDS,
        code=step_code("locate"),
    log:
        "logs/locate-{shard}.log",
    benchmark:
        "logs/locate-{shard}.tsv"
    conda:
        ENVIRONMENT
    threads: SHARD_THREADS
    resources:
        **needs(2, 3),
    script:
        "../scripts/locate.py"
