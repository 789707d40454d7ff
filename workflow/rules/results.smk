PUBLIC_TABLES = """catalogue origins arrivals magnitudes clusters crusts path_anomalies references
    sites station_corrections station_problems merges repicks edits rejected"""
EXPORTS = {
    "quakeml": "catalogue.xml",
    "isf": "catalogue.isf",
    "nordic": "catalogue.nordic",
    "mnf": "catalogue.mnf",
    "hypodd": "catalogue.pha",
    "geojson": "catalogue.geojson",
    "kml": "catalogue.kml",
}


rule catalogue:
    """Give each event its best location, and write the public tables."""
    input:
        **tables("work/merged/", MERGED_TABLES),
        **tables("work/selected/", "references"),
        **sharded("work/single/", "locations fits"),
        **sharded("work/solved/", SOLVED_TABLES, "solved_"),
    output:
        **tables("", PUBLIC_TABLES),
        csv="catalogue.csv",
    params:
        settings={"fingerprint": SETTINGS.fingerprint()},
        code=step_code("catalogue"),
    log:
        "logs/catalogue.log",
    conda:
        ENVIRONMENT
    script:
        "../scripts/catalogue.py"


rule statistics:
    """Measure every source of locations against the GT5 events."""
    input:
        **tables("", "catalogue origins"),
    output:
        **tables("", "mislocation"),
    params:
        settings={"fingerprint": SETTINGS.fingerprint()},
        code=step_code("statistics"),
    log:
        "logs/statistics.log",
    conda:
        ENVIRONMENT
    script:
        "../scripts/measure.py"


rule export:
    """Write the catalogue in other programs' formats."""
    input:
        **tables("", "catalogue origins arrivals sites clusters crusts station_corrections"),
    output:
        **{name: f"exports/{EXPORTS[name]}" for name in SETTINGS.exports if name in EXPORTS},
        **({"hypodd_stations": "exports/station.dat"} if "hypodd" in SETTINGS.exports else {}),
        **({"mloc_folder": directory("exports/mloc")} if "mloc" in SETTINGS.exports else {}),
        crust_folder=directory("exports/crusts"),
        stations="exports/stations.csv",
        numbers="exports/event-numbers.csv",
    params:
        settings=PLAN.part("exports"),
        code=step_code("export"),
    log:
        "logs/export.log",
    conda:
        ENVIRONMENT
    script:
        "../scripts/export.py"


rule report:
    """Draw the report."""
    input:
        **tables("", PUBLIC_TABLES + " mislocation"),
        **tables("work/merged/", "notes"),
    output:
        page="report/index.html",
        summary="summary.txt",
    params:
        settings={"all": SETTINGS.model_dump(mode="json")},
        code=step_code("report"),
    log:
        "logs/report.log",
    conda:
        ENVIRONMENT
    script:
        "../scripts/report.py"
