"""The two sides of an error model, found without coordinates, and its errors as parts on them.

A Y fault fires the detectors of an X fault and of a Z fault, which fills the model with short
cycles. So each error is written as a part on one side plus a part on the other, and the detectors
check parts alone: the rewiring of Maan, Garcia-Herrero, Paler and Savin.

Two errors that share a part cancel it, and are then read as their other parts alone. That is
harmless only if an error flips the observables that its parts do. At distance 3 an error can have
the detectors of two others and not their observables, and such an error must stay in one piece.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.algebra.groups import components
from homqec.core.jit import Array
from homqec.decoders.ensemble.unions import halves
from homqec.decoders.interface.model import ErrorModel

# These three were chosen by trial, for the reasons given; no benchmark fits them.
# Depolarizing noise on data qubits alone has two parts for every three errors.
_MOST_PARTS_PER_ERROR = 0.85
# Parts cannot express two errors that share one. In so small a model there is nothing to gain.
_MOST_ERRORS_KEPT_WHOLE = 48
# A few weak spots, as a share of the errors on both sides, do not outweigh what two sides gain.
_FEW_MISLABELLED = 0.01


@dataclass(frozen=True)
class Sides:
    """The parts of side 0 come first. A model that does not separate has nothing on side 1."""

    side_of_row: Array  # (rows,): 0 or 1
    parts: gf2.Matrix  # (parts, rows)
    first_side_parts: int  # How many parts side 0 has.
    part_of: Array  # (2, errors): each error's part on each side, or -1.
    recipes: gf2.Matrix  # (parts, errors): errors that together make the part alone.

    @staticmethod
    def of(checks: gf2.Matrix, observables: gf2.Matrix | None = None) -> "Sides":
        """From (rows, errors) and, if they are to be checked, (observables, errors)."""
        errors = checks.T.tocsr()
        found = Sides._found(errors, halves(errors))
        return found if observables is None else found.checked(errors, observables)

    def checked(self, errors: gf2.Matrix, observables: gf2.Matrix) -> "Sides":
        """These sides if errors flip what their parts do, and otherwise better ones."""
        labels = gf2.row_hashes(observables.T.tocsr(), salt=1)
        if not (share := self.mislabelled_share(labels)):
            return self
        other = Sides._found(errors, halves(errors, labels))
        if not other.side_of_row.any():
            return self if share < _FEW_MISLABELLED else other
        return other if other.mislabelled_share(labels) < share else self

    def mislabelled_share(self, labels: Array) -> float:
        """Of the errors on both sides, those whose label is not the XOR of their parts'."""
        mixed = np.flatnonzero((self.part_of >= 0).all(axis=0))
        first, second = gf2.xor_by_row(self.recipes, labels)[self.part_of[:, mixed]]
        return np.count_nonzero(labels[mixed] ^ first ^ second) / max(len(mixed), 1)

    @staticmethod
    def _found(errors: gf2.Matrix, split: Array) -> "Sides":
        """`split` is from `halves`. One side is taken where two would leave too many parts."""
        side = np.zeros(errors.shape[1], dtype=np.uint8)
        if errors.shape[0] > _MOST_ERRORS_KEPT_WHOLE:
            side = _share_out(errors, _components(errors[split[:, 0] < 0]))
        found = Sides._given(errors, side, split)
        if found.parts.shape[0] > _MOST_PARTS_PER_ERROR * errors.shape[0] and side.any():
            return Sides._given(errors, 0 * side, split)
        return found

    @staticmethod
    def _given(errors: gf2.Matrix, side: Array, split: Array) -> "Sides":
        """Cut the errors into parts, given each row's side."""
        part_of, parts = np.full((2, errors.shape[0]), -1), []
        examples: list[Array] = []
        for index in (0, 1):
            cut = gf2.on_columns(errors, side == index)
            present = np.flatnonzero(gf2.row_weights(cut))
            first, kind = gf2.distinct_rows(cut[present])
            part_of[index, present] = kind + sum(map(len, examples))
            parts.append(cut[present[first]])
            examples.append(present[first])
        recipes = _recipes(part_of, np.concatenate(examples), len(examples[0]), split)
        return Sides(side, sparse.vstack(parts, format="csr"), len(examples[0]), part_of, recipes)


def has_logical_triple(model: ErrorModel) -> bool:
    """Whether some error is halved into two that flip other observables than it does."""
    if not model.checks.nnz:
        return False
    split, labels = halves(model.checks.T.tocsr()), gf2.row_hashes(model.observables.T.tocsr())
    return bool((labels ^ labels[split[:, 0]] ^ labels[split[:, 1]])[split[:, 0] >= 0].any())


def observables_change_sides(model: ErrorModel) -> bool:
    """Whether the sides that its detectors suggest fail the check against its observables."""
    if not model.checks.nnz:
        return False
    blind = Sides.of(model.checks)
    return blind.checked(model.checks.T.tocsr(), model.observables) is not blind


def _components(atoms: gf2.Matrix) -> Array:
    """Detectors are joined by the errors that are no disjoint union of two others."""
    firsts = np.repeat(atoms.indices[atoms.indptr[:-1]], gf2.row_weights(atoms))
    return components(firsts, atoms.indices, atoms.shape[1])


def _distinct(values: Array) -> Array:
    """Several times quicker than `np.unique`, which hashes."""
    ordered = np.sort(values)
    return np.append(ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]])


def _share_out(errors: gf2.Matrix, component: Array) -> Array:
    """Each row's side. From the largest component down, each goes where it makes fewest parts."""
    side, sizes = np.zeros(len(component), dtype=np.uint8), np.bincount(component)
    if len(sizes) == 1:
        return side
    checks = errors.T.tocsr()
    keys = np.asarray(np.random.PCG64(0).random_raw(len(component)))
    hashes = np.zeros((2, errors.shape[0]), dtype=np.uint64)  # Of each error's parts so far.
    scratch = np.zeros(errors.shape[0], dtype=np.uint64)
    rows_of = np.split(np.argsort(component, kind="stable"), np.cumsum(sizes)[:-1])
    largest, *others = np.argsort(-sizes, kind="stable")
    hashes[0] = gf2.xor_by_row(errors, np.where(component == largest, keys, np.uint64(0)))
    for label in others:
        rows = rows_of[label]
        spans = [checks.indices[checks.indptr[row] : checks.indptr[row + 1]] for row in rows]
        entries = np.concatenate(spans)
        np.bitwise_xor.at(scratch, entries, np.repeat(keys[rows], [len(span) for span in spans]))
        touched = _distinct(entries)
        added, scratch[touched] = scratch[touched], 0
        counts = [len(_distinct(so_far[touched] ^ added)) for so_far in hashes]
        side[rows] = chosen = int(counts[1] < counts[0])
        hashes[chosen, touched] ^= added
    return side


def _recipes(part_of: Array, examples: Array, first_side_parts: int, split: Array) -> gf2.Matrix:
    """For each part, errors whose sum it is: (parts, errors).

    That is the error with this part alone, if there is one. Otherwise its error among `examples` is
    halved until no half is on both sides, and those on the part's side are taken.
    """
    mixed = (part_of[0] >= 0) & (part_of[1] >= 0)
    errors, parts = examples.copy(), np.arange(len(examples))
    errors[part_of.max(axis=0)[~mixed]] = np.flatnonzero(~mixed)
    while (halved := mixed[errors]).any():
        parts = np.concatenate([parts[~halved], np.repeat(parts[halved], 2)])
        errors = np.concatenate([errors[~halved], split[errors[halved]].ravel()])
    on_side = part_of[(parts >= first_side_parts).astype(int), errors] >= 0
    return gf2.from_entries(parts[on_side], errors[on_side], (len(examples), len(mixed)))
