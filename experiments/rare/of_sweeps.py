"""The rare-event curves of a sweep, kept in its folder's rare.json."""

import hashlib
import math
import shutil
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from homqec.algebra.dem import has_disjoint_noise
from homqec.experiments.plan.points import Point
from homqec.experiments.plan.sweeps import Plan
from homqec.experiments.rare.methods import rare_rates
from homqec.experiments.rare.shared.tasks import UNFINISHED, Tasks
from homqec.experiments.sampling.display import Display
from homqec.experiments.sampling.pools import Pool
from homqec.experiments.store.folder import open_store
from homqec.experiments.store.rare_curves import (
    COUNTED,
    REVISION,
    RareCurve,
    RareRate,
    add_rare_curve,
    read_rare_curves,
)

_APPROXIMATE = (
    "This noise has disjoint cases, such as a Pauli channel on a pair. The rate is that of Stim's "
    "error model, which takes them to be independent."
)


def noting_the_model(rate: RareRate, point: Point) -> RareRate:
    """A count is of the circuit itself, and every estimate of its error model."""
    if rate.method == COUNTED or not has_disjoint_noise(point.job.source()):
        return rate
    return replace(rate, reason=f"{rate.reason or ''} {_APPROXIMATE}".strip())


def _strengths(plan: Plan, sampled: Sequence[Point], max_p: float) -> list[float]:
    """`rare = true` means the sampled strengths, and two decades below them."""
    if isinstance(plan.sweep.rare, list):
        return plan.sweep.rare
    sampled_p = {p.label.p for p in sampled if p.label.sweep == plan.sweep.name and p.label.p}
    below = min(sampled_p, default=max_p / 100) * np.geomspace(0.01, 1, 6, endpoint=False)
    return sorted(sampled_p | {float(f"{p:.3g}") for p in below})


def _reference_and_targets(
    plan: Plan, sampled: Sequence[Point]
) -> Iterator[tuple[Point, list[Point]]]:
    """For each curve, the point at the geometric mean of its strengths, and those at each."""
    if not plan.ladders:
        yield from ((point, [point]) for point in plan.points)
    for curve in plan.curves:
        strengths = _strengths(plan, sampled, curve.noise.max_p)
        positive = [p for p in strengths if p > 0] or [curve.noise.max_p / 100]
        middle = min(float(f"{math.sqrt(min(positive) * max(positive)):.6g}"), curve.noise.max_p)
        yield curve.point(middle), [curve.point(p) for p in strengths]


def _key(targets: Sequence[Point], *settings: object) -> str:
    return hashlib.sha256(repr(([p.strong_id for p in targets], *settings)).encode()).hexdigest()


def _stored_curve(
    plan: Plan, targets: Sequence[Point], seed: int, stored: Sequence[RareCurve]
) -> RareCurve | None:
    sweep, by_id = plan.sweep, {curve.id: curve for curve in stored}
    found = by_id.get(_key(targets, sweep.rare_shots, seed, sweep.rare_method))
    if found is None and any(curve.revision < REVISION for curve in stored):
        from homqec.experiments.legacy.rare_rates import first_settings

        return by_id.get(_key(targets, *first_settings(sweep, seed)))
    return found


def is_stored(plan: Plan, seed: int, stored: Sequence[RareCurve]) -> bool:
    """Whether a plan of one curve has it among those."""
    ((_, targets),) = _reference_and_targets(plan, [])
    return _stored_curve(plan, targets, seed, stored) is not None


def sample_rare_curves(
    plan: Plan,
    sampled: Sequence[Point],
    seed: int,
    folder: Path | None,
    pool: Pool,
    display: Display,
) -> list[RareCurve]:
    """Those that the folder has already are not sampled again."""
    sweep, curves = plan.sweep, []
    stored = read_rare_curves(folder) if folder else []
    for reference, targets in _reference_and_targets(plan, sampled):
        key, label = _key(targets, sweep.rare_shots, seed, sweep.rare_method), reference.label
        unfinished = folder and folder / UNFINISHED / key[:32]
        found = _stored_curve(plan, targets, seed, stored)
        if found and found.is_doubtful:
            warnings.warn(
                f"{found.code}: the stored rare-event curve may have missed its commonest "
                "failures, so it is sampled afresh.",
                stacklevel=2,
            )
            found = None
        if found is None:
            with open_store(unfinished) as store:
                tasks = Tasks(str(label.code), seed, unfinished, store, pool, display)
                rates = rare_rates(reference, targets, sweep.rare_method, sweep.rare_shots, tasks)
            rates = [noting_the_model(rate, reference) for rate in rates]
            place = (
                sweep.name,
                str(label.code),
                reference.decoder,
                label.group_key(reference.decoder),
            )
            found = RareCurve(key, *place, sweep.rare_shots, seed, tuple(rates), REVISION)
        if folder and unfinished:
            add_rare_curve(folder, found)
            shutil.rmtree(unfinished, ignore_errors=True)
            with suppress(OSError):  # Other curves may be unfinished.
                unfinished.parent.rmdir()
        for rate in (rate for rate in found.points if rate.reason):
            where = "" if rate.p is None else f" at p = {rate.p:g}"
            warnings.warn(f"{found.code}{where}: {rate.reason}", stacklevel=2)
        curves.append(found)
    return curves
