"""Noise on data qubits and syndrome bits, with perfect gates."""

from collections.abc import Callable
from dataclasses import dataclass

import stim

from homqec.circuits.tags import DATA_NOISE, NOISELESS
from homqec.core.errors import InputError, number
from homqec.noise.heralds import erased_qubits, with_herald_detectors
from homqec.noise.model import NoiseModel, noise_model
from homqec.noise.products import flipped
from homqec.noise.text import ANNOTATIONS, channel, is_channel, line, repeated, targets_of


def _is_measurement(item: stim.CircuitInstruction) -> bool:
    if item.tag == NOISELESS or item.name in ANNOTATIONS or is_channel(item):
        return False
    return bool(stim.gate_data(item.name).produces_measurements)


@dataclass(repr=False)
class _DataNoise(NoiseModel):
    channels: dict[str, list[float]]  # Stim's channels, with their rates as multiples of p.
    max_p: float
    syndrome_rate: Callable[[float], float] | None = None
    erases: bool = False

    def __post_init__(self) -> None:
        self.extraction = "direct" if self.syndrome_rate else "final"
        self.joins_bases = not set(self.channels) <= {"X_ERROR", "Z_ERROR"}

    def _noisy_lines(self, circuit: stim.Circuit, p: float) -> list[str]:
        if f"I[{DATA_NOISE}]" not in str(circuit):
            raise InputError(
                f"{self.spec} strikes where a circuit has I[{DATA_NOISE}], and this one has none. "
                "Use a circuit-level model such as sd6."
            )
        lines = self._lines(circuit, p)
        return with_herald_detectors(lines) if self.erases else lines

    def _lines(self, circuit: stim.Circuit, p: float) -> list[str]:
        lines = []
        for item in circuit:
            if isinstance(item, stim.CircuitRepeatBlock):
                lines += repeated(item.tag, item.repeat_count, self._lines(item.body_copy(), p))
            elif (item.name, item.tag) == ("I", DATA_NOISE):
                lines += erased_qubits(p if self.erases else 0.0, targets_of(item))
                for name, multiples in self.channels.items():
                    lines += channel(
                        name, [multiple * p for multiple in multiples], targets_of(item)
                    )
            elif self.syndrome_rate and (q := self.syndrome_rate(p)) and _is_measurement(item):
                lines.append(flipped(item, q))
            else:
                lines.append(line(item))
        return lines


@noise_model
def bit_flip() -> NoiseModel:
    """X on each data qubit with probability p, once."""
    return _DataNoise({"X_ERROR": [1]}, max_p=0.5)


@noise_model
def phase_flip() -> NoiseModel:
    """Z on each data qubit with probability p, once. Only the bases "x" and "both" see it."""
    return _DataNoise({"Z_ERROR": [1]}, max_p=0.5)


@noise_model
def depolarizing() -> NoiseModel:
    """X, Y or Z on each data qubit with probability p/3 each, once."""
    return _DataNoise({"DEPOLARIZE1": [1]}, max_p=0.75)


@noise_model
def biased(eta: float) -> NoiseModel:
    """A Pauli error with probability p, once, where pz = eta (px + py) and px = py."""
    eta = number("eta", eta, 0)
    rare = 1 / (2 * (1 + eta))
    return _DataNoise({"PAULI_CHANNEL_1": [rare, rare, eta / (1 + eta)]}, max_p=0.5)


@noise_model
def erasure() -> NoiseModel:
    """Each data qubit is erased with probability p, once: a herald fires, and it gets any Pauli."""
    return _DataNoise({}, max_p=1.0, erases=True)


@noise_model
def phenomenological(q: float | None = None, q_ratio: float | None = None) -> NoiseModel:
    """Each round flips every data qubit, in each basis, at rate p, then every syndrome bit.

    Syndrome bits flip at rate p, or `q`, or `q_ratio` times p. The last readout is perfect.
    """
    channels: dict[str, list[float]] = {"X_ERROR": [1], "Z_ERROR": [1]}
    if q is not None and q_ratio is not None:
        raise InputError("Give the measurement rate as q or as q_ratio, not both.")
    if q is not None:
        fixed = number("q", q, 0, 0.5)
        return _DataNoise(channels, 0.5, lambda _: fixed)
    ratio = 1.0 if q_ratio is None else number("q_ratio", q_ratio, 0)
    return _DataNoise(channels, 0.5 / max(1.0, ratio), lambda p: ratio * p)
