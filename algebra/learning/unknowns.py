"""Which errors of a model share one unknown factor."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.algebra.dem import Errors
from homqec.algebra.dem.periods import error_spans, find_period
from homqec.algebra.fit.moments import intensity_of
from homqec.core.errors import InputError
from homqec.core.jit import Array


def _alike_in_each_round(fired: gf2.Matrix, intensities: Array) -> Array:
    """A number for each row, shared by those of one chance that differ by whole rounds."""
    fired, detectors = fired.sorted_indices(), fired.shape[1]
    firsts, lasts = fired.indices[fired.indptr[:-1]], fired.indices[fired.indptr[1:] - 1]
    if not (period := find_period(*error_spans(firsts, lasts, detectors), detectors, exact=False)):
        raise InputError("The model's errors do not repeat, so it has no rounds to tie together.")
    shifts = np.repeat(firsts - firsts % period, gf2.row_weights(fired))
    shifted = sparse.csr_matrix((fired.data, fired.indices - shifts, fired.indptr), fired.shape)
    keys = np.column_stack([gf2.distinct_rows(shifted)[1], np.log(intensities).round(6)])
    return np.asarray(np.unique(keys, axis=0, return_inverse=True)[1].ravel())


@dataclass(frozen=True)
class Unknowns:
    """A *signature* is the detectors of one error or more."""

    rows: Array  # The errors that are fitted.
    signature_of_row: Array
    fired: gf2.Matrix  # (signatures, detectors)
    intensities: Array  # Of each signature, in the given model.
    unknown_of_signature: Array

    @staticmethod
    def of(errors: Errors, tie_rounds: bool) -> "Unknowns":
        """An error that is certain, or as likely as not, says what the circuit does, and stays."""
        each = intensity_of(errors.probabilities)
        is_free = (each > 0) & (errors.probabilities != 0.5)
        if not len(rows := np.flatnonzero(is_free & (gf2.row_weights(errors.detectors) > 0))):
            raise InputError(
                "The model has no errors that fire a detector, so it has no chances to fit. Put "
                "noise on the circuit first, with homqec circuit."
            )
        firsts, kinds = gf2.distinct_rows(errors.detectors[rows])
        fired, intensities = errors.detectors[rows[firsts]], np.bincount(kinds, each[rows])
        unknowns = (
            _alike_in_each_round(fired, intensities) if tie_rounds else np.arange(len(firsts))
        )
        return Unknowns(rows, kinds, fired, intensities, unknowns)

    @property
    def spread(self) -> gf2.Sparse:
        """(signatures, unknowns): the intensities at factors of 1."""
        places = np.arange(len(self.intensities)), self.unknown_of_signature
        return sparse.csr_matrix((self.intensities, places))

    def twins(self, errors: Errors) -> list[list[int]]:
        """The sets of errors with one signature and different observables, the likeliest first."""
        firsts = gf2.distinct_rows(errors[self.rows].effects)[0]
        signatures = self.signature_of_row[firsts]
        groups: dict[int, list[int]] = {}
        for first in firsts[np.bincount(signatures)[signatures] > 1]:
            groups.setdefault(self.signature_of_row[first], []).append(int(self.rows[first]))
        return [groups[key] for key in sorted(groups, key=lambda key: -self.intensities[key])]
