from pathlib import Path

import numpy as np
import pytest
import sinter
from scipy import special

import homqec

THRESHOLD = 0.0032
GRID = 0.001, 0.002, 0.003, 0.005, 0.006, 0.007, 0.008, 0.009, 0.01
LAWS = {
    "one observable": lambda d, x: -np.expm1(-0.3 * x ** ((d + 1) / 2)) / 2,
    "every size saturates": lambda d, x: -np.expm1(-0.4 * x ** (d + 5)) / 2,
    "two observables": lambda d, x: -np.expm1(-0.3 * x ** ((d + 1) / 2)) * 0.75,
    "many observables": lambda d, x: -np.expm1(-0.5 * x ** (d + 3)),
    "scaling form": lambda d, x: special.expit(2 * (x - 1) * d ** (1 / 1.2) - 0.5) / 2,
}


def fitted(law, sizes, grid=GRID, shots=200_000, seed=0):
    random = np.random.default_rng(seed)
    rows = [
        sinter.TaskStats(
            strong_id=f"{d}-{p}",
            decoder="any",
            json_metadata={"d": d, "p": p},
            shots=shots,
            errors=int(random.binomial(shots, law(d, p / THRESHOLD))),
        ).to_csv_line()
        for d in sizes
        for p in grid
    ]
    Path("counts.csv").write_text("\n".join([sinter.CSV_HEADER, *rows, ""]))
    return homqec.thresholds("counts.csv").iloc[0]


@pytest.mark.parametrize("sizes", [range(3, 20, 2), (9, 15)])
@pytest.mark.parametrize("law", LAWS)
def test_a_coarse_grid_that_ends_in_saturation(law, sizes):
    entry = fitted(LAWS[law], sizes)
    assert entry.threshold == pytest.approx(THRESHOLD, rel=0.05)
    assert 0.003 <= entry.low < THRESHOLD < entry.high <= 0.005
    assert "extrapolated" in entry.reason
    assert all(pair["high"] is None or pair["high"] <= 0.005 for pair in entry.crossings)


def test_saturated_points_beside_a_fine_grid_change_nothing():
    fine, law = list(np.linspace(0.0028, 0.0036, 9)), LAWS["scaling form"]
    entry = fitted(law, (9, 13, 19), [*fine, 0.008, 0.01, 0.02])
    assert entry.method == "finite-size scaling"
    assert 0.0031 < entry.low < THRESHOLD < entry.high < 0.0033


def test_a_grid_whose_last_point_alone_has_saturated():
    entry = fitted(LAWS["every size saturates"], (5, 7, 9), GRID[:4])
    assert (entry.low, entry.high) == (0.003, 0.005)


def test_a_rate_that_climbs_through_one_half_has_not_saturated():
    entry = fitted(lambda d, x: 0.5 * 1.25**-5 * x ** (d / 2), (6, 10), (0.002, 0.003, 0.004))
    assert 0.0031 < entry.low < entry.high < 0.0033


def test_saturation_without_a_win_is_no_threshold():
    assert fitted(LAWS["scaling form"], (5, 9, 13), GRID[3:]).threshold is None


def test_no_interval_is_open_ended():
    grid, law = list(np.linspace(0.0026, 0.0038, 7)), LAWS["scaling form"]
    found = [fitted(law, (15, 17, 19), grid, 1200, seed) for seed in range(2, 5)]
    assert all(0 < entry.low < entry.high < 0.0064 for entry in found if entry.status == "ok")
    assert any("no bound" in entry.reason for entry in found)
