"""Opening a device's files: detection events, or raw results that Stim converts to those."""

import warnings
from contextlib import ExitStack
from dataclasses import dataclass

import stim

from homqec.algebra.dem import Source
from homqec.core.errors import InputError
from homqec.core.files import locate
from homqec.experiments.recorded.formats import Piece, Width, format_of
from homqec.experiments.recorded.streams import STANDARD, ShotFile, open_shots


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """None stands for a default, or for a file that there is not."""

    shots: str
    in_format: str | None = None
    has_appended: bool = False
    observables: str | None = None
    observables_format: str | None = None
    are_measurements: bool = False
    sweep: str | None = None
    sweep_format: str | None = None

    @property
    def has_truth(self) -> bool:
        return self.has_appended or self.are_measurements or self.observables is not None

    def check(self, model: str | None, *outputs: str | None) -> None:
        if self.has_appended and self.observables:
            raise InputError("Give --observables or --appended-observables, not both.")
        if self.are_measurements and (self.has_appended or self.observables):
            raise InputError("The true flips follow from --measurements, so give no others.")
        if self.sweep and not self.are_measurements:
            raise InputError(
                "--sweep goes with --measurements: detection events need no sweep bits."
            )
        if self.shots == STANDARD in (self.observables, self.sweep):
            other = "sweep bits" if self.sweep else "true flips"
            raise InputError(f"The shots and their {other} cannot both come from standard input.")
        read = model, self.shots, self.observables, self.sweep
        taken = [locate(name).resolve() for name in read if name and name != STANDARD]
        for name in filter(None, outputs):
            place = locate(name).resolve()
            if place in taken and (place.is_file() or not place.exists()):
                raise InputError(f"{name} is given twice, and one use would overwrite the other.")
            taken.append(place)
        format_of(self.shots, self.in_format, "--in-format")


def take_both(shots: "Shots", beside: ShotFile | None, size: int) -> tuple[Piece, Piece | None]:
    own, other = shots.take(size), beside.take(size) if beside else None
    if beside and beside.shots != shots.shots:
        for piece in (own, other):
            if piece and piece.shots:
                piece.read()  # A wrong width is the likelier cause.
        raise InputError(
            f"{shots.name} has {shots.count_all():,} shots and {beside.name} has "
            f"{beside.count_all():,}: one of them is cut short or has the wrong width."
        )
    if not shots.shots:
        raise InputError(f"{shots.name} has no shots.")
    return own, other


class _Converted:
    """Measurements, as detection events with their true flips appended."""

    def __init__(self, circuit: stim.Circuit, results: ShotFile, sweep: ShotFile | None) -> None:
        self._converter, self._results, self._sweep = (
            circuit.compile_m2d_converter(),
            results,
            sweep,
        )
        self._width = Width(circuit.num_detectors, circuit.num_observables)
        self.name, self.count_all = results.name, results.count_all

    @property
    def shots(self) -> int:
        return self._results.shots

    @property
    def share_read(self) -> float | None:
        return self._results.share_read

    def take(self, wanted: int) -> Piece:
        (results, sweep), data = take_both(self._results, self._sweep, wanted), b""
        if results.shots:
            data = self._converter.convert(
                measurements=results.packed(),
                sweep_bits=sweep and sweep.packed(),
                append_observables=True,
                bit_packed=True,
            ).tobytes()
        return Piece(self.name, "b8", self._width, results.first, results.shots, data)


Shots = ShotFile | _Converted


def _open_measurements(inputs: Inputs, kind: str, circuit: Source, stack: ExitStack) -> _Converted:
    if not isinstance(circuit, stim.Circuit):
        raise InputError("--measurements needs the circuit, as a .stim file, and not its model.")
    width, sweep = Width(circuit.num_measurements, 0, unit="measurement"), None
    if inputs.sweep:
        if not circuit.num_sweep_bits:
            raise InputError("The circuit has no sweep bits, so leave out --sweep.")
        its_kind = format_of(inputs.sweep, inputs.sweep_format, "", default=kind)
        bits = Width(circuit.num_sweep_bits, 0, unit="sweep bit")
        sweep = stack.enter_context(open_shots(inputs.sweep, its_kind, bits))
    elif circuit.num_sweep_bits:
        warnings.warn(
            f"The circuit has {circuit.num_sweep_bits:,} sweep bits. Without --sweep they are all "
            "taken to be 0.",
            stacklevel=2,
        )
    return _Converted(circuit, stack.enter_context(open_shots(inputs.shots, kind, width)), sweep)


def open_inputs(inputs: Inputs, source: Source, stack: ExitStack) -> tuple[Shots, ShotFile | None]:
    """The shots, and their true flips if those have a file of their own."""
    kind, count = format_of(inputs.shots, inputs.in_format, "--in-format"), source.num_observables
    if inputs.are_measurements:
        return _open_measurements(inputs, kind, source, stack), None
    appended = count * inputs.has_appended
    measurements = source.num_measurements if isinstance(source, stim.Circuit) else 0
    width = Width(source.num_detectors, appended, count - appended, measurements)
    shots = stack.enter_context(open_shots(inputs.shots, kind, width))
    if inputs.observables is None:
        return shots, None
    stated = format_of(inputs.observables, inputs.observables_format, "", default="")
    truths = stack.enter_context(open_shots(inputs.observables, stated or kind, Width(0, count)))
    if not stated and kind == "hits" and truths.may_be_01:
        raise InputError(
            f"The ending of {truths.name} names no format. It looks like 01, but in hits, the "
            "format of the shots, 0 is a flip of L0. Give --observables-format."
        )
    return shots, truths
