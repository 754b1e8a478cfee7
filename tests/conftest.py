import os
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

from hextasep.cli import main
from theory.model import available_cores

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=25)
settings.load_profile("seeded")


def pytest_xdist_auto_num_workers(config):
    """Benchmarks must have the machine to themselves."""
    return 0 if any("benchmarks" in argument for argument in config.args) else min(available_cores(), 4)


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(scope="session")
def project():
    return Path(__file__).parent.parent


@pytest.fixture(autouse=True, scope="session")
def _private_cache(tmp_path_factory):
    """No test reads or fills the user's own cache."""
    folder = tmp_path_factory.mktemp("cache")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("platformdirs.user_cache_path", lambda _: folder)
        yield


@pytest.fixture
def hextasep(capsys, tmp_path, monkeypatch):
    """Runs the command line in an empty folder. The first argument is split at spaces."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        status = main([*line.split(), *map(str, more)])
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture
def tasepy_data(project):
    """TASEPy's published run of an uneven chain, which is not ours to ship."""
    folder = Path(os.environ.get("TASEPY_DATA", project.parent / "shared" / "data" / "tasepy"))
    if not (folder / "rates_L50.dat").exists():
        pytest.skip("set TASEPY_DATA to a folder with TASEPy's rates_L50.dat and its results")
    return folder
