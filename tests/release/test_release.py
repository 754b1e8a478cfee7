"""What each release offered still works, and what it stored still opens. `record.py` wrote the evidence."""

import json
import runpy
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest

DATA = Path(__file__).parent.parent / "data"
record = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("record.py"))))
# Timings, and words that may be improved.
FREE = {"cpu_seconds", "seconds", "versions", "notes"}


def stored(release, name):
    return json.loads((DATA / release / name).read_text(encoding="utf-8"))


def corrected(name):
    """The keys whose values a later release corrected, which may take more work than was stored. Each file says why."""
    path = DATA / "corrected" / f"{name}.txt"
    lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    return tuple(line for line in lines if line.startswith("/"))


def broken_calls(old, new):
    """The parameters of `old` that a caller can no longer use as before, and new ones that must be given."""
    now = {name: (position, kind, default) for position, (name, kind, default) in enumerate(new)}
    for position, (name, kind, default) in enumerate(old):
        place, new_kind, new_default = now.pop(name, (None, None, None))
        moved = kind == "POSITIONAL_OR_KEYWORD" and (place, new_kind) != (position, kind)
        if place is None or moved or default not in (None, new_default):
            yield name
    yield from (name for name, (_, kind, default) in now.items() if default is None and not kind.startswith("VAR"))


def lost(old, new, path=""):
    for key, value in old.items():
        if key not in new:
            yield f"{path}/{key}"
        elif key == "()":
            yield from (f"{path}({name})" for name in broken_calls(value, new[key]))
        elif isinstance(value, dict):
            yield from lost(value, new[key], f"{path}/{key}")
        elif value != new[key]:
            yield f"{path}/{key}"


def changed(old, new, path="", values=True):
    """Keys of `old` that `new` lacks and, with `values`, those whose value has moved."""
    if isinstance(old, dict):
        for key in old:
            if key not in new:
                yield f"{path}/{key}"
            elif key not in FREE:
                yield from changed(old[key], new[key], f"{path}/{key}", values)
    elif isinstance(old, list):
        if values and len(old) != len(new):
            yield path
        for first, second in zip(old, new, strict=False):
            yield from changed(first, second, path, values)
    elif values and new != (pytest.approx(old, rel=1e-9, abs=1e-12) if isinstance(old, float) else old):
        yield path


@pytest.mark.parametrize("release", record.RELEASES)
def test_names_signatures_and_options(release):
    packages, _ = record.RELEASES[release]
    assert list(lost(stored(release, "surface.json"), record.surface(packages))) == []


def test_a_break_would_be_noticed():
    def before(a, b=1, *, c=2): ...

    def after(b, a, *, c=3, d): ...

    old = {"f": record.described(before), "g": {}}
    assert list(lost(old, {"f": record.described(after)})) == ["/f(a)", "/f(b)", "/f(c)", "/f(d)", "/g"]
    assert list(changed({"a": [{"b": 1.0, "c": 1}]}, {"a": [{"b": 1.1}]})) == ["/a/b", "/a/c"]


@pytest.mark.parametrize(
    ("release", "name"), [(release, name) for release, (_, names) in record.RELEASES.items() for name in names]
)
def test_results_keep_their_keys_and_values_and_the_shards_serve(release, name, hextasep):
    for file, text in record.INPUTS.items():
        Path(file).write_text(text)
    with zipfile.ZipFile(DATA / release / "shards.zip") as archive:
        archive.extractall("cache")
    shards = {path: path.stat().st_mtime_ns for path in Path("cache").rglob("*.shard")}
    outcome = hextasep(record.json_command(name))
    old, new, mended = stored(release, f"{name}.json"), json.loads(outcome.out), corrected(name)
    assert list(changed(old, new, values=False)) == []
    assert [path for path in changed(old, new) if not path.startswith(mended)] == []
    now = {path: path.stat().st_mtime_ns for path in Path("cache").rglob("*.shard")}
    assert shards.items() <= now.items() and (mended or shards == now)


@pytest.mark.parametrize("release", record.RELEASES)
@pytest.mark.parametrize("name", record.REPORTS)
def test_a_report_keeps_its_keys_and_knows_its_old_folder(release, name, hextasep):
    old = stored(release, f"{name}.results.json")
    Path("out").mkdir()
    for file in old["files"]:
        Path("out", file).touch()
    shutil.copy(DATA / release / f"{name}.results.json", "out/results.json")
    assert hextasep(f"{record.REPORTS[name]} --out out").status == 0
    new = json.loads(Path("out/results.json").read_text(encoding="utf-8"))
    assert list(changed(old, new, values=False)) == []
    assert {claim["id"] for claim in old["claims"]} <= {claim["id"] for claim in new["claims"]}
    assert [file for file in old["files"] if not Path("out", file).stat().st_size] == []


def test_the_old_way_to_run_it_as_a_module():
    run = subprocess.run([sys.executable, "-m", "compare.cli", "--version"], capture_output=True, text=True)
    assert run.stdout.startswith("hextasep ")
