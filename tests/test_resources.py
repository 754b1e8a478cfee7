"""Limits on memory and CPU time, read from copies of the files that Linux shows."""

import os
import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest

from theory import System, predict
from theory.closure import solution
from theory.support import resources
from theory.support.store import Store

V2 = "30 23 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"
V1 = (
    "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
    "35 25 0:30 {0} /sys/fs/cgroup/memory rw shared:9 - cgroup cgroup rw,memory\n"
    "36 25 0:31 {0} /sys/fs/cgroup/cpu,cpuacct rw shared:10 - cgroup cgroup rw,cpu,cpuacct\n"
)
MACHINES = {
    "no control groups": ("", "", {}, 9000, 16),
    "no limits": (V2, "0::/\n", {"memory.max": "max\n", "memory.current": "70\n", "cpu.max": "max 100000\n"}, 9000, 16),
    "a container": (
        V2,
        "0::/\n",
        {
            "memory.max": "1000\n",
            "memory.current": "700\n",
            "memory.stat": "anon 400\ninactive_file 200\nactive_file 100\n",
            "cpu.max": "150000 100000\n",
        },
        600,
        2,
    ),
    "a batch job, limited above its own group": (
        V2,
        "0::/slurm/job_7/step_0\n",
        {
            "slurm/job_7/step_0/memory.max": "max\n",
            "slurm/job_7/memory.max": "2000\n",
            "slurm/job_7/memory.current": "500\n",
            "slurm/job_8/memory.max": "10\n",
            "slurm/job_7/step_0/cpu.max": "800000 100000\n",
            "slurm/cpu.max": "150000 50000\n",
        },
        1500,
        3,
    ),
    "a full group": (V2, "0::/\n", {"memory.high": "50\n", "memory.current": "70\n", "cpu.max": "10 100000\n"}, 0, 1),
    "version 1": (
        V1.format("/"),
        "5:memory:/job/task\n4:cpu,cpuacct:/job\n0::/\n",
        {
            "memory/job/task/memory.limit_in_bytes": "9223372036854771712\n",
            "memory/job/memory.limit_in_bytes": "3000\n",
            "memory/job/memory.usage_in_bytes": "1000\n",
            "memory/job/memory.stat": "inactive_file 1\ntotal_inactive_file 300\n",
            "cpu,cpuacct/cpu.cfs_quota_us": "-1\n",
            "cpu,cpuacct/job/cpu.cfs_quota_us": "200000\n",
            "cpu,cpuacct/job/cpu.cfs_period_us": "50000\n",
        },
        2300,
        4,
    ),
    "a container in version 1, limited out of its sight": (
        V1.format("/docker/abc"),
        "5:memory:/docker/abc\n4:cpu,cpuacct:/docker/abc\n",
        {"memory/memory.stat": "hierarchical_memory_limit 800\n", "cpu,cpuacct/cpu.cfs_quota_us": "6400000\n"},
        800,
        16,
    ),
}


@pytest.mark.parametrize("name", MACHINES)
def test_the_tightest_limit_counts(name, tmp_path, monkeypatch):
    mounts, groups, limits, memory, cores = MACHINES[name]
    files = {"proc/self/mountinfo": mounts, "proc/self/cgroup": groups}
    for path, text in (files | {f"sys/fs/cgroup/{path}": text for path, text in limits.items()}).items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(text)
    monkeypatch.setattr(resources, "_ROOT", tmp_path)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=9000))
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: range(16), raising=False)
    assert (resources.memory_available(), resources.available_cores()) == (memory, cores)


def test_remembered_work_is_done_once(tmp_path):
    answers = iter([{"a": 1}, {"a": 2}])
    assert [Store(tmp_path).remember("key/part-1.shard", answers.__next__) for _ in range(2)] == [{"a": 1}] * 2
    assert Store(None).remember("key/part-1.shard", answers.__next__) == {"a": 2}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces ulimit -v")
def test_a_job_that_cannot_fit_under_ulimit_is_refused_before_it_starts():
    line = "predict --sites 41 --width 14 --critical --order 3 --no-cache"
    shell = ["sh", "-c", f'ulimit -v 800000; exec "$0" -m hextasep {line}', sys.executable]
    done = subprocess.run(shell, capture_output=True, text=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
    assert done.returncode == 2 and "needs about 0.6 GB of memory" in done.stderr


@pytest.mark.parametrize(("quota", "left", "threads"), [(3, 1e12, 3), (16, 1e9, 4), (16, 5e8, 1)])
def test_a_solve_takes_the_threads_that_the_limits_allow(quota, left, threads, monkeypatch):
    taken, working = [], solution.working
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: range(64), raising=False)
    monkeypatch.setattr(resources, "_control_groups", lambda controller: [None] * (controller == "cpu"))
    monkeypatch.setattr(resources, "_quota", lambda group: quota)
    monkeypatch.setattr(resources, "_left_by_ulimit", lambda: [left])
    monkeypatch.setattr(solution, "working", lambda jobs: taken.append(jobs) or working(jobs))
    predict(System(4, alpha=1, beta=1), order=2)
    assert max(taken) == threads
