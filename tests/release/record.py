"""Records what a release offers and stores, for `test_release.py` to hold every later commit to.

Add the release to `RELEASES`, and run this with a checkout of it first on the path:

    PYTHONPATH=CHECKOUT python tests/release/record.py tests/data/COMMIT
"""

import dataclasses
import importlib
import inspect
import json
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import typer

CHAIN = "--sites 5 --alpha 0.3 --beta 0.6"
RESULTS = {
    "predict": "predict --sites 5 --q 1 --critical --times 0,2 --digits 20 --symbolic",
    "predict_courses": f"predict {CHAIN} --times 1,3 --start sine",
    "predict_bond_rates": "predict --bond-rates rates.txt --width 2 --alpha 1/3 --beta 1",
    "exact": f"exact {CHAIN} --times 1,2 --clock sweep",
    "exact_large": "exact --sites 23 --alpha 1/2 --beta 1/2",
    "steady": "simulate steady --sites 5 --width 2 --q 0.7 --alpha 0.4 --beta 0.6 --error 5%",
    "transient": f"simulate transient {CHAIN} --times 1,2 --start sine --error 5%",
    "difference": f"simulate difference {CHAIN} --times 2 --clock sweep --error 5%",
    "gap": "simulate gap --sites 5 --alpha 1/2 --beta 1/2 --error 10%",
    "fluctuations": f"simulate fluctuations {CHAIN} --times 0,2 --at 5 --error 5%",
}
REPORTS = {
    "report": "report --only fig07 --effort quick",
    "compare": "compare --sites 3 --alpha 0.3 --beta 0.6",
    "scan": "scan --sites 3 --grid 2 --error 0.05",
}
FIRST_RESULTS = list(RESULTS)
EVERY_PROCESS = "--back 0.2 --gamma 0.1 --delta 0.05 --attach 0.02 --detach 0.03"
RESULTS |= {
    "closure": f"predict {CHAIN} --order 3 --times 1,3",
    "closure_ribbon": "predict --sites 5 --width 2 --ribbon --alpha 0.4 --beta 0.6 --order 2",
    "predict_graph": "predict --graph graph.csv --times 2",
    "exact_graph": "exact --graph graph.csv",
    "exact_processes": f"exact {CHAIN} {EVERY_PROCESS}",
    "steady_ribbon": f"simulate steady {CHAIN} --width 2 --ribbon {EVERY_PROCESS} --error 5%",
    "gap_population": f"simulate gap {CHAIN} --method population --error 10%",
    "trajectory": f"simulate trajectory {CHAIN} --times 1,2",
    "lattice": "lattice --sites 5 --width 2 --critical",
    "formula": "formula phi --format c",
}
INPUTS = {
    "rates.txt": "1\n1/3\n2\n0.5\n",
    "graph.csv": "source,target,rate\nin,a,1\na,b,0.5\na,c,0.25\nc,b,1\nb,out,1\n",
}
# By commit: the packages that it offered, and the results that were recorded.
RELEASES = {
    "3bedfda": (["theory", "simulate", "compare"], FIRST_RESULTS),
    "a08ae3a": (["theory", "simulate", "compare", "hextasep"], list(RESULTS)),
}


def json_command(name):
    """The command that prints a result, with a cache wherever it has work to keep."""
    line = RESULTS[name]
    return f"{line} --json" + " --cache cache" * (line.startswith("simulate") or "--order" in line)


def parameters(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def described(thing):
    if inspect.ismodule(thing):
        return {name: described(getattr(thing, name)) for name in thing.__all__}
    if not inspect.isclass(thing):
        return {"()": parameters(thing)} if callable(thing) else {}
    if issubclass(thing, dict):
        return {name: {} for name in thing.__annotations__}
    if issubclass(thing, Exception):
        return {f"is a {base.__name__}": {} for base in thing.__mro__[1:]}
    fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    members = {name: getattr(thing, name, None) for name in [*fields, *dir(thing)] if not name.startswith("_")}
    methods = {name: described(member) if inspect.isfunction(member) else {} for name, member in members.items()}
    return {"()": parameters(thing), **methods}


def options(command):
    own = {flag: repr(each.default) for each in command.params for flag in each.opts}
    return own | {name: options(inner) for name, inner in getattr(command, "commands", {}).items()}


def surface(packages):
    """Public names with their signatures, and each command's options with their defaults."""
    app = importlib.import_module("compare.cli").app
    return {name: described(importlib.import_module(name)) for name in packages} | {
        "command line": options(typer.main.get_command(app))
    }


def record(out):
    packages, results = RELEASES[out.name]
    out.mkdir(exist_ok=True)
    (out / "surface.json").write_text(json.dumps(surface(packages), separators=",:") + "\n")
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        for file, text in INPUTS.items():
            (work / file).write_text(text)

        def run(line):
            command = [sys.executable, "-m", "compare.cli", *line.split()]
            return subprocess.run(command, cwd=work, check=True, stdout=subprocess.PIPE).stdout

        for result in results:
            (out / f"{result}.json").write_bytes(run(json_command(result)))
        for report, line in REPORTS.items():
            run(f"{line} --no-cache --out {report}")
            shutil.copy(work / report / "results.json", out / f"{report}.results.json")
        with zipfile.ZipFile(out / "shards.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for shard in sorted((work / "cache").rglob("*.shard")):
                archive.write(shard, shard.relative_to(work / "cache"))


if __name__ == "__main__":
    record(Path(sys.argv[1]))
