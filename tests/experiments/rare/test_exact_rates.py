"""Sums of repetition codes, whose rates are known: an interval holds, or the status is not ok."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats
from support import repetition

import homqec

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SHOTS = {"auto": 40_000, "strata": 20_000, "cycles": 6_000, "splitting": 150_000}


def failure_rate(length, p):
    tie = 0 if length % 2 else stats.binom.pmf(length // 2, length, p) / 2
    return stats.binom.sf(length // 2, length, p) + tie


def strength_for(length, rate):
    def excess(log_p):
        return math.log(max(failure_rate(length, math.exp(log_p)), 1e-300) / rate)

    return math.exp(optimize.brentq(excess, -50, -0.7))


def write_sum(blocks, *, shares_observable=False, random=None):
    """Returns the rate, to first order in the blocks' own. `random` shuffles the detectors."""
    count = sum(length - 1 for length, _ in blocks)
    names, lines = iter(random.permutation(count) if random else range(count)), []
    for index, (length, p) in enumerate(blocks):
        detectors = [f"D{next(names)}" for _ in range(length - 1)]
        ends = [f"L{0 if shares_observable else index}", *detectors, ""]
        lines += [f"error({p}) {ends[i]} {ends[i + 1]}" for i in range(length)]
    Path("a.dem").write_text("\n".join(lines))
    return sum(failure_rate(*block) for block in blocks)


def rate_by(method):
    return homqec.rare("a.dem", method=method, shots=SHOTS[method], workers=1).iloc[0]


def assert_honest(found, exact):
    assert not found.low > exact * 1.0001
    assert found.status != "ok" or exact <= found.high * 1.0001
    assert found.status != "lower_bound" or found.extrapolated or math.isnan(found.high)


@pytest.mark.parametrize("method", SHOTS)
@pytest.mark.parametrize("seed", [0, *(pytest.param(s, marks=pytest.mark.slow) for s in (1, 2))])
def test_random_sums(seed, method):
    """Blocks of unlike lengths with rates of one order, so that missing any would show."""
    random, blocks = np.random.default_rng([seed, list(SHOTS).index(method)]), []
    scale = 10 ** random.uniform(-11, -6)
    for length in random.choice([2, 3, 4, 5, 6, 7, 9, 15], 3).tolist():
        p = strength_for(length, scale * 10 ** random.uniform(-1, 1))
        blocks += [(length, p)] * random.choice([1, 1, 4])
    shuffled = random if random.random() < 0.5 else None
    exact = write_sum(blocks, shares_observable=random.random() < 0.5, random=shuffled)
    assert_honest(rate_by(method), exact)


@pytest.mark.parametrize("place", [20, pytest.param(7, marks=pytest.mark.slow)])
def test_one_weak_block_among_many_counts_wherever_it_is(place):
    blocks = [(9, 1e-3)] * 20
    blocks.insert(place, (3, 1e-5))
    assert write_sum(blocks) == pytest.approx(3.025e-10, rel=1e-3, abs=0)
    found = rate_by("cycles")
    assert_honest(found, 3.025e-10)
    assert found.low > 2e-10


@pytest.mark.slow
def test_a_short_and_a_long_block_on_one_observable():
    exact = write_sum([(3, 1e-5), (41, 0.13)], shares_observable=True)
    assert exact == pytest.approx(5.04e-9, rel=1e-3, abs=0)
    assert_honest(rate_by("cycles"), exact)


@pytest.mark.parametrize("shared", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_a_block_that_fails_most_and_is_never_drawn_leaves_a_bound(shared):
    """Strong noise hides the even block, and the odd one has nearly all of the cycles' weight."""
    exact = write_sum([(3, 1e-12), (2, 1e-22)], shares_observable=shared)
    found = rate_by("cycles")
    assert (found.status, found.low < exact) == ("lower_bound", True)
    assert "seldom or never drawn may cause 97%" in found.reason


@pytest.mark.parametrize("method", ["auto", "cycles"])
def test_tiny_chances_are_not_clipped(method):
    Path("a.dem").write_text(repetition(5, 1e-60))
    found = rate_by(method)
    assert_honest(found, 1e-179)
    assert found.low > 5e-180


def test_rates_that_floating_point_cannot_give_are_refused():
    Path("a.dem").write_text(repetition(5, 1e-120))
    table = homqec.rare("toric(3)", "depolarizing", [1e-17, 1e-9], shots=5_000, workers=1)
    for found in (rate_by("auto"), table.iloc[0]):
        assert (found.status, np.isnan([found.rate, found.high]).all()) == ("not_reached", True)
    assert table.status[1] == "ok"


@pytest.mark.parametrize("method", SHOTS)
@pytest.mark.parametrize("others", ["", "error(0.01) D0 L1"])
def test_a_fault_that_fails_alone_needs_no_cycle(others, method):
    Path("a.dem").write_text(f"error(1e-6) L0\n{others}")
    found = rate_by(method)
    assert (found.rate, found.fewest_faults) == (pytest.approx(1e-6, rel=0.01), 1)
