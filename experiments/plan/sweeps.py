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
    sources = () if plan.curves else (point.job.source() for point in plan.points)
    if any(curve.noise.erases for curve in plan.curves) or any(map(model_hides_heralds, sources)):
        raise InputError(
            "Rare events cannot be sampled under heralded erasure: in Stim's error model two "
            "erasures of one place hide their herald, which would dominate a low rate."
        )


def _plan(
    config: Config,
    sweep: Sweep,
    stored: Sequence[StoredPoint],
    before_searching: Callable[[], None],
) -> Plan:
    limits = sweep.max_shots or config.max_shots, sweep.max_errors or config.max_errors
    try:
        with relative_to(config.folder):
            if sweep.circuits:
                return Plan(sweep, *limits, ready_made_points(sweep, stored))
            from homqec.experiments.plan.from_codes import curves_of  # Files need no code families.

            ladders = curves_of(sweep, stored, before_searching)
        strengths = sweep.p if isinstance(sweep.p, list) else []
        points = [curve.point(p) for ladder in ladders for curve in ladder for p in strengths]
        return Plan(sweep, *limits, points, ladders)
    except InputError as error:
        raise type(error)(f"Sweep {sweep.name!r}: {error}") from None


def _setting(label: Label) -> tuple[object, ...]:
    if label.noise == FROM_FILE:  # The rest are labels, which change nothing.
        return (label.code,)
    return label.code, label.noise, label.basis, label.rounds, label.schedule, label.measured


def _warn_of_new_schedules(plan: Plan, stored: Sequence[StoredPoint]) -> None:
    for label in {_setting(curve.label): curve.label for curve in plan.curves}.values():
        own = [point.label for point in stored if _setting(point.label) == _setting(label)]
        if own and own[-1].schedule_id != label.schedule_id:
            warnings.warn(
                f"Sweep {plan.sweep.name!r}: the schedule of {label.code} has changed, so its "
                f"circuit is a new one and is sampled afresh. Its {len(own)} stored point(s) keep "
                "their old rows, which are not added to.",
                stacklevel=2,
            )


def _warn_of_corrected_decoders(plan: Plan, stored: Sequence[StoredPoint]) -> None:
    codes, count = [], 0
    for label, decoder, _ in plan.samples:
        alike = [row for row in stored if _setting(row.label) == _setting(label)]
        same = [row for row in alike if row.decoder == decoder]
        if all(row.label.decoder_revision != label.decoder_revision for row in same):
            old = same + [row for row in alike if row.decoder == label.replaced_decoder]
            if old:
                codes.append(str(label.code))
                count += len(old)
    if codes:
        warnings.warn(
            f"Sweep {plan.sweep.name!r}: the decoder of {', '.join(dict.fromkeys(codes))} has been "
            f"corrected and gives other answers, so it is sampled afresh. The {count} stored "
            "point(s) keep their old rows, which are not added to.",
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
    stored: Sequence[StoredPoint],
    before_searching: Callable[[], None],
) -> Plan:
    own = [row for row in stored if row.label.sweep == sweep.name]
    plan = _plan(config, sweep, own, before_searching)
    if sweep.rare:
        require_no_heralds(plan)
    _warn_of_new_schedules(plan, own)
    _warn_of_corrected_decoders(plan, own)
    _warn_of_recorded_choices(plan)
    return plan
