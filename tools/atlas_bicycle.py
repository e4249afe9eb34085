"""The bicycle codes as Bravyi et al. simulated them, in "High-threshold and low-overhead
fault-tolerant quantum memory".
"""

import math
from dataclasses import dataclass

import stim

from homqec import noise


@dataclass(frozen=True)
class Published:
    spec: str
    d: int
    fault_distance: int
    fit: tuple[float, float, float]

    def rate(self, p: float) -> float:
        """Their fit to the failures of a block in one round."""
        constant, linear, square = self.fit
        return p ** (self.fault_distance / 2) * math.exp(constant + linear * p + square * p * p)


_SPEC = "bivariate_bicycle({}, 6, 'x^3+y+y^2', 'y^3+x+x^2')"
PUBLISHED = {
    72: Published(_SPEC.format(6), 6, 6, (11.09, 365.6, -16088)),
    144: Published(_SPEC.format(12), 12, 10, (18.04, 1337, -96007)),
}


def circuit(n: int, p: float, bases: str) -> stim.Circuit:
    """d rounds, with the detectors and observables of "x", "z" or "xz"."""
    spec, basis = PUBLISHED[n].spec, "both" if bases == "xz" else bases
    return noise.noisy_circuit(
        spec, "uniform", p, rounds=PUBLISHED[n].d, basis=basis, schedule="published"
    )
