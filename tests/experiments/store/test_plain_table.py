import re
from pathlib import Path

import pytest
import sinter
from hypothesis import given
from hypothesis import strategies as st

import homqec
from homqec import InputError
from homqec.experiments.store.sinter_csv import read_rows

ROWS = [
    (d, p, 10_000, round(10_000 * 0.1 * (p / 0.01) ** (d / 2)))
    for d in (3, 7)
    for p in (0.006, 0.008, 0.012, 0.014)
]


def table(header="distance,p,shots,errors", line="{},{},{},{}"):
    return "\n".join([header, *(line.format(*row, row[3] / row[2]) for row in ROWS), ""])


def read(text):
    Path("a.csv").write_text(text)
    points = homqec.read_stats("a.csv")
    return list(zip(points.d, points.p, points.shots, points.errors, strict=True)), points


def test_a_table_gives_the_threshold_of_the_same_rows_from_sinter(cli):
    stats = (
        sinter.TaskStats(f"{d}-{p}", "any", {"d": d, "p": p}, shots=shots, errors=errors)
        for d, p, shots, errors in ROWS
    )
    Path("b.csv").write_text("\n".join([sinter.CSV_HEADER, *(s.to_csv_line() for s in stats), ""]))
    found = homqec.thresholds(read(table())[1]).threshold[0]
    assert found == homqec.thresholds("b.csv").threshold[0] == pytest.approx(0.01, rel=0.01)
    assert cli("merge", "a.csv", "-o", "c.csv")[0] == 0
    assert len(sinter.read_stats_from_csv_files("c.csv")) == len(ROWS)


@pytest.mark.parametrize(
    "text",
    [
        table("Code Distance,Physical Error Rate,Num Shots,Logical Failures"),
        table("n_fails\tL\tn_trials\tp", "{3}\t{0}\t{2}\t{1}"),
        table("# d  p  shots  errors", "  {}   {}  {} {}"),
        table("| d | p | shots | errors |\n|---|---|--:|--:|", "| {} | {} | {} | {} |"),
        table("My shots and errors\n\nd;p;shots;errors;", "{};{};{};{};").replace(".", ","),
        table("d,error_rate,shots,errors,rate", "{},{},{},{},{}"),
        table("d,noise,shots,errors,error_rate", "{},{},{},{},{}"),
        re.sub(r"0\.0\d+", lambda p: f"{100 * float(p[0]):.1f}%", table()),
        table().rstrip(),
    ],
)
def test_other_spellings_are_the_same_table(text):
    rows, points = read(text)
    assert rows == ROWS
    assert points.group.nunique() == 1


def test_repeated_rows_add_up_and_other_columns_are_labels():
    text = table("d,p,shots,errors,decoder,Rounds,basis", "{},{},{},{},mine,4,x")
    rows, points = read(text + text + text.replace(",x", ",z"))
    assert rows == [(d, p, 2 * shots, 2 * errors) for d, p, shots, errors in ROWS] + ROWS
    assert (set(points.decoder), points.group.nunique()) == ({"mine"}, 2)
    assert list(points.rate_per_round) == pytest.approx(
        list((1 - (1 - 2 * points.rate) ** 0.25) / 2)
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table() + "9,0.01,10,11\n", "line 10: there are 11 errors"),
        (table() + "9,0.01,100", "line 10: it has 3 cells"),
        (table() + "9,0,01,100,3\n", "line 10: it has 5 cells"),
        (table() + "9,0.01,100,0.03\n", "line 10: errors is '0.03', which is not a count"),
        (table("d,p,shots,rate"), "shots and errors"),
        (table("p,p,shots,errors"), "two columns"),
    ],
)
def test_what_cannot_be_read_is_named(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@given(st.text(',;\t|" \n#%0123456789.e-'))
def test_any_text_under_a_header_is_read_or_refused(text):
    try:
        rows, _ = read_rows(f"d,p,shots,errors\n{text}", "a")
    except InputError:
        return
    assert all(0 <= row.errors <= row.shots for row in rows)
