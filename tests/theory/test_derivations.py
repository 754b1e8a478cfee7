import re
import shutil
import subprocess
import zlib

import pytest
import sympy as sp

from theory import ComputationError, InputError, derive
from theory.latex import output, printer
from theory.mean_field.errata import checked_errata
from theory.symbolic import audit, cole_hopf, mobius, secular, slow_mode
from theory.symbolic import symbols as s
from theory.symbolic.steps import Chapter, Step

pytestmark = pytest.mark.xdist_group("derivations")


def test_committed_derivations_are_current(project):
    """This proves every step too. If it fails, run `hextasep derive`."""
    assert sorted(derive(project / "derivations", check=True)) == sorted((project / "derivations").glob("*.tex"))


def test_check_notices_a_stale_or_missing_file(tmp_path):
    derive(tmp_path)
    (tmp_path / "modes.tex").write_text((tmp_path / "modes.tex").read_text() + "%")
    (tmp_path / "errata.tex").unlink()
    with pytest.raises(ComputationError, match=r"modes\.tex, errata\.tex"):
        derive(tmp_path, check=True)


def test_a_users_own_main_file_is_not_overwritten(tmp_path):
    (tmp_path / "main.tex").write_text("my thesis")
    with pytest.raises(InputError, match="not written by hextasep"):
        derive(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["my thesis"]


def test_a_wrong_step_is_caught():
    printed = secular.s_of_zeta().subs(s.zeta, s.zeta / 2)
    check = secular.in_densities(s.decay**2 - s.r * s.decay + printed) - secular.determinant()
    with pytest.raises(ComputationError, match="does not hold"):
        Chapter("planted", "Planted", [Step("", checks=[check])]).verify()


def test_every_equation_has_its_status():
    statuses = {entry.number: entry.status() for entry in audit.entries()}
    assert list(statuses) == [*map(str, range(2, 50)), *(f"A{n}" for n in range(1, 9))]
    corrected = {number for number, status in statuses.items() if status == "corrected"}
    assert corrected == {
        "20",
        "21",
        "22",
        "32",
        "34",
        "36",
        "37",
        "39",
        "40",
        "41",
        "42",
        "43",
        "44",
        "46",
        "47",
        "49",
        "A8",
    }


def test_errata_numbers():
    numbers = {item.erratum.name: (item.printed, item.brute_force) for item in checked_errata()}
    assert numbers["secular"] == pytest.approx((0.00095983, 0.003837862), rel=1e-5)
    assert numbers["late"] == pytest.approx((0.5, 0.98917), rel=1e-4)
    assert numbers["early"] == pytest.approx((0.638, 0.43119), rel=1e-3)
    assert numbers["diffusion"] == pytest.approx((0.75, 0.686), rel=1e-3)


def test_tidying_signs_for_print_keeps_every_value():
    shown = [
        line.right
        for topic in (mobius, secular, slow_mode, cole_hopf)
        for step in topic.chapter().steps
        for line in step.lines
    ]
    products = {product for expression in shown for product in sp.sympify(expression).atoms(sp.Mul)}
    changed = [product for product in products if printer._without_minus(product) is not product]
    assert len(changed) > 3
    assert all(sp.cancel(printer._without_minus(product) - product) == 0 for product in changed)
    assert (
        printer.latex(s.p - 2 * s.q * (s.x - 1) - s.y * (s.p + s.q))
        == r"p + 2 q \left(1 - \bar{x}\right) - \bar{y} \left(p + q\right)"
    )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX")
def test_pdf_compiles_with_no_line_past_the_margin():
    pdf, log = output.compile_notes(output.find_engine())
    assert pdf.startswith(b"%PDF")
    assert not re.findall(r"Overfull.*|.*undefined.*", log)


def test_without_tex_it_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match="install TeX Live"):
        derive(tmp_path, pdf=True)


def labelled_equations(folder):
    """By label, a checksum of the equation that carries it."""
    text = "".join(path.read_text() for path in sorted(folder.glob("*.tex")))
    rows = re.findall(r"^  (.*)\n  \\label\{(.*?)\}", text, re.M)
    assert len(rows) == len(dict(map(reversed, rows))) == len(re.findall(r"^  .*&", text, re.M))
    return {label: f"{zlib.crc32(row.encode()):08x}" for row, label in rows}


def test_every_equation_has_a_label_that_stays_with_it(project):
    """Users cite these. Add new ones to the file; change a checksum only when that same equation is rewritten."""
    pinned = dict(line.split() for line in (project / "tests/data/labels.txt").read_text().splitlines())
    assert labelled_equations(project / "derivations") == pinned


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX")
def test_a_topic_can_be_input_and_cited(project, tmp_path):
    shutil.copy(project / "derivations" / "secular.tex", tmp_path)
    (tmp_path / "mine.tex").write_text(
        r"\documentclass{article}\usepackage{amsmath}\begin{document}\begin{equation}1\end{equation}"
        r"See \eqref{hextasep:secular:phi}.\input{secular}\end{document}"
    )
    for _ in range(2):
        run = subprocess.run(["pdflatex", "-halt-on-error", "mine"], cwd=tmp_path, capture_output=True, input=b"")
    assert (run.returncode, b"undefined" in run.stdout) == (0, False)
    assert r"\newlabel{hextasep:secular:phi}{{11}" in (tmp_path / "mine.aux").read_text()
