"""What lies between the rounds of a logical operation: a merge, a split, or a transversal gate."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

from homqec.circuits.fragments import ends
from homqec.circuits.fragments.fragment import Flow, Fragment, needing_frames, product
from homqec.circuits.fragments.rounds import Block
from homqec.circuits.timetable import Timetable
from homqec.codes.transversal import TransversalGate

OUTCOME = 0  # The observable of a measurement's result.


def _carried(old: Block, new: Block) -> list[Flow]:
    """Of the observables. One that the new block lacks stays as it is."""
    return [
        Flow(product(operator), product(new.observables.get(index, operator)), observable=index)
        for index, operator in old.observables.items()
    ]


def _edge_checks(block: Block, merged: Block, letter: str) -> list[int]:
    """The new checks that the edges' basis fixes, which are those of cycles."""
    basis = dict.fromkeys(range(block.n, merged.n), letter)
    new = range(len(block.checks), len(merged.checks))
    return [index for index in new if ends.is_fixed(merged.checks[index], basis)]


def merge(block: Block, merged: Block, letter: str, table: Timetable | None) -> Fragment:
    """The edges are prepared in that basis, for the merged rounds of `table`."""
    edges = range(block.n, merged.n)
    flows = [Flow(*pair) for pair in zip(block.products, merged.products, strict=False)]
    flows += [Flow("", merged.products[index]) for index in _edge_checks(block, merged, letter)]
    plain = Fragment(1, {(0, "R" + letter.strip("Z")): edges} if edges else {})
    fragment = ends.resets(dict.fromkeys(edges, letter), table) if table else plain
    return replace(fragment, flows=flows + _carried(block, merged))


def with_outcome(first_round: Fragment, operator: str, vertices: Sequence[int]) -> Fragment:
    """The results of the vertices' checks multiply to the operator's value."""
    last = max(first_round.measurements[index][0] for index in vertices)
    outcome = Flow(operator, "", vertices, last, observable=OUTCOME)
    return replace(first_round, flows=[*first_round.flows, outcome])


def split(merged: Block, block: Block, letter: str, table: Timetable | None) -> Fragment:
    """The edges are read. Their results correct the checks and the observables that had them."""
    edges = range(block.n, merged.n)
    plain = Fragment(1, {}, [(0, "M" + letter.strip("Z"), str(qubit)) for qubit in edges])
    fragment, end = ends.reads(dict.fromkeys(edges, letter), table) if table else (plain, 0)

    def results(qubits: Sequence[int] | dict[int, str]) -> list[int]:
        return [qubit - block.n for qubit in qubits if qubit >= block.n]

    old = zip(merged.products, block.products, map(results, merged.checks), strict=False)
    flows = [Flow(*each) for each in old]
    flows += [
        Flow(merged.products[i], "", results(merged.checks[i]), end, merged.detectors[i])
        for i in _edge_checks(block, merged, letter)
    ]
    flows += [
        flow._replace(results=results(operator), layer=end)
        for flow, operator in zip(_carried(merged, block), merged.observables.values(), strict=True)
    ]
    return replace(fragment, flows=flows)


def transversal(
    gate: TransversalGate, old: Block, new: Block, has_cx: bool, ready: Callable[[int, str], int]
) -> Fragment:
    """`ready` gives the first layer in which a qubit can be in a frame.

    A check's next result is compared with the last ones of the checks that the gate maps to it.
    """
    gates, needs = defaultdict[tuple[int, str], list[int]](list), []
    for name, targets in gate.gates.items():
        frames = "Z" if name != "CX" else "ZZ" if has_cx else "ZX"
        for start in range(0, len(targets), len(frames)):
            qubits = targets[start : start + len(frames)]
            layer = max(map(ready, qubits, frames))
            gates[layer, "CZ" if frames == "ZX" else name] += qubits
            needs += [([q], layer, f, layer + 1) for q, f in zip(qubits, frames, strict=True)]
    flows = _carried(old, new)
    for after, factors in zip(new.products, gate.factors(list(old.checks)) or (), strict=True):
        first, *others = (old.products[index] for index in factors)
        flows.append(Flow(first, after, also=others))
    return Fragment(0, gates, flows=flows, frames=needing_frames(needs))
