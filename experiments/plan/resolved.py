"""What a sweep resolved in its earlier runs, and how it goes on from that.

A row names its decoder and its detectors, and by digests its noiseless circuit and its searched
schedule, which the folder keeps as files. So neither a better search nor another way of writing a
circuit moves a stored sweep.
"""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import stim

from homqec.algebra import gf2
from homqec.core.errors import InputError
from homqec.core.files import read_text
from homqec.decoders.selection import NamedDecoder
from homqec.experiments.plan.choices import Chooser
from homqec.experiments.plan.config import Sweep
from homqec.experiments.plan.labels import Label, StoredPoint

if TYPE_CHECKING:  # A sweep of ready-made files needs no code families.
    from homqec.circuits.memory import Memory
    from homqec.circuits.timetable import Timetable
    from homqec.codes.stabilizers import Code
    from homqec.noise.model import NoiseModel

# In a run's folder, with the digest in place of the star.
SCHEDULE_FILES, CIRCUIT_FILES = "schedules/*.json", "resolved/*.stim"


class Resolved(NamedTuple):
    """One code's noiseless circuit."""

    circuit: stim.Circuit
    digest: str | None
    schedule_id: str | None
    files: dict[str, str]  # What the folder is to keep of it, by path.
    noted: Label = Label()  # With what a report shows of it.


GivesRow: TypeAlias = Callable[[Resolved, StoredPoint], bool]  # By the row's `strong_id`.


def digest_of(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


@dataclass
class StoredSweep:
    rows: Sequence[StoredPoint] = ()  # From the least to the most recently added to.
    folder: Path = Path()
    is_reported: bool = False  # Whether a report will show the fault distances.

    def chooser(self, requested: NamedDecoder, listed: Sequence[NamedDecoder]) -> Chooser:
        """`listed` are all the sweep's decoders."""
        return Chooser(requested)

    def settings(self, sweep: Sweep, codes: "Sequence[Code]", noise: "NoiseModel") -> Sweep:
        """The config's, with what its rows settle for all its codes."""
        return sweep

    def rows_of(self, sweep: Sweep, code: "Code", noise: "NoiseModel") -> Iterator[StoredPoint]:
        """The latest first."""
        from homqec.design.operations import as_operation

        operation = as_operation(sweep.operation)
        wanted = code.spec, noise.spec, operation and operation.spec
        for row in reversed(self.rows):
            if (row.label.code, row.label.noise, row.label.operation) == wanted:
                yield from [row] if row.label.schedule in (None, sweep.schedule) else []

    def timetable(self, sweep: Sweep, memory: "Memory", noise: "NoiseModel") -> "Timetable | None":
        """That which the code's latest row was searched to, if its file is whole; or today's."""
        from homqec.design.experiment import timetable_of
        from homqec.design.selection import SEARCHED, USUAL_P, schedule_id

        row = next(self.rows_of(sweep, memory.code, noise), None)
        if row and row.label.has_timetable and sweep.schedule in SEARCHED:
            file = self.folder / SCHEDULE_FILES.replace("*", str(row.label.schedule_id))
            with suppress(InputError):
                table = timetable_of(memory, file, None)
                if (
                    table
                    and schedule_id(memory.code, sweep.schedule, table) == row.label.schedule_id
                ):
                    return table
        return timetable_of(memory, sweep.schedule, noise.hardware, sweep.p_in_hand or USUAL_P)

    def circuit(
        self,
        sweep: Sweep,
        memory: "Memory",
        noise: "NoiseModel",
        gives_row: GivesRow,
    ) -> Resolved:
        """A stored one, if it is of this very code and experiment; or else today's."""
        from homqec.design.experiment import written
        from homqec.design.fault_distance import circuit_distance, memory_distance
        from homqec.design.operations import as_operation
        from homqec.design.selection import is_file

        operation = as_operation(sweep.operation)
        code, rows = memory.code, self.rows_of(sweep, memory.code, noise)
        # A file may have been edited, so its content counts and not its name.
        request = (
            (code.fingerprint, gf2.supports(code.lx), gf2.supports(code.lz)),
            (memory.rounds, memory.basis, memory.all_detectors, memory.extraction),
            bool(memory.gauges),
            read_text(sweep.schedule).split() if is_file(sweep.schedule) else None,
            *([operation.spec] if operation else []),
        )
        for digest, label in {row.label.circuit_digest: row.label for row in rows}.items():
            with suppress(InputError):
                text = read_text(self.folder / CIRCUIT_FILES.replace("*", str(digest)))
                if digest_of(request, text.split()) == digest:
                    return Resolved(stim.Circuit(text), digest, label.schedule_id, {}, label)
        table = self.timetable(sweep, memory, noise)
        circuit, period, cone = written(memory, operation, table, sweep.schedule, noise.hardware)
        found = with_schedule(circuit, table, sweep, code)
        digest = digest_of(request, (text := f"{found.circuit}\n").split())
        found.files[CIRCUIT_FILES.replace("*", digest)] = text
        if operation:
            noted = Label(period=period, added_qubits=cone.added_qubits if cone else None)
            if whole := circuit_distance(circuit, noise) if self.is_reported else None:
                noted = replace(noted, fault_distance=whole.upper, fault_distance_lower=whole.lower)
                noted = replace(noted, fault_distance_rounds=memory.rounds)
            found = found._replace(noted=noted)
        elif self.is_reported and noise.hardware:
            noted = Label(period=memory.period(table))
            if faults := memory_distance(memory, table, noise):
                noted = replace(
                    noted, fault_distance=faults.upper, fault_distance_lower=faults.lower
                )
                noted = replace(noted, fault_distance_rounds=faults.rounds)
            found = found._replace(noted=noted)
        return found._replace(digest=digest)


def with_schedule(
    circuit: stim.Circuit, table: "Timetable | None", sweep: Sweep, code: "Code"
) -> Resolved:
    from homqec.circuits.schedule_files import schedule_text
    from homqec.design.selection import schedule_id

    name, files = schedule_id(code, sweep.schedule, table) if table else None, {}
    if table and not table.is_lockstep:
        files[SCHEDULE_FILES.replace("*", str(name))] = schedule_text(table, code)
    return Resolved(circuit, None, name, files)
