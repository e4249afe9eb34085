"""Schedules as JSON files: {"layers": [[["X", check, qubit], ...], ...]}, counted from 0."""

import json
import warnings
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from homqec.algebra import gf2, paulis
from homqec.circuits.schedules.schedule import Schedule
from homqec.codes.css import CSSCode
from homqec.codes.stabilizers import Code
from homqec.core.errors import InputError, shorten
from homqec.core.files import PathLike, read_text, write_file

_FORM = '{"layers": [[["X", check, qubit], ...], ...]}'


class _Gate(NamedTuple):
    layer: int
    pauli: str
    check: int
    qubit: int


def _checks(code: Code) -> dict[str, paulis.Pauli]:
    """By name, in the order of a schedule. A CSS code counts its X and its Z checks apart."""
    if not isinstance(code, CSSCode):
        return {f"check {i}": own for i, own in enumerate(paulis.letters(code.stabilizers))}
    return {
        f"{pauli} check {i}": dict.fromkeys(qubits, pauli)
        for pauli, side in (("X", code.hx), ("Z", code.hz))
        for i, qubits in enumerate(gf2.supports(side))
    }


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
            if pauli not in ("X", "Y", "Z") or check is None or qubit is None:
                raise InputError(
                    f'layer {number} has {shorten(entry)}; a gate is like ["X", check, qubit].'
                )
            yield _Gate(number, pauli, check, qubit)


def _placed(
    gates: Iterator[_Gate], checks: dict[str, paulis.Pauli], is_css: bool
) -> dict[str, dict[int, int]]:
    """With each gate of the code once, and no qubit or ancilla twice in a layer."""
    placed: dict[str, dict[int, int]] = {name: {} for name in checks}
    busy: dict[tuple[int, int], str] = {}
    for layer, pauli, check, qubit in gates:
        where, name = f"layer {layer}", f"{pauli} check {check}" if is_css else f"check {check}"
        if name not in checks:
            raise InputError(f"{where} has {name}, which the code lacks.")
        if checks[name].get(qubit) != pauli:
            raise InputError(
                f"{where} gives {name} an {pauli} on qubit {qubit}, but it is "
                f"{shorten(' '.join(f'{own}{q}' for q, own in checks[name].items()))}."
            )
        if qubit in (own := placed[name]):
            raise InputError(
                f"{name} meets qubit {qubit} twice, in layers {own[qubit]} and {layer}."
            )
        if (rival := busy.setdefault((layer, qubit), name)) != name:
            raise InputError(f"{where} uses qubit {qubit} twice: for {rival} and {name}.")
        for other in (other for other, taken in own.items() if taken == layer):
            raise InputError(
                f"{where} uses the ancilla of {name} twice: on qubits {other} and {qubit}."
            )
        own[qubit] = layer
    missing = [
        f"{name} and qubit {q}" for name in checks for q in checks[name] if q not in placed[name]
    ]
    if missing:
        raise InputError(
            f"the gate between {missing[0]} is missing (missing gates: {len(missing)})."
        )
    return placed


def _require_commuting(placed: dict[str, dict[int, int]], checks: dict[str, paulis.Pauli]) -> None:
    on_qubit = defaultdict(list)
    for name, check in checks.items():
        for qubit in check:
            on_qubit[qubit].append(name)
    for name, check in checks.items():
        firsts = defaultdict(list)
        for qubit, letter in check.items():
            for other in on_qubit[qubit]:
                if checks[other][qubit] != letter and placed[name][qubit] < placed[other][qubit]:
                    firsts[other].append(qubit)
        for other, qubits in (pair for pair in firsts.items() if len(pair[1]) % 2):
            shared = [q for q, letter in check.items() if checks[other].get(q, letter) != letter]
            raise InputError(
                f"{name} and {other} fail to commute: of the qubits {shared} on which they differ, "
                f"the former is first on {qubits}, and that must be an even number."
            )


def read_schedule(path: PathLike, code: Code) -> Schedule:
    text, checks = read_text(path), _checks(code)
    try:
        placed = _placed(_gates(text), checks, isinstance(code, CSSCode))
        _require_commuting(placed, checks)
    except InputError as error:
        raise InputError(
            f"The schedule {path} does not fit {code.spec}: {error} All are counted from 0."
        ) from None
    layers, x_count = list(placed.values()), sum(not name.startswith("Z") for name in checks)
    return Schedule(layers[:x_count], layers[x_count:])


def write_schedule(schedule: Schedule, code: Code, path: PathLike) -> None:
    layers = defaultdict(list)
    for (name, check), own in zip(_checks(code).items(), schedule.x + schedule.z, strict=True):
        for qubit, layer in own.items():
            layers[layer].append([check[qubit], int(name.split()[-1]), int(qubit)])
    lines = ",\n".join(json.dumps(layers[layer]) for layer in sorted(layers))
    write_file(path, f'{{"layers": [\n{lines}\n]}}\n')
