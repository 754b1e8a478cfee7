"""The examples in the README, the manual and --help work as shown."""

import pickle
import re
import shlex
from pathlib import Path

import pytest

import hextasep as api
import simulate
import theory
from theory.exact.solution import METHODS

PROJECT = Path(__file__).parent.parent
PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]


def blocks(language):
    return [
        pytest.param(block, id=f"{page.name}-{n}")
        for page in PAGES
        for n, block in enumerate(
            re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)
        )
    ]


@pytest.mark.parametrize("code", blocks("python"))
def test_python_examples(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(code, {})


@pytest.mark.parametrize("transcript", blocks("console"))
def test_console_examples_print_the_lines_shown(transcript, hextasep):
    for example in transcript.split("$ hextasep ")[1:]:
        command, *shown = example.splitlines()
        outcome = hextasep("", *shlex.split(command))
        assert outcome.status == 0
        for line in shown:
            assert " ".join(line.split()) in " ".join(outcome.out.split())


def test_long_examples_use_real_options(hextasep):
    commands = [command for block in blocks("sh") for command in re.findall(r"hextasep ([^#&\n]*)", block.values[0])]
    assert commands
    assert [hextasep(command, "--help").status for command in commands] == [0] * len(commands)


@pytest.mark.parametrize(
    "command",
    [
        "formula",
        "lattice",
        "simulate trajectory",
        "predict",
        "exact",
        *(f"simulate {name}" for name in ("steady", "transient", "difference", "gap", "fluctuations")),
    ],
)
def test_help_examples_run(command, hextasep):
    examples = re.findall(r"^ +hextasep (.*)", hextasep(command, "--help").out, re.M)
    assert {hextasep(example).status for example in examples} == {0}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_public_name_exists_and_is_in_the_manual():
    manual = (PROJECT / "docs" / "api.md").read_text(encoding="utf-8")
    for package in (api, api.closed_forms):
        assert [name for name in package.__all__ if name not in manual or not getattr(package, name)] == []


def test_every_option_and_key_of_exact_is_in_the_manual(hextasep):
    manual = (PROJECT / "docs" / "cli.md").read_text(encoding="utf-8")
    options = re.findall(r"^  (--[a-z-]+)", hextasep("exact --help").out, re.M)
    keys = theory.exact(theory.System(2, alpha=1, beta=1)).to_dict()
    assert "--tilt" in options
    assert [name for name in (*options, *keys) if not re.search(rf"[` ]{name}[` ]", manual)] == []


def test_the_manual_lists_the_exact_methods_as_they_describe_themselves():
    rows = [f"| {method.name[0].upper()}{method.name[1:]} | {method.manual} |" for method in METHODS]
    assert "\n".join(rows) in (PROJECT / "docs" / "model.md").read_text(encoding="utf-8")


def test_results_can_pass_between_processes():
    system = theory.System(3, alpha=0.3, beta=0.7)
    for result in (theory.exact(system), theory.predict(system, digits=20), simulate.steady(system)):
        assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


def test_the_tutorial_runs_in_a_jupyter_kernel(tmp_path, monkeypatch):
    monkeypatch.setenv("JUPYTER_PLATFORM_DIRS", "1")
    import nbclient
    import nbformat

    notebook = nbformat.read(PROJECT / "docs" / "tutorial.ipynb", 4)
    client = nbclient.NotebookClient(notebook, timeout=120, resources={"metadata": {"path": tmp_path}})
    client.km = client.create_kernel_manager()
    client.km.ip = "127.0.0.1"
    client.execute(cleanup_kc=True)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert {"text/latex", "text/html", "image/png"} <= {kind for output in outputs for kind in output.get("data", {})}
    assert [output for output in outputs if output.get("name") == "stderr"] == []
