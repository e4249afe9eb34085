"""The time and memory of a whole run, before it samples."""

from collections.abc import Mapping, Sequence

from homqec.core.errors import TooLargeError
from homqec.core.memory import gigabytes, machine_memory
from homqec.experiments.plan.sweeps import Plan

_LONG_SECONDS, _LARGE_BYTES = 120, 1e9


def _duration(seconds: float) -> str:
    for unit, size in (("days", 86_400), ("hours", 3_600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.0f} seconds"


def _memory(plans: Sequence[Plan]) -> int:
    costs = [item.cost for plan in plans for item in plan.points]
    return max(cost.memory for cost in costs + [c.cost for plan in plans for c in plan.curves])


def require_memory(plans: Sequence[Plan], local_workers: int) -> None:
    each = _memory(plans)
    if local_workers > 1 and local_workers * each > machine_memory():
        raise TooLargeError(
            f"{local_workers} workers would take about {gigabytes(each)} of memory each, and this "
            f"machine has {gigabytes(machine_memory())}. "
            f"Use --workers {max(1, machine_memory() // each)}."
        )


def forecast(plans: Sequence[Plan], stored_shots: Mapping[str, int], workers: int) -> str | None:
    """A sentence for a run that is long or large. `stored_shots` is by strong id."""
    seconds, untimed = 0.0, [plan.sweep.name for plan in plans if not plan.points]
    for plan, point in [(own, point) for own in plans for point in own.points]:
        left = max(plan.max_shots - stored_shots.get(point.strong_id, 0), 0)
        if point.cost.shot_seconds is None:
            untimed.append(plan.sweep.name)
        elif left:
            seconds += left * point.cost.shot_seconds / workers + point.cost.setup_seconds
    if seconds < _LONG_SECONDS and _memory(plans) < _LARGE_BYTES:
        return None
    text = (
        f"Estimate: {gigabytes(_memory(plans))} of memory a worker, and up to "
        f"{_duration(seconds)} of decoding on {workers} worker(s), if every point takes max_shots "
        "and is as slow as the highest p."
    )
    return f"{text} Not timed: {', '.join(dict.fromkeys(untimed))}." if untimed else text
