"""A model's parts, laid out for the ensemble's kernels."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.core.jit import Array
from homqec.core.records import Record
from homqec.decoders.ensemble.sides import Sides
from homqec.decoders.interface.model import ErrorModel

# Costs are int16 and guide the search; a typical error costs this much.
TYPICAL_COST = 256
_LARGEST_COST = 24 * TYPICAL_COST
# Weights are log-likelihoods in these steps, and decide between answers.
STEPS_PER_NAT = 1 << 16


def cost_scale(weights: Array) -> float:
    """The cost of a step of weight, given the parts' weights."""
    typical = max(np.median(weights), min(weights.max(), 70 * STEPS_PER_NAT) / 12, 1)
    return float(TYPICAL_COST / typical)


def costs_of(weights: Array, scale: float) -> Array:
    return np.asarray(np.minimum(np.rint(weights * scale), _LARGEST_COST), dtype=np.int16)


@dataclass(frozen=True, eq=False)
class Parts(Record):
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
        scale = cost_scale(alone)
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
            costs_of(alone, scale),
            labels,
            np.searchsorted(owners[order], np.arange(len(alone) + 1)).astype(np.uint32),
            sides.part_of[::-1, paired].ravel()[order].astype(np.uint32),
            costs_of(weights[pair_errors], scale),
            pair_errors.astype(np.int32),
            gains,
            changes,
            np.array([side.any() for side in np.split(labels, [sides.first_side_parts])])
            | changes[paired].any(),
        )


def entry_rows(entries: Array, sizes: Array, meanings: gf2.Matrix) -> gf2.Matrix:
    """Answers as rows. An entry e >= 0 is that error, and -1 - e a part alone: of the `meanings`,
    a row from the end.
    """
    ones, width = np.ones(len(entries), dtype=np.uint8), meanings.shape[0]
    starts = np.append(0, np.cumsum(sizes))
    return sparse.csr_matrix((ones, entries % width, starts), shape=(len(sizes), width))
