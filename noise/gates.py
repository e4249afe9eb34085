"""Circuit-level noise, after Gidney, Newman, Fowler and Broughton, "A Fault-Tolerant Honeycomb
Memory". A measurement is preceded by a flip of its qubit; its result is not flipped separately.
That of a product is, since no one flip of a qubit stands for it.
"""

import warnings
from dataclasses import replace

import stim

from homqec.circuits.tags import NOISELESS
from homqec.core.errors import InputError, choice, number, shorten
from homqec.noise.description import EM3, SD6, SI1000, UNIFORM, Hardware
from homqec.noise.heralds import erased_pairs, with_herald_detectors
from homqec.noise.layers import Layer, Walk, instructions, is_classical, is_operation, used_qubits
from homqec.noise.model import NoiseModel, noise_model
from homqec.noise.products import PRODUCT_GATES, flipped, supports, with_correlated_errors
from homqec.noise.text import channel, line, targets_of

_FLIPS = {
    f"{kind}{basis}": "Z_ERROR" if basis == "X" else "X_ERROR"
    for kind in ("R", "M", "MR")
    for basis in ("", "X", "Y")
}


class GateNoise(NoiseModel):
    spec = "circuit-level noise"  # A preset has its own.
    hardware: Hardware

    def __init__(self, hardware: Hardware) -> None:
        self.hardware, self.extraction = hardware, hardware.gate
        self.max_p, self.erases = 0.5 / max(1.0, hardware.largest), hardware.erased > 0

    def _noisy_lines(self, circuit: stim.Circuit, p: float) -> list[str]:
        items, qubits = list(instructions(circuit)), used_qubits(circuit)
        for item in items:
            if is_operation(item) and item.tag != NOISELESS and not is_classical(item):
                self._require_rule(item)
        if any(stim.gate_data(i.name).is_noisy_gate and any(i.gate_args_copy()) for i in items):
            warnings.warn(
                f"The circuit has noise already. It is kept, and {self.spec} is added to it; "
                "circuit.without_noise() removes it.",
                stacklevel=4,
            )

        spare, hardware = circuit.num_qubits, self.hardware

        def idling(layer: Layer) -> list[str]:
            if not layer.busy:
                return []
            idle = qubits - layer.busy - layer.spared
            # A gate is short beside a measurement, so its qubits wait as the idle ones do.
            waiting = idle | (layer.busy - layer.collapsed) if layer.collapsed else ()
            return [
                text
                for rate, resting in ((hardware.idle, idle), (hardware.wait, waiting))
                if rate
                for text in channel("DEPOLARIZE1", [rate * p], " ".join(map(str, sorted(resting))))
            ]

        has_idle_noise = bool(hardware.idle or hardware.wait)
        walk = Walk(lambda item: self._gate(item, p, spare), idling, has_idle_noise)
        lines = walk.lines(circuit)
        if walk.has_split and walk.marks_splits:
            warnings.warn(
                "The circuit uses a qubit more than once between two TICKs. It was split into "
                "layers at each such gate, and idle qubits get their noise in every layer.",
                stacklevel=4,
            )
        return with_herald_detectors(lines) if self.erases else lines

    def _require_rule(self, item: stim.CircuitInstruction) -> None:
        if item.name in PRODUCT_GATES:
            return
        gate, rates = stim.gate_data(item.name), self.hardware
        plain_gate = gate.is_unitary and (gate.is_single_qubit_gate or gate.is_two_qubit_gate)
        foreign = item.name != "CZ" if gate.is_two_qubit_gate else item.name not in ("R", "M", "MR")
        if not (plain_gate or item.name in _FLIPS):
            cure = f"write it in one- and two-qubit gates, or tag it as {item.name}[{NOISELESS}]."
        elif (
            self.hardware.native_only
            and foreign
            and (gate.is_two_qubit_gate or item.name in _FLIPS)
        ):
            cure = (
                "it is defined for CZ and for Z-basis resets and measurements. The same rates on "
                f"any gates are custom(one_qubit={rates.one_qubit}, idle={rates.idle}, "
                f"reset={rates.reset}, measure={rates.measure}, wait={rates.wait})."
            )
        else:
            return
        raise InputError(f"{self.spec} has no rule for {shorten(str(item), 40)}: {cure}")

    def _gate(self, item: stim.CircuitInstruction, p: float, spare: int) -> list[str]:
        if item.name in PRODUCT_GATES:
            return self._products(item, p, spare)
        gate = stim.gate_data(item.name)
        targets = targets_of(item).replace("!", "")
        if item.name in _FLIPS:
            before = channel(
                _FLIPS[item.name], [self.hardware.measure * p * gate.produces_measurements], targets
            )
            after = channel(_FLIPS[item.name], [self.hardware.reset * p * gate.is_reset], targets)
            return [*before, line(item), *after]
        if gate.is_two_qubit_gate:
            return [str(item), *self._after_pairs(targets, p, spare)]
        return [str(item), *channel("DEPOLARIZE1", [self.hardware.one_qubit * p], targets)]

    def _after_pairs(self, targets: str, p: float, spare: int) -> list[str]:
        rate = self.hardware.two_qubit * p
        unseen = channel("DEPOLARIZE2", [rate * (1 - self.hardware.erased)], targets)
        return [*unseen, *erased_pairs(rate * self.hardware.erased, targets, spare)]

    def _products(self, item: stim.CircuitInstruction, p: float, spare: int) -> list[str]:
        groups = supports(item)
        pairs, wider = (
            " ".join(
                str(qubit) for group in groups if min(len(group), 3) == size for qubit in group
            )
            for size in (2, 3)
        )
        after = channel("DEPOLARIZE1", [self.hardware.two_qubit * p], wider)
        return [
            flipped(item, self.hardware.measure * p),
            *self._after_pairs(pairs, p, spare),
            *after,
        ]


class _PairNoise(GateNoise):
    def _require_rule(self, item: stim.CircuitInstruction) -> None:
        if item.name in PRODUCT_GATES:
            is_foreign = max(map(len, supports(item)), default=0) > 2
        else:
            is_foreign = stim.gate_data(item.name).is_two_qubit_gate
        if is_foreign:
            raise InputError(
                f"{self.spec} has no rule for {shorten(str(item), 40)}: its only operation on "
                "several qubits is the measurement of a pair. Use sd6, or tag it as "
                f"{item.name}[{NOISELESS}]."
            )
        super()._require_rule(item)

    def _products(self, item: stim.CircuitInstruction, p: float, spare: int) -> list[str]:
        return with_correlated_errors(item, p, spare)


@noise_model
def sd6(erased: float = 0) -> NoiseModel:
    """Standard depolarizing noise: every gate, idle step, reset and measurement fails at rate p.

    The share `erased` of the two-qubit gates' faults are erasures of both qubits, with one herald.
    """
    return GateNoise(replace(SD6, erased=number("erased", erased, 0, 1)))


@noise_model
def uniform() -> NoiseModel:
    """The rates of `sd6`, on hardware that also resets and measures in X.

    It is the model of Bravyi et al., "High-threshold and low-overhead fault-tolerant quantum
    memory". Memory circuits for it use RX and MX, and so need no H.
    """
    return GateNoise(UNIFORM)


@noise_model
def si1000() -> NoiseModel:
    """Superconducting-inspired noise on CZ circuits: slow, noisy measurements and good idling."""
    return GateNoise(SI1000)


@noise_model
def em3() -> NoiseModel:
    """Native pair measurements: at rate p, any two Paulis and perhaps a flip of the result.

    Resets and one-qubit measurements flip at p/2, idle qubits depolarize at p, and one-qubit gates
    are perfect.
    """
    return _PairNoise(EM3)


@noise_model
def custom(
    two_qubit: float = 1,
    one_qubit: float = 1,
    idle: float = 1,
    reset: float = 1,
    measure: float = 1,
    wait: float = 0,
    gate: str = "cx",
) -> NoiseModel:
    """Circuit-level noise with each rate a multiple of p; the defaults are `sd6`.

    `wait` is a further depolarizing of all the other qubits while some are measured or reset.
    `gate` is "cx" or "cz", for the memory circuits that are built for this model.
    """
    hardware = Hardware(
        two_qubit=number("two_qubit", two_qubit, 0),
        one_qubit=number("one_qubit", one_qubit, 0),
        idle=number("idle", idle, 0),
        reset=number("reset", reset, 0),
        measure=number("measure", measure, 0),
        wait=number("wait", wait, 0),
        gate=choice("gate", gate, ("cx", "cz")),
    )
    return GateNoise(hardware)
