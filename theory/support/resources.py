"""The memory and the cores that this process may use. A shell, a container or a batch job may allow less than the
machine has."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import psutil

_ROOT = Path("/")


def memory_available(reserved: float = 0) -> float:
    """How many more bytes this process can take, under the tightest limit.

    `reserved` bytes will be mapped but hardly touched, as for libraries and threads. Only `ulimit` counts those.
    """
    by_ulimit = (left - reserved for left in _left_by_ulimit())
    left = [psutil.virtual_memory().available, *by_ulimit, *map(_left_in_group, _control_groups("memory"))]
    return float(max(0, min(left)))


def available_cores() -> int:
    """The cores that this process may run on, or fewer if a quota of CPU time would not keep them busy."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, math.ceil(min([cores, *map(_quota, _control_groups("cpu"))])))


def _left_by_ulimit() -> Iterator[float]:
    """`ulimit -v` and `ulimit -d`, which only Linux enforces."""
    if sys.platform == "linux":
        import resource

        used = psutil.Process().memory_info()
        for kind, taken in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield limit - taken


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's control group and of all above it, in cgroup v1 and v2. Each may set a limit."""
    member: dict[str, str] = {}
    for line in _text(_ROOT / "proc/self/cgroup").splitlines():
        names, _, group = line.partition(":")[2].partition(":")
        member |= dict.fromkeys(names.split(","), group)  # Version 2 has one group for all, under no name.
    for line in _text(_ROOT / "proc/self/mountinfo").splitlines():
        where, _, what = (part.split(" ") for part in line.partition(" - "))
        name = "" if what[0] == "cgroup2" else controller
        if name in member and (not name or (what[0] == "cgroup" and name in what[-1].split(","))):
            # A container is shown only a branch of the tree, while its group may be named from the root.
            own, branch = PurePosixPath(member[name]), where[3]
            below = own.relative_to(branch) if own.is_relative_to(branch) else PurePosixPath()
            yield from (_ROOT / where[4].lstrip("/") / level for level in (below, *below.parents))


def _left_in_group(group: Path) -> float:
    counts = dict(line.partition(" ")[::2] for line in _text(group / "memory.stat").splitlines())
    limits = [_text(group / name) for name in ("memory.max", "memory.high", "memory.limit_in_bytes")]
    limit = min(_number(text, math.inf) for text in (*limits, counts.get("hierarchical_memory_limit", "")))
    used = _number(_text(group / "memory.current") or _text(group / "memory.usage_in_bytes"), 0)
    # Cached files count as used, but are given up on demand.
    cached = sum(
        _number(counts.get(f"total_{key}", counts.get(key, "")), 0) for key in ("active_file", "inactive_file")
    )
    return limit - max(0, used - cached)


def _quota(group: Path) -> float:
    """The group's CPU time, in cores."""
    time, _, period = _text(group / "cpu.max").partition(" ")
    if not time:
        time, period = _text(group / "cpu.cfs_quota_us"), _text(group / "cpu.cfs_period_us")
    return _number(time, math.inf) / (_number(period, 0) or 1e5)


def _text(path: Path) -> str:
    try:
        return path.read_text("utf-8", "replace")
    except OSError:
        return ""


def _number(text: str, otherwise: float) -> float:
    """The kernel writes "max" or -1 for no limit."""
    return float(text) if text.strip().isdecimal() else otherwise
