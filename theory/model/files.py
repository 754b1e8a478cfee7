"""Writing output without touching what is not ours."""

from __future__ import annotations

import os
import tempfile
from pathlib import Path

from theory.model.errors import InputError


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
