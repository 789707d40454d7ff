EARTH_TABLES = "earth earth_regions placings earth_locations calibrating_stations"


rule solve_earth:
    """Solve for the 3-D Earth with the hypocentres, region by region."""
    input:
        **(LOCATION_INPUT | {"files": CLUSTER_INPUT["files"]}),
        **sharded("work/first/", "locations fits"),
        **tables("work/selected/", "members references"),
        **sharded("work/solved/", "cluster_locations cluster_fits"),
        **sharded("work/solved/", "references", "solved_"),
        saved=user_files(SETTINGS.earth_file()),
    output:
        **tables("work/earth/", EARTH_TABLES),
    params:
        settings=CLUSTER_SETTINGS | PLAN.part("earth"),
        code=step_code("earth"),
    log:
        "logs/solve_earth.log",
    benchmark:
        "logs/solve_earth.tsv"
    conda:
        ENVIRONMENT
    threads: 4
    resources:
        **needs(8, 1),
    script:
        "../scripts/solve_earth.py"


rule place:
    """Solve one batch of clusters again, in the Earth."""
    input:
        **CLUSTER_INPUT,
        **tables("work/solved/{shard}/", f"{PLACED_TABLES} cluster_notes", "solved_"),
        **tables("work/earth/", EARTH_TABLES),
    output:
        **tables("work/placed/{shard}/", PLACED_TABLES),
    params:
        settings=CLUSTER_SETTINGS | SHARDS,
        code=step_code("clusters"),
    log:
        "logs/place-{shard}.log",
    benchmark:
        "logs/place-{shard}.tsv"
    conda:
        ENVIRONMENT
    threads: SHARD_THREADS
    resources:
        **needs(6, 2),
    script:
        "../scripts/place.py"


rule earth_netcdf:
    """Write the Earth as speeds on a regular grid."""
    input:
        **tables("", "earth sites"),
    output:
        netcdf="earth.nc",
    params:
        settings={},
        code=step_code("earth"),
    log:
        "logs/earth_netcdf.log",
    benchmark:
        "logs/earth_netcdf.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs(2, 0.2),
    script:
        "../scripts/earth_netcdf.py"
