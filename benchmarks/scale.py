"""The whole workflow, with its report. Arguments are CASE:CORES, where CASE is `alborz` or a
number of simulated events; the first is the baseline of the ratios.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import datasets as d
import pandas as pd
import yaml

import hypocal

HYPOCAL = Path(sys.executable).parent / "hypocal"


def write_study(case, folder):
    if case == "alborz":
        bulletins, lists, _ = d.SETS[case]
        settings = {
            "bulletins": [{"name": k, "path": str(d.data(path))} for k, path in bulletins.items()],
            "stations": [str(d.data(path)) for path in lists],
        }
        (folder / "config.yaml").write_text(yaml.safe_dump(settings))
    else:
        hypocal.simulate(folder, int(case))


def timed_run(folder, cores):
    began = time.perf_counter()
    subprocess.run([HYPOCAL, "run", folder / "config.yaml", "--cores", cores], check=True)
    return time.perf_counter() - began


def measure(case, cores, folder):
    write_study(case, folder)
    wall_s = timed_run(folder, cores)
    logs = sorted((folder / "results" / "logs").glob("*.tsv"))
    jobs = pd.concat(
        [pd.read_csv(log, sep="\t").assign(rule=log.stem.split("-")[0]) for log in logs]
    )
    print(jobs.groupby("rule").agg(seconds=("s", "sum"), peak_mb=("max_rss", "max")).round())
    # The job with the least to do shows what every job pays before it starts.
    print(f"start-up and imports: at least {len(jobs) * jobs['s'].min() / jobs['s'].sum():.0%}")
    print(f"a second run: {timed_run(folder, cores):.1f} s")
    return wall_s


if __name__ == "__main__":
    baseline_s = None
    for item in sys.argv[1:] or ("25722:2", "25722:1", "alborz:2", "alborz:1", "1500:2"):
        with tempfile.TemporaryDirectory() as scratch:
            wall_s = measure(*item.split(":"), Path(scratch))
        baseline_s = baseline_s or wall_s
        print(f"{item}: {wall_s:.0f} s, {wall_s / baseline_s:.2f} times the first", flush=True)
