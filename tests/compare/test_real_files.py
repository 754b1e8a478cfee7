"""Lists and profiles as real tools write them. Where numpy or pandas can write the file, they do."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from compare.files.lists import read_rates
from compare.files.profiles import read_profiles
from theory import InputError, System, predict

LISTS = {"short": [0.8, 1.5, 0.4], "whole": [2, 1, 3, 7], "long": [round(0.1 + n / 37, 4) for n in range(40)]}
WRITERS = {
    "savetxt": lambda path, v: np.savetxt(path, v),
    "savetxt, a row": lambda path, v: np.savetxt(path, [v], delimiter=","),
    "savetxt, a header": lambda path, v: np.savetxt(path, np.c_[np.arange(len(v)), v], header="i w"),
    "npy": lambda path, v: np.save(path, v),
    "npy, single": lambda path, v: np.save(path, np.float32(v)),
    "npy, a column": lambda path, v: np.save(path, np.c_[v]),
    "npy, records": lambda path, v: np.save(path, pd.DataFrame({"rate": v}).to_records()),
    "str of an array": lambda path, v: path.write_text(str(np.array(v))),
    "repr of an array": lambda path, v: path.write_text(repr(np.float32(v))),
    "repr of a column": lambda path, v: path.write_text(repr(np.c_[v])),
    "list of numpy numbers": lambda path, v: path.write_text(str(list(np.array(v)))),
    "tuple": lambda path, v: path.write_text(f"rates = {tuple(v)}"),
    "json": lambda path, v: path.write_text(json.dumps(v, indent=1)),
    "json, named": lambda path, v: path.write_text(json.dumps({"rates": v, "alpha": 0.3})),
    "series": lambda path, v: pd.Series(v).to_csv(path),
    "series, named": lambda path, v: pd.Series(v, name="w").to_csv(path),
    "series, known name": lambda path, v: pd.Series(v, name="rate").to_csv(path),
    "series, no index": lambda path, v: pd.Series(v, name="w").to_csv(path, index=False),
    "series, tabs": lambda path, v: pd.Series(v).to_csv(path, sep="\t"),
    "series, labels": lambda path, v: pd.Series(v, [f"b{n}" for n in range(len(v))]).to_csv(path),
    "series, printed": lambda path, v: path.write_text(str(pd.Series(v, name="w"))),
    "series, json": lambda path, v: pd.Series(v).to_json(path),
    "frame, printed": lambda path, v: path.write_text(str(pd.DataFrame(v))),
    "frame, printed with a name": lambda path, v: path.write_text(str(pd.DataFrame({"rate": v}))),
    "frame, labels": lambda path, v: pd.DataFrame({"codon": "ATG", "w": v}).to_csv(path),
    **{
        f"frame, json {orient}": lambda path, v, orient=orient: pd.DataFrame({"rate": v}).to_json(path, orient=orient)
        for orient in ("columns", "records", "split", "values", "table")
    },
}


def rates(path, *arguments):
    return [float(rate) for rate in read_rates(path, *arguments)[0]]


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "f.npy").write_text(text, encoding="utf-8")
        return tmp_path / "f.npy"

    return write


@pytest.mark.parametrize("writer", WRITERS)
def test_lists_from_numpy_pandas_and_python(writer, file):
    for values in LISTS.values():
        WRITERS[writer](path := file(""), values)
        assert rates(path) == values


@pytest.mark.parametrize(
    "text",
    [
        "[1] 0.8 1.5\n[3] 0.4\n",
        "w <- c(0.8, 1.5,\n0.4)\n",
        '"","x"\n"1",0.8\n"2",1.5\n"3",0.4\n',
        '"x"\n"1" 0.8\n"2" 1.5\n"3" 0.4\n',
        '"";"x"\n"1";0,8\n"2";1,5\n"3";0,4\n',
        "% rates\nw = [0.8; 1.5; 0.4];\n",
        "w = [0.8 1.5 ...\n 0.4]';\n",
        "w =\n\n    0.8000    1.5000    0.4000\n",
        "w =\n\n  1.0e-03 *\n\n  Columns 1 through 2\n\n  800.0000  1500.0000\n\n  Column 3\n\n  400.0000\n",
        "(* saved *)\n{0.8`15., 3/2,\n 4.*^-1}",
        "Out[3]= {4/5, Sqrt[9/4], 0.4}",
        "{{1, 0.8}, {2, 1.5}, {3, 0.4}}",
        "[Fraction(4, 5), Fraction(3, 2), Decimal('0.4')]",
        "ATG 0.8\nGCC 1.5\nTTA 0.4\n",
        "codon speed\nATG 0.8\nGCC 1.5\nTTA 0.4\n",
        "(1 - 1/5)\n(3/2)\n(2/5)\n",
    ],
)
def test_lists_from_r_matlab_and_mathematica(text, file):
    assert rates(file(text)) == [0.8, 1.5, 0.4]


@pytest.mark.parametrize("first", ["0", "3"])
def test_a_first_value_that_may_be_a_header_or_a_count(first, file, hextasep):
    path = file(f"{first}\n0.8\n1.5\n0.4\n")
    line = f"predict --bond-rates {path} --alpha 0.3 --beta 0.6 --json"
    assert f"line 1: {first} was read as a value, but may be" in hextasep(line).err
    settled = hextasep(line, "--sites", 4)
    assert json.loads(settled.out)["system"]["bond_rates"] == [0.8, 1.5, 0.4]
    assert f"read 3 rates; skipped the {first} on line 1" in settled.err
    assert (len(hextasep(line, "--sites", 5).err.splitlines()), hextasep(line, "--sites", 7).status) == (1, 2)


@settings(max_examples=300)
@given(
    st.lists(st.sampled_from([*'0123,; \t\n[]{}()"#:x', "0.5", "t=", "rho", "c(", ",0\n"]), max_size=12),
    st.sampled_from([None, "2"]),
)
def test_any_text_is_read_or_refused(tmp_path_factory, pieces, column):
    (path := tmp_path_factory.getbasetemp() / "any.txt").write_text("".join(pieces))
    for read, size in ((read_rates, None), (read_profiles, 3)):
        try:
            assert f"{path}: read " in read(path, size, column)[1][0]
        except InputError as error:
            assert str(path) in str(error)


def test_column_settles_what_is_left(file):
    pd.DataFrame({"slow": [0.1, 0.2], "fast": [3, 4]}).to_csv(path := file(""))
    assert rates(path, None, "FAST") == rates(path, None, 3) == [3, 4]
    assert read_rates(path, None, "slow")[1] == [
        f"{path}: read 2 rates from column 2, 'slow'; skipped the index, 'fast'"
    ]
    for column, cause in ((None, "--column"), ("medium", "'slow', 'fast'"), (4, "1 to 3")):
        with pytest.raises(InputError, match=cause):
            read_rates(path, None, column)


def test_what_cannot_be_read_whole_is_refused(file):
    for text in (str(np.ones(2000)), str(pd.Series(np.ones(200)))):
        with pytest.raises(InputError, match="left out"):
            read_rates(file(text))
    with pytest.raises(InputError, match="no values"):
        read_rates(file(pd.Series([None] * 3).to_csv()))
    np.save(path := file(""), np.array([1, None]))
    with pytest.raises(InputError, match="Python objects"):
        read_rates(path)
    path.write_bytes(pickle.dumps([1.0, 2.0]))
    with pytest.raises(InputError, match="not a text file"):
        read_rates(path)


RHO = [0.31, 0.32, 0.33, 0.34, 0.35]
EARLY = [0.11, 0.03, 0.02, 0.01, 0.0]


def rows(*columns, between=" "):
    return "".join(between.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def profiles(path, column=None):
    found = read_profiles(path, 5, column)[0]
    assert all(each.sites.tolist() == [1, 2, 3, 4, 5] for each in found)
    return {each.time: each.density.tolist() for each in found}


SITES = range(1, 6)


@pytest.mark.parametrize(
    "text",
    [
        rows(RHO),
        str(RHO),
        " ".join(map(str, RHO)),
        "# site current occupancy\n" + rows(SITES, [0.2] * 5, RHO),
        "# ρ x\n" + rows(RHO, SITES),
        "# dt = 0.1, burn-in time = 500\n" + rows(SITES, RHO),
        "My data\n" + rows(range(5), RHO),
        "x/L,rho\n" + rows([round(n / 6, 3) for n in SITES], RHO, between=","),
        "x rho\n" + rows([n / 5 for n in SITES], RHO),
        pd.Series(RHO).to_csv(),
        pd.Series(RHO).to_csv(index=False),
        pd.DataFrame({"density": RHO}).to_csv(),
        pd.DataFrame({"density": RHO, "error": 0.01}).to_csv(index=False),
        pd.DataFrame({"rho": RHO, "site": SITES}).to_json(orient="records"),
        "density,\n" + rows(RHO, range(5), between=","),
        '"","x"\n' + rows(SITES, RHO, between=","),
    ],
)
def test_a_steady_profile(text, file):
    assert profiles(file(text)) == {None: RHO}


@pytest.mark.parametrize(
    "text",
    [
        f"# t = 0.5\n# site density\n{rows(SITES, EARLY)}\n\n# t = 20\n# site density\n{rows(SITES, RHO)}",
        f"t=0.5\n{rows(EARLY)}t=20\n{rows(RHO)}",
        f"# profile at time: 0.5\n{rows(range(5), EARLY)}# N = 5, t = 2e1\n{rows(range(5), RHO)}",
        "site,t=0.5,t=20\n" + rows(SITES, EARLY, RHO, between=","),
        "# x rho(t=0.5) rho(t=20)\n" + rows(SITES, EARLY, RHO),
        "site,0.5,20\n" + rows(SITES, EARLY, RHO, between=","),
        pd.DataFrame({0.5: EARLY, 20: RHO}).to_csv(),
        "# t x rho\n" + rows([0.5] * 5 + [20] * 5, [*SITES] * 2, EARLY + RHO),
    ],
)
def test_profiles_at_times(text, file):
    assert profiles(file(text)) == {0.5: EARLY, 20: RHO}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# site current\n" + rows(SITES, RHO), "--column"),
        ("# site a b\n" + rows(SITES, EARLY, RHO), "--column"),
        (pd.DataFrame(np.c_[EARLY, RHO]).to_csv(), "--column"),
        ("current\n" + rows(RHO), "no density"),
        (pd.DataFrame({"density": [None, *RHO[1:]]}).to_csv(), "line 2"),
        ("1\n2 0.5\n", "expected a header"),
        (rows(RHO[:4]), "without their sites"),
        (rows(range(3), RHO[:3]), "site 0 is none"),
        (rows(SITES, RHO) + "# t = 5\n", "below values"),
    ],
)
def test_ambiguous_profiles_are_refused(text, cause, file):
    with pytest.raises(InputError, match=cause):
        profiles(file(text))


def test_column_picks_the_density_and_our_own_json_serves(file, hextasep):
    path = file("# site a b\n" + rows(SITES, EARLY, RHO))
    assert profiles(path, "b") == profiles(path, 3) == {None: RHO}
    Path("p.json").write_text(hextasep("predict --sites 5 --alpha 0.3 --beta 0.6 --json").out)
    assert profiles("p.json") == {None: predict(System(5, alpha=0.3, beta=0.6)).density.tolist()}
