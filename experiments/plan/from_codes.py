"""The curves of a sweep over codes: each gives a point at any p."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import stim

from homqec import decoders
from homqec.algebra import gf2, paulis
from homqec.circuits.memory.experiment import (
    BASES,
    DETECTOR_SETS,
    MEASURED,
    checked_memory,
    order_of,
)
from homqec.circuits.memory.selection import require_schedule, schedule_id
from homqec.circuits.schedules.files import schedule_text
from homqec.circuits.schedules.timetable import Order
from homqec.codes.css import CSSCode
from homqec.codes.measure import largest_check_weight, reproducible_distance
from homqec.codes.registry import as_code
from homqec.codes.stabilizers import Code
from homqec.core.errors import InputError, choice
from homqec.decoders.matching.decoder import NOT_GRAPHLIKE_CURE
from homqec.decoders.selection import NamedDecoder, innermost
from homqec.experiments.plan.choices import (
    Choice,
    Chooser,
    Subject,
    confirmed,
    recorded_first,
    told_apart,
)
from homqec.experiments.plan.config import Sweep
from homqec.experiments.plan.labels import Label, StoredPoint
from homqec.experiments.plan.points import Point, decoders_of, distinct, postselection, strong_id
from homqec.experiments.plan.recorded_circuits import as_recorded, orders_of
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


class _Layout(NamedTuple):
    """What a config may leave open of a circuit, and a stored sweep keeps."""

    detectors: str
    schedule: str

    @staticmethod
    def recorded(label: Label, today: "_Layout") -> "_Layout":
        return _Layout(label.detectors or today.detectors, label.schedule or today.schedule)


def _layout(
    sweep: Sweep,
    code: Code,
    noise: NoiseModel,
    requested: NamedDecoder,
    kept: _Layout | None = None,
) -> _Layout:
    """Today's; or that which the sweep has `kept`, as far as the config and the code allow."""
    inner = innermost(requested)
    correlated = getattr(inner, "correlated", False) is True
    if correlated and sweep.detectors == "basis":
        raise InputError('Correlated matching needs detectors = "all"; leave the key out.')
    has_bases = isinstance(code, CSSCode) or code.structure.frame
    if correlated or sweep.basis == "both" or not has_bases:
        detectors = "all"
    elif sweep.detectors != "auto":
        detectors = sweep.detectors
    elif kept and isinstance(inner, decoders.auto):
        detectors = kept.detectors
    else:
        uses_both = isinstance(inner, decoders.ensemble | decoders.auto)
        detectors = "all" if uses_both and noise.joins_bases else "basis"
    return _Layout(detectors, sweep.schedule)


class _Experiment:
    """One code's memory circuit, at any p and before a decoder is chosen."""

    def __init__(
        self, sweep: Sweep, code: Code, noise: NoiseModel, layout: _Layout, order: Order | None
    ) -> None:
        distance = reproducible_distance(code)
        self.code, self.order, self.noise, self.distance = code, order, noise, distance.upper
        settings = sweep.rounds, sweep.basis, layout.detectors, noise.extraction, sweep.measure
        memory = checked_memory(code, *settings)
        by_gauges = memory.by_gauges and code.gauge
        self.noiseless = memory.circuit(order)
        if sweep.postselect is True and code.structure.face_colors is not None:
            raise InputError("A colour code's fourth coordinate is its colour; list the detectors.")
        self._postselected, rule = postselection(sweep, self.noiseless)
        self.label = Label(
            sweep=sweep.name,
            code=code.spec,
            n=code.n,
            k=code.k,
            d=distance.upper,
            d_lower=distance.lower,
            weight=largest_check_weight(code, bool(by_gauges)),
            qubits=self.noiseless.num_qubits,
            noise=noise.spec,
            rounds=memory.rounds,
            rounds_rule="1" if noise.extraction == "final" else str(sweep.rounds),
            basis=sweep.basis,
            schedule=sweep.schedule if order else None,
            schedule_id=schedule_id(code, layout.schedule, order) if order else None,
            detectors=layout.detectors,
            postselect=rule,
            measured="gauges" if by_gauges else None,
            counts_gaps=sweep.gaps,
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

    def strong_id_of(self, row: StoredPoint) -> str:
        label = replace(self.label, p=float(row.label.p or 0)).sampled_as(row.label)
        text, identity, _ = self.at(label)
        return strong_id(text, row.decoder, identity)


class Curve:
    """One code under one decoder, at any p."""

    def __init__(self, experiment: _Experiment, choice: Choice) -> None:
        self._experiment, self.choice = experiment, choice
        self.noise, self.distance = experiment.noise, experiment.distance
        self.label, self.cost = choice.labelled(experiment.label), choice.cost
        self._points: dict[float, Point] = {}

    def schedule_text(self) -> str:
        assert self._experiment.order
        return schedule_text(self._experiment.order, self._experiment.code)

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
    stored: Sequence[StoredPoint]
    listed: Sequence[NamedDecoder]
    orders: Mapping[str, Order]  # By the code's spec; empty where there are no gates.
    _built: dict[tuple[str, _Layout], _Experiment] = field(default_factory=dict)

    def _experiment(self, code: Code, layout: _Layout) -> _Experiment:
        if (key := (code.spec, layout)) not in self._built:
            order = self.orders.get(code.spec)
            self._built[key] = _Experiment(self.sweep, code, self.noise, layout, order)
        return self._built[key]

    def _resumed(
        self, code: Code, requested: NamedDecoder, chooser: Chooser
    ) -> tuple[_Layout | None, list[StoredPoint]]:
        """The layout that the folder has rows of, today's before any other, and those rows."""
        today, place = (
            _layout(self.sweep, code, self.noise, requested),
            (code.spec, self.noise.spec),
        )
        rows = [
            r for r in self.stored if (r.label.code, r.label.noise) == place and chooser.may_own(r)
        ]
        recorded = [_Layout.recorded(row.label, today) for row in rows]
        for layout in sorted(dict.fromkeys(recorded[::-1]), key=lambda own: own != today):
            if layout == _layout(self.sweep, code, self.noise, requested, layout):
                own = [row for row, its in zip(rows, recorded, strict=True) if its == layout]
                if found := confirmed(own, self._experiment(code, layout).strong_id_of):
                    return layout, found
        return None, []

    def settle(
        self, codes: Sequence[Code], requested: NamedDecoder
    ) -> list[tuple[_Experiment, Choice]]:
        chooser, settled, kept = Chooser(requested, self.listed), {}, None
        resumed = [self._resumed(code, requested, chooser) for code in codes]
        for index in recorded_first([rows for _, rows in resumed]):
            code, (layout, rows) = codes[index], resumed[index]
            layout = layout or _layout(self.sweep, code, self.noise, requested, kept)
            is_outdated = layout != _layout(self.sweep, code, self.noise, requested)
            kept = layout if is_outdated else kept
            bases = "XZ" if layout.detectors == "all" else self.sweep.basis.upper()
            graphlike = is_graphlike(code, bases, innermost(requested))
            experiment = self._experiment(code, layout)
            noisy = self.noise.apply(experiment.noiseless, self.trial_p)
            found = chooser.choose(Subject(noisy, graphlike, rows))
            settled[index] = (
                experiment,
                replace(found, is_outdated=found.is_outdated or is_outdated),
            )
        return [settled[index] for index in range(len(codes))]


def curves_of(
    sweep: Sweep,
    stored: Sequence[StoredPoint] = (),
    before_searching: Callable[[], None] = lambda: None,
) -> list[list[Curve]]:
    """For each decoder, its curves from the smallest code to the largest.

    `before_searching` is called after the quick refusals, and before any distance is needed.
    """
    choice("basis", sweep.basis, BASES)
    choice("measure", sweep.measure, MEASURED)
    require_schedule(sweep.schedule)
    choice("detectors", sweep.detectors, ("auto", *DETECTOR_SETS))
    noise = as_model(sweep.noise)
    listed = [p for values in (sweep.p, sweep.rare) if isinstance(values, list) for p in values]
    trial_p = max(map(noise.checked_p, listed), default=noise.max_p / 100)
    requested = decoders_of(sweep)
    codes = distinct("code", [as_code(code) for code in sweep.codes or []])
    sweep = as_recorded(sweep, codes, noise, stored)
    has_gates = noise.extraction in ("cx", "cz", "pairs")
    scheduled = {}
    for code, decoder in itertools.product(codes if has_gates else (), requested):
        # These refusals would otherwise wait for the search of every code's circuit.
        memory = checked_memory(code, 1, sweep.basis, "all", noise.extraction, sweep.measure)
        if memory.has_schedule:
            scheduled[code.spec] = code
        else:
            order_of(memory, sweep.schedule, None)
        has_both = _layout(sweep, code, noise, decoder).detectors == "all"
        is_graphlike(code, "XZ" if has_both else sweep.basis.upper(), innermost(decoder))
    before_searching()
    if sweep.p == "auto" and len({reproducible_distance(code).upper for code in codes}) < 2:
        raise InputError(
            'p = "auto" looks for a crossing, so it needs codes of two distances or more.'
        )
    orders = orders_of(sweep, list(scheduled.values()), noise, stored)
    planner = _Planner(sweep, noise, trial_p, stored, requested, orders)
    ladders: list[list[Curve]] = [[] for _ in requested]
    for own in zip(*(planner.settle(codes, decoder) for decoder in requested), strict=True):
        choices = told_apart([found for _, found in own])
        for ladder, (experiment, _), found in zip(ladders, own, choices, strict=True):
            ladder.append(Curve(experiment, found))
    return [sorted(own, key=lambda curve: (curve.distance, curve.label.n)) for own in ladders]
