"""The risk and the annealing, against the formulas of their page in plain Python."""

import itertools
import math
from collections import Counter, defaultdict
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support import FIVE_QUBIT

from homqec import codes
from homqec.algebra import gf2, paulis
from homqec.circuits.timetable import GateSet, listed_checks
from homqec.design.overlapped import metropolis, risk, search, starting_points
from homqec.design.overlapped.annealing import Annealer
from homqec.design.overlapped.constraints import CheckOrbits
from homqec.design.overlapped.operators import Operators
from homqec.design.overlapped.starting_points import Assignment
from homqec.noise.description import SD6, SI1000

UNEVEN = replace(SD6, two_qubit=0.9, one_qubit=0.3, idle=0.2, reset=0.5, measure=0.7, wait=0.01)
CASES = {
    "css": ("khovanov_unlink(2)", UNEVEN, False),
    "aligned": ("steane", SI1000, False),
    "resets in x": ("khovanov_unlink(2)", replace(UNEVEN, native_x=True), False),
    "not css": (f"stabilizer({FIVE_QUBIT})", UNEVEN, False),
    "symmetric": ("bivariate_bicycle(3, 3, '1 + x + y', '1 + x^2 + y^2')", UNEVEN, True),
    "heavy": ("random_complex(24, 2, 1)", UNEVEN, False),  # Its hook errors share cache slots.
}


class Case:
    def __init__(self, spec, hardware, is_symmetric, quota=20):
        code = codes.parse(spec)
        checks = list(filter(None, listed_checks(code)))
        self.n, self.rank, self.hardware = code.n, code.n - code.k, hardware
        self.orbits = CheckOrbits.trivial(checks, code.n)
        if is_symmetric:
            self.orbits = search._symmetric_orbits(code, checks)
        self.gates = GateSet.of(code, hardware.gate, hardware.native_x)
        self.annealer = Annealer(self.orbits, self.gates, hardware, self.rank)
        self.operators = Operators.of(code, checks, quota, 1e6)
        self.form = starting_points.shortest_forms(checks, self.gates, hardware)[0]

    def start(self, extra_layers):
        form = replace(self.form, period=self.form.period + extra_layers)
        return starting_points.random_start(self.orbits.representatives, form, self.gates.margin, 1)

    def walked(self, temperature):
        """The model and the state after some steps, which leave gaps and both bases."""
        start, annealer = self.start(4), self.annealer
        model = annealer._model(self.operators, start.form.period)
        state = metropolis.State.of(annealer.constraints, start, self.gates, 1)
        annealer._evaluate(self.operators, model, start)
        annealer._linearise(self.operators, model, start, is_first=True)
        metropolis.take_steps(annealer.constraints, model, state, temperature, 3000)
        return model, state, Assignment(start.form, state.layers, state.x_basis)

    def scheduled(self, assignment):
        """For every check: its letters, its layers and whether its ancilla is in the X basis."""
        layers = iter(assignment.layers.tolist())
        by_orbit = [[next(layers) for _ in check] for check in self.orbits.representatives]
        return [
            (check, dict(zip(check, by_orbit[orbit], strict=True)), bool(assignment.x_basis[orbit]))
            for check, orbit in zip(self.orbits.checks, self.orbits.orbit_of_check, strict=True)
        ]


@cache
def case(name):
    return Case(*CASES[name])


def amplitudes(case, assignment):
    """s, and for each check its hook errors with their u."""
    rates, period, checks = case.hardware, assignment.form.period, case.scheduled(assignment)
    gates = sum(len(check) for check, _, _ in checks)
    degree, weight = gates / case.n, gates / len(checks)
    x_share = np.mean([x_basis for _, _, x_basis in checks]) * (not rates.native_x)
    idle = np.mean([max(t.values()) - min(t.values()) + 1 - len(t) for _, t, _ in checks])
    waiting = period - degree
    if assignment.form.is_aligned:
        idle, waiting = period - 2 - 2 * x_share - weight, 2
    data = 8 / 15 * rates.two_qubit * degree
    data += 2 / 3 * rates.idle * (period - degree) + 2 / 3 * rates.wait * waiting
    result = rates.reset + rates.measure + 4 / 15 * rates.two_qubit * weight
    result += 4 / 3 * rates.one_qubit * x_share + 2 / 3 * rates.idle * idle
    distance = gf2.row_weights(case.operators.rows).min()
    p = min(1e-3, 1e-4 * (distance / 4) ** 2) / max(rates.two_qubit, rates.idle, rates.largest / 5)
    hooks = []
    for _, layers, _ in checks:
        order = sorted(layers, key=layers.get)
        hooks.append({})
        for j in range(2, len(order) - 1):
            gap = layers[order[j]] - layers[order[j - 1]] - 1
            rate = 8 / 15 * rates.two_qubit + 2 / 3 * rates.idle * gap
            hooks[-1][frozenset(order[:j])] = 2 * math.sqrt(p * rate)
    return 2 * math.sqrt(p * (data + 0.35 * result * (case.rank / len(checks)) ** 2)), hooks


def completion(s, hook, overlap, check):
    missing = len(hook ^ overlap)
    return s ** (missing - len(overlap)) + s ** (len(check) - missing - len(overlap))


def plain_risk(case, assignment):
    """The risk, and its mean-field derivative by the gain of each check and overlap."""
    (s, hooks), checks = amplitudes(case, assignment), case.orbits.checks
    total, derivatives = 0, defaultdict(float)
    for errors in gf2.supports(case.operators.rows):
        overlaps = {
            row: shared
            for row, check in enumerate(checks)
            if len(shared := set(errors) & set(paulis.error_indices(check, case.n))) >= 2
        }
        term, uncovered, factors = s ** len(errors), dict.fromkeys(errors, 1), {}
        qubits = {row: frozenset(e % case.n for e in shared) for row, shared in overlaps.items()}
        # The fixed order: by falling first shared error, and then by falling check.
        for row in sorted(overlaps, key=lambda row: (min(overlaps[row]), row), reverse=True):
            gain = sum(
                u * completion(s, h, qubits[row], checks[row]) for h, u in hooks[row].items()
            )
            factors[row] = 1 + gain * math.prod(uncovered[e] for e in overlaps[row])
            term *= factors[row]
            for error in overlaps[row]:
                uncovered[error] /= factors[row]
        total += term
        for row, factor in factors.items():
            free = math.prod(uncovered[error] * factor for error in overlaps[row])
            derivatives[row, qubits[row]] += term / factor * free
    return total, derivatives


def plain_violations(gates, period, checks):
    """The qubits and the pairs of checks that break conditions 2 and 3."""
    visits, found = defaultdict(list), set()
    for check, layers, x_basis in checks:
        for qubit, letter in check.items():
            visits[qubit].append((layers[qubit], gates.coupling(letter, x_basis).frame))
    for qubit, seen in visits.items():
        for (t, frame), (other_t, other_frame) in itertools.permutations(seen, 2):
            if (lag := (t - other_t) % period) == 0 or (lag == 1 and frame != other_frame):
                found.add(qubit)
    for (i, (one, t, _)), (j, (other, other_t, _)) in itertools.combinations(enumerate(checks), 2):
        lags = Counter((t[q] - other_t[q]) // period for q in one if other.get(q, one[q]) != one[q])
        if any(count % 2 for count in lags.values()):
            found.add((i, j))
    return found


@pytest.mark.parametrize("name", CASES)
def test_the_risk_is_its_formula(name):
    _, _, assignment = (tried := case(name)).walked(temperature=50)
    found = tried.annealer.evaluated(tried.operators, assignment).risk
    assert found == pytest.approx(plain_risk(tried, assignment)[0], rel=1e-9, abs=0)


@pytest.mark.parametrize("name", ["css", "aligned", "heavy"])
def test_the_energy_of_a_check_is_the_linearised_risk(name):
    tried = case(name)
    model, state, assignment = tried.walked(temperature=50)
    tried.annealer._evaluate(tried.operators, model, assignment)
    risk.linearise(model, np.full(len(state.costs), 3.0), True)
    metropolis.take_steps(tried.annealer.constraints, model, state, 1.0, 0)
    (s, hooks), derivatives = amplitudes(tried, assignment), plain_risk(tried, assignment)[1]
    for row, (check, layers, x_basis) in enumerate(tried.scheduled(assignment)):
        slopes = {qubits: 3 * d for (at, qubits), d in derivatives.items() if at == row}
        sizes = {qubits: slope / s ** (len(qubits) // 2) for qubits, slope in slopes.items()}
        active = [qubits for qubits in slopes if sizes[qubits] > 0.003 * max(sizes.values())]
        idle = max(layers.values()) - min(layers.values()) + 1 - len(check)
        expected = model.ancilla_costs @ [idle, x_basis]
        for hook, u in hooks[row].items():
            fired = sum(
                sum(other.get(q, check[q]) != check[q] for q in hook) % 2
                for other in tried.orbits.checks
            )
            listed = sum(slopes[qubits] * completion(s, hook, qubits, check) for qubits in active)
            expected += u * (model.prior_costs[fired] + listed)
        assert state.costs[row] == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("temperature", [0.2, 50])
@pytest.mark.parametrize("name", CASES)
def test_incremental_updates_equal_recomputation(name, temperature):
    tried = case(name)
    model, state, assignment = tried.walked(temperature)
    assert (state.layers != tried.start(4).layers).any()
    fresh = metropolis.State.of(tried.annealer.constraints, assignment, tried.gates, 1)
    model.cache_keys[:] = 0
    metropolis.take_steps(tried.annealer.constraints, model, fresh, temperature, 0)
    for field in ("occupancy", "odd_lags", "costs"):
        assert np.array_equal(getattr(state, field), getattr(fresh, field)), field
    expected = plain_violations(tried.gates, assignment.form.period, tried.scheduled(assignment))
    copies = len(tried.orbits.checks) // len(tried.orbits.representatives)
    assert metropolis.adapt_penalties(state) * copies == len(expected)


@pytest.mark.parametrize("name", ["css", "aligned", "not css", "symmetric"])
def test_annealed_timetables_are_valid(name):
    tried = case(name)
    layers = np.concatenate([np.arange(len(check)) for check in tried.orbits.representatives])
    start = replace(tried.start(4), layers=layers)
    assert plain_violations(tried.gates, start.form.period, tried.scheduled(start))
    best, _ = tried.annealer.anneal(tried.operators, start, 30, 3000, seed=1, heat=1.0)
    assert best.risk == pytest.approx(plain_risk(tried, best)[0], rel=1e-9, abs=0)
    table = tried.annealer.timetable(best)
    assert table.period <= start.form.period
    checks = [(m.check, m.layers, m.x_basis) for m in table.measurements]
    assert not plain_violations(tried.gates, table.period, checks)
    for m in table.measurements:
        layers = sorted(set(m.layers.values()))
        assert len(layers) == len(m.check)
        assert m.reset + m.x_basis < layers[0] <= layers[-1] < m.read - m.x_basis
        assert m.read - m.reset < table.period


def test_annealing_reaches_the_least_risk_of_all_orders():
    """Idling and H only add risk, so no timetable beats the best orders without them."""
    tried = Case("rotated_surface(3)", SD6, False, quota=100)
    start = tried.start(0)
    # The three ways to split four qubits in two give all the hook errors of such a check.
    splits = [(0, 1, 2, 3), (0, 2, 1, 3), (0, 2, 3, 1)]
    orders = [splits if len(check) == 4 else [(0, 1)] for check in tried.orbits.checks]
    risks = sorted(
        plain_risk(tried, replace(start, layers=np.concatenate(layers)))[0]
        for layers in itertools.product(*orders)
    )
    assert len(risks) == 81
    assert risks[16] > 1.1 * risks[0]  # Each check has two splits that are equally good.
    best, _ = tried.annealer.anneal(tried.operators, start, 80, 3000, seed=1, heat=1.0)
    assert best.risk == pytest.approx(risks[0], rel=1e-9, abs=0)
