import importlib
import pkgutil

import pytest

import benchmarks
from benchmarks import speed


@pytest.mark.parametrize("name", [m.name for m in pkgutil.iter_modules(benchmarks.__path__)])
def test_a_benchmark_can_be_imported_and_says_what_it_measures(name):
    assert importlib.import_module(f"benchmarks.{name}").__doc__


def test_the_run_that_is_timed_beside_mloc_places_its_cluster():
    assert speed.one_run(speed.made_cluster(10, 100))().level_km < 10.0
