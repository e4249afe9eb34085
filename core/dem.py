"""Reading Stim's detector error models."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import stim

from homqec.core import gf2
from homqec.core.errors import InputError, TooLargeError

MAX_ERRORS = 5_000_000
MAX_DETECTORS = 2_000_000


class Effect(NamedTuple):
    """What an error flips, in rising order."""

    detectors: tuple[int, ...]
    observables: tuple[int, ...]

    def __str__(self) -> str:
        return " ".join([*(f"D{i}" for i in self.detectors), *(f"L{i}" for i in self.observables)])


def either(p: float, q: float) -> float:
    """The chance that exactly one of two independent events happens."""
    return p + q - 2 * p * q


def _odd(indices: list[int]) -> tuple[int, ...]:
    distinct = set(indices)
    if len(distinct) < len(indices):
        distinct = {index for index in distinct if indices.count(index) % 2}
    return tuple(sorted(distinct))


def _effect(targets: str) -> Effect:
    words = targets.split()
    return Effect(
        _odd([int(word[1:]) for word in words if word[0] == "D"]),
        _odd([int(word[1:]) for word in words if word[0] == "L"]),
    )


def read_errors(
    dem: stim.DetectorErrorModel, *, split: bool
) -> Iterator[tuple[float, list[Effect]]]:
    """Each possible error with its effect, or with `split` the parts that `^` separates."""
    if dem.num_errors > MAX_ERRORS or dem.num_detectors > MAX_DETECTORS:
        raise TooLargeError(
            f"The error model has {dem.num_errors:,} errors and {dem.num_detectors:,} detectors; "
            f"the limits are {MAX_ERRORS:,} and {MAX_DETECTORS:,}. Use fewer rounds."
        )
    # Stim's text is exact, and several times faster to read than its target objects.
    for line in str(dem.without_tags().flattened()).split("\n"):
        if line.startswith("error("):
            written, _, targets = line[6:].partition(")")
            if probability := float(written):
                parts = targets.split("^") if split else [targets]
                yield probability, [_effect(part) for part in parts]


def merge(errors: Iterable[tuple[float, list[Effect]]]) -> dict[Effect, float]:
    """The chance of each effect, where errors with the same one cancel in pairs."""
    merged: dict[Effect, float] = {}
    for probability, effects in errors:
        for effect in effects:
            merged[effect] = either(merged.get(effect, 0.0), probability)
    merged.pop(Effect((), ()), None)
    return merged


def matrices(
    effects: Sequence[Effect], detectors: int, observables: int
) -> tuple[gf2.Matrix, gf2.Matrix]:
    """The detector and observable matrices, with a column for each effect."""
    return (
        gf2.from_supports([effect.detectors for effect in effects], detectors).T.tocsr(),
        gf2.from_supports([effect.observables for effect in effects], observables).T.tocsr(),
    )


def error_model(circuit: stim.Circuit, *, decompose: bool = False) -> stim.DetectorErrorModel:
    """A circuit's error model; with `decompose`, in parts of two detectors as far as Stim can."""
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
