"""The curves of a sweep over codes: each gives a point at any p."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import stim

from homqec import decoders
from homqec.algebra import gf2, paulis
from homqec.circuits.timetable import GATES
from homqec.codes.css import CSSCode
from homqec.codes.measure import largest_check_weight, reproducible_distance
from homqec.codes.registry import as_code
from homqec.codes.stabilizers import Code
from homqec.core.errors import InputError, choice
from homqec.decoders.matching.decoder import NOT_GRAPHLIKE_CURE
from homqec.decoders.selection import NamedDecoder, innermost
from homqec.design.experiment import (
    BASES,
    DETECTOR_SETS,
    MEASURED,
    checked_experiment,
    checked_memory,
    timetable_of,
)
from homqec.design.operations import as_operation
from homqec.design.selection import is_file
from homqec.experiments.plan.choices import (
    Choice,
    Chooser,
    Subject,
    confirmed,
    recorded_first,
    told_apart,
)
from homqec.experiments.plan.config import Sweep
from homqec.experiments.plan.labels import OF_THE_CIRCUIT, Label, StoredPoint
from homqec.experiments.plan.points import Point, decoders_of, distinct, postselection, strong_id
from homqec.experiments.plan.resolved import Resolved, StoredSweep
from homqec.noise.heralds import own_detectors
from homqec.noise.model import NoiseModel, as_model


def is_graphlike(code: Code, bases: str, requested: NamedDecoder) -> bool:
    if frame := code.structure.frame:
        code = frame.parent
    if not isinstance(code, CSSCode):
        fired = paulis.clashes(paulis.single_errors(code.n), code.stabilizers)
        is_edge = gf2.row_weights(fired).reshape(3, -1) <= 2
        return bool((is_edge.sum(axis=0) >= 2).all())
    # Stim can split a colour code's errors into edges, which matching then decodes badly.
    for pauli in bases:
        degrees = gf2.column_weights(code.hx if pauli == "X" else code.hz)
        if degrees.max() > 2 and isinstance(requested, decoders.matching):
            raise InputError(
                f"matching needs a graphlike code, but qubit {degrees.argmax()} of {code.spec} "
                f"is in {degrees.max()} {pauli} checks. {NOT_GRAPHLIKE_CURE}"
            )
        if degrees.max() > 2:
            return False
    return True


def _detectors(
    sweep: Sweep, code: Code, noise: NoiseModel, requested: NamedDecoder, kept: str | None = None
) -> str:
    """Today's; or those which the sweep has `kept`, as far as the config and the code allow."""
    inner = innermost(requested)
    correlated = getattr(inner, "correlated", False) is True
    if correlated and sweep.detectors == "basis":
        raise InputError('Correlated matching needs detectors = "all"; leave the key out.')
    has_bases = isinstance(code, CSSCode) or code.structure.frame
    if correlated or sweep.basis == "both" or not has_bases or as_operation(sweep.operation):
        return "all"
    if sweep.detectors != "auto":
        return sweep.detectors
    if kept and isinstance(inner, decoders.auto):
        return kept
    uses_both = isinstance(inner, decoders.ensemble | decoders.auto)
    return "all" if uses_both and noise.joins_bases else "basis"


class Experiment:
    """One noiseless circuit under a noise model, at any p and before a decoder is chosen."""

    def __init__(self, sweep: Sweep, noise: NoiseModel, label: Label, resolved: Resolved) -> None:
        self.noise, self.noiseless, self.files = noise, resolved.circuit, resolved.files
        self._postselected, rule = postselection(sweep, self.noiseless)
        self.label = replace(
            label,
            qubits=self.noiseless.num_qubits,
            schedule_id=resolved.schedule_id,
            circuit_digest=resolved.digest,
            postselect=rule,
            noise_caveat=noise.caveat,
            operation_observables=self.noiseless.num_observables if label.operation else None,
            **{key: getattr(resolved.noted, key) for key in OF_THE_CIRCUIT},
        )

    def at(self, label: Label) -> tuple[str, dict[str, object], tuple[int, ...]]:
        """At the label's p: the circuit, what else a `strong_id` covers, and what discards."""
        text, identity = self.noise.noisy_text(self.noiseless, label.p or 0), label.identity()
        postselected = self._postselected
        if postselected and self.noise.erases:
            places = own_detectors(stim.Circuit(text))
            postselected = tuple(places[index] for index in postselected)
        if postselected != self._postselected:  # Counts that discarded by others stay apart.
            identity["postselected"] = postselected
        return text, identity, postselected

    def gives(self, row: StoredPoint) -> bool:
        """Whether the row holds shots of this circuit."""
        label = replace(self.label, p=float(row.label.p or 0)).sampled_as(row.label)
        # That spares writing the circuit. A row's label has lost those of a file's name.
        if label.code != row.label.code or not (
            label.extra or label.identity() == row.label.identity()
        ):
            return False
        text, identity, _ = self.at(label)
        return strong_id(text, row.decoder, identity) == row.strong_id


class Curve:
    """One code under one decoder, at any p."""

    def __init__(self, experiment: Experiment, choice: Choice) -> None:
        self._experiment, self.choice, self.files = experiment, choice, experiment.files
        self.noise, self.distance = experiment.noise, int(experiment.label.d or 0)
        self.label, self.cost = choice.labelled(experiment.label), choice.cost
        self._points: dict[float, Point] = {}

    def point(self, p: float) -> Point:
        if p not in self._points:
            label, noiseless = replace(self.label, p=p), self._experiment.noiseless
            text, identity, postselected = self._experiment.at(label)
            self._points[p] = Point.of(text, noiseless, self.choice, label, identity, postselected)
        return self._points[p]


@dataclass
class _Planner:
    sweep: Sweep
    noise: NoiseModel
    trial_p: float
    stored: StoredSweep
    listed: Sequence[NamedDecoder]
    _built: dict[tuple[str, str], Experiment] = field(default_factory=dict)

    def _experiment(self, code: Code, detectors: str) -> Experiment:
        if built := self._built.get((code.spec, detectors)):
            return built
        sweep, noise, distance = self.sweep, self.noise, reproducible_distance(code)
        settings = sweep.rounds, sweep.basis, detectors, noise.extraction, sweep.measure
        memory, logic = checked_experiment(sweep.operation, code, *settings, noise.native_x)
        by_gauges = bool(memory.gauges and code.gauge)
        label = Label(
            sweep=sweep.name,
            code=code.spec,
            n=code.n,
            k=code.k,
            d=distance.upper,
            d_lower=distance.lower,
            weight=largest_check_weight(code, by_gauges),
            noise=noise.spec,
            rounds=memory.rounds,
            rounds_rule="1" if noise.extraction == "final" else str(sweep.rounds),
            basis=sweep.basis,
            schedule=sweep.schedule if memory.needs_timetable else None,
            detectors=detectors,
            measured="gauges" if by_gauges else None,
            counts_gaps=sweep.gaps,
            operation=logic.spec if logic else None,
        )
        of = partial(Experiment, sweep, noise, label)
        resolved = self.stored.circuit(sweep, memory, noise, lambda one, row: of(one).gives(row))
        return self._built.setdefault((code.spec, detectors), of(resolved))

    def _resumed(
        self, code: Code, requested: NamedDecoder, chooser: Chooser
    ) -> tuple[str | None, list[StoredPoint]]:
        """The detectors that the folder has rows of, today's before any other, and those rows."""
        allowed = partial(_detectors, self.sweep, code, self.noise, requested)
        rows = list(filter(chooser.may_own, self.stored.rows_of(self.sweep, code, self.noise)))
        recorded = dict.fromkeys(row.label.detectors for row in rows)
        for detectors in dict.fromkeys([allowed(), *map(allowed, recorded)]):
            if detectors in recorded and (
                found := confirmed(rows, self._experiment(code, detectors).gives)
            ):
                return detectors, found
        return None, []

    def settle(
        self, codes: Sequence[Code], requested: NamedDecoder
    ) -> list[tuple[Experiment, Choice]]:
        chooser, settled, kept = self.stored.chooser(requested, self.listed), {}, None
        resumed = [self._resumed(code, requested, chooser) for code in codes]
        for index in recorded_first([rows for _, rows in resumed]):
            code, (detectors, rows) = codes[index], resumed[index]
            detectors = detectors or _detectors(self.sweep, code, self.noise, requested, kept)
            is_outdated = detectors != _detectors(self.sweep, code, self.noise, requested)
            kept = detectors if is_outdated else kept
            bases = "XZ" if detectors == "all" else self.sweep.basis.upper()
            graphlike = is_graphlike(code, bases, innermost(requested))
            experiment = self._experiment(code, detectors)
            noisy = stim.Circuit(self.noise.noisy_text(experiment.noiseless, self.trial_p))
            found = chooser.choose(
                Subject(noisy, None if experiment.label.operation else graphlike, rows)
            )
            found = replace(found, is_outdated=found.is_outdated or is_outdated)
            settled[index] = experiment, found
        return [settled[index] for index in range(len(codes))]


def trial_strength(sweep: Sweep, noise: NoiseModel) -> float:
    """The p at which decoders are chosen. Every listed one is checked."""
    listed = [p for values in (sweep.p, sweep.rare) if isinstance(values, list) for p in values]
    return max(map(noise.checked_p, listed), default=noise.max_p / 100)


def curves_of(
    sweep: Sweep,
    stored: StoredSweep,
    before_searching: Callable[[], None] = lambda: None,
) -> list[list[Curve]]:
    """For each decoder, its curves from the smallest code to the largest.

    `before_searching` is called after the quick refusals, and before any distance is needed.
    """
    choice("basis", sweep.basis, BASES)
    choice("measure", sweep.measure, MEASURED)
    is_file(sweep.schedule)
    choice("detectors", sweep.detectors, ("auto", *DETECTOR_SETS))
    noise = as_model(sweep.noise)
    trial_p = trial_strength(sweep, noise)
    requested = decoders_of(sweep)
    codes = distinct("code", [as_code(code) for code in sweep.codes or []])
    if sweep.postselect is True and any(code.structure.face_colors is not None for code in codes):
        raise InputError("A colour code's fourth coordinate is its colour; list the detectors.")
    for code in codes if as_operation(sweep.operation) else ():
        detectors = "all" if sweep.detectors == "auto" else sweep.detectors
        checked_experiment(sweep.operation, code, 1, sweep.basis, detectors, noise.extraction)
    has_gates = noise.extraction in (*GATES, "pairs")
    for code, decoder in itertools.product(codes if has_gates else (), requested):
        # These refusals would otherwise wait for the search of every code's circuit.
        settings = noise.extraction, sweep.measure, noise.native_x
        memory = checked_memory(code, 1, sweep.basis, "all", *settings)
        if not memory.needs_timetable or sweep.schedule == "published":
            timetable_of(memory, sweep.schedule, None)
        has_both = _detectors(sweep, code, noise, decoder) == "all"
        is_graphlike(code, "XZ" if has_both else sweep.basis.upper(), innermost(decoder))
    before_searching()
    if sweep.p == "auto" and len({reproducible_distance(code).upper for code in codes}) < 2:
        raise InputError(
            'p = "auto" looks for a crossing, so it needs codes of two distances or more.'
        )
    planner = _Planner(stored.settings(sweep, codes, noise), noise, trial_p, stored, requested)
    ladders: list[list[Curve]] = [[] for _ in requested]
    for of_code in zip(*(planner.settle(codes, decoder) for decoder in requested), strict=True):
        choices = told_apart([found for _, found in of_code])
        for ladder, (experiment, _), found in zip(ladders, of_code, choices, strict=True):
            ladder.append(Curve(experiment, found))
    return [sorted(ladder, key=lambda curve: (curve.distance, curve.label.n)) for ladder in ladders]
