"""A run, stage by stage: plan, sample and store, analyse, report."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from homqec.core.files import PathLike
from homqec.core.lazy import importing
from homqec.experiments.plan.config import Config, folder_of, load_config
from homqec.experiments.sampling.display import Display
from homqec.experiments.sampling.pools import open_pool

if TYPE_CHECKING:
    import pandas as pd

    from homqec.experiments.analysis.measurements import Measurement
    from homqec.experiments.analysis.thresholds import Finding


@dataclass(frozen=True)
class Outcome:
    points: "list[Measurement]"  # Those that the config asked for.
    findings: "list[Finding]"  # For everything in the folder, if there is one.


def run_stages(
    config: Config, folder: Path | None, workers: int | None, scheduler: object, progress: bool
) -> Outcome:
    with open_pool(workers, scheduler) as pool, Display(progress) as display:
        with importing():  # This is slow, so the workers start meanwhile.
            from homqec.experiments.analysis.grouping import place
            from homqec.experiments.plan.sweeps import plan_sweep
            from homqec.experiments.results import publish, read_findings
            from homqec.experiments.sampling.collector import sample
            from homqec.experiments.steering import stages_of
            from homqec.experiments.store.folder import open_store, stored_points
            from homqec.experiments.store.history import record_points, record_run

        # Plan: whatever can be refused is refused before anything is written.
        plans, stored = [], stored_points(folder)
        for sweep in config.sweep:
            display.begin(f"Building {sweep.name}")
            plans.append(plan_sweep(config, sweep, stored))

        with open_store(folder) as store:
            # Sample what the store lacks. Steering looks at the counts to choose further points.
            if folder:
                record_run(folder, config)
            stages = [stage for plan in plans for stage in stages_of(plan)]
            points = sample(stages, config.seed, store, pool, display)
            pool.close()
            measured = place([store.records[point.strong_id].total() for point in points])
            if not folder:
                return Outcome(measured, [])
            record_points(folder, [point.strong_id for point in points])

            for plan in (plan for plan in plans if plan.sweep.rare):
                from homqec.experiments.rare.curves import sample_rare_curves

                sample_rare_curves(folder, plan, points, config.seed, display)

            # Analyse and report.
            display.begin("Fitting and plotting")
            findings = read_findings([folder])
            publish(findings, [folder], folder)
    return Outcome(measured, findings)


def run(
    config: Config | PathLike | Mapping[str, object],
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
    config = load_config(config)
    outcome = run_stages(config, folder_of(config, out), workers, scheduler, progress)
    from homqec.experiments.frames import table_of

    return table_of(outcome.points)
