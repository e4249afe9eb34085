"""A run, stage by stage: plan, sample and store, analyse, report."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from homqec.core.files import PathLike, write_file
from homqec.core.lazy import importing, importing_meanwhile
from homqec.experiments.sampling.pools import Pool, open_pool

if TYPE_CHECKING:
    import pandas as pd

    from homqec.experiments.analysis.findings import Finding
    from homqec.experiments.analysis.measurements import Measurement
    from homqec.experiments.plan.config import Config
    from homqec.experiments.plan.sweeps import Plan
    from homqec.experiments.sampling.display import Display
    from homqec.experiments.store.counts import Store

ConfigSource: TypeAlias = "Config | PathLike | Mapping[str, object]"

_FOR_THE_REPORT = (
    "homqec.experiments.report.page",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_pdf",
)


@dataclass(frozen=True)
class Outcome:
    folder: Path | None
    points: "list[Measurement]"  # Those that the config asked for.
    findings: "list[Finding]"  # For everything in the folder, if there is one.


def _adopt_labels(folder: Path, plans: "Sequence[Plan]") -> None:
    """Rounds that a config gives to a stored file may leave its strong_id as it is."""
    from homqec.experiments.analysis.grouping import file_labels
    from homqec.experiments.plan.labels import Label, is_own
    from homqec.experiments.store.folder import read_totals
    from homqec.experiments.store.relabelling import relabel

    labels = {p.strong_id: p.label for plan in plans if plan.sweep.circuits for p in plan.points}
    with warnings.catch_warnings(action="ignore"):  # `open_store` gives them again.
        totals = read_totals([folder]) if labels else []
    if changed := {
        total.strong_id: label.to_json()
        for total in totals
        if (label := labels.get(total.strong_id))
        and is_own(total.metadata)
        and Label.from_json(file_labels(total.metadata)).rounds != label.rounds
    }:
        relabel(folder, changed)


@contextmanager
def planned_store(
    config: "Config", folder: Path | None, pool: Pool, display: "Display"
) -> "Iterator[tuple[list[Plan], Store]]":
    """Each sweep's plan, and the folder's counts. What can be refused is, before any writing."""
    with importing():
        from homqec.experiments.lookahead import Lookahead
        from homqec.experiments.plan.forecast import require_memory
        from homqec.experiments.plan.sweeps import plan_sweep
        from homqec.experiments.store.folder import open_store, stored_points, stored_sweep
        from homqec.experiments.store.history import record_run

    plans, stored = [], stored_points(folder)
    ahead = Lookahead(config, pool, resumed={point.label.sweep for point in stored})
    for sweep in config.sweep:
        display.begin(f"Building {sweep.name}")
        earlier_runs = stored_sweep(folder, stored, sweep.name)
        plans.append(plan_sweep(config, sweep, earlier_runs, partial(ahead.collect, sweep)))
    require_memory(plans, pool.local_cores)
    if folder and stored:
        _adopt_labels(folder, plans)
    with open_store(folder) as store:
        if folder:
            record_run(folder, config)
            curves = (curve for plan in plans for curve in plan.curves)
            for path, text in {p: t for curve in curves for p, t in curve.files.items()}.items():
                write_file(folder / path, text)
        yield plans, store


def run_stages(
    source: ConfigSource,
    out: PathLike | None,
    workers: int | None,
    scheduler: object,
    progress: bool,
) -> Outcome:
    with open_pool(workers, scheduler) as pool, ExitStack() as stack:
        with importing():  # This is slow, so the workers start meanwhile.
            from homqec.experiments.analysis.grouping import place
            from homqec.experiments.plan.config import folder_of, load_config
            from homqec.experiments.plan.forecast import forecast
            from homqec.experiments.results import publish, read_findings
            from homqec.experiments.sampling.collector import sample
            from homqec.experiments.sampling.display import Display
            from homqec.experiments.steering import stages_of
            from homqec.experiments.store.history import record_points

        config, display = load_config(source), stack.enter_context(Display(progress))
        folder = folder_of(config, out)
        plans, store = stack.enter_context(planned_store(config, folder, pool, display))

        # Sample what the store lacks. Steering looks at the counts to choose further points.
        done = {name: record.total().shots for name, record in store.records.items()}
        display.tell(forecast(plans, done, pool.slots()))
        stages = [stage for plan in plans for stage in stages_of(plan)]
        with importing_meanwhile(_FOR_THE_REPORT if folder and pool.local_cores > 1 else ()):
            points = sample(stages, config.seed, store, pool, display)
            if folder:
                record_points(folder, [point.strong_id for point in points])
            for plan in (plan for plan in plans if plan.sweep.rare):
                from homqec.experiments.rare.of_sweeps import sample_rare_curves

                sample_rare_curves(plan, points, config.seed, folder, pool, display)
            pool.close()
        measured = place([store.records[point.strong_id].total() for point in points])
        if not folder:
            return Outcome(None, measured, [])

        # Analyse and report.
        display.end("Fitting and plotting")
        findings = read_findings([folder])
        publish(findings, [folder], folder, pool.local_cores)
        return Outcome(folder, measured, findings)


def run(
    config: ConfigSource,
    out: PathLike | None = None,
    *,
    workers: int | None = None,
    scheduler: object = None,
    progress: bool = True,
) -> "pd.DataFrame":
    """Sample a config's sweeps, or what is left of them, and return a row for each point.

    Args:
        config: a TOML file, a dict of the same shape, or an `example`. A dict may hold codes, noise
            models and any `sinter.Decoder` in place of their specs.
        out: the folder for counts, thresholds, plots and the report; results/<name> by default. A
            dict without a name keeps no files.
        workers: local processes; all cores by default.
        scheduler: the address of a Dask scheduler, or a Dask client.
    """
    outcome = run_stages(config, out, workers, scheduler, progress)
    from homqec.experiments.frames import table_of

    return table_of(outcome.points)
