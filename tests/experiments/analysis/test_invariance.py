"""Saturated rows, labels and the order of rows never move a threshold or a rate per round."""

import json
import random
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import homqec

THRESHOLD = 0.0035
GRIDS = [
    (0.001, 0.002, 0.004),
    (0.001, 0.002, 0.003, 0.005),
    (0.002, 0.003, 0.004, 0.005),
    (0.0028, 0.0031, 0.0034, 0.0037, 0.004, 0.0043),
]


def rate(d, p, ceiling=0.5):
    """Every size has one rate at the threshold, and levels off at that of guessing."""
    return -np.expm1(-0.06 * (p / THRESHOLD) ** ((d + 1) / 2)) * ceiling


def sampled(sizes, grid, seed, shots=50_000, ceiling=0.5, **labels):
    draw = np.random.default_rng(seed).binomial
    return [
        ({"d": d, "p": p, "r": 3 * d, **labels}, shots, int(draw(shots, rate(d, p, ceiling))))
        for d in sizes
        for p in grid
    ]


def write(rows):
    lines = [
        f'{shots},{errors},0,1,any,{i},"{json.dumps(labels).replace(chr(34), 2 * chr(34))}"'
        for i, (labels, shots, errors) in enumerate(rows)
    ]
    header = "shots,errors,discards,seconds,decoder,strong_id,json_metadata"
    Path("a.csv").write_text("\n".join([header, *lines, ""]))
    return "a.csv"


def results(rows):
    """Each family's estimate, and the rate per round of each point below saturation."""
    points = homqec.read_stats(write(rows))
    table, points = homqec.thresholds(points), points[points.p < 0.006]
    return (
        sorted(map(str, table[["status", "threshold", "low", "high", "method"]].values.tolist())),
        sorted(zip(points.d, points.p, points.rate_per_round, strict=True)),
    )


seeds, grids = st.integers(0, 10**6), st.sampled_from(GRIDS)


@settings(max_examples=14, phases=[Phase.generate])
@given(
    seeds,
    grids,
    st.sampled_from([(5, 11), (7, 15), (5, 9, 13)]),
    st.sampled_from([0.5, 0.75, 1]),
    st.sampled_from([(0.012,), (0.016, 0.03), (0.01, 0.011, 0.05, 0.2)]),
    st.sampled_from([60, 2_000, 10**6]),
)
def test_saturated_rows_change_nothing(seed, grid, sizes, ceiling, far, shots):
    rows = sampled(sizes, grid, seed, ceiling=ceiling)
    before = results(rows)
    assert "'ok'" in before[0][0]
    assert results(rows + sampled(sizes, far, seed, shots, ceiling)) == before


IRRELEVANT = [
    lambda labels, draw: "constant",
    lambda labels, draw: f"{draw.getrandbits(64):x}",
    lambda labels, draw: draw.randrange(10**6),
    lambda labels, draw: 2 * labels["d"] ** 2 - 1,
    lambda labels, draw: labels["p"] / 7,
    lambda labels, draw: f"runs/{labels['d']}_{labels['p']}.stim",
    lambda labels, draw: f"node-{'ab'[(labels['d'] // 2 + round(labels['p'] * 1e4) // 3) % 2]}",
]


@settings(max_examples=12, phases=[Phase.generate])
@given(seeds, st.lists(st.sampled_from(IRRELEVANT), max_size=3), st.permutations("abxyz"))
def test_labels_and_the_order_of_rows_change_nothing(seed, extras, names):
    sizes, grid, draw = (5, 11), GRIDS[3], random.Random(seed)
    rows = sampled(sizes, grid, seed, style="one") + sampled(sizes, grid, seed + 1, style="two")
    before = results(rows)
    assert len(before[0]) == 2
    changed = []
    for labels, *counts in rows:
        own = {"distance": labels["d"], "error_rate": labels["p"], "rounds": labels["r"]}
        own[names[-1]] = labels["style"]
        own |= {name: extra(labels, draw) for name, extra in zip(names, extras, strict=False)}
        changed.append((dict(draw.sample(list(own.items()), len(own))), *counts))
    assert results(draw.sample(changed, len(changed))) == before


@settings(max_examples=25, phases=[Phase.generate])
@given(
    st.sets(st.integers(3, 12), min_size=3, max_size=6),
    st.integers(3, 12),
    st.sampled_from([0.005, 0.0045]),
    st.sampled_from([1, 2, 3]),
    st.permutations(["c", "q"]),
)
def test_a_scan_of_sizes_beside_a_scan_of_p_is_two_families(sizes, size, p, blocks, keys):
    def row(name, d, p, qubits):
        return {"d": d, "p": p, keys[0]: name, keys[1]: qubits}, 1000, 10

    rows = [row("store", d, p, d * d) for d in sorted(sizes)]
    rows += [row("merge", size, p / 1000, blocks * size**2) for p in (1, 2, 3, 5, 7, 10, 20)]
    groups = list(homqec.read_stats(write(rows)).group)
    assert groups == [groups[0]] * len(sizes) + [groups[-1]] * 7
    assert groups[0] != groups[-1]


def test_a_label_that_is_scattered_over_one_scan_splits_nothing():
    rows = sampled((5, 11), GRIDS[3], 0)
    hosts = [({**own, "host": "abbab"[i % 5]}, *counts) for i, (own, *counts) in enumerate(rows)]
    assert results(hosts) == results(rows)


def test_saturated_rows_far_above_a_coarse_crossing():
    errors = {5: (18, 145, 1140, 7863, 29943), 11: (0, 21, 1324, 31760, 49555)}
    grid = 0.001, 0.002, 0.004, 0.008, 0.016
    rows = [({"d": d, "p": p}, 10**5, errors[d][i]) for d in errors for i, p in enumerate(grid)]
    entry = homqec.thresholds(write(rows)).iloc[0]
    assert entry.threshold == pytest.approx(0.0038, abs=5e-5)
    assert "saturate" not in entry.reason


@pytest.mark.parametrize(
    ("grid", "small", "large"),
    [
        # The larger code is seen to lose, but only where both have all but saturated.
        ((1, 2, 3, 6), (2, 30, 150, 470), (0.1, 9, 130, 485)),
        ((1, 2, 3, 6, 8, 10), (2, 30, 150, 470, 499, 500), (0.1, 9, 130, 485, 500, 500)),
        # The gap closes because both level off.
        (
            (1, 2, 3, 4, 5, 6, 7),
            (2, 30, 200, 440, 487, 499, 500),
            (0.1, 9, 180, 439, 485, 500, 501),
        ),
        # The gap hardly narrows, so that it would close only at the saturated end.
        ((1, 2, 3, 6, 7, 10), (2, 30, 150, 499, 500, 500), (0.3, 12, 83, 500, 500, 500)),
    ],
)
def test_a_crossing_is_not_put_at_the_saturated_end_of_its_bracket(grid, small, large, cli):
    rows = [
        ({"d": d, "p": p / 1000}, 50_000, int(50 * own))
        for d, rates in ((9, small), (15, large))
        for p, own in zip(grid, rates, strict=True)
    ]
    entry = homqec.thresholds(write(rows)).iloc[0]
    assert (entry.low, entry.high) == (0.003, 0.006)
    if large[2] == 83:
        assert (entry.status, entry.threshold) == ("bracketed", None)
        assert "between 0.3% and 0.6%" in cli("threshold", "a.csv")[1]
    else:
        assert entry.threshold == pytest.approx(0.0032, rel=0.04)


@pytest.mark.parametrize("ceiling", [0.5, 0.75, 1])
@pytest.mark.parametrize("sizes", [(9, 15), (7, 13, 19)])
def test_one_long_step_into_saturation_gives_no_narrow_interval(sizes, ceiling):
    rows = sampled(sizes, (0.001, 0.002, 0.006), 0, 10**7, ceiling)
    entry = homqec.thresholds(write(rows)).iloc[0]
    assert (entry.status, entry.low, entry.high) == ("bracketed", 0.002, 0.006)
