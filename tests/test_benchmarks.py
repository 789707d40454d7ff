import subprocess
import sys

from evaluation.datasets import ROOT
from evaluation.one_hdc_run import made_cluster, one_run


def test_every_benchmark_starts():
    names = ", ".join(f"benchmarks.{path.stem}" for path in ROOT.glob("benchmarks/[a-z]*.py"))
    done = subprocess.run(
        [sys.executable, "-c", f"import {names}"], cwd=ROOT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


def test_the_run_that_is_timed_beside_mloc_places_its_cluster():
    assert one_run(made_cluster(10, 100))().level_km < 10.0
