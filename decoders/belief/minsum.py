"""Min-sum belief propagation on 16 shots at once, in legs, with OSD for the shots that it leaves.

Plain BP-OSD is one leg without memory. Each lane works through its own shot and takes the next as
soon as it is done; no value crosses lanes, so an answer does not depend on the rest of the batch.

Messages are not stored. A check sends only two magnitudes, so each edge keeps two masks (its sign,
and whether it gets the second magnitude): 4 bytes instead of 64, which keeps large models in cache.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.algebra.elimination import Columns
from homqec.core.jit import ZERO, Array, bit, helper, inline, kernel, lowest_bit
from homqec.decoders.belief import osd
from homqec.decoders.interface.model import ErrorModel
from homqec.decoders.simd import float32 as v
from homqec.decoders.simd.float32 import LANES

# Messages grow exponentially where BP is sure. The cap keeps their rounding error below the priors'
# differences, and gives a check with one error something finite to send.
_LARGEST_MESSAGE = np.float32(1e5)
_SLAB_BYTES = 1 << 26
_NO_BELIEFS = np.zeros((0, 0), dtype=np.float32)


class Plan(NamedTuple):
    first_iterations: int
    later_iterations: int
    scaling: float  # 0 stands for 1 - 2^-t in iteration t, as in ldpc.
    layered: bool
    solutions: int  # Legs that must converge before the lightest answer is taken.
    memory: Array  # float32 (legs, errors), or no rows for plain BP


class _Graph(NamedTuple):
    starts: Array  # uint32 (checks + 1,)
    errors: Array  # uint32 (edges,)
    priors: Array  # float32 (errors,)


class _State(NamedTuple):
    """Float arrays have shape (..., LANES), and the rest are masks."""

    beliefs: Array  # By error: what the coming iteration reads.
    sums: Array  # By error: what it writes. The layered schedule updates `beliefs` in place.
    memory: Array  # By error: each lane's memory strength in its current leg.
    first_beliefs: Array  # By lane, then error: the beliefs that the first leg ended with.
    magnitudes: Array  # Rows 2c and 2c + 1: the two that check c last sent.
    incoming: Array  # One check's messages.
    scaling: Array  # One row.
    edge_masks: Array  # (edges, 2)
    syndrome: Array  # By check.
    decision: Array  # By error.


class MinSum:
    """A model with the memory to decode it. Not for use by two threads at once."""

    def __init__(self, model: ErrorModel, plan: Plan, osd_order: int | None) -> None:
        """Without an `osd_order`, only `attempt` can be used."""
        checks, errors = model.checks.shape
        remembered = errors if len(plan.memory) else 0
        self._plan = plan
        self._bytes = (model.observables.shape[0] + 7) // 8
        self._graph = _Graph(
            model.checks.indptr.astype(np.uint32),
            model.checks.indices.astype(np.uint32),
            model.weights.astype(np.float32),
        )
        beliefs = v.aligned(errors)
        self._state = _State(
            beliefs,
            beliefs if plan.layered else v.aligned(errors),
            v.aligned(remembered),
            np.zeros((LANES, remembered), dtype=np.float32),
            v.aligned(2 * checks),
            v.aligned(int(gf2.row_weights(model.checks).max())),
            v.aligned(1),
            np.zeros((model.checks.nnz, 2), dtype=np.uint16),
            np.zeros(checks, dtype=np.uint16),
            np.zeros(errors, dtype=np.uint16),
        )
        solved = (
            model if osd_order is not None else model.restricted(np.arange(checks + errors) < 0)
        )
        self._columns = Columns.of(
            solved.checks, solved.observables[: 0 if osd_order is None else None]
        )
        self._osd = osd.Workspace.of(solved, self._columns, osd_order or 0)._replace(
            weights=model.weights
        )
        self(np.zeros((0, 0), dtype=np.uint8))  # Compile now, so that no batch's time includes it.

    def __call__(self, shots: Array) -> Array:
        return self._run(shots, np.zeros((0, 0), dtype=np.uint8))

    def attempt(self, shots: Array) -> tuple[Array, Array]:
        """Each shot's errors where BP converges, and its beliefs, which start with NaN there."""
        marks = np.zeros((len(shots), len(self._state.decision)), dtype=np.uint8)
        beliefs = np.empty(marks.shape, dtype=np.float32)
        beliefs[:, 0] = np.nan
        self._run(shots, marks, beliefs)
        return marks, beliefs

    def errors(self, shots: Array) -> gf2.Matrix:
        count = len(self._state.decision)
        slabs, step = [], max(LANES, _SLAB_BYTES // count)
        for start in range(0, len(shots), step):
            marks = np.zeros((len(shots[start : start + step]), count), dtype=np.uint8)
            self._run(shots[start : start + step], marks)
            slabs.append(sparse.csr_matrix(marks))
        return sparse.vstack(slabs, format="csr")

    def _run(self, shots: Array, errors: Array, unsolved: Array = _NO_BELIEFS) -> Array:
        words = np.zeros((len(shots), gf2.word_count(len(self._state.syndrome))), dtype=np.uint64)
        words.view(np.uint8)[:, : shots.shape[1]] = shots
        answers = np.zeros((len(shots), self._columns.labels.shape[1]), dtype=np.uint64)
        model = self._graph, self._state, self._plan, self._columns, self._osd
        _decode(*model, words, answers, errors, unsolved)
        return answers.view(np.uint8)[:, : self._bytes]


@kernel
def _update_checks(graph: _Graph, state: _State, fresh: int, layered: bool) -> None:
    """One iteration. The lanes in the mask `fresh` start with no messages."""
    beliefs, sums, masks, incoming = state.beliefs, state.sums, state.edge_masks, state.incoming
    errors, zero, scaling = graph.errors, v.splat(0), v.load(state.scaling, 0)
    for check in range(len(state.syndrome)):
        first, degree = graph.starts[check], graph.starts[check + 1] - graph.starts[check]
        sent = v.select(fresh, zero, v.load(state.magnitudes, 2 * check))
        sent_second = v.select(fresh, zero, v.load(state.magnitudes, 2 * check + 1))
        least = second = v.splat(_LARGEST_MESSAGE)
        parity = v.negate(state.syndrome[check], zero)
        for i in range(np.uint64(degree)):
            edge = first + i
            echo = v.negate(masks[edge, 0], v.select(masks[edge, 1], sent_second, sent))
            message = v.subtract(v.load(beliefs, errors[edge]), echo)
            v.store(incoming, i, message)
            size = v.absolute(message)
            second = v.minimum(second, v.maximum(least, size))
            least = v.minimum(least, size)
            parity = v.times_sign(parity, message)
        sent, sent_second = v.multiply(least, scaling), v.multiply(second, scaling)
        v.store(state.magnitudes, 2 * check, sent)
        v.store(state.magnitudes, 2 * check + 1, sent_second)
        sent, sent_second = v.times_sign(sent, parity), v.times_sign(sent_second, parity)
        for i in range(np.uint64(degree)):
            edge, message = first + i, v.load(incoming, i)
            is_least = v.at_most(v.absolute(message), least)
            reply = v.times_sign(v.select(is_least, sent_second, sent), message)
            masks[edge, 0], masks[edge, 1] = v.sign_mask(reply), is_least
            v.store(
                sums, errors[edge], v.add(message if layered else v.load(sums, errors[edge]), reply)
            )


@helper
def _prepare(graph: _Graph, state: _State, plan: Plan, new_shot: int, new_leg: int) -> None:
    """Turn the last iteration's sums into beliefs, and start the next sums from the priors."""
    remembers = len(plan.memory) > 0
    for error in range(len(graph.priors)):
        prior = bias = v.splat(graph.priors[error])
        belief = v.select(new_shot, prior, v.load(state.sums, error))
        if remembers:
            bias = v.add(prior, v.multiply(v.load(state.memory, error), v.subtract(belief, prior)))
        v.store(state.sums, error, bias)
        v.store(state.beliefs, error, v.select(new_leg, prior, belief))


@helper
def _unsatisfied(graph: _Graph, state: _State, active: int) -> int:
    """Take each error's decision, and return the lanes of `active` where it misses the syndrome."""
    decision, zero = state.decision, v.splat(0)
    for error in range(len(decision)):
        decision[error] = v.at_most(v.load(state.sums, error), zero)
    wrong = 0
    for check in range(len(state.syndrome)):
        parity = state.syndrome[check]
        for edge in range(graph.starts[check], graph.starts[check + 1]):
            parity ^= decision[graph.errors[edge]]
        wrong |= parity & active
        if wrong == active:
            break
    return wrong


@inline
def _load_shot(state: _State, lane: int, shot: Array) -> None:
    for check in range(len(state.syndrome)):
        lit = 1 if shot[check >> 6] & bit(check) else 0
        state.syndrome[check] = state.syndrome[check] & ~(1 << lane) | lit << lane


@inline
def _read_solutions(
    state: _State, columns: Columns, weights: Array, lanes: int, totals: Array, labels: Array
) -> None:
    totals[:] = 0.0
    labels[:] = ZERO
    for error in range(len(state.decision)):
        pending = state.decision[error] & lanes
        while pending:
            lane = lowest_bit(pending)
            pending &= pending - 1
            totals[lane] += weights[error]
            for w in range(labels.shape[1]):
                labels[lane, w] ^= columns.labels[error, w]


@inline
def _copy_lane(state: _State, lane: int, beliefs: Array) -> None:
    for error in range(len(beliefs)):
        beliefs[error] = state.sums[error, lane]


@kernel
def _decode(
    graph: _Graph,
    state: _State,
    plan: Plan,
    columns: Columns,
    work: osd.Workspace,
    shots: Array,
    answers: Array,
    errors: Array,
    unsolved: Array,
) -> None:
    """`errors` and `unsolved` have a row for each shot, or no rows and columns. The second takes
    the beliefs that would otherwise go to OSD.
    """
    shot_of, leg, iteration, solved = np.zeros((4, LANES), dtype=np.int64)
    lightest, totals = np.zeros((2, LANES))
    labels = np.zeros((LANES, answers.shape[1]), dtype=np.uint64)
    legs, check_words = max(1, len(plan.memory)), shots.shape[1]
    taken, active, new_leg = 0, np.int64(0), np.int64(0)
    while True:
        new_shot = np.int64(0)
        for lane in range(LANES):
            if not active >> lane & 1 and taken < len(shots):
                _load_shot(state, lane, shots[taken])
                shot_of[lane], leg[lane], solved[lane], lightest[lane] = taken, 0, 0, np.inf
                taken, new_shot = taken + 1, new_shot | 1 << lane
            if (new_shot | new_leg) >> lane & 1:
                iteration[lane] = 0
                for error in range(len(state.memory)):
                    state.memory[error, lane] = plan.memory[leg[lane], error]
            iteration[lane] += 1
            state.scaling[0, lane] = plan.scaling if plan.scaling else 1 - 0.5 ** iteration[lane]
        active, new_leg = active | new_shot, new_leg | new_shot
        if not active:
            return
        if new_shot or not plan.layered:
            _prepare(graph, state, plan, int(new_shot), int(new_leg))
        _update_checks(graph, state, int(new_leg), plan.layered)
        converged, new_leg = active & ~_unsatisfied(graph, state, int(active)), np.int64(0)
        if converged:
            _read_solutions(state, columns, work.weights, int(converged), totals, labels)

        for lane in range(LANES):
            shot, limit = (
                shot_of[lane],
                plan.later_iterations if leg[lane] else plan.first_iterations,
            )
            if converged >> lane & 1:
                solved[lane] += 1
                if totals[lane] < lightest[lane]:
                    lightest[lane] = totals[lane]
                    for w in range(labels.shape[1]):
                        answers[shot, w] = labels[lane, w]
                    for error in range(errors.shape[1]):
                        errors[shot, error] = state.decision[error] >> lane & 1
            elif not active >> lane & 1 or iteration[lane] < limit:
                continue
            elif legs > 1 and leg[lane] == 0:
                _copy_lane(state, lane, state.first_beliefs[lane])
            leg[lane] += 1
            if solved[lane] < plan.solutions and leg[lane] < legs:
                new_leg |= 1 << lane
                continue
            active &= ~(1 << lane)
            if not solved[lane] and len(unsolved):
                _copy_lane(state, lane, unsolved[shot])
            elif not solved[lane]:
                for error in range(len(work.beliefs)):
                    work.beliefs[error] = (
                        state.first_beliefs[lane, error] if legs > 1 else state.sums[error, lane]
                    )
                for w in range(len(work.target)):
                    work.target[w] = shots[shot, w] if w < check_words else ZERO
                osd.solve(columns, work)
                if len(errors):
                    osd.write_errors(work, errors[shot])
                for w in range(labels.shape[1]):
                    answers[shot, w] = work.target[check_words + w]
