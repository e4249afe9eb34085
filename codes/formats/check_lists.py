"""JSON with `n`, `k` and `checks: {"X": [[qubit, ...], ...], "Z": [...]}`, counted from 0."""

import json
from typing import Any

from homqec.algebra import gf2
from homqec.codes.css import CSSCode, require_size
from homqec.codes.formats.generators import Listed, of_record
from homqec.codes.spelling.generators import require_notation
from homqec.core.errors import InputError, integer, shorten

FORMAT = 1


def _whole(name: str, value: Any, low: int, high: int | None = None) -> int:
    exact = isinstance(value, float) and value.is_integer()
    return integer(name, int(value) if exact else value, low, high)


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for key, value in pairs:
        if record.setdefault(key, value) != value:
            raise InputError(f"the key {shorten(key)} is given twice, with different values.")
    return record


def read(text: str, notation: str | None) -> list[gf2.Matrix] | Listed:
    try:
        record = json.loads(text, object_pairs_hook=_unique_keys)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid JSON: {error}.") from None
    record = record if isinstance(record, dict) else {}
    if _whole("homqec_format", record.get("homqec_format", FORMAT), 1) > FORMAT:
        raise InputError("it was written by a newer homqec. Upgrade to read it.")
    checks = record.get("checks")
    if checks is None and (listed := of_record(record, notation)):
        code = listed.code()
        for key, value in (("n", code.n), ("k", code.k)):
            if record.get(key) is not None and _whole(key, record[key], 0) != value:
                raise InputError(f"it says {key} = {record[key]}, but its generators give {value}.")
        return listed
    if not isinstance(checks, dict) or set(checks) != {"X", "Z"} or "n" not in record:
        raise InputError(
            'a CSS code in JSON needs "n" and "checks": {"X": [...], "Z": [...]}; other codes '
            'need "stabilizers" or "gauges", as Pauli strings.'
        )
    if str(record.get("code_type", "CSS")).strip().upper() != "CSS":
        raise InputError(
            f'its code_type is {shorten(record["code_type"])}; "checks" are for CSS codes.'
        )
    require_notation(notation, ())
    n = _whole("n", record["n"], 1)
    require_size("By its header, the code", n)
    hx, hz = (_side(name, checks[name], n) for name in "XZ")
    if record.get("k") is not None and _whole("k", record["k"], 0) != (k := CSSCode(hx, hz).k):
        raise InputError(f"it says k = {record['k']}, but its checks give k = {k}.")
    return [hx, hz]


def _side(name: str, rows: Any, n: int) -> gf2.Matrix:
    if not isinstance(rows, list) or not all(isinstance(row, list) for row in rows):
        raise InputError(f"checks.{name} must be a list of lists of qubits.")
    require_size("The code", n, len(rows))
    supports = [
        [_whole(f"a qubit of {name} check {i} (counted from 0)", q, 0, n - 1) for q in row]
        for i, row in enumerate(rows)
    ]
    for i, row in enumerate(supports):
        if len(set(row)) < len(row):
            raise InputError(
                f"{name} check {i} (counted from 0) names a qubit twice. A check lists its qubits; "
                "it is not a row of zeros and ones."
            )
    return gf2.from_supports(supports, n)


def write(code: CSSCode) -> str:
    record = {
        "homqec_format": FORMAT,
        "name": code.spec,
        "code_type": "CSS",
        "n": code.n,
        "k": code.k,
        "checks": {"X": gf2.supports(code.hx), "Z": gf2.supports(code.hz)},
        "logicals": {"X": gf2.supports(code.lx), "Z": gf2.supports(code.lz)},
    }
    return "{\n" + ",\n".join(f' "{k}": {json.dumps(v)}' for k, v in record.items()) + "\n}\n"
