"""Plain references and inputs that several tests share."""

import ast
import hashlib
import itertools
import json
import re
from functools import cache
from pathlib import Path

import numpy as np
import stim
from hypothesis import strategies as st
from ldpc import mod2

import homqec
from homqec import CSSCode


def rank(matrix):
    dense = matrix.toarray() if hasattr(matrix, "toarray") else np.asarray(matrix)
    return mod2.rank(dense.astype(np.uint8) % 2) if dense.size else 0


def matrices(dem):
    """Dense detectors and observables by error, and the probabilities, from Stim's own objects."""
    errors = [item for item in dem.flattened() if item.type == "error"]
    checks = np.zeros((dem.num_detectors, len(errors)), dtype=np.int64)
    flips = np.zeros((dem.num_observables, len(errors)), dtype=np.int64)
    for column, error in enumerate(errors):
        for target in error.targets_copy():
            if not target.is_separator():
                (checks if target.is_relative_detector_id() else flips)[target.val, column] ^= 1
    return checks, flips, np.array([error.args_copy()[0] for error in errors])


def all_vectors(width):
    return np.array(list(itertools.product((0, 1), repeat=width)), dtype=np.int64)


def least_logical_weight(checks, stabilisers):
    """By listing every vector, and every sum of stabilisers."""
    checks, stabilisers = checks.toarray(), stabilisers.toarray()
    vectors = all_vectors(checks.shape[1])
    trivial = {tuple(row) for row in all_vectors(len(stabilisers)) @ stabilisers % 2}
    passing = vectors[~(vectors @ checks.T % 2).any(axis=1)]
    return min(vector.sum() for vector in passing if tuple(vector) not in trivial)


def random_css(seed, n, x_checks, z_checks):
    random = np.random.default_rng(seed)
    hx = (random.random((x_checks, n)) < random.uniform(0.25, 0.6)).astype(np.uint8)
    commuting = mod2.nullspace(hx).toarray() if hx.any() else np.eye(n, dtype=int)
    return CSSCode(hx, random.integers(2, size=(z_checks, len(commuting))) @ commuting % 2)


small_codes = st.builds(
    random_css, st.integers(0, 10**6), st.integers(9, 13), st.integers(1, 4), st.integers(1, 4)
)
braid_words = st.lists(st.sampled_from([1, -1, 2, -2, 3, -3]), min_size=1, max_size=6)


def bivariate_bicycle(ell, m, a, b):
    """Bravyi et al., "High-threshold and low-overhead fault-tolerant quantum memory"."""

    def polynomial(terms):
        shifts = (
            np.kron(np.roll(np.eye(ell), i, axis=1), np.roll(np.eye(m), j, axis=1))
            for i, j in terms
        )
        return sum(shifts).astype(int)

    left, right = polynomial(a), polynomial(b)
    return CSSCode(np.hstack([left, right]), np.hstack([right.T, left.T]))


@cache
def knotinfo(links=False):
    import database_knotinfo

    return database_knotinfo.link_list(proper_links=links)[1 if links else 2 :]


def knots_up_to(crossings):
    return [row for row in knotinfo() if int(row["crossing_number"]) <= crossings]


def listed_ranks(row, column, orders):
    """KnotInfo's summands [torsion order, rank, i, j] of the given orders, by (i, j)."""
    entries = ast.literal_eval(row[f"khovanov_{column}_vector"])
    return {(i, j): count for order, count, i, j in entries if order in orders}


SWEEP = {"name": "a", "codes": ["toric(3)", "toric(5)"], "noise": "bit_flip", "p": [0.05, 0.15]}


FIVE_QUBIT = ["XZZXI", "IXZZX", "XIXZZ", "ZXIXZ"]


def bacon_shor(d):
    def pair(letter, *qubits):
        return "".join(letter if q in qubits else "I" for q in range(d * d))

    down = [pair("X", q, q + d) for q in range(d * d - d)]
    return down + [pair("Z", q, q + 1) for q in range(d * d) if (q + 1) % d]


def run(out=None, sweep=None, **settings):
    config = {"max_shots": 3000, "max_errors": 10**6, "sweep": SWEEP | (sweep or {}), **settings}
    return homqec.run(config, out, workers=1, progress=False)


def counts(table):
    return sorted(zip(table.code, table.p, table.shots, table.errors, strict=True))


def has_pinned_stream():
    """Whether this Stim and this processor turn seeds into the shots that the pinned counts had."""
    circuit = stim.Circuit("DEPOLARIZE2(0.1) 0 1\nX_ERROR(0.001) 0\nM 0 1\nDETECTOR rec[-2]")
    digest = hashlib.sha256(circuit.compile_detector_sampler(seed=1).sample(999)).hexdigest()
    return (
        digest
        == json.loads(Path(__file__).with_name("stored").joinpath("counts.json").read_text())[
            "stim"
        ]
    )


def repetition(length, p, first=0, observable=0):
    """An error model whose failure rate is a binomial tail."""
    ends = [f"L{observable}", *(f"D{first + i}" for i in range(length - 1)), ""]
    return "".join(f"error({p}) {ends[i]} {ends[i + 1]}\n" for i in range(length))


def as_in_the_first_releases(monkeypatch):
    """Until it is undone, sweeps of codes get the circuits and the rows of the first releases."""
    from homqec.experiments.legacy.sweeps import FrozenSweep

    monkeypatch.setattr(FrozenSweep.__base__, "circuit", FrozenSweep.circuit)


def merged_errors(circuit):
    """The chance of each set of detectors and observables, however Stim lists the errors."""
    model = circuit.detector_error_model(approximate_disjoint_errors=True, flatten_loops=True)
    chances = {}
    for chance, targets in re.findall(r"^error.*?\((.*?)\) (.*)", str(model), re.MULTILINE):
        known = chances.get(targets, 0)
        chances[targets] = known + float(chance) * (1 - 2 * known)
    return chances


WITH_Y = ["XYIYX", "IXZZX", "XIXZZ", "ZXIXZ"]


def flows_hold(fragment):
    """By Stim, with each gate between the basis changes that it needs. Probes promise nothing."""
    onto_z = {1: ("H", "H"), 3: ("C_XYZ", "C_ZYX"), 2: ("I", "I")}
    layers, order = {}, []
    for qubit, layer, frame, *_ in fragment.frames.tolist():
        for phase, gate in zip((0, 3), onto_z[frame], strict=True):
            layers.setdefault((layer, phase), []).append(f"{gate} {qubit}")
    for (layer, name), qubits in fragment.gates.items():
        layers.setdefault((layer, 1), []).append(f"{name} {' '.join(map(str, qubits))}")
    for index, (layer, name, targets) in enumerate(fragment.measurements):
        layers.setdefault((layer, 2), []).append(f"{name} {targets}")
        order.append((layer, index))
    circuit = stim.Circuit("\n".join(line for key in sorted(layers) for line in layers[key]))
    record = {index: place for place, (_, index) in enumerate(sorted(order))}
    flows = [
        stim.Flow(
            input=stim.PauliString(flow.before.strip()),
            output=stim.PauliString(flow.after.strip()),
            measurements=[record[index] for index in flow.results],
        )
        for flow in fragment.flows
        if not flow.is_probe
    ]
    return circuit.has_all_flows(flows, unsigned=True)


def stored_schedule(spec, gate):
    """Overlapped rounds that need no search."""
    name = {"toric(3)": "toric", f"stabilizer({WITH_Y})": "with-y"}[spec]
    return Path(__file__).parent / "stored" / "third-circuits" / f"{name}-{gate}.json"


def heavy_bicycle():
    """Panteleev and Kalachev's [[254,28]] code, with checks of weight 10."""
    a, b = (
        sum(np.roll(np.eye(127, dtype=int), power, axis=1) for power in powers)
        for powers in ((0, 15, 20, 28, 66), (0, 58, 59, 100, 121))
    )
    return CSSCode(np.hstack([a, b]), np.hstack([b.T, a.T]))
