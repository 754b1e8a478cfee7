"""Labels and numbered keys in a file decide where a value goes, and nothing that stands for a value is passed over."""

import json
from pathlib import Path

import pandas as pd
import pytest

from compare import predict_table
from compare.files.lists import read_densities, read_rates
from compare.files.profiles import read_profiles
from theory import InputError

RATES = [0.5, 0.25, 0.75]
SHUFFLED = pd.Series(RATES, name="rate").sort_values()


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "f.txt").write_text(text, encoding="utf-8")
        return tmp_path / "f.txt"

    return write


@pytest.mark.parametrize(
    "text",
    [
        SHUFFLED.to_csv(),
        SHUFFLED.rename("w").to_csv(),
        *(SHUFFLED.to_json(orient=orient) for orient in ("index", "split", "table")),
        *(SHUFFLED.to_frame().to_json(orient=orient) for orient in ("columns", "split")),
        "position,w\n2,0.25\n3,0.75\n1,0.5\n",
        "bond,rate\n2-3,0.25\n1-2,0.5\n3-4,0.75\n",
        "src,dst,rate\n2,3,0.25\n1,2,0.5\n3,4,0.75\n",
        "bond2,bond1,bond3\n0.25,0.5,0.75\n",
        '"bond" "rate"\n"7" 3 0.75\n"8" 1 0.5\n"9" 2 0.25\n',
        "bond,rate\n1,0.5 # slow, isn't it\n#2,9\n2,0.25,# fine\n3,0.75\n",
        "gene,rate,note\nYAL1,0.5,\nYAL1,0.25,slow\nYAL1,0.75,\n",
        "# rates, from dwell times\n0.5\n0.25\n0.75\n",
        "# Bob's\n# time unit: seconds\n0.5\n0.25\n0.75\n",
        "Export,2024\n\ncodon,k (ms^-1)\nAUG,0.5\nGCU,0.25\nAAA,0.75\n",
        "x,rate\n0.75,0.75\n0.25,0.5\n0.5,0.25\n",
        "hops per second\n0.5\n0.25\n0.75\n",
        "dwell_time,rate (1/s)\n2,0.5\n4,0.25\n1.33,0.75\n",
    ],
)
def test_rates_go_by_their_numbers(text, file):
    assert read_rates(file(text))[0] == RATES


@pytest.mark.parametrize("prefix", ["", "bond_"])
def test_keys_sorted_as_text(prefix, file):
    text = json.dumps({f"{prefix}{n}": n / 10 for n in range(1, 12)}, sort_keys=True)
    assert read_rates(file(text))[0] == [n / 10 for n in range(1, 12)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('rate\n0.5\n""\n0.75\n', "line 3: a value is missing"),
        ('rate\n""\n0.5\n0.75\n', "line 2: a value is missing"),
        ('rate\n0.5\n0.75\n""\n', "line 4: a value is missing"),
        ("rate\n0.5\n\n0.25\n0.75\n", "line 3: an empty row"),
        ("codon,rate\nAUG,0.5\n,\nGCU,0.25\nAAA,0.75\n", "line 3: an empty row"),
        ("rate\n?\n0.25\n0.75\n", "line 2"),
        (",0.25,0.75\n", "line 1.*missing"),
        ("codon,rate\nAUG,\nGCU,0.25\nAAA,0.75\n", "line 2"),
        ("codon,w\nAUG,\nGCU,0.25\nAAA,0.75\n", "line 2"),
        ("AUG,0.5\nGCU,NA\nAAA,0.75\n", "line 2"),
        ("codon,rate\nAUG,0.5\nGCU,0.25\nTotal,0.75\n", "line 4.*Total"),
        ("codon,rate\nAUG,0.5\nGCU,0.25\n,0.75\n", "line 4.*total"),
        ("AUG 0.5\nGCU 0.25\nmean 0.375\n", "line 3.*mean"),
        ("codon,rate\nAUG,0.5\nGCU,0.25\nMean rate,0.375\n", "line 4.*Mean rate"),
        ("codon,rate\nAUG,0.5\nGCU,0.25\nexit,1\n", "line 4.*exit"),
        ("from,to,rate\n1,2,0.5\n2,4,0.25\n3,4,0.75\n", "line 3.*next ring"),
        ("bond,log10(rate)\n1,2\n2,4\n", "are logarithms"),
        *((f"codon,{heading}\nAUG,2\nGCU,4\n", "are times") for heading in ("waittime", "half-life", "Δt")),
        ("AUG,GCU,Sum\n0.5,0.25,0.75\n", "Sum"),
        ("source,target,rate\nin,a,1\na,out,1\n", "line 2"),
        ("codon,rate\n#AUG,0.5\nGCU,0.25\nAAA,0.75\n", "line 2.*comment"),
        ("nr,rate\n2,0.5\n1,0.25\n3,0.75\n", "may number the rows"),
        ("codon,dwell_time\nAUG,2\nGCU,4\n", "are times"),
        ("Dwell time (s)\n2\n4\n", "are times"),
        ("# waiting times of gene 3\n2\n4\n", "are times"),
        ("codon,seconds per codon\nAUG,2\nGCU,4\n", "are times"),
        ("codon,inverse_rate\nAUG,2\nGCU,4\n", "are times"),
        ("codon,rate (ms)\nAUG,2\nGCU,4\n", "are times"),
        ("codon,value\n,s\nAUG,2\nGCU,4\n", "line 2.*are times"),
        ("0.5\n0.25\n0.75 # total\n", "line 3.*total"),
        ("codon_index,rate\n1,0.5\n2,0.25\n5,0.75\n", "line 4.*missing"),
        ("tau = [2, 4]\n", "are times"),
        ('{"dwellTimes": [2, 4]}', "are times"),
        ("site,density\n1,0.5\n2,0.25\n", "are densities"),
        ('{"1": 0.5, "1": 0.25}', "twice"),
        ('{"1": 0.5, "3": 0.25}', "missing"),
        ('{"AUG": 0.5, "GCU": 0.25}', "does not say where"),
    ],
)
def test_nothing_is_passed_over(text, cause, file):
    with pytest.raises(InputError, match=rf"f\.txt.*{cause}"):
        read_rates(file(text))


def test_what_settles_a_doubt(file):
    assert read_rates(file("codon,dwell_time\nAUG,2\nGCU,4\n"), None, "dwell_time")[0] == [2, 4]
    assert read_rates(file("rate\n0.5\n\n0.25\n0.75\n"), 3)[0] == RATES


def test_an_empty_row_under_the_heading_gets_a_note(file):
    assert "line 2 is empty" in read_rates(file("rate\n\n0.5\n0.25\n"))[1][-1]


def test_what_a_known_length_does_not_settle(file):
    for read in (read_rates, read_densities, read_profiles):
        with pytest.raises(InputError, match="line 3: a value is missing"):
            read(file('value\n0.5\n""\n0.75\n'), 2)
    with pytest.raises(InputError, match="several times"):
        read_densities(file("t,density\n1,0.1\n2,0.2\n"), 2)
    with pytest.raises(InputError, match="line 3: a time may be missing"):
        read_profiles(file("site,density,time\n1,0.1,5\n2,0.2,\n"), 2)


def both_readers(path, labels):
    return [
        lambda: read_densities(path, 2, None, labels)[0],
        lambda: read_profiles(path, 2, None, labels)[0][0].density.tolist(),
    ]


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("label,density\na,0.9\nb,0.1\n", "ba"),
        ("site,density\na,0.9\nb,0.1\n", "ba"),
        ("density,who\n0.9,a\n0.1,b\n", "ba"),
        ("site,label,density\n1,a,0.9\n2,b,0.1\n", "ba"),
        ("site,density\n2,0.9\n1,0.1\n", "ba"),
        ("a 0.9\nb 0.1\n", "ba"),
        (",0\na,0.9\nb,0.1\n", "ba"),
        ('{"a": 0.9, "b": 0.1}', "ba"),
        ('{"density": {"a": 0.9, "b": 0.1}}', "ba"),
        ("node,density\n1,0.9\n2,0.1\n", "21"),
        ("site,density\n7,0.9\n5,0.1\n", "57"),
        ('{"2": 0.9, "1": 0.1}', None),
        (",density\n1,0.9\n0,0.1\n", None),
    ],
)
def test_starts_and_data_go_by_label(text, labels, file):
    for read in both_readers(file(text), labels and tuple(labels)):
        assert read() == [0.1, 0.9]


@pytest.mark.parametrize(
    ("text", "labels", "cause"),
    [
        ("label,density\na,0.9\nc,0.1\n", "ba", "line 3.*no site 'c'"),
        ("who,density\nx,0.9\ny,0.1\n", "ba", "line 2.*no site 'x'"),
        ("site,density\n1,0.9\n2,0.1\n", "21", "labels or their places"),
        ("codon,density\nAUG,0.4\nTotal,0.4\n", None, "line 3.*Total"),
    ],
)
def test_doubtful_labels(text, labels, cause, file):
    for read in both_readers(file(text), labels and tuple(labels)):
        with pytest.raises(InputError, match=cause):
            read()


def test_one_row_under_its_labels(file):
    path, labels = file("one,two,six\n0.1,0.2,0.6\n"), ("six", "one", "two")
    assert read_densities(path, 3, None, labels)[0] == [0.6, 0.1, 0.2]
    assert read_profiles(path, 3, None, labels)[0][0].density.tolist() == [0.6, 0.1, 0.2]


def test_a_result_serves_as_the_start_of_the_same_graph_in_another_order(hextasep):
    Path("g.csv").write_text("source,target,rate\nin,a,1\na,b,0.5\nb,out,1\n")
    Path("h.csv").write_text("source,target,rate\nb,out,1\na,b,0.5\nin,a,1\n")
    Path("r.json").write_text(hextasep("exact --graph g.csv --json --csv r.csv").out)
    for start in ("r.json", "r.csv"):
        result = json.loads(hextasep(f"exact --graph h.csv --start {start} --times 0 --json").out)
        assert result["transient"][0] == pytest.approx([2 / 7, 5 / 7])


@pytest.mark.parametrize("mark", ["# time: {}", "# t={}", "# time {}", "#Time = {}", "time: {}"])
def test_blocks_under_their_times(mark, file):
    text = f"{mark.format(2)}\n1 0.2\n2 0.1\n\n\n{mark.format(4)}\n1 0.3\n2 0.25\n"
    found = {each.time: each.density.tolist() for each in read_profiles(file(text), 2)[0]}
    assert found == {2: [0.2, 0.1], 4: [0.3, 0.25]}


def test_tables_of_systems(file):
    expected = [row[-1] or row[5] for row in predict_table(file("run,sites,alpha,beta\nA,5,0.3,0.6\n")).rows]
    for text in ('"sites" "alpha" "beta"\n"1" 5 0.3 0.6\n', "run,sites,alpha,beta\n#1,5,0.3,0.6 # first\n"):
        assert [row[-1] or row[5] for row in predict_table(file(text)).rows] == expected
    (error,) = predict_table(file("run,sites,alpha,beta\nA,5,0.3,0.6\nTotal,5,0.3,0.6\n")).errors
    assert "line 3: the row 'Total' is a total" in error
