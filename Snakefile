include: "workflow/rules/common.smk"
include: "workflow/rules/ingest.smk"
include: "workflow/rules/locate.smk"
include: "workflow/rules/sources.smk"
include: "workflow/rules/clusters.smk"
include: "workflow/rules/corrections.smk"
include: "workflow/rules/results.smk"
include: "workflow/rules/report.smk"


rule all:
    """The tables, the report and the exports."""
    input:
        "summary.txt",
        "catalogue.csv",
        *tables("", f"{PUBLIC_TABLES} {SOURCE_TABLES} polarities").values(),
        *STATISTICS.values(),
        *TRIALS.values(),
        expand("report/clusters/{shard}", shard=PLAN.shards),
        "exports/stations.csv",
    default_target: True
