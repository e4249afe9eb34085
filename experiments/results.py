"""Stored counts, analysed and reported."""

from collections.abc import Sequence
from pathlib import Path

from homqec.core.errors import InputError
from homqec.core.files import PathLike
from homqec.core.workers import available_cores
from homqec.experiments.analysis.findings import Finding
from homqec.experiments.analysis.grouping import Keys, place
from homqec.experiments.analysis.series import groups
from homqec.experiments.analysis.thresholds import analyse
from homqec.experiments.store.folder import read_totals, stats_file
from homqec.experiments.store.history import past_runs
from homqec.experiments.store.rare_curves import read_rare_curves


def read_findings(sources: Sequence[PathLike], keys: Keys | None = None) -> list[Finding]:
    points, add_up = place(read_totals(sources), keys), bool(keys and keys.group_by is not None)
    findings = [analyse(group) for group in groups(points, add_up)]
    if not findings:
        raise InputError(
            f"There are no counts in {', '.join(map(str, sources)) or 'what was given'}."
        )
    return findings


def publish(findings: Sequence[Finding], homes: Sequence[Path], folder: Path, cores: int) -> Path:
    """Write the report, with the rare-event curves and the configs that `homes` keep."""
    from homqec.experiments.report.page import PAGE, write_report  # Matplotlib is slow to import.

    rare = {(c.group, c.code): c for home in homes for c in read_rare_curves(home)}
    runs = [run for home in dict.fromkeys(homes) for run in past_runs(home)]
    write_report(folder, findings, rare, runs, cores)
    return folder / PAGE


def report(
    *sources: PathLike,
    out: PathLike | None = None,
    size: str | None = None,
    p: str | None = None,
    group_by: str | Sequence[str] | None = None,
) -> Path:
    """Write thresholds.json, plots and report.html for run folders or sinter CSV files.

    They go to `out`, or beside the first source's counts. Returns the path of report.html. `size`,
    `p` and `group_by` are those of `thresholds`.
    """
    findings = read_findings(sources, Keys.of(size, p, group_by))
    homes = [stats_file(source).parent for source in sources]
    return publish(findings, homes, homes[0] if out is None else Path(out), available_cores())
