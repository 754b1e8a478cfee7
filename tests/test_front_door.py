import json
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

import compare
import hextasep
import simulate
import theory

SYSTEM = hextasep.System(bond_rates=[1, "1/3"], alpha=0.3, beta="sqrt(2)")


def python(folder, *arguments):
    return subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)


def test_it_has_every_public_name():
    for package in (theory, simulate, compare):
        assert all(getattr(hextasep, name) is getattr(package, name) for name in package.__all__)
    assert set(hextasep.__all__) == {*theory.__all__, *simulate.__all__, *compare.__all__, "simulate", "__version__"}
    assert hextasep.simulate is simulate


def test_it_loads_only_what_is_used(tmp_path):
    code = "import sys, hextasep; assert 'numpy' not in sys.modules; hextasep.System; assert 'numba' not in sys.modules"
    assert python(tmp_path, "-c", code).returncode == 0


def test_a_prediction_loads_no_solver_that_it_does_not_need(tmp_path):
    code = "import sys, hextasep as h; h.predict(h.critical_system(41, q=1)); "
    code += "sys.exit(len({'scipy.linalg', 'theory.exact.dmrg.sweeps'} & set(sys.modules)))"
    assert python(tmp_path, "-c", code).returncode == 0


@pytest.mark.parametrize("name", ["simulate", "theory", "compare"])
def test_a_users_file_with_one_of_our_names(name, tmp_path):
    code = "import hextasep as h; print(h.simulate.steady(h.System(1, alpha=1, beta=1)).converged, h.Claim)"
    (tmp_path / f"{name}.py").write_text(code)
    assert python(tmp_path, f"{name}.py").stdout.startswith("True")
    assert python(tmp_path, "-m", "hextasep", *["exact", "--sites=1", "--alpha=1", "--beta=1"]).returncode == 0
    assert f"{name}.py hides hextasep's own package '{name}': rename it" in python(tmp_path, "-c", code).stderr


def is_within(old, new):
    """Whether `new` is `old`, with perhaps more keys at any depth."""
    if isinstance(old, dict):
        return all(key in new and is_within(value, new[key]) for key, value in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(is_within, old, new))
    return old == new


@pytest.mark.parametrize(("release", "kinds_stored"), [("3bedfda", 8), ("a08ae3a", 11)])
def test_every_stored_result_of_a_release_loads_whole(release, kinds_stored, project):
    files = [path for path in (project / "tests/data" / release).glob("*.json") if path.name != "surface.json"]
    kinds = set()
    for path in files:
        stored, loaded = json.loads(path.read_bytes()), hextasep.load(path)
        kinds.add(type(loaded).__name__)
        if isinstance(loaded, hextasep.Report):
            assert [claim.measured for claim in loaded.claims] == [claim["measured"] for claim in stored["claims"]]
            continue
        again = loaded.to_dict()
        if isinstance(loaded, hextasep.DerivedFormula):
            assert again["expression"] == stored["expression"]
            continue
        if isinstance(loaded, hextasep.System):
            assert stored["system"].items() <= again.items()
            continue
        assert stored.pop("system").items() <= again["system"].items()
        assert is_within(stored, again)
        assert loaded.table() and repr(loaded) and isinstance(hextasep.plot(loaded), Figure)
    assert len(kinds) == kinds_stored


def test_loading_keeps_rates_exact_and_says_what_it_lacks(tmp_path):
    result, path = simulate.steady(SYSTEM), tmp_path / "result.json"
    path.write_text(json.dumps(result.to_dict()), encoding="utf-16")
    loaded = hextasep.load(path)
    assert (loaded.system, loaded.to_dict()) == (SYSTEM, result.to_dict())
    with pytest.raises(hextasep.InputError, match="batches"):
        loaded.density.apply(np.mean)
    path.write_text(json.dumps(hextasep.formula("phi", cell="a,2").to_dict()))
    assert hextasep.load(path)(a=1, beta=0.8) == pytest.approx(0.519860, abs=1e-6)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": 2}, "format 2"),
        ({"system": {}}, "damaged"),
        ({"density": "many"}, "damaged"),
        ({"symbolic": {"current": "__import__('os').getpid()"}}, "damaged"),
    ],
)
def test_a_bad_file_is_refused(change, cause, tmp_path):
    (tmp_path / "bad.json").write_text(json.dumps(hextasep.predict(SYSTEM).to_dict() | change))
    with pytest.raises(hextasep.InputError, match=cause):
        hextasep.load(tmp_path / "bad.json")


def test_two_results_on_the_users_own_axes():
    axes = Figure().subplots()
    for result in (hextasep.predict(SYSTEM), simulate.steady(SYSTEM)):
        assert hextasep.plot(result, ax=axes) is axes.figure
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["steady mean field", "simulation"]
    assert np.array_equal(axes.lines[0].get_ydata(), hextasep.predict(SYSTEM).density)


def test_rounding_noise_is_not_drawn():
    figure = hextasep.plot(hextasep.exact(hextasep.System(9, alpha=0.3, beta=0.7)))
    assert not figure.axes[1].lines[0].get_ydata().any()
