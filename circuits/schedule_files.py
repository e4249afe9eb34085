"""Schedules as JSON files. docs/circuits.md gives the format."""

import json
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from homqec.algebra.paulis import Pauli
from homqec.circuits import validation
from homqec.circuits.timetable import (
    GateSet,
    ScheduledCheck,
    Timetable,
    in_lockstep,
    in_step,
    listed_checks,
)
from homqec.circuits.validation import UNENDING, Gate, written
from homqec.codes.css import CSSCode
from homqec.codes.stabilizers import Code
from homqec.core.errors import InputError, shorten, unknown
from homqec.core.files import PathLike, read_text

_FORM = '{"layers": [[["X", check, qubit], ...], ...]}'
_CHECK_FORM = '{"pauli": "X0 X1 X5", "reset": 0, "read": 4, "turned": false}'
_KEYS = ("layers", "checks", "period")
_LONGEST_PERIOD = 100_000


class _Entry(NamedTuple):
    """One of a file's checks. None stands for the layer beside its gates."""

    check: Pauli
    reset: int | None = None
    read: int | None = None
    x_basis: bool = False  # The key "turned".


def _index(value: object) -> int | None:
    digits = str(value).removesuffix(".0")
    return int(digits) if isinstance(value, int | float) and digits.isdigit() else None


def _gates(layers: list[list[object]]) -> Iterator[Gate]:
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
            yield Gate(number, pauli, check, qubit)


def _entry(value: object, n: int) -> _Entry:
    given = value if isinstance(value, dict) else {"pauli": value}
    words = str(given.get("pauli")).upper().replace("*", " ").split()
    check = {int(w[1:]): w[0] for w in words if re.fullmatch("[XYZ][0-9]{1,9}", w)}
    ends = {key: _index(given[key]) for key in ("reset", "read") if key in given}
    turned = given.get("turned", False)
    is_known = given.keys() <= {"pauli", "reset", "read", "turned"} and turned in (False, True)
    if not (is_known and 0 < len(check) == len(words)) or None in ends.values():
        raise InputError(f"the checks include {shorten(value)}; a check is like {_CHECK_FORM}.")
    if max(check) >= n:
        raise InputError(f"a check has qubit {max(check)}, and the code has {n} qubits.")
    return _Entry(dict(sorted(check.items())), ends.get("reset"), ends.get("read"), bool(turned))


def _numbers(checks: list[Pauli], code: Code) -> list[int]:
    """A CSS code counts its X and its Z checks apart."""
    counts, numbers = Counter[str](), []
    for check in checks:
        kind = next(iter(check.values())) if isinstance(code, CSSCode) else ""
        numbers.append(counts[kind])
        counts[kind] += 1
    return numbers


def _listed(code: Code) -> list[tuple[str, int, Pauli]]:
    """The kind, the number and the letters of each of the code's own checks, empty ones too."""
    checks = listed_checks(code)
    if not isinstance(code, CSSCode):
        return [("", number, check) for number, check in enumerate(checks)]
    rows = [(p, i) for p, side in (("X ", code.hx), ("Z ", code.hz)) for i in range(side.shape[0])]
    return [(*row, check) for row, check in zip(rows, checks, strict=True)]


def _entries(given: object, code: Code) -> dict[str, _Entry]:
    """By name."""
    if given is None:
        return {f"{kind}check {number}": _Entry(check) for kind, number, check in _listed(code)}
    if not isinstance(given, list) or not given:
        raise InputError(f"its checks must be a list, with each like {_CHECK_FORM}.")
    entries = [_entry(value, code.n) for value in given]
    checks = [entry.check for entry in entries]
    validation.require_generating(checks, code)
    kinds = [f"{min(check.values())} " * isinstance(code, CSSCode) for check in checks]
    names = (f"{kind}check {i}" for kind, i in zip(kinds, _numbers(checks, code), strict=True))
    return dict(zip(names, entries, strict=True))


def _measurement(
    name: str, entry: _Entry, layers: dict[int, int], period: int, gates: GateSet
) -> ScheduledCheck:
    first, last = min(layers.values()), max(layers.values())
    margin = 1 + gates.needs_h(entry.x_basis)
    reset = first - margin if entry.reset is None else entry.reset
    read = last + margin if entry.read is None else entry.read
    if reset >= first or read <= last:
        raise InputError(
            f"{name} has gates in layers {first} to {last}, so it cannot be reset in layer {reset} "
            f"and read in layer {read}."
        )
    if read - reset >= period:
        raise InputError(
            f"{name} takes {read - reset + 1} layers from reset to readout, and the period is only "
            f"{period}."
        )
    return ScheduledCheck(entry.check, dict(sorted(layers.items())), reset, read, entry.x_basis)


def _overlapped(
    entries: dict[str, _Entry], layers: dict[str, dict[int, int]], period: int, gates: GateSet
) -> Timetable:
    checks = [
        _measurement(name, entries[name], its, period, gates) for name, its in layers.items() if its
    ]
    first = min(scheduled.reset for scheduled in checks)
    table = Timetable(tuple(m.shifted(-first) for m in checks), period, gates).fitted()
    if table.period != period:
        warnings.warn(
            f"The schedule's period becomes {table.period}, not {period}: one-qubit gates get a "
            "layer where they have no room, and an empty layer takes no time.",
            stacklevel=2,
        )
    return table


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    for key, count in Counter(key for key, _ in pairs).items():
        if count > 1:
            raise ValueError(f"the key {shorten(key)} is given {count} times")
    return dict(pairs)


def read_content(path: PathLike) -> dict[str, Any]:
    """What a file holds, checked as far as needs no code."""
    text = read_text(path)
    try:
        content = json.loads(text, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise InputError(f"The schedule {path} is not valid JSON ({error}).") from None
    for key in content if isinstance(content, dict) else ():
        if key not in _KEYS:
            raise unknown(f"key in the schedule {path}:", key, _KEYS)
    rows = content.get("layers") if isinstance(content, dict) else None
    if not isinstance(rows, list) or not all(isinstance(layer, list) for layer in rows):
        raise InputError(f"The schedule {path} must have the form {_FORM}.")
    return dict(content)


def _parsed(content: dict[str, Any], code: Code, gates: GateSet) -> Timetable:
    rows = content["layers"]
    period = UNENDING if (given := content.get("period")) is None else _index(given) or 0
    if given is not None and not 0 < period <= _LONGEST_PERIOD:
        raise InputError(
            f"its period must be an integer from 1 to {_LONGEST_PERIOD:,}, not {shorten(given)}."
        )
    entries = _entries(content.get("checks"), code)
    checks = {name: entry.check for name, entry in entries.items()}
    if given is None and any(entry != _Entry(entry.check) for entry in entries.values()):
        raise InputError('checks with "reset", "read" or "turned" need a "period".')
    if given is None and [] in rows:
        warnings.warn(
            f"Layer {rows.index([])} of the schedule is empty, and takes no time.", stacklevel=2
        )
    layers = validation.placed(_gates(rows), checks, isinstance(code, CSSCode), period)
    validation.require_commuting(layers, checks, period)
    each, is_css = list(layers.values()), isinstance(code, CSSCode)
    if given is not None and any(each):
        return _overlapped(entries, layers, period, gates)
    if content.get("checks") is not None:
        return in_step(list(checks.values()), each, gates)
    return in_lockstep(list(checks.values()), each, gates.gate, is_css, gates.native_x)


def read_schedule(
    path: PathLike, code: Code, gate: str = "cx", native_x: bool = False
) -> Timetable:
    content = read_content(path)
    try:
        return _parsed(content, code, GateSet.of(code, gate, native_x))
    except InputError as error:
        raise InputError(
            f"The schedule {path} does not fit {code.spec}: {error} All are counted from 0."
        ) from None


def _listing(items: list[object]) -> str:
    return "[\n" + ",\n".join(map(json.dumps, items)) + "\n]"


def schedule_text(table: Timetable, code: Code) -> str:
    numbers = _numbers(table.checks, code)
    if table.is_lockstep:  # It measures the code's own checks, whose numbers count empty ones too.
        numbers = [number for _, number, check in _listed(code) if check]
    layers: dict[int, list[object]] = {}
    for m, number in zip(table.measurements, numbers, strict=True):
        for qubit, layer in m.layers.items():
            layers.setdefault(layer, []).append([m.check[qubit], number, int(qubit)])
    if table.is_lockstep:
        return f'{{"layers": {_listing([layers[layer] for layer in sorted(layers)])}}}\n'
    entries: list[object] = [
        {"pauli": written(m.check), "reset": m.reset, "read": m.read, "turned": m.x_basis}
        for m in table.measurements
    ]
    every = _listing([layers.get(layer, []) for layer in range(max(layers) + 1)])
    return f'{{"period": {table.period},\n"checks": {_listing(entries)},\n"layers": {every}}}\n'
