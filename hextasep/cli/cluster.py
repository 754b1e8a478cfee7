"""`--scheduler`: a connection to Dask that says what is wrong with it."""

from __future__ import annotations

import contextlib
import logging
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, Future, InvalidStateError
from typing import Any

import typer

_CONNECT_SECONDS, _LOOK_EVERY_SECONDS = 10, 2


@contextlib.contextmanager
def dask_executor(address: str) -> Iterator[Any]:
    from theory.model import InputError, quoted

    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: install hextasep with the extra [cluster]") from None
    if not address.strip():  # Dask would start a cluster of its own.
        raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
    with contextlib.ExitStack() as stack:
        # Dask logs a traceback for each failure that it also raises, and we report those in one line.
        logging.disable()
        stack.callback(logging.disable, logging.NOTSET)
        try:
            client = stack.enter_context(distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False))
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {quoted(address)}: {error}") from None
        _check_workers(client)
        executor, done = _Watched(client.get_executor()), threading.Event()
        stack.callback(done.set)
        threading.Thread(target=_watch, args=(client, executor, address, done), daemon=True).start()
        yield executor


class _Watched(Executor):
    """Dask's executor never ends a future whose result was on its way when the scheduler went."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        self._pending: set[Future[Any]] = set()

    def submit(self, function: Any, /, *arguments: Any, **keywords: Any) -> Future[Any]:
        future = self._executor.submit(function, *arguments, **keywords)
        self._pending.add(future)
        future.add_done_callback(self._pending.discard)
        return future

    def abandon(self) -> None:
        for future in self._pending.copy():
            with contextlib.suppress(InvalidStateError):
                future.set_exception(ConnectionError())


def _check_workers(client: Any) -> None:
    """Each shard checks its worker too, but a worker without hextasep may die of one before it can answer."""
    from simulate.running.workers import Stamp, refuse_other_bits
    from theory.model import ComputationError

    def stamp() -> Any:  # Being local, it travels whole, and needs nothing of ours to be unpacked.
        import importlib

        try:
            return tuple(importlib.import_module("simulate.running.workers").Stamp())
        except (ImportError, AttributeError):
            return None

    for worker, found in client.run(stamp, on_error="ignore").items():
        if found is None:
            raise ComputationError(f"the Dask worker {worker} lacks this version of hextasep: install it there")
        refuse_other_bits(Stamp(), Stamp(*found), f"the Dask worker {worker}")


def _watch(client: Any, executor: _Watched, address: str, done: threading.Event) -> None:
    """With no workers the run goes on waiting, since a batch system may start them later."""
    had_workers = True
    while not done.is_set():
        if client.status == "closed":
            executor.abandon()
        with contextlib.suppress(Exception):  # A lost scheduler is reported by the run itself.
            has_workers = bool(client.nthreads())
            if had_workers and not has_workers:
                typer.echo(f"note: the scheduler at {address} has no workers; waiting for one. Ctrl-C stops.", err=True)
            had_workers = has_workers
        done.wait(_LOOK_EVERY_SECONDS)
