"""Files that hold the Pauli generators of a code: as strings, in JSON or in lines of text."""

import json
from typing import NamedTuple

from homqec.algebra import gf2, paulis
from homqec.codes.css import CSSCode, require_entries
from homqec.codes.logicals import Given
from homqec.codes.stabilizers import Code, PauliCode, StabilizerCode, SubsystemCode

GAUGE_MARK = "gauge generators"  # In a comment, where a format has no key for it.


class Checks(NamedTuple):
    """A CSS code, as a file has it."""

    hx: gf2.Matrix
    hz: gf2.Matrix
    logicals: Given = Given()

    def listed(self) -> "Listed":
        return Listed(paulis.of_css(self.hx, self.hz), logicals=self.logicals)

    def code(self) -> Code:
        if self.logicals.css(self.hx.shape[1]) is None:  # Only a stabiliser code can keep them.
            return self.listed().code()
        return CSSCode(self.hx, self.hz, lx=self.logicals.lx, lz=self.logicals.lz)


class Listed(NamedTuple):
    """Any code, as a file has it."""

    rows: gf2.Matrix  # (x | z)
    are_gauges: bool = False
    stabilizers: gf2.Matrix | None = None  # Beside gauges.
    logicals: Given = Given()
    written: object = None  # The rows as text, which tells how their qubits are numbered.

    def code(self) -> Code:
        lx, lz = self.logicals
        if self.are_gauges:
            return SubsystemCode(self.rows, stabilizers=self.stabilizers, lx=lx, lz=lz).simplest()
        return StabilizerCode(self.rows, lx=lx, lz=lz).simplest()


def _strings(rows: gf2.Matrix) -> list[str]:
    require_entries("Pauli strings, counting identities too,", rows.shape[0] * rows.shape[1] // 50)
    return paulis.strings(rows)


def write_lines(code: PauliCode) -> str:
    title = [f"# {GAUGE_MARK}"] if isinstance(code, SubsystemCode) else []
    return "\n".join([*title, *_strings(code.gauges), ""])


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
