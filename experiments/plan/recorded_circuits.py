"""Which circuit each code of a sweep gets, where the schedule's name leaves that to a search."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from homqec.circuits.memory.experiment import checked_memory
from homqec.circuits.memory.selection import SEARCHED, order_for, schedule_id
from homqec.circuits.schedules.timetable import Order, Timetable
from homqec.codes.stabilizers import Code
from homqec.core.errors import InputError
from homqec.experiments.plan.config import Sweep
from homqec.experiments.plan.labels import StoredPoint
from homqec.noise.model import NoiseModel


class _Orders(NamedTuple):
    name: str
    noise: NoiseModel

    def named(self, code: Code, name: str) -> Order:
        return order_for(code, name, self.noise.extraction, self.noise.schedule_rates)

    def resumed(self, code: Code, row: StoredPoint) -> Order:
        """Without its file, a search gives the recorded timetable, or else the plan warns."""
        if not row.label.has_timetable:
            return self.named(code, "lockstep")
        with suppress(InputError):
            if row.schedule_file:
                order = order_for(code, row.schedule_file, self.noise.extraction, None)
                if schedule_id(code, self.name, order) == row.label.schedule_id:
                    return order
        return self.named(code, self.name)


def orders_of(
    sweep: Sweep, codes: Sequence[Code], noise: NoiseModel, stored: Sequence[StoredPoint]
) -> dict[str, Order]:
    """By spec. A stored code goes on with its own circuit. A sweep of `lockstep` circuits that a
    search would better gives those to new codes too, lest a threshold mix circuits of two kinds.
    """
    orders, place = _Orders(sweep.schedule, noise), (noise.spec, sweep.schedule)
    latest = {r.label.code: r for r in stored if (r.label.noise, r.label.schedule) == place}
    if sweep.schedule not in SEARCHED:
        latest = {}
    recorded = sorted((code for code in codes if code.spec in latest), key=lambda code: code.n)
    if not any(row.label.has_timetable for row in latest.values()) and any(
        isinstance(orders.named(code, sweep.schedule), Timetable) for code in recorded
    ):
        warnings.warn(
            f"Sweep {sweep.name!r} carries on with the `lockstep` circuits that it recorded. A new "
            "sweep would get better ones; to get them, use another folder or rename the sweep.",
            stacklevel=2,
        )
        return {code.spec: orders.named(code, "lockstep") for code in codes}
    resumed = {code.spec: orders.resumed(code, latest[code.spec]) for code in recorded}
    return {c.spec: resumed.get(c.spec) or orders.named(c, sweep.schedule) for c in codes}


def as_recorded(
    sweep: Sweep, codes: Sequence[Code], noise: NoiseModel, stored: Sequence[StoredPoint]
) -> Sweep:
    """A sweep that measured its subsystem codes' stabilisers goes on so, also with new codes."""
    if sweep.measure != "auto" or noise.extraction != "direct":
        return sweep
    own = {code.spec: code for code in codes if code.gauge}
    rows = [r.label for r in stored if r.label.code in own and r.label.noise == noise.spec]
    if not rows or any(label.measured for label in rows):
        return sweep
    recorded = (own[spec] for spec in {str(label.code) for label in rows})
    if not any(checked_memory(code, 1, "z", "all", "direct").by_gauges for code in recorded):
        return sweep
    warnings.warn(
        f"Sweep {sweep.name!r} carries on measuring the stabilisers of its subsystem codes, as it "
        'recorded. For their gauge generators, give measure = "gauges" or rename the sweep.',
        stacklevel=2,
    )
    return sweep.model_copy(update={"measure": "stabilizers"})
