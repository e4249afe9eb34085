"""Running a config from start to finish."""

import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from rich import progress as bars
from rich.console import Console

from homqec.core.errors import InputError
from homqec.core.files import PathLike, relative_to
from homqec.experiments.adaptive import Stages, search_crossing
from homqec.experiments.collector import Request, collect
from homqec.experiments.config import Config, Sweep, load_config
from homqec.experiments.points import Curve, Point, curves_of, ready_made_points
from homqec.experiments.pools import Pool, open_pool
from homqec.experiments.rare_events import add_rare_curve
from homqec.experiments.reporting import report
from homqec.experiments.store import Store, open_store, record_points, record_run
from homqec.experiments.table import tabulate


def folder_of(config: Config, out: PathLike | None) -> Path | None:
    if out is not None:
        return Path(out)
    if config.name is None:
        return None
    if re.search(r"[/\\:\x00-\x1f]", config.name) or not config.name.strip(". "):
        raise InputError(
            f"The name {config.name!r} cannot be that of a folder under results/. Use one without "
            "slashes or colons, or give the folder with -o."
        )
    return Path("results", config.name)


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


class _Display:
    """A progress bar on a terminal, and a line for each step and tenth of the work in a log."""

    def __init__(self, visible: bool) -> None:
        self._console = Console(stderr=True, quiet=not visible)
        self.live = self._console.is_terminal or self._console.is_jupyter
        self.bar = bars.Progress(
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(),
            bars.TaskProgressColumn(),
            bars.TimeElapsedColumn(),
            console=self._console,
            transient=True,
            disable=not (visible and self.live),
        )
        self._task = self.bar.add_task("")
        self._total, self._tenths = 1, 0

    def begin(self, step: str, total: int = 1) -> None:
        self._total, self._tenths = total, 0
        self.bar.update(self._task, description=step, completed=0, total=total)
        if not self.live:
            self._console.print(step, markup=False, highlight=False)

    def show(self, done: float) -> None:
        self.bar.update(self._task, completed=done)
        if not self.live and (tenths := int(10 * done / self._total)) > self._tenths:
            self._tenths = tenths
            self._console.print(f"  {10 * tenths}%", highlight=False)


def _sample(
    stages: list[Stages], seed: int, store: Store, pool: Pool, display: _Display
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


def run(
    config: Config | PathLike | Mapping[str, Any],
    out: PathLike | None = None,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Sample a config's sweeps, or what is left of them, and return a row for each point.

    Args:
        config: a TOML file, a dict of the same shape, or an `example`. A dict may hold codes, noise
            models and any `sinter.Decoder` in place of their specs.
        out: the folder for counts, thresholds, plots and the report; results/<name> by default. A
            dict without a name keeps no files.
        workers: local processes; all cores by default.
        scheduler: the address of a Dask scheduler, or a Dask client.
    """
    config = load_config(config)
    folder = folder_of(config, out)
    if folder is None and any(sweep.rare for sweep in config.sweep):
        raise InputError(
            "A sweep's rare curves go to a folder: give a name or out, or call rare()."
        )
    display = _Display(progress)
    with ExitStack() as stack:
        if not display.bar.disable:
            stack.enter_context(display.bar)
        with open_pool(workers, scheduler) as pool:
            plans = []
            for sweep in config.sweep:
                display.begin(f"Building {sweep.name}")
                with relative_to(config._folder):
                    plans.append(_plan(config, sweep))
            store = stack.enter_context(open_store(folder)) if folder else Store()
            if folder:
                record_run(folder, config)
            points = list(
                _sample(
                    [s for plan in plans for s in plan.stages], config.seed, store, pool, display
                )
            )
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
