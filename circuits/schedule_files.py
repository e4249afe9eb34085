"""Schedules as JSON files: {"layers": [[["X", check, qubit], ...], ...]}, counted from 0."""

import json
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from homqec.algebra import gf2
from homqec.circuits.schedule import Schedule
from homqec.codes.css import CSSCode
from homqec.core.errors import InputError, shorten
from homqec.core.files import PathLike, read_text, write_file

_FORM = '{"layers": [[["X", check, qubit], ...], ...]}'


class _Gate(NamedTuple):
    layer: int
    pauli: str
    check: int
    qubit: int

    @property
    def owner(self) -> str:
        return f"{self.pauli} check {self.check}"


def _index(value: object) -> int | None:
    digits = str(value).removesuffix(".0")
    return int(digits) if isinstance(value, int | float) and digits.isdigit() else None


def _gates(text: str) -> Iterator[_Gate]:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid JSON ({error}).") from None
    layers = content.get("layers") if isinstance(content, dict) else None
    if not isinstance(layers, list) or not all(isinstance(layer, list) for layer in layers):
        raise InputError(f"it must have the form {_FORM}.")
    if empty := [number for number, layer in enumerate(layers) if not layer]:
        warnings.warn(
            f"Layer {empty[0]} of the schedule is empty, and takes no time.", stacklevel=2
        )
    for number, layer in enumerate(layers):
        for entry in layer:
            pauli, check, qubit = (
                entry if isinstance(entry, list) and len(entry) == 3 else [None] * 3
            )
            pauli, check, qubit = str(pauli).upper(), _index(check), _index(qubit)
            if pauli not in ("X", "Z") or check is None or qubit is None:
                raise InputError(
                    f'layer {number} has {shorten(entry)}; a gate is ["X" or "Z", check, qubit].'
                )
            yield _Gate(number, pauli, check, qubit)


def _placed(gates: Iterator[_Gate], code: CSSCode) -> Schedule:
    """With each gate of the code once, and no qubit or ancilla twice in a layer."""
    supports = {"X": gf2.supports(code.hx), "Z": gf2.supports(code.hz)}
    schedule = Schedule([{} for _ in supports["X"]], [{} for _ in supports["Z"]])
    sides = {"X": schedule.x, "Z": schedule.z}
    busy: dict[tuple[int, int], _Gate] = {}
    for gate in gates:
        where = f"layer {gate.layer}"
        if gate.check >= (count := len(supports[gate.pauli])):
            raise InputError(
                f"{where} has {gate.owner}, but there are only {count} {gate.pauli} checks."
            )
        own, support = sides[gate.pauli][gate.check], supports[gate.pauli][gate.check]
        if gate.qubit not in support:
            raise InputError(
                f"{where} joins {gate.owner} to qubit {gate.qubit}, which is not among its qubits "
                f"{shorten(support)}."
            )
        if gate.qubit in own:
            raise InputError(
                f"{gate.owner} meets qubit {gate.qubit} twice, in layers {own[gate.qubit]} and "
                f"{gate.layer}."
            )
        if (rival := busy.setdefault((gate.layer, gate.qubit), gate)) != gate:
            raise InputError(
                f"{where} uses qubit {gate.qubit} twice: for {rival.owner} and {gate.owner}."
            )
        for other in (qubit for qubit, layer in own.items() if layer == gate.layer):
            raise InputError(
                f"{where} uses the ancilla of {gate.owner} twice: on qubits {other} and "
                f"{gate.qubit}."
            )
        own[gate.qubit] = gate.layer
    missing = [
        f"{pauli} check {check} and qubit {qubit}"
        for pauli, rows in supports.items()
        for check, row in enumerate(rows)
        for qubit in row
        if qubit not in sides[pauli][check]
    ]
    if missing:
        raise InputError(
            f"the gate between {missing[0]} is missing (missing gates: {len(missing)})."
        )
    return schedule


def _require_commuting(schedule: Schedule) -> None:
    z_gates = defaultdict(list)
    for z, layers in enumerate(schedule.z):
        for qubit, layer in layers.items():
            z_gates[qubit].append((z, layer))
    for x, layers in enumerate(schedule.x):
        firsts = Counter(
            z for q, layer in layers.items() for z, later in z_gates[q] if layer < later
        )
        for z in (z for z, count in firsts.items() if count % 2):
            shared = sorted(set(layers) & set(schedule.z[z]))
            raise InputError(
                f"X check {x} and Z check {z} fail to commute: of their shared qubits {shared}, "
                f"the X check is first on {[q for q in shared if layers[q] < schedule.z[z][q]]}, "
                "and that must be an even number."
            )


def read_schedule(path: PathLike, code: CSSCode) -> Schedule:
    text = read_text(path)
    try:
        schedule = _placed(_gates(text), code)
        _require_commuting(schedule)
    except InputError as error:
        raise InputError(
            f"The schedule {path} does not fit {code.spec}: {error} All are counted from 0."
        ) from None
    return schedule


def write_schedule(schedule: Schedule, path: PathLike) -> None:
    layers = defaultdict(list)
    for pauli, side in (("X", schedule.x), ("Z", schedule.z)):
        for check, own in enumerate(side):
            for qubit, layer in own.items():
                layers[layer].append([pauli, check, int(qubit)])
    lines = ",\n".join(json.dumps(layers[layer]) for layer in sorted(layers))
    write_file(path, f'{{"layers": [\n{lines}\n]}}\n')
