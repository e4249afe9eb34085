"""Reading Stim's detector error models, in bulk."""

import re
from dataclasses import dataclass, replace

import numpy as np
import stim
from scipy import sparse

from homqec.algebra import gf2
from homqec.algebra.dem.limits import MAX_ERRORS, checked_text
from homqec.algebra.dem.table import Errors
from homqec.core.errors import TooLargeError
from homqec.core.jit import Array

_STEP = re.compile(rb"shift_detectors(?:\([^)]*\))? (?P<shift>\d+)|repeat (?P<times>\d+)|}")
_LETTERS_TO_SPACES = bytes.maketrans(b"DL^", b"   ")


@dataclass(frozen=True)
class Folded:
    """A model's parts as they are written, and where in the flattened model each recurs."""

    written: Errors
    rows: Array  # By part of the flattened model, as are the others: its row of `written`.
    shifts: Array  # Of its detectors.
    owners: Array  # The number of its error.

    def __getitem__(self, parts: Array | slice) -> Errors:
        found, shifts = self.written[self.rows[parts]], self.shifts[parts]
        if not shifts.any():
            return found
        own = found.detectors
        moved = own.indices + np.repeat(shifts, gf2.row_weights(own))
        return replace(found, detectors=sparse.csr_matrix((own.data, moved, own.indptr), own.shape))


def read_folded(dem: stim.DetectorErrorModel, *, split: bool) -> Folded:
    """With `split`, the parts that `^` separates; otherwise whole errors."""
    # Stim's text is exact, and many times faster to read than its target objects.
    text = checked_text(dem).encode()
    written, owner = _written_parts(text, split, dem.num_detectors, dem.num_observables)
    if b"shift" not in text and b"repeat" not in text:
        return Folded(written, np.arange(len(owner)), np.zeros(len(owner), dtype=np.int32), owner)
    lines, shifts = _unrolled(text)
    owners = np.arange(len(lines), dtype=np.int32)
    if len(owner) and len(owner) == owner[-1] + 1:
        return Folded(written, lines, shifts, owners)
    sizes = np.bincount(owner).astype(np.int32)[lines]
    offsets = np.searchsorted(owner, lines) - np.cumsum(sizes) + sizes
    owners = np.repeat(owners, sizes)
    rows = np.arange(len(owners), dtype=np.int32) + offsets.astype(np.int32)[owners]
    return Folded(written, rows, shifts[owners], owners)


def read_parts(dem: stim.DetectorErrorModel, *, split: bool = True) -> tuple[Errors, Array]:
    """The parts that `^` separates, and for each the number of its error in the flattened model."""
    if dem.num_errors > MAX_ERRORS:
        checked_text(dem)  # Past the other limits, windows are no cure.
        raise TooLargeError(
            f"The error model has {dem.num_errors:,} errors; the limit is {MAX_ERRORS:,}. Use "
            "fewer rounds, or a windowed decoder."
        )
    folded = read_folded(dem, split=split)
    return folded[:], folded.owners.astype(np.int64)


def _written_parts(text: bytes, split: bool, *widths: int) -> tuple[Errors, Array]:
    """Of each `error` line once, with its detectors as they are written."""
    lines = re.findall(rb"error\(([^)]*)\)(.*)", text)
    numerals = [numeral for numeral, _ in lines]
    value_of = {numeral: float(numeral) for numeral in set(numerals)}
    probabilities = np.array([value_of[numeral] for numeral in numerals])
    targets = b"\n".join([b"", *[listed for _, listed in lines]])

    # Without digits and spaces, a letter is left for each target, and a line break for each error.
    marks = np.frombuffer(targets.translate(None, b"0123456789 "), dtype=np.uint8)
    new_error = marks == ord("\n")
    part_starts = np.flatnonzero(new_error | (marks == ord("^")) if split else new_error)
    owner = np.cumsum(new_error[part_starts]) - 1
    letters = marks[(marks == ord("D")) | (marks == ord("L"))]
    numbers = targets.translate(_LETTERS_TO_SPACES) if len(letters) else b""
    index = np.fromstring(numbers, dtype=np.int32, sep=" ")

    def matrix(letter: str, width: int) -> gf2.Matrix:
        places = np.flatnonzero(marks == ord(letter))
        bounds = np.append(np.searchsorted(places, part_starts), len(places))
        entries = np.ones(len(places), dtype=np.uint8), index[letters == ord(letter)], bounds
        return gf2.mod2(sparse.csr_matrix(entries, shape=(len(owner), width)))

    detectors, observables = map(matrix, "DL", widths)
    return Errors(detectors, observables, probabilities[owner]), owner


def _unrolled(text: bytes) -> tuple[Array, Array]:
    """For each error of the flattened model, its `error` line and the shift of its detectors."""
    outer: list[tuple[list[Array], int, int]] = []
    runs: list[Array] = []  # Each has a row of lines and a row of shifts.
    shift = line = position = 0
    for step in _STEP.finditer(text + b"\n}"):
        count, position = text.count(b"error", position, step.start()), step.end()
        runs.append(np.array([np.arange(line, line + count), np.full(count, shift)], np.int32))
        line += count
        if step["shift"]:
            shift += int(step["shift"])
        elif step["times"]:
            outer.append((runs, shift, int(step["times"])))
            runs, shift = [], 0
        elif outer:
            body, stride = np.hstack(runs), shift
            runs, shift, times = outer.pop()
            copies = np.tile(body, times if body.size else 0)
            copies[1] += shift + stride * (
                np.arange(copies.shape[1], dtype=np.int32) // max(body.shape[1], 1)
            )
            runs, shift = [*runs, copies], shift + stride * times
    lines, shifts = np.hstack(runs)
    return lines, shifts


def read_errors(dem: stim.DetectorErrorModel) -> Errors:
    """A row for each error of the flattened model."""
    return read_parts(dem, split=False)[0]
