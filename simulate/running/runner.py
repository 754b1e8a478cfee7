"""Cutting work into seeded shards, and running rounds of them until a target is met.

Which shards run depends only on the request and on their results, never on timing, the number of workers
or what the cache holds. That is why a seed always gives the same bits.
"""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Generator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, ThreadPoolExecutor, wait
from contextlib import closing, nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from simulate.engine.lattice import Lattice, Layout
from simulate.estimate import Estimate, from_batches
from simulate.experiments.copies import Experiment, Meeting
from simulate.running.options import MAX_PICKS, RunOptions, Work, check_options
from simulate.running.workers import Stamp, blaming_the_executor, refuse_other_bits
from theory.model import Array, ComputationError, InputError, Progress, available_cores
from theory.support.store import Shard, Store, fingerprint

BATCHES = 32
MEETING_LIMIT = 1 << 36
_SLOW_MEETING = 1 << 31
# A closed lattice burns in for this many times the longest of its trials.
_SAFETY = 1.5
# Shard lengths in picks: the first; the total from which growth slows; and about ten seconds.
_SMALLEST_SHARD = 1 << 17
_FINE_GROWTH_FROM = 1 << 21
_LARGEST_SHARD = 1 << 33
_NOMINAL_PICKS_PER_SECOND = 5e8


class Job(NamedTuple):
    """One shard of an experiment."""

    key: str
    number: int
    units: int
    stamp: Stamp = Stamp()

    @property
    def name(self) -> str:
        return f"{self.key}/{self.number}-{self.units}.shard"


class Outcome(NamedTuple):
    """The means of an experiment, the units behind them, and whether they met the target."""

    means: Estimate
    units: int
    converged: bool


def run_shard(experiment: Experiment, job: Job, stop: threading.Event | None) -> Shard:
    """The function that workers call."""

    def poll() -> None:
        if stop is not None and stop.is_set():
            raise CancelledError

    refuse_other_bits(job.stamp, Stamp(), "a worker")
    began = time.thread_time()
    seed = np.random.SeedSequence(int(job.key, 16), spawn_key=(job.number, job.units))
    lattice = Lattice(experiment.layout, seed, poll)
    values = experiment.run(lattice, job.units)
    return Shard(values, lattice.picks_made, time.thread_time() - began)


def _has_failed(future: Future[Shard]) -> bool:
    return future.cancelled() or future.exception() is not None


class Runner:
    """Runs the experiments of one measurement, and adds up their work."""

    def __init__(self, layout: Layout, options: RunOptions) -> None:
        check_options(options)
        self.layout = layout
        self.seed = int(options.get("seed", 0))
        self.jobs = options.get("jobs") or available_cores()
        cache = options.get("cache")
        self.store = Store(None if cache is None else Path(cache))
        self.min_picks = options.get("min_picks") or 0
        self.max_picks = options.get("max_picks") or math.inf
        self._executor = options.get("executor")
        self._progress = options.get("progress") or (lambda _: None)
        self.is_spent = False  # Whether `max_picks` ended the last measurement.
        self.has_agreed = True  # Whether a closed lattice's unlike starts merged.
        self._picks = 0
        self._cpu_seconds = 0.0
        self._fresh_picks = 0.0
        self._began = time.monotonic()

    @property
    def work(self) -> Work:
        return Work(len(self.layout.bonds) * self._picks / self.layout.total_rate, self._cpu_seconds)

    def meetings(self) -> Array:
        """Picks until unlike starts merged, in each of several independent trials.

        If those of a closed lattice do not, it is the picks that were waited, and `has_agreed` is false.
        """
        first = self._meet(_SLOW_MEETING, shards=1, trials=1)
        if np.isfinite(first).all():
            found = np.r_[first, self._meet(MEETING_LIMIT, shards=4, trials=4)]
            self.has_agreed = bool(np.isfinite(found).all())
            return np.nan_to_num(found, posinf=MEETING_LIMIT)
        waited = _SLOW_MEETING / self.layout.total_rate
        notice = f"This system is slow to forget its start: it has not by t = {waited:.2g}. Expect a long run."
        self._progress(Progress(0.0, None, notice))
        if self.layout.particles is None:
            return self._meet(MEETING_LIMIT, shards=4, trials=1)
        # Even diffusion would have mixed it by then, so it is a trap that keeps them apart.
        limit = min(10 * self.layout.sites**3, MEETING_LIMIT)
        if limit > _SLOW_MEETING and np.isfinite(found := self._meet(limit, shards=4, trials=1)).all():
            return found
        self.has_agreed = False
        return np.array([float(max(limit, _SLOW_MEETING))])

    def burn_in(self, meetings: Array) -> int:
        """An open system's first try, which most brackets close within. It affects only the cost, since the sample is
        exact anyway. A closed one has just this one try, which is short if its starts would not agree anyway."""
        if self.layout.particles is None:
            return math.ceil(meetings.mean() + 1.5 * meetings.std())
        return math.ceil(meetings.max() * (_SAFETY if self.has_agreed else 1 / (4 * BATCHES)))

    def _meet(self, limit: int, shards: int, trials: int) -> Array:
        experiment = Meeting(self.layout, 0, limit)
        key = fingerprint(experiment, self.seed)
        found = []
        with closing(self._shards(experiment, [Job(key, n, trials) for n in range(shards)])) as results:
            for _, shard in results:
                found.append(shard.values)
                if np.isfinite(shard.values).all():
                    continue
                if limit == MEETING_LIMIT and self.layout.particles is None:
                    raise ComputationError(
                        f"an empty and a full lattice still differ at t = {limit / self.layout.total_rate:.2g}, "
                        "so the steady state is out of reach: use a shorter system or less unequal rates"
                    )
                break
        return np.concatenate(found)

    @property
    def picks(self) -> int:
        """All that this measurement has made so far."""
        return self._picks

    def once(self, experiment: Experiment, shards: range, units: int, picks_after: float = 0) -> Array:
        """The values of the shards of these numbers. `picks_after` more are expected, which the progress counts."""
        key, each = fingerprint(experiment, self.seed), units * experiment.picks_per_unit + experiment.overhead
        found: list[Array] = []
        with closing(self._shards(experiment, [Job(key, n, units) for n in shards])) as results:
            for _, shard in results:
                found.append(shard.values)
                self._report(self._picks, self._picks + (len(shards) - len(found)) * each + picks_after)
        return np.array(found)

    def measure(self, experiment: Experiment, work_needed: Callable[[Estimate, int], float]) -> Outcome:
        """Run rounds of one shard a batch, until `work_needed(means, units)` is at most 1.

        It gives the factor by which the work must still grow. Infinity means that the factor cannot be told
        yet, and then the run gives up once it is long enough to have seen any measurable signal.
        """
        self._fresh_picks, self._began = 0.0, time.monotonic()
        key = fingerprint(experiment, self.seed)
        per_unit = experiment.picks_per_unit
        # Left to itself, the first round spends a third of its picks on starting up.
        wanted = self.min_picks / BATCHES if self.min_picks else 3 * experiment.overhead
        first = math.ceil(max(_SMALLEST_SHARD, experiment.overhead / 4, wanted - experiment.overhead) / per_unit)
        if BATCHES * (first * per_unit + experiment.overhead) > MAX_PICKS:
            raise InputError(f"this run needs more than the limit of {MAX_PICKS:.0e} picks: ask for earlier times")

        def next_size(done: int) -> int:
            growth = 3 if done * per_unit < _FINE_GROWTH_FROM else 0.4
            return max(first, math.ceil(min(growth * done, _LARGEST_SHARD / per_unit)))

        affordable = self.max_picks / BATCHES / per_unit
        patience = max(_LARGEST_SHARD / BATCHES / per_unit, 4 * first)
        totals: Array | None = None
        done = planned = rounds = 0
        expected = float(first)
        while True:
            # The expected total is noisy, so approach it in steps.
            goal = min(0.8 * expected, 8 * done, done + 16 * next_size(done), affordable)
            jobs: list[Job] = []
            while not jobs or planned < goal:
                size = next_size(planned)
                jobs += [Job(key, rounds * BATCHES + batch, size) for batch in range(BATCHES)]
                planned, rounds = planned + size, rounds + 1
            total_picks = BATCHES * (max(planned, min(expected, affordable)) * per_unit + experiment.overhead)
            finished = BATCHES * done * per_unit
            self._report(finished, total_picks)
            with closing(self._shards(experiment, jobs)) as results:
                for job, shard in results:
                    if totals is None:
                        totals = np.zeros((BATCHES, *shard.values.shape))
                    totals[job.number % BATCHES] += job.units * shard.values
                    finished += job.units * per_unit
                    self._report(finished, total_picks)
            assert totals is not None
            done = planned

            began = time.thread_time()
            means = from_batches(totals / done)
            factor = work_needed(means, BATCHES * done)
            self._cpu_seconds += time.thread_time() - began
            self.is_spent = done >= affordable
            if factor <= 1 or self.is_spent or (math.isinf(factor) and done >= patience) or not self.has_agreed:
                return Outcome(means, BATCHES * done, factor <= 1 and self.has_agreed)
            expected = done * (4 if math.isinf(factor) else factor)
            if BATCHES * min(expected, affordable) * per_unit > MAX_PICKS:
                raise InputError(
                    f"this error needs about {BATCHES * expected * per_unit:.0e} picks, past the limit of "
                    f"{MAX_PICKS:.0e}: ask for a larger one"
                )

    def _report(self, finished: float, total: float) -> None:
        elapsed = time.monotonic() - self._began
        measured = self._fresh_picks > 0 and elapsed > 1
        speed = self._fresh_picks / elapsed if measured else _NOMINAL_PICKS_PER_SECOND * self.jobs
        self._progress(Progress(finished / total if total else 1.0, (total - finished) / speed, None))

    def _shards(self, experiment: Experiment, jobs: list[Job]) -> Generator[tuple[Job, Shard], None, None]:
        """Each job's shard, in order. A shard is stored as soon as it ends, so an interruption loses little."""
        stop = None if self._executor else threading.Event()
        # The kernels release the GIL, so threads use all cores with nothing to start up or copy.
        executor: Executor = self._executor or ThreadPoolExecutor(self.jobs)
        window = len(jobs) if self._executor else 4 * self.jobs + 4
        guarded: Any = blaming_the_executor if self._executor else nullcontext
        ready: dict[Job, Shard] = {}
        running: dict[Future[Shard], Job] = {}
        queued = 0
        try:
            for position, job in enumerate(jobs):
                for upcoming in jobs[queued : position + window]:
                    if (stored := self.store.load(upcoming.name)) is not None:
                        ready[upcoming] = stored
                    else:
                        with guarded():
                            running[executor.submit(run_shard, experiment, upcoming, stop)] = upcoming
                queued = position + window
                while job not in ready:
                    # Those that succeeded come first, so that they are kept whatever became of the others.
                    for future in sorted(wait(running, return_when=FIRST_COMPLETED).done, key=_has_failed):
                        ended = running.pop(future)
                        with guarded():
                            ready[ended] = future.result()
                        self.store.save(ended.name, ready[ended])
                        self._fresh_picks += ended.units * experiment.picks_per_unit + experiment.overhead
                shard = ready.pop(job)
                self._picks += shard.picks
                self._cpu_seconds += shard.cpu_seconds
                yield job, shard
        finally:
            for future in running:
                future.cancel()
            if stop is not None:
                stop.set()
                executor.shutdown()
