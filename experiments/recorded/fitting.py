"""`homqec.fit`: from a model and a device's shots to the model with the device's chances."""

import itertools
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import stim

from homqec.algebra import gf2
from homqec.algebra.dem import Errors, Source, read_errors
from homqec.algebra.fit.moments import chance_of, intensity_of
from homqec.algebra.learning.counts import Coincidences
from homqec.algebra.learning.equations import Equations
from homqec.algebra.learning.solving import solve
from homqec.algebra.learning.unknowns import Unknowns
from homqec.core.errors import InputError, TooLargeError
from homqec.core.files import PathLike, write_file
from homqec.core.jit import Array
from homqec.core.workers import worker_count
from homqec.decoders.interface.compiled import unpack_shots
from homqec.experiments.plan.ready_made import read_source
from homqec.experiments.recorded.checking import FitCheck
from homqec.experiments.recorded.inputs import Inputs, open_inputs, take_both
from homqec.experiments.recorded.model import recorded_model
from homqec.experiments.sampling.display import Display

MAX_FITTED_ERRORS = 3_000_000
_BITS_AT_ONCE = 1 << 25
_VAGUE = 0.5  # A relative standard error.
_CHANCE = re.compile(r"(?m)^(error(?:\[.*?\])?\().*?(?=\))")


class UnexplainedPair(NamedTuple):
    first: int
    second: int
    chance: float  # Of one error that would explain it.


@dataclass(frozen=True)
class Fit:
    """A fitted model, and what the shots could not settle."""

    model: stim.DetectorErrorModel = field(repr=False)
    shots: int
    unknowns: int
    # Errors with the same detectors and other observables. They keep the ratio that they had.
    indistinguishable: list[list[str]] = field(repr=False)
    undetectable: list[str] = field(repr=False)  # They fire no detector, and stay as they were.
    # The numbers of the errors that the shots fix to no better than 50%, and their share of all.
    undetermined: Array = field(repr=False)
    undetermined_share: float
    unexplained_pairs: list[UnexplainedPair] = field(repr=False)  # The strongest first.
    pair_reach: int  # Pairs were tested whose numbers differ by at most so much.
    # Of each detector.
    measured_rates: Array = field(repr=False)
    given_rates: Array = field(repr=False)
    fitted_rates: Array = field(repr=False)
    misfits: tuple[str, ...]  # The warnings that the file was misread.


def _rates(errors: Errors) -> Array:
    rates = chance_of(errors.detectors.T @ intensity_of(errors.probabilities))
    is_inverted = errors.detectors.T @ (errors.probabilities > 0.5).astype(float) % 2
    return np.where(is_inverted, 1 - rates, rates)


def _unexplained(counts: Coincidences, errors: Errors) -> list[UnexplainedPair]:
    (first, second), chances = counts.correlated_pairs()
    fired = errors.detectors[errors.probabilities > 0].astype(np.float32)
    is_apart = (
        np.asarray((fired.T @ fired).tocsr()[first, second]).ravel() == 0 if len(first) else []
    )
    found = zip(*(each[is_apart].tolist() for each in (first, second, chances)), strict=True)
    return sorted(map(UnexplainedPair._make, found), key=lambda pair: -pair.chance)


def _fitted(
    model: stim.DetectorErrorModel, pieces: Iterator[Array], tie_rounds: bool, workers: int
) -> Fit:
    given = read_errors(model)
    unknowns = Unknowns.of(given, tie_rounds)
    equations = Equations.of(unknowns.fired, unknowns.intensities)
    counts = Coincidences(equations.sets, workers)
    for events in pieces:
        counts.add(events)
    terms = (equations.errors @ unknowns.spread).tocsr()
    factors = solve(terms, counts.estimates(), model.num_detectors, counts.shots)

    rows, unknown = unknowns.rows, unknowns.unknown_of_signature[unknowns.signature_of_row]
    chances = given.probabilities.copy()
    rarer = chance_of(intensity_of(chances[rows]) * factors.values[unknown])
    chances[rows] = np.where(chances[rows] > 0.5, 1 - rarer, rarer)
    written = map(repr, chances.tolist())
    text = _CHANCE.sub(lambda found: found[1] + next(written), str(model.flattened()))
    is_vague = factors.least_errors[unknown] > _VAGUE
    unseen = np.flatnonzero((gf2.row_weights(given.detectors) == 0) & ~given.is_idle)
    return Fit(
        model=stim.DetectorErrorModel(text),
        shots=counts.shots,
        unknowns=len(factors.values),
        indistinguishable=[list(map(given.text, twins)) for twins in unknowns.twins(given)],
        undetectable=list(dict.fromkeys(map(given.text, unseen.tolist()))),
        undetermined=rows[is_vague],
        undetermined_share=float(rarer[is_vague].sum() / rarer.sum()),
        unexplained_pairs=_unexplained(counts, given),
        pair_reach=counts.reach,
        measured_rates=counts.rates,
        given_rates=_rates(given),
        fitted_rates=_rates(replace(given, probabilities=chances)),
        misfits=(),
    )


def _piece_size(source: Source) -> int:
    width = source.num_detectors + getattr(source, "num_measurements", 0)
    return int(np.clip(_BITS_AT_ONCE // width // 64, 1, 1_024)) * 64


def _from_file(
    inputs: Inputs, source: Source, check: FitCheck, display: Display
) -> Iterator[Array]:
    with ExitStack() as stack:
        shots = open_inputs(inputs, source, stack)[0]
        while (piece := take_both(shots, None, _piece_size(source))[0]).shots:
            check.see(piece, None)
            yield unpack_shots(piece.packed(), source.num_detectors)
            display.show(shots.share_read or 0)
        check.end(shots.shots, 0)


def _bits(array: Array, width: int, unit: str) -> Array:
    """From a row for each shot, of booleans or packed as Stim packs them."""
    if array.shape[1:] == (width,) and np.isin(array, (0, 1)).all():
        return array.astype(bool)
    if array.shape[1:] == (-(-width // 8),) and array.dtype == np.uint8:
        return unpack_shots(array, width).astype(bool)
    raise InputError(
        f"Expected a row for each shot, with {width:,} {unit} as zeros and ones or bit-packed, "
        f"not {array.dtype} with rows of shape {array.shape[1:]}."
    )


def _from_array(
    shots: Array, source: Source, are_measurements: bool, sweep: Array | None
) -> Iterator[Array]:
    if not shots.ndim or not len(shots):
        raise InputError("There are no shots.")
    if sweep is not None and (not are_measurements or sweep.shape[:1] != shots.shape[:1]):
        raise InputError("sweep goes with measurements=True, and has a row for each shot.")
    if are_measurements and not isinstance(source, stim.Circuit):
        raise InputError("Measurements need the circuit, and not its model.")
    converter = source.compile_m2d_converter() if are_measurements else None
    for start in range(0, len(shots), size := _piece_size(source)):
        rows = slice(start, start + size)
        if converter is None:
            yield _bits(shots[rows], source.num_detectors, "detectors")
            continue
        bits = None if sweep is None else _bits(sweep[rows], source.num_sweep_bits, "sweep bits")
        results = _bits(shots[rows], source.num_measurements, "measurements")
        yield converter.convert(measurements=results, sweep_bits=bits, append_observables=False)


def _model_of(source: Source, name: str) -> stim.DetectorErrorModel:
    if not source.num_detectors:
        raise InputError(f"{name} has no detectors, so there is nothing to fit.")
    model = recorded_model(source, name, decompose=True)[0]
    if model.num_errors > MAX_FITTED_ERRORS:
        raise TooLargeError(
            f"{name} has {model.num_errors:,} errors, and a fit takes {MAX_FITTED_ERRORS:,} at "
            "most. Fit an experiment of fewer rounds."
        )
    return model


def fit(
    model: Source | PathLike,
    shots: Array | PathLike,
    *,
    tie_rounds: bool = False,
    in_format: str | None = None,
    appended_observables: bool = False,
    measurements: bool = False,
    sweep: Array | PathLike | None = None,
    sweep_format: str | None = None,
    out: PathLike | None = None,
    plot: PathLike | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Fit:
    """Learn the chances of a model's errors from shots. Which errors there are stays as given.

    Args:
        model: a noisy circuit or an error model, or a file of one.
        shots: a file in one of Stim's formats, which is streamed, or an array with a row for each
            shot. They are detection events, or with `measurements` the circuit's raw results.
        tie_rounds: whether an error that recurs in each round has one chance in all of them.
        sweep: the sweep bits of raw results, as a file or an array like `shots`.
        out, plot: files for the fitted model, and for the detectors' rates before and after.
    """
    from homqec.core.figures import image_kind, save  # Matplotlib is slow to import.
    from homqec.experiments.report.detector_rates import rates_before_and_after

    name = None if isinstance(model, Source) else os.fspath(model)
    cores, inputs = worker_count(workers), None
    if isinstance(shots, str | os.PathLike):
        inputs = Inputs(
            shots=os.fspath(shots),
            in_format=in_format,
            has_appended=appended_observables,
            are_measurements=measurements,
            sweep=None if sweep is None else str(sweep),
            sweep_format=sweep_format,
        )
        inputs.check(name, *(file and os.fspath(file) for file in (out, plot)))  # type: ignore[arg-type]
    if plot is not None:
        image_kind(plot)
    source = model if name is None else read_source(name)[0]
    given, misfits = _model_of(source, name or "The model"), list[str]()
    with Display(progress) as display:
        display.begin("Fitting")
        if inputs:
            check = FitCheck(given, inputs.shots, trusts_chances=False)
            pieces, misfits = _from_file(inputs, source, check, display), check.misfits
        else:
            bits = None if sweep is None else np.asarray(sweep)
            pieces = _from_array(np.asarray(shots), source, measurements, bits)
        first = next(pieces)  # A file that cannot be read is refused before the long work.
        found = _fitted(given, itertools.chain([first], pieces), tie_rounds, cores)
    if out is not None:
        write_file(out, f"{found.model}\n")
    if plot is not None:
        rates = found.measured_rates, found.given_rates, found.fitted_rates
        save(rates_before_and_after(*rates, found.shots), plot)
    return replace(found, misfits=tuple(misfits))
