"""The curves of a sweep over codes: each gives a point at any p."""

from dataclasses import replace

import stim

from homqec import decoders
from homqec.algebra import gf2, paulis
from homqec.circuits.memory import BASES, DETECTOR_SETS, memory_circuit, resolve_rounds
from homqec.circuits.strategies import require_schedule, schedule_id
from homqec.codes.css import CSSCode
from homqec.codes.measure import largest_check_weight, reproducible_distance
from homqec.codes.registry import as_code
from homqec.codes.stabilizers import Code
from homqec.core.errors import InputError, choice
from homqec.decoders.graphs import NOT_GRAPHLIKE_CURE
from homqec.decoders.selection import NamedDecoder, innermost
from homqec.experiments.plan.config import Sweep
from homqec.experiments.plan.labels import Label
from homqec.experiments.plan.points import (
    Point,
    decoders_of,
    distinct,
    postselection,
    requested_label,
    settle,
)
from homqec.noise.heralds import own_detectors
from homqec.noise.model import NoiseModel, as_model


class Curve:
    """One code under one decoder, at any p."""

    def __init__(
        self,
        sweep: Sweep,
        code: Code,
        noise: NoiseModel,
        requested: NamedDecoder,
        p: float,
        first_release: bool,
    ) -> None:
        inner = innermost(requested)
        correlated = getattr(inner, "correlated", False) is True
        if correlated and sweep.detectors == "basis":
            raise InputError('Correlated matching needs detectors = "all"; leave the key out.')
        uses_both = isinstance(inner, decoders.ensemble) or (
            isinstance(inner, decoders.auto) and not first_release
        )
        helps = uses_both and noise.joins_bases and sweep.detectors == "auto"
        every = correlated or helps or sweep.detectors == "all" or sweep.basis == "both"
        frame = code.structure.frame
        every |= not (isinstance(code, CSSCode) or frame)  # Its checks belong to no basis.
        detectors = "all" if every else "basis"
        graphlike = self._is_graphlike(code, "XZ" if every else sweep.basis.upper(), inner)
        distance = reproducible_distance(code)
        self.noise, self.distance = noise, distance.upper
        self._noiseless = memory_circuit(
            code,
            rounds=sweep.rounds,
            basis=sweep.basis,
            schedule=sweep.schedule,
            detectors=detectors,
            extraction=noise.extraction,
        )
        self._points: dict[float, Point] = {}
        self._settled = self.decoder, self.cost = settle(
            requested,
            noise.apply(self._noiseless, p),
            graphlike_code=graphlike,
            first_release=first_release,
        )
        if sweep.postselect is True and code.structure.face_colors is not None:
            raise InputError("A colour code's fourth coordinate is its colour; list the detectors.")
        self._postselected, rule = postselection(sweep, self._noiseless)
        once, has_gates = noise.extraction == "final", noise.extraction in ("cx", "cz")
        self.label = Label(
            sweep=sweep.name,
            code=code.spec,
            n=code.n,
            k=code.k,
            d=distance.upper,
            d_lower=distance.lower,
            weight=largest_check_weight(code),
            qubits=self._noiseless.num_qubits,
            noise=noise.spec,
            rounds=1 if once else resolve_rounds(code, sweep.rounds),
            rounds_rule="1" if once else str(sweep.rounds),
            basis=sweep.basis,
            schedule=sweep.schedule if has_gates else None,
            schedule_id=schedule_id(code, sweep.schedule) if has_gates else None,
            detectors=detectors,
            auto=requested is not self.decoder,
            requested_decoder=requested_label(requested, self.decoder),
            postselect=rule,
        )

    @staticmethod
    def _is_graphlike(code: Code, bases: str, requested: NamedDecoder) -> bool:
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

    def point(self, p: float) -> Point:
        if p not in self._points:
            text, label = self.noise.noisy_text(self._noiseless, p), replace(self.label, p=p)
            # A better distance search may revise d without changing what was sampled.
            identity = {
                k: v
                for k, v in label.to_json().items()
                if k not in ("d", "d_lower", "requested_decoder")
            }
            postselected = self._postselected
            if postselected and self.noise.erases:
                places = own_detectors(stim.Circuit(text))
                postselected = tuple(places[index] for index in postselected)
            if postselected != self._postselected:  # Counts that discarded by others stay apart.
                identity["postselected"] = postselected
            self._points[p] = Point.of(
                text, self._noiseless, self._settled, label, identity, postselected
            )
        return self._points[p]


def curves_of(sweep: Sweep, first_release: bool = False) -> list[list[Curve]]:
    """For each decoder, its curves from the smallest code to the largest.

    With `first_release`, `auto` and `detectors = "auto"` mean what they did in that release.
    """
    choice("basis", sweep.basis, BASES)
    require_schedule(sweep.schedule)
    choice("detectors", sweep.detectors, ("auto", *DETECTOR_SETS))
    noise = as_model(sweep.noise)
    listed = [p for values in (sweep.p, sweep.rare) if isinstance(values, list) for p in values]
    trial_p = max(map(noise.checked_p, listed), default=noise.max_p / 100)
    requested = decoders_of(sweep)
    codes = distinct("code", [as_code(code) for code in sweep.codes or []])
    if sweep.p == "auto" and len({reproducible_distance(code).upper for code in codes}) < 2:
        raise InputError(
            'p = "auto" looks for a crossing, so it needs codes of two distances or more.'
        )
    return [
        sorted(
            (Curve(sweep, code, noise, decoder, trial_p, first_release) for code in codes),
            key=lambda curve: (curve.distance, curve.label.n),
        )
        for decoder in requested
    ]
