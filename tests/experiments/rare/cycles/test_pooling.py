import numpy as np
import pytest

from homqec.experiments.rare.cycles import pooling, sampling
from homqec.experiments.rare.cycles.tuning import FailureFeatures


def test_one_outlier_widens_the_interval_and_does_not_carry_the_rate():
    def pooled(heaviest):
        values = (heaviest, *np.linspace(0.5e-6, 1.5e-6, 99))
        return pooling.pooled(
            [sampling.GroupEstimates(values, values, 500, 9, False, FailureFeatures(0, 0, 0, 0))]
        )

    assert pooled(21e-6)[0] == pytest.approx(1.2e-6, rel=1e-6, abs=0)
    rate, low, high = pooled(901e-6)
    assert (rate, low < 1e-6, high > 1e-5) == (pytest.approx(1.485e-6), True, True)
