"""JSON with `n`, `k` and `checks: {"X": [[qubit, ...], ...], "Z": [...]}`, or Pauli strings."""

import json
from typing import Any

from homqec.algebra import gf2
from homqec.codes.css import CSSCode, require_size
from homqec.codes.formats import keys
from homqec.codes.formats.generators import Checks, Listed
from homqec.codes.logicals import Given
from homqec.codes.spelling import logicals
from homqec.codes.spelling.generators import as_text, of_value, require_notation
from homqec.core.errors import InputError, integer, shorten

FORMAT = 1
_NEEDS = (
    'a CSS code in JSON needs "n" and "checks": {"X": [...], "Z": [...]}; other codes need '
    '"stabilizers" or "gauges", as Pauli strings.'
)


def _whole(name: str, value: Any, low: int, high: int | None = None) -> int:
    exact = isinstance(value, float) and value.is_integer()
    return integer(name, int(value) if exact else value, low, high)


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for key, value in pairs:
        if record.setdefault(key, value) != value:
            raise InputError(f"the key {shorten(key)} is given twice, with different values.")
    return record


def read(text: str, notation: str | None, sides: tuple[str, ...]) -> Checks | Listed:
    """With those `sides` of the logical operators that the file has."""
    try:
        record = json.loads(text, object_pairs_hook=_unique_keys)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid JSON: {error}.") from None
    items = record.items() if isinstance(record, dict) else ()
    record = {key: value for key, value in items if value is not None}
    left = keys.Keys(record)
    if _whole("homqec_format", record.get(left.take("homqecformat"), FORMAT), 1) > FORMAT:
        raise InputError("it was written by a newer homqec. Upgrade to read it.")
    stated = {name: _whole(name, record[key], 0) for name in "nk" if (key := left.take(name))}
    kind, given = record.get(left.take("codetype")), _logicals(record, left, sides)
    found: Checks | Listed
    if key := left.take_only("checks"):
        if kind is not None and str(kind).strip().upper() != "CSS":
            raise InputError(f'its code_type is {shorten(kind)}; "checks" are for CSS codes.')
        require_notation(notation, ())
        found = _checks(record[key], stated.get("n"), given)
    else:
        found = _listed(record, left, notation, given)
        if str(kind).strip().lower() == "subsystem" and not found.are_gauges:
            raise InputError('its code_type is "subsystem", so it needs "gauges".')
    left.name_the_rest()
    if "k" in stated or (stated and isinstance(found, Listed)):
        code = found._replace(logicals=Given()).code()
        keys.require_sizes(stated, code.n, code.k)
    return found


def _logicals(record: dict[Any, Any], left: keys.Keys, sides: tuple[str, ...]) -> dict[str, Any]:
    """The values for "lx" and "lz", under such keys or as X and Z under "logicals"."""
    both = record.get(left.take_only(*keys.LOGICALS)) or {}
    if not isinstance(both, dict):
        if sides:
            raise InputError(
                'its "logicals" do not say which are X and which Z. Write {"X": [...], "Z": [...]},'
                ' or leave them out with load(..., logicals="neither").'
            )
        both = {}
    inner, found = keys.Keys(both), {}
    for name, spellings in keys.LOGICAL_SIDES.items():
        alone = record.get(left.take_only(*spellings))
        nested = both.get(inner.take_only(name[1], *spellings))
        if name in sides and None not in (alone, nested) and alone != nested:
            raise InputError(f'it has {name}, and other operators under "logicals". Keep one.')
        if name in sides:
            found[name] = nested if alone is None else alone
    inner.name_the_rest()
    return found


def _checks(checks: Any, n: int | None, given: dict[str, Any]) -> Checks:
    if not isinstance(checks, dict) or set(checks) != {"X", "Z"} or not n:
        raise InputError(_NEEDS)
    require_size("By its header, the code", n)
    hx, hz = (_supports(f"checks.{name}", f"{name} check", checks[name], n) for name in "XZ")
    return Checks(
        hx, hz, Given(**{name: _operators(name, rows, n) for name, rows in given.items()})
    )


def _operators(name: str, rows: Any, n: int) -> gf2.Matrix | None:
    """Logical operators beside "checks": as lists of qubits, as a matrix, or as Pauli strings."""
    if isinstance(rows, list) and rows and all(isinstance(item, int | float) for item in rows):
        rows = [rows]
    if not isinstance(rows, list) or as_text(rows) is not None:
        return logicals.rows_of(rows, name, n)
    # A list of qubits names none twice, which three zeros and ones cannot avoid.
    is_wide = all(isinstance(row, list) and len(row) in {n, 2 * n} - {1, 2} for row in rows)
    if is_wide and all(entry in (0, 1) for row in rows for entry in row):
        return logicals.rows_of(rows, name, n)
    return _supports(name, f"{name} row", rows, n)


def _listed(
    record: dict[str, Any], left: keys.Keys, notation: str | None, given: dict[str, Any]
) -> Listed:
    def rows(key: str, name: str) -> gf2.Matrix:
        if not isinstance(record[key], list | dict | str):
            raise InputError(f"{shorten(key)} must be a list of Pauli strings.")
        return of_value(record[key], name, notation)

    gauges = left.take_only(*keys.GAUGES)
    stabilizers = left.take(*(("centre", "center") if gauges else ()), *keys.STABILIZERS)
    if gauges:
        centre = rows(stabilizers, "stabilizers") if stabilizers and record[stabilizers] else None
        found, generators = Listed(rows(gauges, "gauges"), True, centre), record[gauges]
    elif stabilizers:
        found, generators = Listed(rows(stabilizers, "stabilizers")), record[stabilizers]
    else:
        raise InputError(_NEEDS)
    n = found.rows.shape[1] // 2
    beside = logicals.beside(generators, n, notation, given.get("lx"), given.get("lz"))
    among = logicals.among(generators, n, notation, tuple(given))
    return found._replace(logicals=among.joined(beside), written=generators)


def _supports(name: str, row_name: str, rows: Any, n: int) -> gf2.Matrix:
    if not isinstance(rows, list) or not all(isinstance(row, list) for row in rows):
        raise InputError(f"{name} must be a list of lists of qubits.")
    require_size("The code", n, len(rows))
    supports = [
        [_whole(f"a qubit of {row_name} {i} (counted from 0)", q, 0, n - 1) for q in row]
        for i, row in enumerate(rows)
    ]
    for i, row in enumerate(supports):
        if len(set(row)) < len(row):
            raise InputError(
                f"{row_name} {i} (counted from 0) names a qubit twice. It must list its qubits; "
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
