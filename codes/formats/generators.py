"""Files that hold the Pauli generators of a code: as strings, in JSON or in lines of text."""

import json
import re
import warnings
from collections.abc import Mapping
from typing import NamedTuple

from homqec.algebra import gf2, paulis
from homqec.codes.css import require_entries
from homqec.codes.stabilizers import Code, PauliCode, StabilizerCode, SubsystemCode
from homqec.core.errors import InputError, shorten

GAUGE_MARK = "gauge generators"  # In a comment, where a format has no key for it.
_STRING = re.compile(r"[IXYZ]+")


class Listed(NamedTuple):
    rows: gf2.Matrix  # (x | z)
    are_gauges: bool = False
    stabilizers: gf2.Matrix | None = None  # Beside gauges.

    def code(self) -> Code:
        if self.are_gauges:
            return SubsystemCode(self.rows, stabilizers=self.stabilizers).simplest()
        return StabilizerCode(self.rows).simplest()


def _lines(text: str) -> list[tuple[int, str]]:
    lines = (re.split("[#%]", line, maxsplit=1)[0] for line in text.split("\n"))
    return [(number, line) for number, line in enumerate(lines, 1) if paulis.cleaned(line)]


def _is_string(line: str) -> bool:
    return bool(_STRING.fullmatch(own := paulis.cleaned(line)) and own.strip("I"))


def holds_strings(text: str) -> bool:
    lines = [line for _, line in _lines(text[:1_000_000])[:20]]
    return 2 * sum(map(_is_string, lines)) >= len(lines) > 0 and not re.search(r"\d", lines[-1])


def read_lines(text: str) -> Listed:
    lines = _lines(text)
    size = len(paulis.cleaned(lines[-1][1]))
    while not _STRING.fullmatch(own := paulis.cleaned(lines[0][1])):
        if len(own) == size and len(re.sub("[IXYZ]", "", own)) <= 1:
            break  # A damaged generator, which is named below.
        number, title = lines.pop(0)
        warnings.warn(f"Line {number}, {shorten(title)}, is read as a title.", stacklevel=2)
    return Listed(paulis.from_strings(line for _, line in lines), GAUGE_MARK in text.lower())


def _strings(rows: gf2.Matrix) -> list[str]:
    require_entries("Pauli strings, counting identities too,", rows.shape[0] * rows.shape[1] // 50)
    return paulis.strings(rows)


def write_lines(code: PauliCode) -> str:
    title = [f"# {GAUGE_MARK}"] * isinstance(code, SubsystemCode)
    return "\n".join([*title, *_strings(code.gauges), ""])


def of_record(record: Mapping[str, object]) -> Listed | None:
    """None for a JSON object without Pauli strings."""

    def rows(*keys: str) -> gf2.Matrix | None:
        for key in (key for key in keys if key in record):
            if not isinstance(value := record[key], list):
                raise InputError(f'"{key}" must be a list of Pauli strings.')
            return paulis.from_strings(value)
        return None

    if (gauges := rows("gauges")) is not None:
        listed = record.get("centre") or record.get("stabilizers")
        return Listed(gauges, True, rows("centre", "stabilizers") if listed else None)
    stabilizers = rows("stabilizers", "stabilisers")
    return None if stabilizers is None else Listed(stabilizers)


def write_json(code: PauliCode, version: int) -> str:
    has_gauges = isinstance(code, SubsystemCode)
    record: dict[str, object] = {
        "homqec_format": version,
        "name": code.spec,
        "code_type": "subsystem" if has_gauges else "stabilizer",
        "n": code.n,
        "k": code.k,
        "gauges" if has_gauges else "stabilizers": _strings(code.gauges),
        **({"centre": _strings(code.stabilizers)} if has_gauges else {}),
        "logicals": {"X": _strings(code.lx), "Z": _strings(code.lz)},
    }
    return json.dumps(record, indent=1) + "\n"
