"""Files as people save them give the clean file's result, or a message with the file, the line and the cause."""

import csv
import io

import pytest

from compare import predict_table
from compare.files.csv_output import csv_lines
from compare.files.lists import read_densities, read_rates
from compare.files.profiles import read_profiles
from theory import InputError

TABLE = "sites,alpha,beta,q\n41,0.4,0.8,1\n21,0.001,1.25,0.5\n"
DATA = "site,density,error,time\n1,0.5,0.001,10\n2,0.25,0.02,10\n"
RATES = "0.5\n0.001\n1\n0.25\n"

SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: ("# données mesurées\n" + text).encode("cp1252"),
    "Windows line ends": lambda text: text.replace("\n", "\r\n") + "\x1a",
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "tabs and decimal commas": lambda text: text.replace(",", "\t").replace(".", ","),
    "spaces": lambda text: "  " + text.replace(",", "   "),
    "spaces and decimal commas": lambda text: text.replace(",", " ").replace(".", ","),
    "comma and space": lambda text: text.replace(",", ", "),
    "quoted": lambda text: "".join('"' + line.replace(",", '","') + '"\n' for line in text.splitlines()),
    "title": lambda text: "Run 7, with rates and densities\n\n" + text,
    "comments": lambda text: "# one, 2\n#\n" + text + "# end\n",
    "blank rows": lambda text: "\n" + text.replace("\n", "\n\n") + ",,,\n" * ("," in text),
    "capitals": str.upper,
    "Greek": lambda text: text.replace("alpha", "α").replace("beta", "β").replace("density", "ρ"),
    "Greek code page": lambda text: text.replace("alpha", "α").replace("beta", "β").encode("cp1253"),
    "Fortran": lambda text: text.replace("0.001", "1.0D-3"),
    "no final newline": str.rstrip,
    "header as a comment": lambda text: ("# " if text[0].isalpha() else "") + text.replace(",", " "),
    "separator line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "fenced": lambda text: f"```csv\n{text}```\n",
}


@pytest.fixture
def saved(tmp_path):
    def save(content, name="input.txt"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


@pytest.mark.parametrize("way", SAVED_AS)
def test_every_way_of_saving_gives_the_same_result(way, saved):
    change = SAVED_AS[way]
    assert [float(rate) for rate in read_rates(saved(change(RATES)))[0]] == [0.5, 0.001, 1, 0.25]
    assert read_densities(saved(change(RATES)), 4)[0] == [0.5, 0.001, 1, 0.25]
    (profile,), _ = read_profiles(saved(change(DATA)), 5)
    assert (profile.time, [*profile.sites, *profile.density, *profile.error]) == (
        10,
        [1, 2, 0.5, 0.25, 0.001, 0.02],
    )
    table, clean = predict_table(saved(change(TABLE))), predict_table(saved(TABLE))
    assert (table.header, [row[4:] for row in table.rows], table.errors) == (
        clean.header,
        [row[4:] for row in clean.rows],
        (),
    )


@pytest.mark.parametrize(
    "text",
    [
        "0.5,2,0.25",
        "0.5 2 0.25",
        "0,5;2;0,25",
        "0,5 2 0,25",
        "0.5, 2,\n0.25",
        "1 / 2\n2 * (3 - 2)\nsqrt(1/16)",
        "rate\n0.5\n2\n0.25",
        "1 0.5\n2 2\n3 0.25",
        "bond,rate\n2,2\n1,0.5\n3,0.25",
        "0.5 # slow\n2\n0.25",
        "error;rate\n0,1;0,5\n0,1;2\n0,1;0,25",
        "0.5,\n2,\n0.25,",
        "# site rate\n1 0.5\n2 2\n3 0.25",
        "rate error\n0.5 0.1\n2 0.1\n0.25 0.1",
        "Rates, run A\n0,5\n2\n0,25",
        "Rates, chain, run A\n0.5,2,0.25",
        "3 bond rates\n0.5\n2\n0.25",
    ],
)
def test_layouts_of_a_list(text, saved):
    assert [float(rate) for rate in read_rates(saved(text))[0]] == [0.5, 2, 0.25]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,5", "line 1.*one number or two"),
        ("1,2\n2,5\n3,1", "line 1.*one number or two"),
        ("1\n-2", "line 2.*negative"),
        ("O.5\n1", "line 1"),
        ("nan\n1", "line 1.*finite"),
        ("1.2.3\n1", "line 1"),
        ("1\nabc\n2", "line 2"),
        ("0.5 0.1\n0.6 0.1", "several columns"),
        ("1 0.5\n2 0.6\n3", "several columns"),
        ("0.5,,1", "line 1"),
        ("bond,rate\n1,1\n3,1", "line 3.*missing"),
        ("bond\n1\n2", "only column"),
        ("", "no numbers"),
        ("0.5;1,250", "could be"),
        ("1\n#DIV/0!\n2", "line 2"),
        (b"PK\x03\x04\x00\x01", "not a text file"),
        ('"1\n2,3.5', "line 1"),
    ],
)
def test_doubtful_lists_are_refused(text, cause, saved):
    with pytest.raises(InputError, match=f"input.txt.*{cause}"):
        read_rates(saved(text))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("site,density\n0,0.5", "line 2: site 0"),
        ("site,density\n1,1.5", "line 2.*outside 0–1"),
        ("site,density\n1,0,5", "line 2.*decimal comma"),
        ("site,density\n1,0.5\n1,0.6", "line 3.*twice"),
        ("a,b,c\n1,0.5,0.1", "expected a header"),
        ("site,density,error\n1,0.5,-1", "line 2.*negative"),
    ],
)
def test_doubtful_profiles_are_refused(text, cause, saved):
    with pytest.raises(InputError, match=cause):
        read_profiles(saved(text), 5)


def test_a_bad_row_is_named_and_the_others_are_kept(saved):
    saved("1\n1\n", "rates.txt")
    text = (
        "Label,sites,width,q,alpha,beta,critical,bond-rates,current\n"
        "=SUM(A1),41,14,1,,,yes,,mine\nbad,40,3,,1,1,,,\n#3,,,,1,1,,rates.txt,\nshort,5\n"
        'big,"1,000",,,1,1,,,\nmissing,5,,NaN,1,1,,,\n'
    )
    table = predict_table(saved(text))
    rows = list(csv.DictReader(io.StringIO(table.to_csv())))
    assert [row["Label"] for row in rows] == ["'=SUM(A1)", "bad", "#3", "short", "big", "missing"]
    assert (rows[0]["current"], float(rows[0]["decay_rate"])) == ("mine", pytest.approx(0.003837862071))
    assert float(rows[2]["predicted_current"]) == pytest.approx(1 / 3)
    assert [error.split("line ")[1][0] for error in table.errors] == ["3", "5", "6", "7"]
    assert "37 and 41" in rows[1]["error"]


def test_a_cell_missing_between_spaces_does_not_shift_the_row(saved):
    (error,) = predict_table(saved("sites q alpha beta run\n5 0.4 0.8 1\n")).errors
    assert "only 4 cells" in error


def test_text_cannot_become_a_formula():
    cells = ["=1+1", "+cmd", "-2+3", "@x", " =1", "\t=1", -0.5, "-1e-3", "a;=1"]
    assert next(csv.reader(io.StringIO(csv_lines([cells])))) == [
        "'=1+1",
        "'+cmd",
        "'-2+3",
        "'@x",
        "' =1",
        "'\t=1",
        "-0.5",
        "-1e-3",
        "a;=1",
    ]
    assert csv_lines([["a;=1"]]) == '"a;=1"\n'
