"""Each fragment keeps the flows that it promises, by Stim's own reckoning."""

import pytest
from support import WITH_Y, bacon_shor, flows_hold, stored_schedule

from homqec import codes
from homqec.circuits.fragments.fragment import Flow, Fragment
from homqec.circuits.placement import Repeat
from homqec.design.experiment import checked_memory, timetable_of

CODES = ["toric(3)", "optimal_toric(2)", "xzzx(toric(3))", f"stabilizer({WITH_Y})"]
GAUGES = [f"subsystem({bacon_shor(3)})", "subsystem(['ZZIII', 'IIZZI', 'IXXII'])"]
CASES = [
    *(
        (code, gate, name)
        for code in CODES
        for gate in ("cx", "cz")
        for name in ("lockstep", "coloring")
    ),
    *((code, gate, stored_schedule(code, gate)) for code in CODES[::3] for gate in ("cx", "cz")),
    *((code, way, "auto") for code in CODES + GAUGES for way in ("direct", "final")),
    *((code, way, "auto") for code in GAUGES for way in ("cx", "cz", "pairs")),
]


@pytest.mark.parametrize(
    ("code", "extraction", "schedule"), CASES, ids=lambda value: getattr(value, "name", None)
)
def test_every_fragment_of_a_memory_has_its_flows(code, extraction, schedule):
    for basis in ("z", "x", "both"):
        memory = checked_memory(code, 1, basis, "all", extraction)
        steps, _ = memory.steps(timetable_of(memory, schedule, None))
        fragments = [f for s in steps for f in (s.fragments if isinstance(s, Repeat) else [s])]
        assert sum(len(fragment.flows) for fragment in fragments) > 4 * codes.parse(code).k
        assert all(map(flows_hold, fragments))


def test_a_false_promise_is_found():
    measuring = [(0, "MPP", "X0*X1")]
    assert flows_hold(Fragment(1, {}, measuring, [Flow("X0*X1", "", [0]), Flow("Z0*Z1", "Z0*Z1")]))
    for flow in (Flow("X0*X1", ""), Flow("Z0", "Z0"), Flow("", "Z0*Z1", [0])):
        assert not flows_hold(Fragment(1, {}, measuring, [flow]))
