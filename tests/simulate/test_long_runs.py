"""Reproducibility, the cache, interruptions and clusters."""

import errno
import json
import signal
import subprocess
import sys
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import simulate
from simulate.running import runner
from theory import ComputationError, InputError, System
from theory.support.store import Store

SYSTEM = System(9, width=2, q=0.7, alpha=0.4, beta=0.6)


def bits(result):
    return result.density.mean.tobytes() + result.density.error.tobytes()


def shards(folder):
    return sorted(folder.rglob("*.shard"))


class CountingExecutor(ThreadPoolExecutor):
    submitted = 0

    def submit(self, *arguments):
        self.submitted += 1
        return super().submit(*arguments)


def counted(**options):
    with CountingExecutor(2) as executor:
        return simulate.steady(SYSTEM, executor=executor, **options), executor.submitted


def test_same_seed_same_bits(tmp_path):
    runs = [
        simulate.steady(SYSTEM, error=1e-3, seed=7, **options)
        for options in ({"jobs": 1}, {"jobs": 3}, {"cache": tmp_path}, {"cache": tmp_path})
    ]
    assert len({bits(run) for run in runs}) == 1
    assert bits(simulate.steady(SYSTEM, error=1e-3, seed=8)) != bits(runs[0])


def test_a_smaller_error_reuses_what_is_there(tmp_path):
    fresh, needed = counted(error=5e-4)
    _, first = counted(error=2e-3, cache=tmp_path)
    refined, more = counted(error=5e-4, cache=tmp_path)
    assert first + more == needed
    assert bits(refined) == bits(fresh)
    assert counted(error=5e-4, cache=tmp_path)[1] == 0


def test_everything_that_matters_is_in_the_key(tmp_path):
    base = {"system": SYSTEM, "times": [3], "start": "empty", "clock": "sweep", "seed": 0}
    changes = [
        {},
        {"times": [4]},
        {"start": "full"},
        {"clock": "continuous"},
        {"seed": 1},
        {"system": System(9, width=2, q=0.7, alpha=0.4 + 1e-12, beta=0.6)},
    ]
    for change in changes:
        simulate.transient(**base | change, error=1, cache=tmp_path)
    assert len(shards(tmp_path)) == len(changes) * runner.BATCHES


def test_damaged_shards_are_noticed_and_redone(tmp_path):
    clean, _ = counted(cache=tmp_path)
    flipped, cut, empty, swapped, other = shards(tmp_path)[:5]
    content = bytearray(flipped.read_bytes())
    content[-40] ^= 1
    flipped.write_bytes(content)
    cut.write_bytes(cut.read_bytes()[:-9])
    empty.write_bytes(b"")
    swapped.write_bytes(other.read_bytes())
    repaired, redone = counted(cache=tmp_path)
    assert (bits(repaired), redone) == (bits(clean), 4)
    assert any("damaged" in note for note in repaired.notes)


def test_format_1_shards_still_open(project):
    shard = Store(project / "tests" / "data" / "cache").load("example/0-1.shard")
    assert (shard.values.tolist(), shard.picks, shard.cpu_seconds) == (
        [[0.25, -1.5], [3.0, 1e-9]],
        12345,
        0.5,
    )


def test_two_runs_share_a_cache(tmp_path):
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: simulate.steady(SYSTEM, error=1e-3, cache=tmp_path), range(2))
    assert bits(first) == bits(second)
    assert (first.notes, second.notes, list(tmp_path.rglob("*.tmp"))) == ((), (), [])


def test_full_disk_is_a_clear_error(tmp_path, monkeypatch):
    def no_space(path, _):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", no_space)
    with pytest.raises(ComputationError, match="is full"):
        simulate.steady(SYSTEM, cache=tmp_path)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_unwritable_cache_is_only_a_note(tmp_path):
    (tmp_path / "file").touch()
    result = simulate.steady(SYSTEM, cache=tmp_path / "file" / "cache")
    assert bits(result) == bits(simulate.steady(SYSTEM))
    assert "cannot be written" in result.notes[0]


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize(("how", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_the_same_command_resumes(tmp_path, how, status):
    arguments = (
        "simulate steady --sites 9 --width 2 --q 0.7 --alpha 0.4 --beta 0.6 --error 3e-4 --json --jobs 1 --cache "
        f"{tmp_path}"
    )
    command = [sys.executable, "-m", "hextasep", *arguments.split()]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while len(shards(tmp_path)) < 70 and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(getattr(signal, how))
        assert "Traceback" not in process.communicate()[1]
        assert process.returncode == status
    kept = {path: path.stat().st_mtime_ns for path in shards(tmp_path)}
    resumed = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert resumed["density"] == simulate.steady(SYSTEM, error=3e-4).density.to_dict()
    assert kept == {path: path.stat().st_mtime_ns for path in kept}


def test_memory_does_not_grow_with_the_run():
    def peak(picks):
        tracemalloc.start()
        simulate.fluctuations(SYSTEM, [40], error=1e9, min_picks=picks, jobs=1)
        return tracemalloc.get_traced_memory()[1], tracemalloc.stop()

    assert peak(4e8)[0] < 1.3 * peak(1.5e8)[0]


def test_a_system_that_does_not_forget_its_start_is_refused(monkeypatch):
    monkeypatch.setattr(runner, "_SLOW_MEETING", 1 << 16)
    monkeypatch.setattr(runner, "MEETING_LIMIT", 1 << 20)
    heard = []
    with pytest.raises(ComputationError, match="out of reach"):
        simulate.steady(System(20, alpha=1e-9, beta=1e-9), progress=heard.append)
    assert "slow to forget" in heard[0].notice


def test_a_long_run_is_foreseen_after_its_first_round():
    def stop_when_long(progress):
        if (progress.seconds_left or 0) > 3600:
            raise TimeoutError(progress.fraction)

    with pytest.raises(TimeoutError) as stopped:
        simulate.steady(SYSTEM, error=1e-7 * 3, progress=stop_when_long)
    assert stopped.value.args[0] < 1e-4
    with pytest.raises(InputError, match="ask for a larger one"):
        simulate.steady(SYSTEM, error=1e-12)


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")
def test_cluster_survives_a_killed_worker(hextasep, tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        dashboard_address=None,
        processes=True,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        options = (
            f"{cluster.scheduler_address} --host 127.0.0.1 --dashboard-address 127.0.0.1:0 --no-dashboard --no-nanny "
            "--nthreads 1"
        )
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            *options.split(),
            "--local-directory",
            str(tmp_path),
        ]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            cluster.wait_for_workers(2, timeout=60)

            def kill_one(progress):
                if len(shards(tmp_path / "cache")) > 80:
                    workers[0].kill()

            with distributed.Client(cluster, set_as_default=False) as client:
                result = simulate.steady(
                    SYSTEM,
                    error=3e-4,
                    executor=client.get_executor(),
                    progress=kill_one,
                    cache=tmp_path / "cache",
                )
            assert workers[0].wait(5) != 0
            assert bits(result) == bits(simulate.steady(SYSTEM, error=3e-4))

            line = "simulate transient --sites 5 --alpha 1 --beta 1 --times 2 --json --no-cache"
            remote, local = (
                json.loads(hextasep(line, *extra).out)["density"]
                for extra in (["--scheduler", cluster.scheduler_address], [])
            )
            assert np.array_equal(remote["mean"], local["mean"])

            line = "simulate gap --sites 5 --alpha 0.2 --beta 1 --method population --error 20% --json --no-cache"
            remote, local = hextasep(line, "--scheduler", cluster.scheduler_address), hextasep(line)
            assert json.loads(remote.out)["gap"] == json.loads(local.out)["gap"]
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
