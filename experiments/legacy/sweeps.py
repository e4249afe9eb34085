"""Sweeps begun by 0.1.0 to 0.3.0, whose rows say less than today's and whose circuits are not kept.

What they resolved is worked out from their rows, and believed where it gives a row's `strong_id`.
"""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

from homqec.decoders.selection import NamedDecoder
from homqec.experiments.legacy.choices import EarlierChooser
from homqec.experiments.plan.choices import Chooser
from homqec.experiments.plan.config import Sweep
from homqec.experiments.plan.resolved import GivesRow, Resolved, StoredSweep, with_schedule

if TYPE_CHECKING:
    from homqec.circuits.memory import Memory
    from homqec.circuits.timetable import Timetable
    from homqec.codes.stabilizers import Code
    from homqec.noise.model import NoiseModel


def _carries_on(sweep: Sweep, what: str, cure: str = "use another folder") -> None:
    warnings.warn(
        f"Sweep {sweep.name!r} carries on {what}, {cure} or rename the sweep.", stacklevel=2
    )


class FrozenSweep(StoredSweep):
    """With every circuit as those releases wrote it."""

    def circuit(
        self, sweep: Sweep, memory: "Memory", noise: "NoiseModel", gives_row: GivesRow
    ) -> Resolved:
        from homqec.experiments.legacy.writers.writing import frozen_circuit

        table = self.timetable(sweep, memory, noise)
        return with_schedule(frozen_circuit(memory, table), table, sweep, memory.code)


class EarlierSweep(FrozenSweep):
    _stays_in_lockstep = False

    def chooser(self, requested: NamedDecoder, listed: Sequence[NamedDecoder]) -> Chooser:
        return EarlierChooser(requested, listed)

    def settings(self, sweep: Sweep, codes: "Sequence[Code]", noise: "NoiseModel") -> Sweep:
        """Before 0.3.0, `auto` meant `lockstep`, and a subsystem code's stabilisers were measured
        directly. New codes get the same, lest a threshold mix circuits of two kinds.
        """
        from homqec.circuits.timetable import GateSet
        from homqec.design.experiment import checked_memory
        from homqec.design.selection import SEARCHED, timetable_for

        rows = {code: list(self.rows_of(sweep, code, noise)) for code in codes}
        recorded = sorted((code for code in codes if rows[code]), key=lambda code: code.n)
        labels = [row.label for code in recorded for row in rows[code]]
        if sweep.schedule in SEARCHED and not any(label.has_timetable for label in labels):
            self._stays_in_lockstep = any(
                not timetable_for(
                    code, sweep.schedule, GateSet.of(code, noise.extraction), noise.hardware
                ).is_lockstep
                for code in recorded
                if rows[code][0].label.schedule
            )
        if self._stays_in_lockstep:
            what = "with the `lockstep` circuits that it recorded"
            _carries_on(sweep, f"{what}. A new sweep would get better ones; to get them")
        if (
            (sweep.measure, noise.extraction) == ("auto", "direct")
            and not any(label.measured for label in labels)
            and any(checked_memory(code, 1, "z", "all", "direct").gauges for code in recorded)
        ):
            what = "measuring the stabilisers of its subsystem codes, as it recorded"
            _carries_on(sweep, f"{what}. For their gauge generators", 'give measure = "gauges"')
            return sweep.model_copy(update={"measure": "stabilizers"})
        return sweep

    def timetable(self, sweep: Sweep, memory: "Memory", noise: "NoiseModel") -> "Timetable | None":
        from homqec.design.experiment import timetable_of
        from homqec.design.selection import SEARCHED

        row = next(self.rows_of(sweep, memory.code, noise), None)
        was_lockstep = sweep.schedule in SEARCHED and row and not row.label.has_timetable
        if self._stays_in_lockstep or was_lockstep:
            return timetable_of(memory, "lockstep", None)
        return super().timetable(sweep, memory, noise)

    def circuit(
        self, sweep: Sweep, memory: "Memory", noise: "NoiseModel", gives_row: GivesRow
    ) -> Resolved:
        """The frozen writers', for a code whose rows they give.

        So too for a new code beside gauge circuits, which had fewer detectors than they have today.
        """
        rows = list(self.rows_of(sweep, memory.code, noise))
        old = [row for row in rows if not row.label.circuit_digest]
        joins = (
            memory.gauges
            and not rows
            and any(
                row.label.measured
                and row.label.noise == noise.spec
                and not row.label.circuit_digest
                for row in self.rows
            )
        )
        if not (old or joins):
            return StoredSweep.circuit(self, sweep, memory, noise, gives_row)
        frozen = super().circuit(sweep, memory, noise, gives_row)
        for row in old:  # The id of a schedule in lockstep was a hash of another form of it.
            if gives_row(found := frozen._replace(schedule_id=row.label.schedule_id), row):
                frozen, joins = found, True
                break
        if not joins:
            return StoredSweep.circuit(self, sweep, memory, noise, gives_row)
        if memory.gauges and frozen.circuit.num_detectors < memory.circuit(None).num_detectors:
            what = (
                f"with the circuit that it recorded, and {memory.code.spec} lacks detectors in it"
            )
            _carries_on(sweep, f"{what}. A new sweep would fail less often; for that")
        return frozen
