SOURCE_TABLES = "sources source_traces source_scans source_fits"
SOURCES = PLAN.part("sources")["sources"]


rule invert_source:
    """Invert one event's waveforms, from its first-pass origin."""
    input:
        **tables("work/merged/", "events"),
        **sharded("work/first/", "locations"),
        files=source_files,
    output:
        **tables("work/sources/{source}/", f"{SOURCE_TABLES} local_magnitudes"),
    params:
        settings=lambda wildcards: PLAN.part(
            "crust", "magnitudes", source=SOURCES[int(wildcards.source)]
        ),
        code=step_code("sources"),
    log:
        "logs/invert_source-{source}.log",
    benchmark:
        "logs/invert_source-{source}.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs(10, 1),
    script:
        "../scripts/invert_source.py"


rule waveform_depths:
    """Hand the inversions' depths to the second pass and to the clusters."""
    input:
        **tables("work/merged/", "events"),
        sources=[
            f"work/sources/{number}/sources.parquet"
            for number, study in enumerate(SETTINGS.sources)
            if study.fix_depth
        ],
    output:
        **tables("work/sourced/", "events"),
    params:
        settings={},
        code=step_code("sources"),
    log:
        "logs/waveform_depths.log",
    benchmark:
        "logs/waveform_depths.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs(20, 1),
    script:
        "../scripts/waveform_depths.py"


rule mechanisms:
    """Solve the first motions, and gather all mechanisms."""
    input:
        **tables("", "catalogue arrivals sites crusts"),
        **inverted(SOURCE_TABLES),
        traveltimes="work/ak135.npy",
        files=user_files(SETTINGS.crust, SETTINGS.mechanisms.reversals),
    output:
        **tables("", f"{SOURCE_TABLES} polarities"),
    params:
        settings=PLAN.part("crust", "mechanisms", fingerprint=SETTINGS.fingerprint()),
        code=step_code("sources"),
    log:
        "logs/mechanisms.log",
    benchmark:
        "logs/mechanisms.tsv"
    conda:
        ENVIRONMENT
    priority: 1  # the export and the report wait for it
    resources:
        **needs(3, 1),
    script:
        "../scripts/mechanisms.py"
