import numpy as np
import stim
from hypothesis import given
from hypothesis import strategies as st
from support import matrices

from homqec.algebra.dem import read_errors

targets = st.lists(st.sampled_from(["D0", "D1", "D2", "D13", "L0", "L70"]), min_size=1, max_size=4)
errors = st.builds(
    "error{}({!r}) {}".format,
    st.sampled_from(["", "[a tag (D5)]"]),
    st.floats(0, 1, allow_subnormal=False),
    st.lists(targets.map(" ".join), max_size=3).map(" ^ ".join),
)
lines = st.lists(
    errors | st.sampled_from(["shift_detectors 2", "shift_detectors(0, 1) 3", "detector(1, 2) D4"]),
    max_size=6,
)


@given(lines, lines)
def test_errors_are_read_as_stim_lists_them(before, repeated):
    dem = stim.DetectorErrorModel(
        "\n".join([*before, "repeat 2 {", *repeated, "repeat 3 {", *before, "}", "}", *repeated])
    )
    (checks, flips, chances), table = matrices(dem), read_errors(dem)
    assert np.array_equal(table.detectors.toarray(), checks.T)
    assert np.array_equal(table.observables.toarray(), flips.T)
    assert np.array_equal(table.probabilities, chances)


def test_errors_of_one_effect_cancel_in_pairs():
    text = "error(0.1) D1\nerror(0.3) D0\nerror(0.2) D1 D0 ^ D0\nerror(0) D2\nerror(0.5) D2 D2"
    merged, rows = read_errors(stim.DetectorErrorModel(text)).merged()
    assert (rows.tolist(), merged.probabilities.round(12).tolist()) == ([2, 1], [0.26, 0.3])
