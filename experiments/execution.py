"""The steps of a run: plan every sweep, sample, then fit and plot."""

import warnings
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from homqec.core.errors import InputError
from homqec.core.files import relative_to
from homqec.decoders.selection import FIRST_RELEASE_CHOICES, short_decoder
from homqec.experiments.adaptive import Stages, search_crossing
from homqec.experiments.collector import Request, collect
from homqec.experiments.config import Config, Sweep
from homqec.experiments.display import Display
from homqec.experiments.points import Curve, Point, curves_of, ready_made_points
from homqec.experiments.pools import Pool
from homqec.experiments.rare_events import add_rare_curve
from homqec.experiments.reporting import report
from homqec.experiments.sinter_csv import is_own
from homqec.experiments.store import (
    STATS,
    Record,
    Store,
    open_store,
    read_store,
    record_points,
    record_run,
)
from homqec.experiments.table import tabulate


@dataclass
class _Plan:
    """A sweep that has passed every check."""

    sweep: Sweep
    curves: list[Curve]
    stages: list[Stages]
    ready_made: list[Point]

    def reproduces(self, records: list[Record]) -> set[str]:
        """The strong ids of those stored points that this plan would add to."""
        points = [
            curve.point(record.metadata["p"])
            for curve in self.curves
            for record in records
            if all(curve.metadata[key] == record.metadata.get(key) for key in ("code", "noise"))
        ]
        planned = {point.strong_id for point in (*points, *self.ready_made)}
        return planned & {record.strong_id for record in records}


def _one_stage(points: list[Point], max_shots: int, max_errors: int) -> Stages:
    yield [Request(point, max_shots, max_errors) for point in points]


def _plan(config: Config, sweep: Sweep, first_release: bool) -> _Plan:
    limits = sweep.max_shots or config.max_shots, sweep.max_errors or config.max_errors
    try:
        if sweep.circuits:
            points = ready_made_points(sweep, first_release)
            return _Plan(sweep, [], [_one_stage(points, *limits)], points)
        by_decoder = curves_of(sweep, first_release)
        curves = [curve for curves in by_decoder for curve in curves]
        if isinstance(sweep.p, list):
            points = [curve.point(p) for curve in curves for p in sweep.p]
            return _Plan(sweep, curves, [_one_stage(points, *limits)], [])
        return _Plan(sweep, curves, [search_crossing(each, *limits) for each in by_decoder], [])
    except InputError as error:
        raise type(error)(f"Sweep {sweep.name!r}: {error}") from None


def _chosen_by_auto(folder: Path | None) -> list[Record]:
    """The folder's points whose decoder `auto` picked."""
    if folder is None or not (folder / STATS).is_file():
        return []
    with warnings.catch_warnings(action="ignore"):  # Opening the store gives them again.
        records = read_store([folder]).records.values()
    return [r for r in records if is_own(r.metadata) and r.metadata.get("auto")]


def _plan_to_carry_on(config: Config, sweep: Sweep, stored: list[Record]) -> _Plan:
    """A sweep that the first release began keeps that release's `auto`, new points included."""
    plan = _plan(config, sweep, first_release=False)
    own = [record for record in stored if record.metadata["sweep"] == sweep.name]
    kept = plan.reproduces(own)
    left = [r for r in own if r.strong_id not in kept and r.decoder in FIRST_RELEASE_CHOICES]
    if not left:
        return plan
    earlier = _plan(config, sweep, first_release=True)
    if not (resumed := earlier.reproduces(left)):
        return plan
    names = sorted({short_decoder(r.decoder) for r in left if r.strong_id in resumed})
    warnings.warn(
        f"Sweep {sweep.name!r} carries on with the decoder and detectors that it recorded "
        f"({' and '.join(names)}). auto now makes a more accurate choice; to get it, use another "
        "folder or rename the sweep.",
        stacklevel=2,
    )
    return earlier


def _sample(
    stages: list[Stages], seed: int, store: Store, pool: Pool, display: Display
) -> Iterator[Point]:
    """Run the next stage of every sweep together, until none has any left."""
    pending = {stage: next(stage) for stage in stages}
    while pending:
        requests = [request for asked in pending.values() for request in asked]
        display.begin(f"Sampling {len(requests)} points", len(requests))
        tallies = iter(collect(requests, seed, store, pool, display.show))
        yield from (request.point for request in requests)
        for stage in list(pending):
            own = [next(tallies) for _ in pending.pop(stage)]
            with suppress(StopIteration):
                pending[stage] = stage.send(own)


def _rare_strengths(sweep: Sweep, curve: Curve, points: list[Point]) -> list[float]:
    """`rare = true` means the sampled strengths, and two decades below them."""
    if isinstance(sweep.rare, list):
        return sweep.rare
    sampled = {p.metadata["p"] for p in points if p.metadata["sweep"] == sweep.name} - {0}
    lowest = min(sampled, default=curve.noise.max_p / 100)
    return sorted(
        sampled | {float(f"{p:.3g}") for p in lowest * np.geomspace(0.01, 1, 6, endpoint=False)}
    )


def execute(config: Config, folder: Path | None, pool: Pool, display: Display) -> pd.DataFrame:
    plans, stored = [], _chosen_by_auto(folder)
    for sweep in config.sweep:
        display.begin(f"Building {sweep.name}")
        with relative_to(config._folder):
            plans.append(_plan_to_carry_on(config, sweep, stored))
    with open_store(folder) if folder else nullcontext(Store()) as store:
        if folder:
            record_run(folder, config)
        stages = [stage for plan in plans for stage in plan.stages]
        points = list(_sample(stages, config.seed, store, pool, display))
        pool.close()
        strong_ids = list(dict.fromkeys(point.strong_id for point in points))
        if folder:
            record_points(folder, strong_ids)
            for plan in plans:
                for curve in plan.curves if plan.sweep.rare else []:
                    display.begin(f"Rare events of {curve.metadata['code']}")
                    strengths = _rare_strengths(plan.sweep, curve, points)
                    add_rare_curve(folder, curve, strengths, plan.sweep.rare_shots, config.seed)
            display.begin("Fitting and plotting")
            report(folder)
    return tabulate(store.records[strong_id] for strong_id in strong_ids)
