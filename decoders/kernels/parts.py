"""A model's parts, laid out for the ensemble's kernels."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from homqec.algebra import gf2
from homqec.core.jit import Array
from homqec.decoders.model import ErrorModel
from homqec.decoders.sides import Sides

# Costs are int16 and guide the search; a typical error costs this much.
TYPICAL_COST = 256
_LARGEST_COST = 24 * TYPICAL_COST
# Weights are log-likelihoods in these steps, and decide between answers.
STEPS_PER_NAT = 1 << 16


class Parts(NamedTuple):
    """Side s has the parts and the checks from `bounds[s]` up to `bounds[s + 1]`.

    A pair is an error with a part on each side. Each is listed under both of its parts.
    """

    part_bounds: Array
    check_bounds: Array
    check_starts: Array  # uint32: the parts of check c are `check_parts[starts[c]:starts[c + 1]]`.
    check_parts: Array
    part_starts: Array  # uint32, likewise
    part_checks: Array
    weights: Array  # int64: of each part alone
    costs: Array  # int16
    labels: Array  # uint64: a hash of the observables that each part alone flips
    pair_starts: Array  # uint32, likewise
    pair_others: Array  # uint32: the part on the other side
    pair_costs: Array  # int16
    pair_errors: Array  # int32: the model's error
    gains: Array  # int64, by error: how much lighter it is than its two parts alone
    label_changes: Array  # uint64, by error: how its label differs from theirs
    observed: Array  # bool, by side: whether its solution can change a label

    @staticmethod
    def of(model: ErrorModel, sides: Sides, rows: Array) -> "Parts":
        """`rows` lists the model's rows, those of side 0 first."""
        weights = np.rint(model.weights * STEPS_PER_NAT).astype(np.int64)
        alone = sides.recipes.astype(np.int64) @ weights
        # Without observables, each solution is a class of its own.
        flips = model.observables.T if model.observables.nnz else gf2.identity(len(weights))
        error_labels = gf2.row_hashes(flips.tocsr())
        labels = gf2.xor_by_row(sides.recipes, error_labels)
        first, second = sides.part_of
        gains = np.where((first >= 0) & (second >= 0), alone[first] + alone[second] - weights, 0)
        paired = np.flatnonzero(gains > 0)
        changes = error_labels ^ labels[first] ^ labels[second]
        owners = sides.part_of[:, paired].ravel()
        order = np.argsort(owners, kind="stable")
        pair_errors = np.tile(paired, 2)[order]
        typical = max(np.median(alone), min(alone.max(), 70 * STEPS_PER_NAT) / 12, 1)

        def costs(values: Array) -> Array:
            scaled = np.rint(values * (TYPICAL_COST / typical))
            return np.asarray(np.minimum(scaled, _LARGEST_COST), dtype=np.int16)

        by_part = sides.parts[:, rows].tocsr()
        by_check = by_part.T.tocsr()
        return Parts(
            np.array([0, sides.first_side_parts, len(alone)]),
            np.array([0, np.count_nonzero(sides.side_of_row == 0), len(rows)]),
            by_check.indptr.astype(np.uint32),
            by_check.indices.astype(np.uint32),
            by_part.indptr.astype(np.uint32),
            by_part.indices.astype(np.uint32),
            alone,
            costs(alone),
            labels,
            np.searchsorted(owners[order], np.arange(len(alone) + 1)).astype(np.uint32),
            sides.part_of[::-1, paired].ravel()[order].astype(np.uint32),
            costs(weights[pair_errors]),
            pair_errors.astype(np.int32),
            gains,
            changes,
            np.array([side.any() for side in np.split(labels, [sides.first_side_parts])])
            | changes[paired].any(),
        )

    def _pairs_of(self, parts: Array) -> Array:
        starts, ends = (self.pair_starts[parts + end].astype(np.int64) for end in (0, 1))
        counts = ends - starts
        return np.asarray(np.repeat(ends - np.cumsum(counts), counts) + np.arange(counts.sum()))

    @contextmanager
    def with_free(self, errors: Array, their_parts: Array) -> Iterator[None]:
        """For a while, these errors cost nothing. `their_parts` is as `Sides.part_of`."""
        undo = []

        def put(values: Array, places: Array, new: Array | int) -> None:
            undo.append((values, places, values[places]))
            values[places] = new

        is_pair = (their_parts >= 0).all(axis=0)
        alone, ends = their_parts[:, ~is_pair].max(axis=0), their_parts[:, is_pair]
        put(self.weights, alone, 1)
        put(self.costs, alone, 1)
        put(self.gains, self.pair_errors[self._pairs_of(alone)], 0)
        put(self.gains, errors[is_pair], self.weights[ends].sum(axis=0) - 1)
        pairs = self._pairs_of(ends.ravel())
        put(self.pair_costs, pairs[np.isin(self.pair_errors[pairs], errors)], 1)
        try:
            yield
        finally:
            for values, places, old in reversed(undo):
                values[places] = old
