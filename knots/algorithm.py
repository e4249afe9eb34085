"""A classical simulation of the quantum algorithm in Section 4.5 of Schmidhuber et al.

Every state met is a function of the Laplacian, so it is held as a population for each eigenvector.
`_Device` knows those and hands out measurement outcomes; the estimators see only the outcomes.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import linalg

from homqec.algebra.binomial import interval
from homqec.algebra.gf2 import Sparse
from homqec.core.errors import choice, integer, number
from homqec.core.jit import Array
from homqec.knots.diagram import Link
from homqec.knots.invariants import khovanov_complex
from homqec.knots.notation import as_link

_Guess: TypeAlias = tuple[float, float, float]  # An estimate and its interval, not yet whole.

DEFAULT_BITS = 20
_RISK = 0.05
_FIRST_LOOK = 16
_TOLERATED_BIAS = 0.05  # In units of the Betti number.


@dataclass(frozen=True)
class Estimate:
    """A Betti number from simulated measurements, with a 95% interval, and what it cost.

    `accepted` of the `preparations` read phase zero; `swap_tests` were made on pairs of those.
    """

    estimate: int
    low: int
    high: int
    preparations: int
    accepted: int
    swap_tests: int


def thermal_populations(energies: Array, temperature: float, time: float | None) -> Array:
    """The Gibbs state, or where the fully mixed state is after `time` in a bath.

    The bath couples every pair of enhanced states alike. Its Davies generator then moves population
    from any eigenvector to any other at the Metropolis rate over the dimension.
    """
    if time is None:
        weights = np.exp((energies.min() - energies) / temperature)
        return np.asarray(weights / weights.sum())
    levels, level_of, sizes = np.unique(energies.round(9), return_inverse=True, return_counts=True)
    shares = sizes / len(energies)
    rates = shares[:, None] * np.exp(-np.maximum(levels[:, None] - levels, 0) / temperature)
    reached = linalg.expm(time * (rates - np.diag(rates.sum(axis=0)))) @ shares
    return np.asarray((reached.clip(0) / reached.clip(0).sum() / sizes)[level_of])


def chance_of_zero(phases: Array, bits: int) -> Array:
    """How often phase estimation with this many bits reads zero: the Fejer kernel."""
    return np.asarray((np.sinc(2**bits * phases) / np.sinc(phases)) ** 2)


def phase_scale(laplacian: Sparse) -> float:
    """Gershgorin's bound keeps every phase below one half, without a look at the spectrum."""
    return 2 * max(1.0, float(abs(laplacian).sum(axis=1).max()))


class _Device:
    def __init__(self, populations: Array, zero_chances: Array, seed: int) -> None:
        kept = populations * zero_chances
        self.acceptance = min(1.0, float(kept.sum()))
        self.purity = float(((kept / kept.sum()) ** 2).sum()) if self.acceptance else 1.0
        self.preparations = self.accepted = self.swap_tests = self.passed = 0
        self._random = np.random.default_rng(seed)

    def run_until(self, preparations: int, swapping: bool) -> None:
        self.accepted += int(
            self._random.binomial(preparations - self.preparations, self.acceptance)
        )
        self.preparations = preparations
        pairs = self.accepted // 2 - self.swap_tests if swapping else 0
        self.passed += int(self._random.binomial(pairs, min(1.0, (1 + self.purity) / 2)))
        self.swap_tests += pairs


def _from_frequency(device: _Device, dim: int, risk: float) -> _Guess:
    """The fully mixed state reads zero with probability betti / dim."""
    low, high = interval(device.accepted, device.preparations, risk)
    return dim * device.accepted / device.preparations, dim * float(low), dim * float(high)


def _from_swap_tests(device: _Device, dim: int, risk: float) -> _Guess:
    """Two copies of the kernel's mixed state pass with probability 1/2 + 1/(2 betti)."""
    # No thermal state has less than 1 / dim in a kernel, so a lower acceptance shows there is none.
    _, fewest, most = _from_frequency(device, dim, risk / 2)
    if most < 1:
        return 0, 0, 0
    low, high = interval(device.passed, device.swap_tests, risk / 2)

    def betti(passing: float) -> float:
        return 1 / max(2 * passing - 1, 1 / dim)

    guess = betti(device.passed / device.swap_tests) if device.swap_tests else 0
    # Leakage is taken to stay below half of that least acceptance.
    return guess, betti(float(high)) if fewest > 0.5 else 0, betti(float(low))


def _measure(
    device: _Device, infer: Callable[[_Device, int, float], _Guess], dim: int, budget: int
) -> Estimate:
    """Double the preparations until one whole number is left. The looks share the risk."""
    looks = [_FIRST_LOOK << k for k in range(64) if _FIRST_LOOK << k < budget] + [budget]
    for preparations in looks:
        device.run_until(preparations, swapping=infer is _from_swap_tests)
        guess, least, most = infer(device, dim, _RISK / len(looks))
        low, high = math.ceil(least - 1e-9), math.floor(most + 1e-9)
        if low >= high:
            break
    low, high = sorted((low, high))
    estimate = min(max(round(guess), low), high)
    return Estimate(estimate, low, high, device.preparations, device.accepted, device.swap_tests)


def estimate_betti(
    link: Link | str,
    i: int,
    j: int,
    *,
    method: str = "thermal",
    temperature: float = 0.1,
    relaxation_time: float | None = None,
    bits: int = DEFAULT_BITS,
    max_preparations: int = 10_000_000,
    shifted: bool = True,
    seed: int = 0,
) -> Estimate:
    """Simulate the quantum algorithm for one Betti number, in a block of up to 6,000 dimensions.

    The interval covers sampling error. Leakage biases it as it would on a device; the simulation
    knows when that happens, and warns.

    Args:
        method: "thermal" projects a thermal state on the kernel and makes SWAP tests. "uniform" is
            the older estimator, which counts how often the fully mixed state reads zero.
        relaxation_time: None prepares the Gibbs state; a number relaxes towards it for that long.
        bits: of the phase estimation.

    >>> estimate_betti("braid([1, 1, 1])", 2, 5).estimate
    1
    """
    thermal = choice("method", method, ("thermal", "uniform")) == "thermal"
    temperature, bits = number("temperature", temperature, 1e-9), integer("bits", bits, 1, 40)
    time = None if relaxation_time is None else number("relaxation_time", relaxation_time, 0, 1e9)
    budget = integer("max_preparations", max_preparations, 1, 10**15)
    seed = integer("seed", seed, 0)
    chain = khovanov_complex(as_link(link), shifted=shifted)
    energies = chain.eigenvalues(i, j)
    dim = len(energies)
    if not dim:
        warnings.warn(f"Bidegree ({i}, {j}) has no enhanced states to prepare.", stacklevel=2)
        return Estimate(0, 0, 0, 0, 0, 0)

    scale = phase_scale(chain.laplacian(i, j))
    populations = thermal_populations(energies, temperature, time if thermal else 0.0)
    device = _Device(populations, chance_of_zero(energies / scale, bits), seed)
    found = _measure(device, _from_swap_tests if thermal else _from_frequency, dim, budget)

    betti, in_kernel = int(np.sum(energies == 0)), float(populations[energies == 0].sum())
    limit = 1 / device.purity if thermal and betti else dim * device.acceptance
    if abs(limit - betti) > _TOLERATED_BIAS:
        cure = "more bits or a lower temperature" if thermal else "more bits"
        warnings.warn(
            f"Excited states leak through phase estimation with {bits} bits, so the estimate and "
            f"its interval are biased. Use {cure}.",
            stacklevel=2,
        )
    if thermal and betti and in_kernel < 0.5:
        warnings.warn(
            f"Only {in_kernel:.2%} of the prepared state is in the kernel. Use a lower temperature"
            f"{'' if time is None else ' or a longer relaxation time'}.",
            stacklevel=2,
        )
    if found.low < found.high:
        warnings.warn(
            f"{found.preparations:,} preparations do not settle the Betti number.", stacklevel=2
        )
    return found
