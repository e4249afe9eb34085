"""The steps of a run: plan every sweep, sample, then fit and plot."""

from collections.abc import Iterator
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from homqec.core.errors import InputError
from homqec.core.files import relative_to
from homqec.experiments.adaptive import Stages, search_crossing
from homqec.experiments.collector import Request, collect
from homqec.experiments.config import Config, Sweep
from homqec.experiments.display import Display
from homqec.experiments.points import Curve, Point, curves_of, ready_made_points
from homqec.experiments.pools import Pool
from homqec.experiments.rare_events import add_rare_curve
from homqec.experiments.reporting import report
from homqec.experiments.store import Store, open_store, record_points, record_run
from homqec.experiments.table import tabulate


@dataclass
class _Plan:
    """A sweep that has passed every check."""

    sweep: Sweep
    curves: list[Curve]
    stages: list[Stages]


def _one_stage(points: list[Point], max_shots: int, max_errors: int) -> Stages:
    yield [Request(point, max_shots, max_errors) for point in points]


def _plan(config: Config, sweep: Sweep) -> _Plan:
    limits = sweep.max_shots or config.max_shots, sweep.max_errors or config.max_errors
    try:
        if sweep.circuits:
            return _Plan(sweep, [], [_one_stage(ready_made_points(sweep), *limits)])
        by_decoder = curves_of(sweep)
        curves = [curve for curves in by_decoder for curve in curves]
        if isinstance(sweep.p, list):
            points = [curve.point(p) for curve in curves for p in sweep.p]
            return _Plan(sweep, curves, [_one_stage(points, *limits)])
        return _Plan(sweep, curves, [search_crossing(curves, *limits) for curves in by_decoder])
    except InputError as error:
        raise type(error)(f"Sweep {sweep.name!r}: {error}") from None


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
    plans = []
    for sweep in config.sweep:
        display.begin(f"Building {sweep.name}")
        with relative_to(config._folder):
            plans.append(_plan(config, sweep))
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
