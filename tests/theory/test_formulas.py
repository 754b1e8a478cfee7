import json
import math
import multiprocessing
import pickle
import shutil
import subprocess
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
import sympy as sp

from hextasep import InputError, System, formula, predict
from theory.catalogue import titles

POINT = {"p": 1.3, "q": 0.8, "alpha": 0.2, "beta": 0.4, "wave": 0.3, "decay": 0.7, "zeta": 0.2, "L": 9.0}


def arguments(found):
    return {name: POINT[name] for name in found.arguments}


@pytest.mark.parametrize("name", titles())
def test_each_is_what_derive_prints_and_its_three_forms_agree(name, project):
    found = formula(name)
    assert any(f"&= {found.latex}" in path.read_text() for path in (project / "derivations").glob("*.tex"))
    assert {symbol.name for symbol in found.in_rates.free_symbols} <= set(found.arguments)
    at = {symbol: POINT[symbol.name] for symbol in found.in_rates.free_symbols}
    value = found(**arguments(found))
    assert value == pytest.approx(float(found.in_rates.subs(at)), rel=1e-12)
    assert eval(found.code("python"), {"math": math, **POINT}) == pytest.approx(value, rel=1e-12)
    assert all(found.code(language) for language in ("text", "latex", "fortran", "julia", "mathematica"))
    assert found.latex in found._repr_latex_() and found.holds in found._repr_markdown_()


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_c_runs(tmp_path):
    found = [*map(formula, titles()), formula("critical_current", cell="1,2,3"), formula("critical_x", cell="1,2,3,4")]
    declared = "".join(f"double {name} = {value};" for name, value in POINT.items())
    printed = "".join(f'printf("%.17g ", (double)({each.code("c")}));' for each in found)
    (tmp_path / "f.c").write_text(f"#include <math.h>\n#include <stdio.h>\nint main() {{{declared}{printed}}}")
    subprocess.run(["cc", "-std=c99", "f.c", "-lm", "-o", "f"], cwd=tmp_path, check=True)
    values = subprocess.run([tmp_path / "f"], capture_output=True, check=True).stdout.split()
    assert list(map(float, values)) == pytest.approx([each(**arguments(each)) for each in found], rel=1e-12)


def test_they_are_the_numbers_of_predict_even_where_the_plain_form_cancels():
    bands = predict(System(41, q=1, alpha=0.4, beta=0.8)).bands
    for name in ("r", "S0", "S_plus", "S_minus", "phi"):
        assert formula(name)(p=1, q=1, beta=0.8) == pytest.approx(getattr(bands, name), rel=1e-13)
    lower = formula("lower_band")(q=1, beta=[[0.8], [0.5]], wave=bands.wave_numbers)
    np.testing.assert_allclose(lower[0], bands.lower, rtol=1e-13)
    assert formula("secular_relation")(
        q=1, beta=0.8, decay=bands.upper[2], zeta=bands.phi + 3j * np.pi / 42
    ) == pytest.approx(0)
    long = predict(System(2_000_001, alpha=0.5, beta=0.5)).decay_rate
    assert formula("lower_band")(beta=0.5, sites=2_000_001) == pytest.approx(long, rel=1e-12, abs=0)
    assert formula("uniform_y")(beta=0.5, q=[1, 2]).tolist() == [0.5, 0.5]


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda: formula("lower-bnd"), "did you mean lower_band"),
        (lambda: formula("phi")(beta=2), "beta < p"),
        (lambda: formula("phi")(alpha=0.1, beta=0.5), "takes beta, p, q"),
        (lambda: formula("phi")(beta=[0.1, 0.2], q=[1, 2, 3]), "broadcast"),
        (lambda: formula("coexistence_beta")(alpha=0.6), "α ≤ α_c"),
        (lambda: formula("mode_condition")(alpha=1, beta=1, L=5, zeta=0), "no finite value"),
        (lambda: formula("phi").code("cobol"), "fortran"),
        (lambda: formula("phi", cell="a,b,c,d"), "at most 3"),
        (lambda: formula("phi", cell=range(1, 14)), "1 to 12"),
        (lambda: formula("phi", cell="1,0"), "positive"),
        (lambda: formula("phi", cell="1,beta"), "taken"),
        (lambda: formula("phi", cell="1,a^9^9^9"), "too large"),
        (lambda: formula("phi", cell="1,__import__('os')"), "use numbers"),
        (lambda: formula("phi", cell="1,2,3")(beta=2), "beta < 2"),
        (lambda: formula("low_density_state", cell="1,2,3")(J=0.43), "critical current"),
        (lambda: formula("lower_band", cell="1,2,3,4").code("c"), "no closed form"),
    ],
)
def test_refusals(ask, cause):
    with pytest.raises(InputError, match=cause):
        ask()


def test_the_command(hextasep):
    assert "lower_band" in hextasep("formula").out
    data = json.loads(hextasep("formula critical_current --cell 1,2,3 --json").out)
    assert data["value"] == pytest.approx(0.4229511255, abs=1e-10)
    assert "Eq. 34, 39" in hextasep("formula phi").out and "Erratum" in hextasep("formula phi").out
    assert hextasep("formula uniform_y --format c").out == "(-beta + p)/p\n"
    assert hextasep("formula phy").status == 2


@pytest.mark.parametrize("name", sorted(titles().keys() & titles("1,2").keys()))
def test_the_cell_p_2q_gives_the_papers_results(name):
    p, q = sp.symbols("p q")
    ours, papers = formula(name, cell=(p, 2 * q)), formula(name)
    value = papers(**arguments(papers))
    assert ours(**arguments(ours)) == pytest.approx(value, rel=1e-12)
    at = {symbol: POINT[symbol.name] for symbol in ours.in_rates.free_symbols}
    assert float(ours.in_rates.subs(at)) == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize(
    "cell",
    [[2], [1, 1, 1], [1, 2, 3], [1, 1, 1, 1], [0.5, "sqrt(2)", 3, 0.1, 1], [3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8]],
    ids=str,
)
def test_a_cell_against_the_long_chain_of_its_rates(cell):
    def chain(cells, alpha, beta):
        return predict(System(bond_rates=(cell * cells)[:-2], alpha=alpha, beta=beta))

    def value(name, **at):
        return formula(name, cell=cell)(**at)

    period = len(cell)
    # The current of a long chain with wide-open ends nears the critical one as 1/N².
    assert chain(600, 99, 99).current == pytest.approx(value("critical_current"), rel=1e-4)
    critical = chain(5, value("critical_alpha"), value("critical_beta"))
    np.testing.assert_allclose(critical.density[:period], value("critical_densities"), rtol=1e-11)

    beta = 1.2 * value("critical_beta") if period < 4 else 0.5 * value("critical_beta")
    flat = chain(5, value("uniform_alpha", beta=beta), beta)
    np.testing.assert_allclose(flat.density[:period], value("uniform_densities", beta=beta), rtol=1e-9)
    state = "low_density_state" if period < 4 else "high_density_state"
    np.testing.assert_allclose(flat.density[:period], value(state, J=flat.current), rtol=1e-9)

    rates, rho = flat.system.link_rates, np.r_[1, flat.density, 0]
    losses = rates[:-1] * rho[:-2] + rates[1:] * (1 - rho[2:])
    couplings = rates[1:-1] * np.sqrt(rho[1:-2] * (1 - rho[2:-1]))
    waves = np.pi * np.arange(1, 5) / (5 * period)
    bands = value("bands", beta=beta, wave=waves)
    spectrum = np.sort([*bands.ravel(), *(np.ravel(value("extra_mode", beta=beta)) if period > 1 else ())])
    np.testing.assert_allclose(spectrum, np.linalg.eigvalsh(np.diag(losses) - np.diag(couplings, -1)), rtol=1e-8)
    zeta = value("phi", beta=beta) + 1j * waves
    on, off = (abs(value("secular_relation", beta=beta, decay=bands[0] * miss, zeta=zeta)) for miss in (1, 1.01))
    assert np.all(on < 1e-6 * off)


def test_three_symbols_give_closed_forms():
    at = {"a": 1, "b": 2, "c": 3, "beta": 0.5, "wave": 0.2}
    for name in ("critical_current", "critical_beta", "phi", "lower_band"):
        found = formula(name, cell="a,b,c")
        numeric = formula(name, cell=(1, 2, 3))
        value = numeric(**{key: at[key] for key in numeric.arguments})
        assert eval(found.code("python"), {"math": math, **at}) == pytest.approx(value, rel=1e-10)


@pytest.mark.parametrize("cell", [None, "1,sqrt(2),1/3", ("a", "b"), (sp.Symbol("k", positive=True), 0.1)])
def test_formulas_pickle(cell):
    for name in titles() if cell is None else ("uniform_current", "secular_relation", "r"):
        found = formula(name, cell=cell)
        copy = pickle.loads(pickle.dumps(found))
        assert (copy.to_dict(), copy.expression, copy.cell) == (found.to_dict(), found.expression, found.cell)


def test_a_formula_runs_in_a_fresh_process():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert pool.submit(formula("phi"), q=1, beta=0.8).result() == pytest.approx(0.519860, abs=1e-6)
