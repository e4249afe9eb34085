"""What counts make of a rate from cycles. The rate is 1e-9, and goes as the fourth power of p."""

import pytest

from homqec.experiments.rare.cycles.checks import Evidence, checked
from homqec.experiments.rare.cycles.sampling import GroupEstimates
from homqec.experiments.store.rare_curves import Comparison, RareRate

SAMPLES = [GroupEstimates((1e-9,) * 4, (1e-9,) * 4, 100, 256, False, None)] * 8


def comparison(factor, excess, failures=100):
    cycles = 1e-9 * factor**4
    shots = round(failures / cycles / excess)
    return Comparison(factor, shots, failures, cycles, cycles / 1.1, cycles * 1.1)


def judged(*comparisons):
    found = RareRate(1e-3, 1e-9, 9e-10, 1.1e-9, decoder_p=1e-3, method="cycles")
    return checked(found.per_observable(1e-9, 9e-10, 1.1e-9), Evidence(SAMPLES, comparisons, 0, 0))


@pytest.mark.parametrize(
    ("comparisons", "status"),
    [
        ([(10, 1), (20, 1)], "ok"),
        ([(10, 1.9), (20, 30)], "ok"),  # Near the threshold, failures are of another kind.
        ([(10, 2.1), (20, 2.1)], "lower_bound"),
        ([(10, 1.8), (20, 0.9)], "lower_bound"),  # The counts pull away.
        ([(10, 1)], "lower_bound"),
        ([(1, 1)], "ok"),
        ([(10, 1, 19), (20, 1)], "lower_bound"),
        ([(5, 10, 4), (10, 1), (20, 1)], "lower_bound"),  # Few failures, but far too many.
        ([(5, 1.5, 4), (10, 1), (20, 1)], "ok"),
        ([(10, 0.4), (20, 0.4)], "check_failed"),
        ([], "lower_bound"),
    ],
)
def test_ok_means_agreement_within_a_factor_of_two_at_the_lowest_count(comparisons, status):
    found = judged(*(comparison(*each) for each in comparisons))
    assert (found.status, found.rate is None) == (status, status != "ok")
    assert found.extrapolated == (status == "lower_bound" and found.high is not None)


def test_what_the_count_has_beyond_cycles_widens_the_interval():
    assert judged(comparison(10, 1.5), comparison(20, 1.5)).high == pytest.approx(1.65e-9)


def test_the_extrapolated_end_covers_a_slip_that_falls_more_slowly():
    """It has the rate 1e-6 at p, and goes as the square."""
    found = judged(*(comparison(factor, 1 + 1e3 / factor**2) for factor in (3, 6, 12)))
    assert (found.status, found.low) == ("lower_bound", 9e-10)
    assert 1e-6 < found.high < 3e-6
    assert "extrapolat" in found.text
    assert "extrapolation" in found.reason
