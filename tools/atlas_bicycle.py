"""The bicycle codes as Bravyi et al. simulated them, in "High-threshold and low-overhead
fault-tolerant quantum memory".

Their ancillas are reset and read in the X basis without an H, so a round has eight layers and only
the data idle. On that circuit `sd6` is their noise.
"""

import math
from dataclasses import dataclass

import numpy as np
import stim

from homqec import circuits, codes, noise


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


def _round(spec: str, n: int, tag: str) -> stim.Circuit:
    """The X ancillas follow the data, and the Z ancillas them. The Z results come first."""
    lockstep = circuits.memory_circuit(spec, rounds=1, schedule="lockstep")
    layers = [line.targets_copy() for line in lockstep.flattened() if line.name == "CX"]
    x, z = range(n, 3 * n // 2), range(3 * n // 2, 2 * n)
    beside = {0: [("RX", x)], 6: [("M", z)], 7: [("MX", x), ("R", z)]}
    circuit = stim.Circuit()
    for time, gates in enumerate([*layers, []]):
        for name, targets in (("CX", gates), *beside.get(time, [])):
            if targets:
                circuit.append(name, targets, tag=tag)
        circuit.append("TICK")
    return circuit


def circuit(n: int, p: float, bases: str) -> stim.Circuit:
    """d rounds between perfect ones, with the detectors and observables of "x", "z" or "xz"."""
    published = PUBLISHED[n]
    code = codes.parse(published.spec)
    sides = {"z": (code.lz, range(-n, -n // 2)), "x": (code.lx, range(-n // 2, 0))}
    observables, detectors = stim.Circuit(), stim.Circuit()
    for basis in bases:
        logicals, results = sides[basis]
        for row in logicals.toarray():
            paulis = [stim.target_pauli(int(qubit), basis) for qubit in np.flatnonzero(row)]
            observables.append("OBSERVABLE_INCLUDE", paulis, observables.num_observables)
        for result in results:
            detectors.append("DETECTOR", [stim.target_rec(result), stim.target_rec(result - n)])
    perfect, noisy = (_round(published.spec, n, tag) for tag in ("noiseless", ""))
    # The last noisy round resets the Z ancillas for the next, so only the one after is perfect.
    memory = observables + perfect + (noisy + detectors) * published.d + (perfect + detectors) * 2
    return noise.sd6().apply(memory + observables, p)
