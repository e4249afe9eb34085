import hashlib
import itertools
from collections import Counter

import numpy as np
import pytest

from homqec import codes
from homqec.algebra import gf2
from homqec.design.lockstep import css
from homqec.design.lockstep.coloring import coloring
from homqec.design.lockstep.hooks import HookSearch
from homqec.design.lockstep.orbits import Action
from homqec.design.lockstep.packing import Packing
from homqec.design.lockstep.schedule import gate_orders


@pytest.mark.parametrize(
    ("spec", "digest"), [("steane", "cd799cccdc"), ("khovanov_unlink(2)", "d5389976d2")]
)
def test_the_search_finds_the_schedules_that_stored_results_stand_for(spec, digest):
    """`searched` is below every cache. The digests are of what release 0.3.0 finds."""
    found = css.searched(codes.parse(spec), by_orbits=False)
    gates = [list(check.items()) for check in found.x + found.z]
    assert hashlib.md5(repr((gates, found.is_symmetric)).encode()).hexdigest()[:10] == digest


def fewest_faults(code, orders, limit):
    """Of an X-type logical error made of data errors and hook errors, if at most `limit`."""
    faults = [[qubit] for qubit in range(code.n)]
    faults += [order[start:] for order in orders for start in range(1, len(order))]
    rows = gf2.from_supports(faults, code.n).toarray().astype(int)
    for count in range(1, limit + 1):
        errors = rows[np.array(list(itertools.combinations(range(len(rows)), count)))].sum(axis=1)
        if (~(code.hz @ errors.T % 2).any(axis=0) & (code.lz @ errors.T % 2).any(axis=0)).any():
            return count
    return None


def test_a_cleared_weight_has_no_logical_error():
    code = codes.rotated_surface(4)
    orders = [sorted(check, key=lambda q: (q * 7) % 16) for check in gf2.supports(code.hx)]
    assert fewest_faults(code, orders, 3)
    search = HookSearch(orders, code.hz, code.lz)
    assert search.clear(3, patience=12)
    assert list(map(sorted, search.orders)) == list(map(sorted, orders))
    assert fewest_faults(code, search.orders, 3) is None
    assert not search.clear(5, patience=1)


@pytest.mark.parametrize("lost_layers", [1, 4])
def test_packing_counts_its_violations_and_keeps_the_hook_errors(lost_layers):
    code = codes.khovanov_unlink(2)
    start = coloring(code)
    packing = Packing(start, *(Action.trivial(code.n, h.shape[0]) for h in (code.hx, code.hz)))
    packing.depth -= lost_layers
    is_valid = packing.anneal(work_per_gate=3_000)
    ends, layer = packing.gates.check_starts[1:-1], packing.state.layer
    qubits_and_layers = zip(np.split(packing.qubit_of, ends), np.split(layer, ends), strict=True)
    checks = [dict(zip(qubits, layers, strict=True)) for qubits, layers in qubits_and_layers]
    expected = Counter()
    for (i, one), (j, other) in itertools.combinations(enumerate(checks), 2):
        shared = one.keys() & other.keys()
        count = sum(one[qubit] == other[qubit] for qubit in shared)
        if i < len(start.x) <= j:
            count += sum(one[qubit] <= other[qubit] for qubit in shared) % 2
        expected.update({i: count, j: count})
    assert packing.state.violations.tolist() == [expected[i] for i in range(len(checks))]
    assert is_valid == (lost_layers == 1) == (not expected.total())
    assert 0 <= layer.min() <= layer.max() < packing.depth

    def hooks(order):
        cuts = range(2, len(order) - 1)
        return {frozenset([frozenset(order[:cut]), frozenset(order[cut:])]) for cut in cuts}

    for before, after in zip(gate_orders(start.x + start.z), gate_orders(checks), strict=True):
        assert hooks(before) == hooks(after)
