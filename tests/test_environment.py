"""The user's machine: its backend, a damaged compiler cache, a full disk, the cache folder, and a cluster in
trouble."""

import errno
import json
import os
import subprocess
import sys
import time
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import pytest

import simulate
from hextasep.cli import progress
from simulate.running.workers import Stamp
from theory import ComputationError, System
from theory.model import write_whole

CHAIN = "--sites 3 --alpha 1 --beta 1"


def process(*arguments, **environment):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, env=os.environ | environment)


@pytest.mark.parametrize("backend", ["module://matplotlib_inline.backend_gone", "no such backend"])
def test_a_plot_needs_no_backend(backend, tmp_path):
    run = process("-m", "hextasep", "exact", *CHAIN.split(), "--plot", tmp_path / "a.png", MPLBACKEND=backend)
    assert (run.returncode, (tmp_path / "a.png").read_bytes()[1:4]) == (0, b"PNG")


def test_a_damaged_compiled_kernel_is_compiled_again(tmp_path):
    script = tmp_path / "twice.py"
    script.write_text(
        "from theory.support.compiling import kernel\n@kernel('i8(i8)')\ndef f(n): return 2 * n\nprint(f(21))"
    )
    assert process(script, NUMBA_CACHE_DIR=str(tmp_path)).stdout == "42\n"
    for suffix in ("nbi", "nbc"):
        (path,) = tmp_path.rglob(f"*.{suffix}")
        path.write_bytes(path.read_bytes()[:40])
        assert process(script, NUMBA_CACHE_DIR=str(tmp_path)).stdout == "42\n"
        assert path.stat().st_size > 40


@pytest.mark.parametrize(
    "line", [f"exact {CHAIN} --csv old.csv", f"exact {CHAIN} --plot old.svg", "predict --table t --csv old.csv"]
)
def test_a_failed_write_leaves_the_old_file(line, hextasep, monkeypatch):
    def half(path, data):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("t").write_text("sites,alpha,beta\n3,1,1\n")
    (old := Path(line.split()[-1])).write_text("mine")
    monkeypatch.setattr(Path, "write_bytes", half)
    outcome = hextasep(line)
    assert (outcome.status, outcome.err, old.read_text()) == (1, f"hextasep: {old}: No space left on device\n", "mine")
    assert sorted(os.listdir()) == [old.name, "t"]  # noqa: PTH208


def test_only_the_one_helper_writes_files(project):
    sources = [
        path for name in ("theory", "simulate", "compare", "hextasep") for path in (project / name).rglob("*.py")
    ]
    writers = {
        path.name for path in sources if any(f".write_{kind}(" in path.read_text("utf-8") for kind in ("text", "bytes"))
    }
    assert writers == {"files.py", "output.py"}  # The second fills a temporary folder for TeX.


@pytest.mark.skipif(sys.platform == "win32", reason="needs links and modes")
def test_a_replaced_file_keeps_its_link_and_mode(tmp_path):
    (tmp_path / "real").touch(0o600)
    (tmp_path / "link").symlink_to("real")
    write_whole(tmp_path / "link", "new")
    assert ((tmp_path / "real").read_text(), (tmp_path / "real").stat().st_mode & 0o777) == ("new", 0o600)


def test_the_cache_is_shown_and_cleared_of_our_files_alone(hextasep):
    hextasep(f"simulate steady {CHAIN} --cache c")
    hextasep(f"predict {CHAIN} --order 2 --cache c")
    ours = list(Path("c").rglob("*.shard"))
    shown = json.loads(hextasep("cache --cache c --json").out)
    assert (shown["files"], shown["bytes"]) == (len(ours), sum(path.stat().st_size for path in ours))
    mine = {Path("c/notes.txt"), ours[0].with_name("notes.txt"), ours[0].with_name("my-1.shard")}
    for path in mine:
        path.write_text("mine")
    assert f"removed {len(ours)} files" in hextasep("cache --cache c --clear").out
    assert {path for path in Path("c").rglob("*") if path.is_file()} == mine


def test_silent_work_still_shows_that_it_is_alive(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_FIRST_SECONDS", 0)
    with progress.progress_display():
        time.sleep(0.8)
    assert "working" in capsys.readouterr().err


class Failing(ThreadPoolExecutor):
    def __init__(self, error):
        super().__init__(1)
        self.error = error

    def submit(self, function, experiment, job, stop):
        if self.error is None:
            return super().submit(function, experiment, job._replace(stamp=Stamp(numpy="1.0")), stop)
        (future := Future()).set_exception(self.error)
        return future


@pytest.mark.parametrize(
    ("error", "words"), [(ModuleNotFoundError("simulate"), "lacks this version"), (None, "other numbers")]
)
def test_an_unfit_worker_is_named_in_one_line(error, words):
    with Failing(error) as executor, pytest.raises(ComputationError, match=words):
        simulate.steady(System(3, alpha=1, beta=1), executor=executor)


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")
def test_a_scheduler_without_workers_and_then_gone(tmp_path):
    pytest.importorskip("distributed")
    local = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    started = []

    def start(module, *arguments, **options):
        started.append(
            subprocess.Popen(
                [sys.executable, "-m", module, *arguments], cwd=tmp_path, **{"stderr": subprocess.DEVNULL} | options
            )
        )
        return started[-1]

    try:
        scheduler = start("distributed.cli.dask_scheduler", *local, "--port", "0", "--scheduler-file", "s.json")
        while not (tmp_path / "s.json").exists() or not (tmp_path / "s.json").read_text().endswith("}"):
            assert scheduler.poll() is None
            time.sleep(0.05)
        address = json.loads((tmp_path / "s.json").read_text())["address"]
        line = f"simulate steady {CHAIN} --error 1e-6 --cache c --scheduler {address}"
        with start("hextasep", *line.split(), stderr=subprocess.PIPE, text=True) as run:
            assert any("has no workers" in text for text in run.stderr)
            start(
                "distributed.cli.dask_worker",
                address,
                *local,
                "--no-nanny",
                "--nthreads",
                "1",
                "--local-directory",
                ".",
            )
            while len(list(tmp_path.rglob("*.shard"))) < 40 and run.poll() is None:
                time.sleep(0.05)
            scheduler.kill()
            last = [text for text in run.stderr if "%" not in text and not text.startswith(("note", "working"))]
        assert (run.returncode, last[1:], "scheduler went away" in last[0]) == (1, [], True)
        assert len(list(tmp_path.rglob("*.shard"))) >= 40
    finally:
        for each in started:
            each.kill()
            each.wait()
