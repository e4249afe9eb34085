"""A sweep that has passed every check, and what it makes of the rows in its folder."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from homqec.core.errors import InputError
from homqec.core.files import relative_to
from homqec.decoders.erasure.announced import model_hides_heralds
from homqec.decoders.selection import short_decoder
from homqec.experiments.plan.config import Config, Sweep
from homqec.experiments.plan.labels import FROM_FILE, Label, StoredPoint
from homqec.experiments.plan.points import Point
from homqec.experiments.plan.ready_made import ready_made_points
from homqec.experiments.plan.resolved import StoredSweep

if TYPE_CHECKING:
    from homqec.experiments.plan.from_codes import Curve


@dataclass(frozen=True)
class Plan:
    sweep: Sweep
    max_shots: int
    max_errors: int
    points: Sequence[Point]  # Empty where p = "auto" will choose them.
    ladders: Sequence[Sequence["Curve"]] = ()  # For each decoder, its curves by rising size.

    @property
    def curves(self) -> list["Curve"]:
        return [curve for ladder in self.ladders for curve in ladder]

    @property
    def samples(self) -> list[tuple[Label, str, bool]]:
        """For each curve or file: its label, its decoder, and whether today's choice is another."""
        if not self.ladders:
            return [(point.label, point.decoder, point.is_outdated) for point in self.points]
        return [(c.label, c.choice.decoder.spec, c.choice.is_outdated) for c in self.curves]


def require_no_heralds(plan: Plan) -> None:
    """For rare events, which are drawn from Stim's error model."""
    strongest = {point.label.code: point for point in plan.points}.values()
    sources = (point.job.source() for point in strongest)
    if any(curve.noise.erases for curve in plan.curves) or any(map(model_hides_heralds, sources)):
        raise InputError(
            "Rare events cannot be sampled under heralded erasure: in Stim's error model two "
            "erasures of one place hide their herald, which would dominate a low rate."
        )


def planned(
    sweep: Sweep,
    limits: tuple[int, int],
    stored: StoredSweep,
    before_searching: Callable[[], None] = lambda: None,
) -> Plan:
    if sweep.circuits and sweep.noise is None:  # Such files need no code families.
        return Plan(sweep, *limits, ready_made_points(sweep, stored))
    from homqec.experiments.plan.from_circuits import curves_of_circuits
    from homqec.experiments.plan.from_codes import curves_of

    if sweep.circuits:
        ladders = curves_of_circuits(sweep, stored)
    else:
        ladders = curves_of(sweep, stored, before_searching)
    strengths = sweep.p if isinstance(sweep.p, list) else []
    points = [curve.point(p) for ladder in ladders for curve in ladder for p in strengths]
    return Plan(sweep, *limits, points, ladders)


def _setting(label: Label) -> tuple[object, ...]:
    if label.noise == FROM_FILE:  # The rest are labels, which change nothing.
        return label.code, label.added_noise
    circuit = label.basis, label.rounds, label.schedule, label.measured, label.operation
    return label.code, label.noise, *circuit


def _warn_of_new_circuits(plan: Plan, stored: Sequence[StoredPoint]) -> None:
    latest = {(_setting(row.label), row.label.detectors): row.label for row in stored}
    for key, label in {
        (_setting(c.label), c.label.detectors): c.label for c in plan.curves
    }.items():
        if (old := latest.get(key)) and old.circuit_digest != label.circuit_digest:
            what = "circuit or the noise" if old.schedule_id == label.schedule_id else "schedule"
            warnings.warn(
                f"Sweep {plan.sweep.name!r}: the {what} of {label.code} has changed, so it is "
                "sampled afresh. Its stored points keep their old rows, which are not added to.",
                stacklevel=2,
            )


def _warn_of_corrected_decoders(plan: Plan, stored: Sequence[StoredPoint]) -> None:
    codes, count = [], 0
    for label, decoder, _ in plan.samples:
        alike = [row for row in stored if _setting(row.label) == _setting(label)]
        same = [
            r for r in alike if (r.decoder, r.label.counts_gaps) == (decoder, label.counts_gaps)
        ]
        if all(row.label.revisions != label.revisions for row in same):
            old = same + [row for row in alike if row.decoder == label.replaced_decoder]
            if old:
                codes.append(str(label.code))
                count += len(old)
    if codes:
        warnings.warn(
            f"Sweep {plan.sweep.name!r}: the decoder of {', '.join(dict.fromkeys(codes))} has been "
            f"corrected and gives other answers or gaps, so it is sampled afresh. The {count} "
            "stored point(s) keep their old rows, which are not added to.",
            stacklevel=2,
        )


def _warn_of_recorded_choices(plan: Plan) -> None:
    names = sorted({short_decoder(decoder) for _, decoder, outdated in plan.samples if outdated})
    if names:
        warnings.warn(
            f"Sweep {plan.sweep.name!r} carries on with the decoder and detectors that it recorded "
            f"({' and '.join(names)}). A new sweep would choose others, perhaps more accurate; "
            "to get them, use another folder or rename the sweep.",
            stacklevel=2,
        )


def plan_sweep(
    config: Config,
    sweep: Sweep,
    stored: StoredSweep,
    before_searching: Callable[[], None],
) -> Plan:
    limits = sweep.max_shots or config.max_shots, sweep.max_errors or config.max_errors
    try:
        with relative_to(config.folder):
            plan = planned(sweep, limits, stored, before_searching)
    except InputError as error:
        raise type(error)(f"Sweep {sweep.name!r}: {error}") from None
    if sweep.rare:
        require_no_heralds(plan)
    _warn_of_new_circuits(plan, stored.rows)
    _warn_of_corrected_decoders(plan, stored.rows)
    _warn_of_recorded_choices(plan)
    return plan
