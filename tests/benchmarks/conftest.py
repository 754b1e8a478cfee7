import functools
import io
import os
import subprocess
import sys
import tarfile
import time
from typing import NamedTuple

import pytest

RELEASE = "a08ae3a"
# A kernel is compiled when its module is first imported.
COMPILE = """
import importlib, pathlib, sys
root = pathlib.Path(sys.argv[1])
for path in [*root.glob("simulate/**/[a-z]*.py"), root / "theory/closure/kernels.py"]:
    importlib.import_module(".".join(path.relative_to(root).with_suffix("").parts))
"""


@pytest.fixture
def record(benchmark, request):
    """Times `ours` with pytest-benchmark, and keeps the ratio in its JSON output."""

    def keep(ours, ratio, target):
        benchmark.pedantic(ours, rounds=1)
        benchmark.extra_info.update(ratio=ratio, target=target)
        print(f"\nRATIO {request.node.name}: {ratio:,.3g} (target {target})")

    return keep


@pytest.fixture(scope="session")
def timed():
    """Gives the result of some work in this process, and its CPU time."""

    def run(work):
        began = time.process_time()
        return work(), time.process_time() - began

    return run


class Run(NamedTuple):
    out: str
    seconds: float
    cpu_seconds: float
    megabytes: float


@pytest.fixture(scope="session")
def command(project, tmp_path_factory):
    """Runs the command line as a cold process: today's, or with `released` that of the last release."""
    work, release = tmp_path_factory.mktemp("work"), tmp_path_factory.mktemp("release")

    @functools.cache
    def ready(released):
        """The environment that runs this version, with its kernels compiled."""
        if released:
            archive = subprocess.run(["git", "archive", RELEASE], cwd=project, capture_output=True, check=True).stdout
            tarfile.open(fileobj=io.BytesIO(archive)).extractall(release, filter="data")  # noqa: SIM115
        source = str(release if released else project)
        environment = os.environ | {"PYTHONPATH": source}
        subprocess.run([sys.executable, "-c", COMPILE, source], cwd=work, env=environment, check=True)
        return environment

    def run(line, released=False):
        environment = ready(released)
        arguments, began = [sys.executable, "-m", "hextasep", *line.split()], time.perf_counter()
        with subprocess.Popen(
            arguments, cwd=work, env=environment, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as process:
            out = process.stdout.read().decode()
            _, process.returncode, usage = os.wait4(process.pid, 0)
        return Run(out, time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3)

    run.folder = work
    return run
