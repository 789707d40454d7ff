"""Draw the report, and write the lines with which a run ends."""

from pathlib import Path

from hypocal.report.page import write_report
from hypocal.report.summary import Results, summary_lines
from hypocal.runtime import write_text
from hypocal.steps.job import Job


def report(job: Job) -> None:
    results = Results(lambda name, columns: job.read(name, columns), job.settings["all"])
    write_report(Path(job.outputs["page"]).parent, results)
    write_text(job.outputs["summary"], "\n".join(summary_lines(results)) + "\n")
