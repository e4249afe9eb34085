"""Files that hold the Pauli generators of a code: as strings, in JSON or in lines of text."""

import json
from collections.abc import Mapping
from typing import NamedTuple

from homqec.algebra import gf2, paulis
from homqec.codes.css import require_entries
from homqec.codes.spelling.generators import of_value
from homqec.codes.stabilizers import Code, PauliCode, StabilizerCode, SubsystemCode
from homqec.core.errors import InputError

GAUGE_MARK = "gauge generators"  # In a comment, where a format has no key for it.


class Listed(NamedTuple):
    rows: gf2.Matrix  # (x | z)
    are_gauges: bool = False
    stabilizers: gf2.Matrix | None = None  # Beside gauges.

    def code(self) -> Code:
        if self.are_gauges:
            return SubsystemCode(self.rows, stabilizers=self.stabilizers).simplest()
        return StabilizerCode(self.rows).simplest()


def _strings(rows: gf2.Matrix) -> list[str]:
    require_entries("Pauli strings, counting identities too,", rows.shape[0] * rows.shape[1] // 50)
    return paulis.strings(rows)


def write_lines(code: PauliCode) -> str:
    title = [f"# {GAUGE_MARK}"] if isinstance(code, SubsystemCode) else []
    return "\n".join([*title, *_strings(code.gauges), ""])


def of_record(record: Mapping[str, object], notation: str | None) -> Listed | None:
    """None for a JSON object without generators."""

    def rows(name: str, *keys: str) -> gf2.Matrix | None:
        for key in (key for key in keys if key in record):
            if not isinstance(value := record[key], list | dict | str):
                raise InputError(f'"{key}" must be a list of Pauli strings.')
            return of_value(value, name, notation)
        return None

    if (gauges := rows("gauges", "gauges")) is not None:
        listed = record.get("centre") or record.get("stabilizers")
        centre = rows("stabilizers", "centre", "stabilizers") if listed else None
        return Listed(gauges, True, centre)
    stabilizers = rows("stabilizers", "stabilizers", "stabilisers", "generators")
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
