"""Circuit-level noise, after Gidney, Newman, Fowler and Broughton, "A Fault-Tolerant Honeycomb
Memory". A measurement is preceded by a flip of its qubit; its result is not flipped separately.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import stim

from homqec.circuits.rounds import NOISELESS
from homqec.core.errors import InputError, choice, number, shorten
from homqec.noise.model import NoiseModel, channel, noise_model, repeated

_ANNOTATIONS = {"DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS", "SHIFT_COORDS", "MPAD"}
_FLIPS = {
    f"{kind}{basis}": "Z_ERROR" if basis == "X" else "X_ERROR"
    for kind in ("R", "M", "MR")
    for basis in ("", "X", "Y")
}


def _used_qubits(circuit: stim.Circuit) -> set[int]:
    qubits: set[int] = set()
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            qubits |= _used_qubits(item.body_copy())
        elif item.name not in _ANNOTATIONS:
            qubits.update(t.qubit_value for t in item.targets_copy() if t.qubit_value is not None)
    return qubits


def _disjoint_runs(item: stim.CircuitInstruction) -> Iterator[stim.CircuitInstruction]:
    """The instruction in parts that use no qubit twice, so that noise comes between two uses."""
    targets = item.targets_copy()
    if len({target.value for target in targets}) == len(targets):
        yield item
        return
    for group in item.target_groups():
        yield stim.CircuitInstruction(item.name, group, tag=item.tag)


@dataclass(repr=False)
class _GateNoise(NoiseModel):
    """Rates are multiples of p."""

    two_qubit: float
    one_qubit: float
    idle: float
    reset: float
    measure: float
    wait: float
    extraction: str
    native_only: bool = False

    def __post_init__(self) -> None:
        rates = (self.two_qubit, self.one_qubit, self.idle, self.reset, self.measure, self.wait)
        self.max_p = 0.5 / max(1.0, *rates)

    def _noisy_lines(self, circuit: stim.Circuit, p: float) -> list[str]:
        if len(_used_qubits(circuit)) > 2 and not circuit.num_ticks and (self.idle or self.wait):
            raise InputError(
                f"{self.spec} has idle noise, which needs TICKs between the circuit's layers. Add "
                "them, or use custom(idle=0)."
            )
        return self._block(circuit, p, _used_qubits(circuit))

    def _block(self, circuit: stim.Circuit, p: float, qubits: set[int]) -> list[str]:
        lines: list[str] = []
        layer: list[stim.CircuitInstruction] = []
        for item in circuit:
            if isinstance(item, stim.CircuitRepeatBlock):
                boundary = repeated(item, self._block(item.body_copy(), p, qubits))
            elif item.name == "TICK":
                boundary = [str(item)]
            else:
                layer.append(item)
                continue
            lines += self._layer(layer, p, qubits) + boundary
            layer = []
        return lines + self._layer(layer, p, qubits)

    def _layer(self, layer: list[stim.CircuitInstruction], p: float, qubits: set[int]) -> list[str]:
        lines: list[str] = []
        idle, noisy, collapsing = set(qubits), False, False
        for item in layer:
            if item.name in _ANNOTATIONS:
                lines.append(str(item))
                continue
            idle.difference_update(target.qubit_value for target in item.targets_copy())
            if item.tag == NOISELESS:
                lines.append(str(item))
                continue
            self._require_rule(item)
            noisy, collapsing = True, collapsing or item.name in _FLIPS
            for part in _disjoint_runs(item):
                lines += self._gate(part, p)
        resting = " ".join(map(str, sorted(idle))) if noisy else ""
        lines += channel("DEPOLARIZE1", [self.idle * p], resting)
        return lines + channel("DEPOLARIZE1", [self.wait * p * collapsing], resting)

    def _require_rule(self, item: stim.CircuitInstruction) -> None:
        gate = stim.gate_data(item.name)
        plain_gate = gate.is_unitary and (gate.is_single_qubit_gate or gate.is_two_qubit_gate)
        foreign = item.name != "CZ" if gate.is_two_qubit_gate else item.name not in ("R", "M", "MR")
        if gate.is_noisy_gate and any(item.gate_args_copy()):
            cure = "the circuit already has noise. Start from circuit.without_noise()."
        elif not (plain_gate or item.name in _FLIPS):
            cure = f"write it in one- and two-qubit gates, or tag it as {item.name}[{NOISELESS}]."
        elif any(target.qubit_value is None for target in item.targets_copy()):
            cure = f"it has a classical control. Tag it as {item.name}[{NOISELESS}]."
        elif self.native_only and foreign and (gate.is_two_qubit_gate or item.name in _FLIPS):
            cure = (
                "it is defined for CZ and for Z-basis resets and measurements. The same rates on "
                f"any gates are custom(one_qubit={self.one_qubit}, idle={self.idle}, "
                f"reset={self.reset}, measure={self.measure}, wait={self.wait})."
            )
        else:
            return
        raise InputError(f"{self.spec} has no rule for {shorten(str(item), 40)}: {cure}")

    def _gate(self, item: stim.CircuitInstruction, p: float) -> list[str]:
        gate = stim.gate_data(item.name)
        targets = " ".join(str(target.value) for target in item.targets_copy())
        if item.name in _FLIPS:
            before = channel(
                _FLIPS[item.name], [self.measure * p * gate.produces_measurements], targets
            )
            after = channel(_FLIPS[item.name], [self.reset * p * gate.is_reset], targets)
            return [*before, str(item), *after]
        if gate.is_two_qubit_gate:
            return [str(item), *channel("DEPOLARIZE2", [self.two_qubit * p], targets)]
        return [str(item), *channel("DEPOLARIZE1", [self.one_qubit * p], targets)]


@noise_model
def sd6() -> NoiseModel:
    """Standard depolarizing noise: every gate, idle step, reset and measurement fails at rate p."""
    return _GateNoise(two_qubit=1, one_qubit=1, idle=1, reset=1, measure=1, wait=0, extraction="cx")


@noise_model
def si1000() -> NoiseModel:
    """Superconducting-inspired noise on CZ circuits: slow, noisy measurements and good idling."""
    return _GateNoise(
        two_qubit=1,
        one_qubit=0.1,
        idle=0.1,
        reset=2,
        measure=5,
        wait=2,
        extraction="cz",
        native_only=True,
    )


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

    `wait` is a further depolarizing of idle qubits while others are measured or reset. `gate` is
    "cx" or "cz", for the memory circuits that are built for this model.
    """
    return _GateNoise(
        two_qubit=number("two_qubit", two_qubit, 0),
        one_qubit=number("one_qubit", one_qubit, 0),
        idle=number("idle", idle, 0),
        reset=number("reset", reset, 0),
        measure=number("measure", measure, 0),
        wait=number("wait", wait, 0),
        extraction=choice("gate", gate, ("cx", "cz")),
    )
