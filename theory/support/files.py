"""Writing output without touching what is not ours."""

from __future__ import annotations

import contextlib
import os
import shutil
import tempfile
import uuid
from pathlib import Path

from theory.support.errors import InputError


def writable_folder(path: str | os.PathLike[str]) -> Path:
    """Make the folder, and prove that files can be written in it, before any long work."""
    folder = Path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except FileExistsError:
        raise InputError(f"cannot write in {folder}: it is a file, not a folder") from None
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}") from None
    return folder


def refuse_to_replace(path: Path, marker: str) -> None:
    """Fail if `path` exists and does not show, by `marker` near its start, that hextasep wrote it."""
    if not path.exists():
        return
    if path.is_file():
        with path.open("rb") as file:
            if marker.encode() in file.read(1000):
                return
    raise InputError(f"{path} was not written by hextasep, and would be overwritten: move it or choose another folder")


def write_whole(path: str | os.PathLike[str], content: bytes | str, *, durable: bool = True) -> None:
    """Replace a file whole or not at all. Every file that we write goes through here.

    A `durable` file reaches the disk before it replaces the old one, so that a crash too leaves one or the other.
    """
    data = content.encode() if isinstance(content, str) else content
    if Path(path).exists() and not Path(path).is_file():  # A pipe or a terminal has nothing to lose.
        Path(path).write_bytes(data)
        return
    target = Path(os.path.realpath(path))  # A link stays a link.
    temporary = target.with_name(f"{uuid.uuid4().hex}.tmp")
    try:
        temporary.write_bytes(data)
        if durable:
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()
