import os

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests run in parallel themselves


@pytest.fixture(scope="session")
def small_study(tmp_path_factory):
    """`hypocal init`, run to the end: the folder, and what the run printed."""
    from running import hypocal

    folder = tmp_path_factory.mktemp("init") / "زلزله study"
    assert hypocal("init", folder).returncode == 0
    done = hypocal("run", folder / "config.yaml", "--cores", "2")
    assert done.returncode == 0, done.stderr
    return folder, done
