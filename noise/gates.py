"""Putting a description of circuit-level noise on a circuit.

The rules are those of Gidney, Newman, Fowler and Broughton, "A Fault-Tolerant Honeycomb Memory".
A measurement is preceded by a flip of its qubit, unless the hardware flips results. The result of a
product is always flipped, since no one flip of a qubit stands for it.
"""

import itertools
import warnings
from collections.abc import Iterable, Iterator

import stim

from homqec.circuits.tags import NOISELESS
from homqec.core.errors import InputError, shorten
from homqec.noise.description import Hardware
from homqec.noise.heralds import erased_pairs, with_herald_detectors
from homqec.noise.layers import Layer, Walk, instructions, is_classical, is_operation, used_qubits
from homqec.noise.model import NoiseModel
from homqec.noise.pauli_channels import decay, pauli_lines
from homqec.noise.products import PRODUCT_GATES, flipped, supports, with_correlated_errors
from homqec.noise.rates import Rates, grouped
from homqec.noise.text import channel, line, targets_of

_FLIPS = {
    f"{kind}{basis}": "Z_ERROR" if basis == "X" else "X_ERROR"
    for kind in ("R", "M", "MR")
    for basis in ("", "X", "Y")
}
_DECAY_RATES = "relaxation", "dephasing"


def _listed(qubits: Iterable[int]) -> str:
    return " ".join(map(str, sorted(qubits)))


class _Writer:
    """The lines for the operations and the layers of one circuit, at one p."""

    def __init__(self, hardware: Hardware, p: float, circuit: stim.Circuit) -> None:
        self._hardware, self._p, self.rates = hardware, p, Rates(hardware, p, circuit)
        self._qubits, self._spare = used_qubits(circuit), circuit.num_qubits

    def _each_qubit(self, name: str, targets: str) -> Iterator[str]:
        for rate, alike in self.rates.of_qubits(name, targets).items():
            yield from pauli_lines(rate, getattr(self._hardware.shares, name), 1, alike)

    def _all_alike(self, name: str, targets: str) -> list[str]:
        hardware = self._hardware
        rate, shares = getattr(hardware, name) * self._p, getattr(hardware.shares, name)
        return pauli_lines(rate, shares, 1, targets)

    def _flips(self, kind: str, name: str, targets: str) -> Iterator[str]:
        for rate, alike in self.rates.of_qubits(name, targets).items():
            yield from channel(kind, [rate], alike)

    def _with_flipped_results(self, item: stim.CircuitInstruction) -> Iterator[str]:
        """The results keep their order, so each run of equal rates has an instruction."""

        def rate(target: stim.GateTarget) -> float:
            return self.rates.of_qubit("measure", target.value)

        for each, run in itertools.groupby(item.targets_copy(), rate):
            part = stim.CircuitInstruction(item.name, [*run], item.gate_args_copy(), tag=item.tag)
            yield flipped(part, each)

    def _collapse(self, item: stim.CircuitInstruction, targets: str) -> Iterator[str]:
        gate, flip = stim.gate_data(item.name), _FLIPS[item.name]
        if gate.produces_measurements and self._hardware.flips_result:
            yield from self._with_flipped_results(item)
        else:
            yield from self._flips(flip, "measure", targets) if gate.produces_measurements else ()
            yield line(item)
        if gate.is_reset:
            yield from self._flips(flip, "reset", targets)
        else:
            yield from self._all_alike("after_measure", targets)

    def _after_pairs(self, targets: str) -> Iterator[str]:
        erased, shares = self._hardware.erased, self._hardware.shares.two_qubit
        for rate, alike in self.rates.of_pairs(targets).items():
            yield from pauli_lines(rate * (1 - erased), shares, 2, alike)
            yield from erased_pairs(rate * erased, alike, self._spare)

    def _products(self, item: stim.CircuitInstruction) -> list[str]:
        if self._hardware.gate == "pairs":
            return with_correlated_errors(item, self._p, self._spare)
        groups, hardware = supports(item), self._hardware
        pairs, wider = (
            " ".join(
                str(qubit) for group in groups if min(len(group), 3) == size for qubit in group
            )
            for size in (2, 3)
        )
        return [
            flipped(item, hardware.measure * self._p),
            *self._after_pairs(pairs),
            *pauli_lines(hardware.two_qubit * self._p, hardware.shares.one_qubit, 1, wider),
        ]

    def operation(self, item: stim.CircuitInstruction) -> list[str]:
        if item.name in PRODUCT_GATES:
            return self._products(item)
        targets = targets_of(item).replace("!", "")
        if item.name in _FLIPS:
            return list(self._collapse(item, targets))
        if stim.gate_data(item.name).is_two_qubit_gate:
            return [str(item), *self._after_pairs(targets)]
        return [str(item), *self._each_qubit("one_qubit", targets)]

    def _decay(self, layer: Layer) -> Iterator[str]:
        """A layer lasts as long as its slowest operation. An operation's own rate covers the time
        that it takes, and its qubits decay for the rest.
        """
        times, busy = self._hardware.durations, dict.fromkeys(layer.busy, 0.0)
        plain = layer.busy - layer.paired - layer.collapsed
        for qubits, time in zip(
            (layer.paired, plain, layer.reset, layer.measured), times, strict=True
        ):
            for qubit in qubits:
                busy[qubit] += time
        longest = max(busy.values())

        def chances(target: str) -> tuple[float, ...]:
            qubit, time = int(target), longest - busy.get(int(target), 0)
            return decay(*(time * self.rates.of_qubit(name, qubit) for name in _DECAY_RATES))

        for each, alike in grouped(_listed(self._qubits - layer.spared).split(), chances).items():
            yield from channel("PAULI_CHANNEL_1", each, alike)

    def end_of_layer(self, layer: Layer) -> list[str]:
        if not layer.busy:
            return []
        hardware, idle = self._hardware, self._qubits - layer.busy - layer.spared
        lines = list(self._each_qubit("idle", _listed(idle))) if hardware.idle else []
        if hardware.wait and (layer.collapsed if hardware.waits_for_resets else layer.measured):
            # A gate is short beside a measurement, so its qubits wait as the idle ones do.
            lines += self._all_alike("wait", _listed(idle | (layer.busy - layer.collapsed)))
        if hardware.unpaired and layer.paired:
            lines += self._all_alike("unpaired", _listed(idle | (layer.busy - layer.paired)))
        return [*lines, *self._decay(layer)] if hardware.dephasing else lines


class GateNoise(NoiseModel):
    spec = "circuit-level noise"  # A preset has its own.
    hardware: Hardware

    def __init__(self, hardware: Hardware) -> None:
        self.hardware, self.extraction = hardware, hardware.gate
        self.max_p, self.erases = 0.5 / max(1.0, hardware.worst), hardware.erased > 0

    def _noisy_lines(self, circuit: stim.Circuit, p: float) -> list[str]:
        items, hardware = list(instructions(circuit)), self.hardware
        for item in items:
            if is_operation(item) and item.tag != NOISELESS and not is_classical(item):
                self._require_rule(item)
        if any(stim.gate_data(i.name).is_noisy_gate and any(i.gate_args_copy()) for i in items):
            warnings.warn(
                f"The circuit has noise already. It is kept, and {self.spec} is added to it; "
                "circuit.without_noise() removes it.",
                stacklevel=4,
            )

        writer = _Writer(hardware, p, circuit)
        marks_splits = any((hardware.idle, hardware.wait, hardware.unpaired, hardware.dephasing))
        layering = marks_splits, hardware.parallel_gates, hardware.blocks_end_layers
        walk = Walk(writer.operation, writer.end_of_layer, *layering)
        lines = walk.lines(circuit)
        writer.rates.warn_of_defaults()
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


class PairNoise(GateNoise):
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
