"""A sweep that has passed every check, and the choice of `auto` that it carries on with."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from homqec.core.errors import InputError
from homqec.core.files import relative_to
from homqec.decoders.erasures import model_hides_heralds
from homqec.decoders.selection import FIRST_RELEASE_CHOICES, short_decoder
from homqec.experiments.plan.config import Config, Sweep
from homqec.experiments.plan.labels import Label, StoredPoint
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

    def adds_to(self, stored: Sequence[StoredPoint]) -> set[str]:
        """The strong ids of those stored points that are on this plan's curves."""
        points = [
            curve.point(float(label.p))
            for curve in self.curves
            for _, _, label in stored
            if (label.code, label.noise) == (curve.label.code, curve.label.noise)
            and label.p is not None
        ]
        return {point.strong_id for point in (*points, *self.points)} & {
            s.strong_id for s in stored
        }


def require_no_heralds(plan: Plan) -> None:
    """For rare events, which are drawn from Stim's error model."""
    sources = () if plan.curves else (point.job.source() for point in plan.points)
    if any(curve.noise.erases for curve in plan.curves) or any(map(model_hides_heralds, sources)):
        raise InputError(
            "Rare events cannot be sampled under heralded erasure: in Stim's error model two "
            "erasures of one place hide their herald, which would dominate a low rate."
        )


def _plan(config: Config, sweep: Sweep, first_release: bool) -> Plan:
    limits = sweep.max_shots or config.max_shots, sweep.max_errors or config.max_errors
    try:
        with relative_to(config.folder):
            if sweep.circuits:
                return Plan(sweep, *limits, ready_made_points(sweep, first_release))
            from homqec.experiments.plan.from_codes import curves_of  # Files need no code families.

            ladders = curves_of(sweep, first_release)
        strengths = sweep.p if isinstance(sweep.p, list) else []
        points = [curve.point(p) for ladder in ladders for curve in ladder for p in strengths]
        return Plan(sweep, *limits, points, ladders)
    except InputError as error:
        raise type(error)(f"Sweep {sweep.name!r}: {error}") from None


def _warn_of_new_schedules(plan: Plan, stored: Sequence[StoredPoint]) -> None:
    def setting(label: Label) -> tuple[object, ...]:
        return label.sweep, label.code, label.noise, label.basis, label.rounds, label.schedule

    for label in {setting(curve.label): curve.label for curve in plan.curves}.values():
        own = [point.label for point in stored if setting(point.label) == setting(label)]
        if own and own[-1].schedule_id != label.schedule_id:
            warnings.warn(
                f"Sweep {plan.sweep.name!r}: the schedule of {label.code} has changed, so its "
                f"circuit is a new one and is sampled afresh. Its {len(own)} stored point(s) keep "
                "their old rows, which are not added to.",
                stacklevel=2,
            )


def plan_sweep(config: Config, sweep: Sweep, stored: Sequence[StoredPoint]) -> Plan:
    plan = _with_recorded_choices(config, sweep, stored)
    if sweep.rare:
        require_no_heralds(plan)
    _warn_of_new_schedules(plan, stored)
    return plan


def _with_recorded_choices(config: Config, sweep: Sweep, stored: Sequence[StoredPoint]) -> Plan:
    """A sweep that the first release began keeps that release's `auto`, new points included."""
    plan = _plan(config, sweep, first_release=False)
    own = [point for point in stored if point.label.auto and point.label.sweep == sweep.name]
    kept = plan.adds_to(own)
    left = [p for p in own if p.strong_id not in kept and p.decoder in FIRST_RELEASE_CHOICES]
    if not left:
        return plan
    earlier = _plan(config, sweep, first_release=True)
    if not (resumed := earlier.adds_to(left)):
        return plan
    names = sorted({short_decoder(point.decoder) for point in left if point.strong_id in resumed})
    warnings.warn(
        f"Sweep {sweep.name!r} carries on with the decoder and detectors that it recorded "
        f"({' and '.join(names)}). auto now makes a more accurate choice; to get it, use another "
        "folder or rename the sweep.",
        stacklevel=2,
    )
    return earlier
