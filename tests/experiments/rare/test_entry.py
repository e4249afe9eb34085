import math

import pytest

import homqec


@pytest.mark.slow
def test_auto_takes_cycles_where_strata_cannot_see():
    table = homqec.rare("toric(7)", "bit_flip", 1e-4, workers=1)
    assert table.method[0] == "cycles"
    assert homqec.rare("toric(3)", "bit_flip", 1e-4, workers=1).method[0] == "strata"
    assert table.rate[0] == pytest.approx(14 * math.comb(7, 4) * 1e-16, rel=0.3, abs=0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("toric(3) --noise sd6 -p 0.001 --method split", "splitting"),
        ("toric(3)", "needs noise and p"),
        ("a.stim -p 0.001", "leave out p"),
    ],
)
def test_bad_arguments_are_named(arguments, message, cli):
    code, _, errors = cli("rare", *arguments.split(), "--workers", 1)
    assert (code, message in errors) == (2, True)
