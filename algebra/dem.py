"""Reading Stim's detector error models, in bulk."""

import re
from dataclasses import dataclass, replace

import numpy as np
import stim
from scipy import sparse

from homqec.algebra import gf2
from homqec.algebra.stim_limits import Source as Source
from homqec.algebra.stim_limits import checked_text
from homqec.core.errors import InputError, TooLargeError
from homqec.core.jit import Array

MAX_ERRORS = 10_000_000  # Written out at once.

_STEP = re.compile(rb"shift_detectors(?:\([^)]*\))? (?P<shift>\d+)|repeat (?P<times>\d+)|}")
_LETTERS_TO_SPACES = bytes.maketrans(b"DL^", b"   ")


@dataclass(frozen=True)
class Errors:
    """Independent errors, with a row for what each one flips."""

    detectors: gf2.Matrix
    observables: gf2.Matrix
    probabilities: Array

    def __len__(self) -> int:
        return len(self.probabilities)

    def __getitem__(self, rows: Array) -> "Errors":
        if np.array_equal(rows, np.arange(len(self))):
            return self
        return Errors(self.detectors[rows], self.observables[rows], self.probabilities[rows])

    @staticmethod
    def joined(tables: "list[Errors]") -> "Errors":
        return Errors(
            sparse.vstack([table.detectors for table in tables], format="csr"),
            sparse.vstack([table.observables for table in tables], format="csr"),
            np.concatenate([table.probabilities for table in tables]),
        )

    @property
    def effects(self) -> gf2.Matrix:
        """The detectors, then the observables."""
        return sparse.hstack([self.detectors, self.observables], format="csr")

    @property
    def is_idle(self) -> Array:
        """For each error, whether it flips nothing."""
        return np.asarray(gf2.row_weights(self.detectors) + gf2.row_weights(self.observables) == 0)

    def text(self, row: int) -> str:
        """An error's targets, as Stim writes them."""
        sides = (("D", self.detectors), ("L", self.observables))
        return " ".join(
            f"{letter}{index}"
            for letter, side in sides
            for index in sorted(side.indices[side.indptr[row] : side.indptr[row + 1]])
        )

    def merged(self) -> "tuple[Errors, Array]":
        """One error for each effect that can happen, and the likeliest row that has that effect."""
        real = np.flatnonzero((self.probabilities > 0) & ~self.is_idle)
        own, (_, kind) = self.probabilities[real], gf2.distinct_rows(self[real].effects)
        rows = real[likeliest(own, kind)]
        return replace(self[rows], probabilities=odd_chances(own, kind)), rows


def likeliest(probabilities: Array, kind: Array) -> Array:
    """For each kind 0, 1, ..., the first of its events with the largest probability."""
    count = kind.max(initial=-1) + 1
    largest, first = np.zeros(count), np.full(count, len(kind))
    np.maximum.at(largest, kind, probabilities)
    winners = np.flatnonzero(probabilities == largest[kind])
    np.minimum.at(first, kind[winners], winners)
    return first


def odd_chances(probabilities: Array, kind: Array) -> Array:
    """For each kind 0, 1, ..., the chance that an odd number of its independent events happen."""
    sizes = np.bincount(kind)
    by_kind, starts = probabilities[np.argsort(kind, kind="stable")], np.cumsum(sizes) - sizes
    chances, unfinished = np.zeros(len(sizes)), np.arange(len(sizes))
    # Events are taken in their order: seeded counts depend on the last bit of these sums.
    for step in range(sizes.max(initial=0)):
        unfinished = unfinished[sizes[unfinished] > step]
        p, q = chances[unfinished], by_kind[starts[unfinished] + step]
        chances[unfinished] = p + q - 2 * p * q
    return chances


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


def error_model(circuit: Source, *, decompose: bool = False) -> stim.DetectorErrorModel:
    """A circuit's error model; with `decompose`, in parts of two detectors as far as Stim can."""
    if isinstance(circuit, stim.DetectorErrorModel):
        return circuit
    checked_text(circuit)
    try:
        if decompose:
            try:
                return circuit.detector_error_model(
                    decompose_errors=True, approximate_disjoint_errors=True
                )
            except ValueError:
                pass  # A decoder that needs a graph will refuse what remains, and say why.
        return circuit.detector_error_model(approximate_disjoint_errors=True)
    except (ValueError, IndexError) as error:
        reason = str(error).strip().split("\n")[0]
        raise InputError(f"Stim cannot analyse the circuit: {reason}") from None


def has_disjoint_noise(circuit: Source) -> bool:
    """Whether its error model only approximates it, by taking exclusive cases as independent."""
    if isinstance(circuit, stim.Circuit) and re.search("PAULI_CH|HERALDED|ELSE_", str(circuit)):
        try:
            circuit.detector_error_model()
        except ValueError:
            return True
    return False


def sample_shots(source: Source, seed: int, shots: int) -> tuple[Array, Array]:
    """Packed detectors and observables."""
    if isinstance(source, stim.Circuit):
        sampler = source.compile_detector_sampler(seed=seed)
        syndromes, truth = sampler.sample(shots, separate_observables=True, bit_packed=True)
    else:
        syndromes, truth, _ = source.compile_sampler(seed=seed).sample(shots, bit_packed=True)
    return syndromes, truth
