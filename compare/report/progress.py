"""The progress of a report, from that of its parts."""

from __future__ import annotations

from dataclasses import replace

from simulate import Progress, RunOptions


def labelled(options: RunOptions, label: str, done: float, total: float, step: float = 1) -> RunOptions:
    """`options`, with their progress shown as going from `done` to `done` + `step`, out of `total`."""
    outer = options.get("progress")
    if outer is None:
        return options

    def progress(inner: Progress) -> None:
        outer(replace(inner, fraction=(done + step * inner.fraction) / total, label=label))

    progress(Progress(0.0, None, None))
    return {**options, "progress": progress}
