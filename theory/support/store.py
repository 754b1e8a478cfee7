"""Finished shards on disk.

A file is one line of JSON, the values as little-endian doubles, and the SHA-256 of both. It is written under
a temporary name and renamed, so a reader sees all of it or nothing.
"""

from __future__ import annotations

import errno
import hashlib
import json
import re
import time
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from theory.support.arrays import Array
from theory.support.errors import ComputationError
from theory.support.files import write_whole

SHARD_FORMAT = 1
# Raise this with any change to the numbers that a shard's seed gives.
ALGORITHM = 1
_DIGEST_BYTES = 32


@dataclass(frozen=True)
class Shard:
    """The outcome of one independent piece of work."""

    values: Array
    picks: int
    cpu_seconds: float
    details: Any = None  # JSON data, for work that has more to say than its values.


def fingerprint(*parts: Any) -> str:
    """A hash of everything in `parts`, down through dataclasses and arrays."""
    digest = hashlib.sha256(f"algorithm {ALGORITHM};".encode())

    def add(part: Any) -> None:
        if is_dataclass(part):
            add(type(part).__name__)
            for field in fields(part):
                # A field that was added later, and is not in use, leaves the key of earlier work as it was.
                if not (field.default is None and getattr(part, field.name) is None):
                    add(getattr(part, field.name))
        elif isinstance(part, np.ndarray):
            add(part.shape)
            digest.update(part.astype(part.dtype.newbyteorder("<")).tobytes())
        else:
            digest.update(f"{part};".encode())

    for part in parts:
        add(part)
    return digest.hexdigest()[:32]


class Store:
    """Shards by name under `folder`; with no folder, nothing is kept. `notes` collects what went wrong."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = None if folder is None else folder / f"v{SHARD_FORMAT}"
        self.notes: list[str] = []
        self._writable = True

    def load(self, name: str) -> Shard | None:
        """The stored shard, or None if it is missing or damaged."""
        if self.folder is None:
            return None
        try:
            content = (self.folder / name).read_bytes()
        except OSError:
            return None
        body, digest = content[:-_DIGEST_BYTES], content[-_DIGEST_BYTES:]
        if hashlib.sha256(body).digest() == digest:
            first_line, _, values = body.partition(b"\n")
            header = json.loads(first_line)
            if header["format"] == SHARD_FORMAT and header["name"] == name:
                array = np.frombuffer(values, "<f8").reshape(header["shape"])
                return Shard(array, header["picks"], header["cpu_seconds"], header.get("details"))
        self.notes.append(f"The damaged shard {name} was computed again.")
        return None

    def remember(self, name: str, work: Callable[[], Any]) -> Any:
        """The details of the stored shard, or else the JSON data that `work` returns, which are then stored."""
        shard = self.load(name)
        if shard is None:
            began = time.process_time()
            details = work()
            shard = Shard(np.zeros(0), 0, time.process_time() - began, details)
            self.save(name, shard)
        return shard.details

    def save(self, name: str, shard: Shard) -> None:
        if self.folder is None or not self._writable:
            return
        header = {
            "format": SHARD_FORMAT,
            "name": name,
            "shape": shard.values.shape,
            "picks": shard.picks,
            "cpu_seconds": shard.cpu_seconds,
            **({} if shard.details is None else {"details": shard.details}),
        }
        body = json.dumps(header).encode() + b"\n" + shard.values.astype("<f8").tobytes()
        path = self.folder / name
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_whole(path, body + hashlib.sha256(body).digest(), durable=False)  # The checksum guards it.
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                raise ComputationError(
                    f"the disk that holds the cache {self.folder.parent} is full: free some space and run "
                    "again to resume, or use another cache or none"
                ) from None
            self._writable = False
            self.notes.append(
                f"The cache {self.folder.parent} cannot be written ({error.strerror}), so this run was not kept."
            )


def stored_files(folder: Path) -> list[Path]:
    """The files that a `Store` wrote under `folder`, known by their place, name and first bytes. No link is
    followed."""

    def is_ours(path: Path) -> bool:
        place = path.relative_to(folder).as_posix()
        if not re.fullmatch(rf"v{SHARD_FORMAT}/[0-9a-f]{{32}}/(\w+-\d+\.shard|[0-9a-f]{{32}}\.tmp)", place):
            return False
        if not path.is_file() or any(each.is_symlink() for each in (path, path.parent, path.parent.parent)):
            return False
        with path.open("rb") as file:
            return f'{{"format": {SHARD_FORMAT}, "name": "'.encode().startswith(file.read(23))

    return list(filter(is_ours, folder.glob(f"v{SHARD_FORMAT}/*/*")))
