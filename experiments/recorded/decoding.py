"""From a model and a file of shots to predictions, gaps and a count of failures."""

import sys
import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
import stim

from homqec.algebra.dem import Source
from homqec.algebra.fit.misfits import NO_NOISE
from homqec.core.errors import InputError
from homqec.core.files import replacing
from homqec.core.jit import Array
from homqec.core.termination import unwinding_on_termination
from homqec.core.workers import worker_count
from homqec.decoders.interface.decoder import Decoder, require_gaps
from homqec.decoders.interface.explainable import Explainable
from homqec.decoders.selection import as_named, short_decoder
from homqec.experiments.plan.choices import Choice
from homqec.experiments.plan.costs import Cost, required_memory
from homqec.experiments.plan.jobs import Job
from homqec.experiments.plan.labels import Label
from homqec.experiments.plan.points import Point
from homqec.experiments.plan.ready_made import read_source
from homqec.experiments.recorded.checking import FitCheck
from homqec.experiments.recorded.formats import Piece, format_of, written
from homqec.experiments.recorded.inputs import Inputs, Shots, open_inputs, take_both
from homqec.experiments.recorded.model import recorded_model
from homqec.experiments.recorded.streams import STANDARD, ShotFile
from homqec.experiments.sampling.batches import prepared_for, wrong_observables
from homqec.experiments.sampling.dispatch import Dispatcher
from homqec.experiments.sampling.display import Display
from homqec.experiments.sampling.pools import open_pool
from homqec.experiments.sampling.prepared import forget_prepared
from homqec.experiments.store.gap_counts import GapCounts

_MOST_AT_ONCE = 1 << 16
_BEFORE_WORKERS = 2  # Pieces. They bring out refusals and warnings, and may be all that there is.


@dataclass(frozen=True, kw_only=True)
class Request:
    """The command's arguments. None stands for a default, or for a file that is not wanted."""

    model: str
    inputs: Inputs
    output: str | None
    out_format: str | None
    gaps: str | None
    plot: str | None
    decoder: str
    workers: int | None


@dataclass(frozen=True)
class Outcome:
    decoder: str
    shots: int
    errors: int | None  # None without the true flips.
    unexplained: int | None  # Shots that no errors of the model give. None if it is too large.
    misfits: tuple[str, ...]  # The warnings that the shots do not fit the model.


class _Decoded(NamedTuple):
    shots: int
    errors: int
    flipped: int  # The shots that would fail without decoding.
    unexplained: int
    gave_up: int
    by_gap: GapCounts
    predictions: bytes
    gaps: bytes


def _predictions(job: Job, syndromes: Array) -> Array:
    with prepared_for(job) as prepared:
        return prepared(syndromes).flips


def _decode(
    job: Job, explainable: Explainable, kind: str | None, shots: Piece, truths: Piece | None
) -> _Decoded:
    """A worker's task. `kind` is the format of the predictions, if they are wanted."""
    syndromes, truth = shots.read()
    truth = truths.read()[1] if truths else truth
    with prepared_for(job) as prepared:
        (flips, gaps, gave_up), observables = prepared(syndromes), prepared.source.num_observables
    is_unexplained = explainable.excludes(syndromes)
    gaps = None if gaps is None else np.where(is_unexplained, 0, gaps)
    is_wrong = wrong_observables(flips, truth if truth.shape[1] else flips) > 0
    return _Decoded(
        shots.shots,
        int(is_wrong.sum()),
        int(truth.any(axis=1).sum()),
        int(is_unexplained.sum()),
        int(gave_up.sum()),
        GapCounts() if gaps is None else GapCounts.of(gaps, is_wrong),
        written(flips, observables, kind) if kind else b"",
        b"" if gaps is None else "".join(map("{:.9g}\n".format, gaps.tolist())).encode(),
    )


def _check(request: Request) -> None:
    if request.plot and not request.inputs.has_truth:
        raise InputError("A postselection plot needs the true flips: give --observables.")
    if STANDARD in (request.output, request.gaps) and sys.stdout is None:
        raise InputError("Standard output is closed. Name a file to write to.")
    request.inputs.check(request.model, request.output, request.gaps, request.plot)


def _point(request: Request) -> tuple[Point, Source, stim.DetectorErrorModel]:
    decoder, wants_gaps = as_named(request.decoder), bool(request.gaps or request.plot)
    if wants_gaps:
        require_gaps(decoder)
    source, text = read_source(request.model)
    if not source.num_detectors:
        raise InputError(f"{request.model} has no detectors, so there is nothing to decode.")
    model, has_gauges = recorded_model(source, request.model, decoder.wants_decomposition)
    chosen = decoder.resolved(model) if isinstance(decoder, Decoder) else decoder
    choice = Choice(chosen, Cost(required_memory(chosen, model), 0, None), 0)
    label = Label(counts_gaps=wants_gaps)
    sent = (str(model), model) if has_gauges else (text, source)
    return Point.of(*sent, choice, label, label.identity(), ()), source, model


def _pieces(
    shots: Shots, truths: ShotFile | None, size: int, fit: FitCheck
) -> Iterator[tuple[Piece, Piece | None]]:
    while (pieces := take_both(shots, truths, size))[0].shots:
        fit.see(*pieces)
        yield pieces


def _in_order(
    tasks: Iterator[Callable[[], _Decoded]], workers: int
) -> Generator[_Decoded, None, None]:
    """A few tasks at a time, so that memory does not grow with the file."""
    yield from (task() for task in islice(tasks, _BEFORE_WORKERS if workers > 1 else None))
    if (first := next(tasks, None)) is None:
        return
    forget_prepared()
    with open_pool(workers, None) as pool:
        running: Dispatcher[int, _Decoded] = Dispatcher(pool)
        numbered, due = enumerate(chain([first], tasks)), 0
        done: dict[int, _Decoded] = {}
        while True:
            for number, task in islice(numbered, 2 * workers - len(running) - len(done)):
                running.submit(number, "these shots", task)
            if not running:
                return
            done.update(filter(None, [running.next_result()]))
            while due in done:
                yield done.pop(due)
                due += 1


def _to_standard_output(data: bytes) -> None:
    sys.stdout.buffer.write(data)
    sys.stdout.buffer.flush()


def _plotter(path: str) -> Callable[[str, GapCounts], bytes]:
    from homqec.core.figures import image_kind, render  # Matplotlib is slow to import.
    from homqec.experiments.report.postselection import figure_of_shots

    kind = image_kind(path)
    return lambda title, counts: render(figure_of_shots(title, counts), kind)


@unwinding_on_termination()
def decode_file(request: Request, progress: bool) -> Outcome:
    """No file is written unless every shot is decoded."""
    _check(request)
    kind = request.output and format_of(request.output, request.out_format, "", "01")
    draw, workers = request.plot and _plotter(request.plot), worker_count(request.workers)
    point, source, model = _point(request)
    with ExitStack() as stack:
        stack.callback(forget_prepared)
        shots, truths = open_inputs(request.inputs, source, stack)
        write_predictions, write_gaps, write_plot = (
            _to_standard_output
            if name == STANDARD
            else name and stack.enter_context(replacing(name))
            for name in (request.output, request.gaps, request.plot)
        )
        fit = FitCheck(model, shots.name)
        del model  # Each worker makes its own.
        pieces = _pieces(shots, truths, min(point.job.largest_batch, _MOST_AT_ONCE), fit)
        tasks = (partial(_decode, point.job, fit.explainable, kind, *own) for own in pieces)
        display = stack.enter_context(Display(progress))
        display.begin(f"Decoding with {short_decoder(point.decoder)}")
        decoded = errors = flipped = unexplained = gave_up = 0
        by_gap = GapCounts()
        for done in stack.enter_context(closing(_in_order(tasks, workers))):
            if done.unexplained and not fit.has_noise:
                raise InputError(f"{shots.name} does not fit {request.model}: {NO_NOISE}")
            for write, data in ((write_predictions, done.predictions), (write_gaps, done.gaps)):
                if write:
                    write(data)
            before, by_gap = decoded, GapCounts.sum_of([by_gap, done.by_gap])
            decoded, errors = decoded + done.shots, errors + done.errors
            flipped, unexplained = flipped + done.flipped, unexplained + done.unexplained
            gave_up += done.gave_up
            if (share := shots.share_read) is not None:
                display.show(share * decoded / shots.shots)
            elif before.bit_length() < decoded.bit_length():
                display.begin(f"Decoded {decoded:,} shots")
        fit.end(decoded, unexplained)
        fit.test_failures(source, partial(_predictions, point.job), (decoded, errors, flipped))
        if gave_up:
            warnings.warn(
                f"The decoder gave up on {gave_up:,} of {decoded:,} shots, whose predictions are "
                "often wrong. --gaps marks them, and a higher effort searches for longer.",
                stacklevel=2,
            )
        if write_plot and draw:
            write_plot(draw(f"{request.model}, {short_decoder(point.decoder)}", by_gap))
    return Outcome(
        point.decoder,
        decoded,
        errors if request.inputs.has_truth else None,
        unexplained if fit.explainable.is_complete else None,
        tuple(fit.misfits),
    )
