"""Experiments: from a config to counts, thresholds, plots and a report."""

from typing import TYPE_CHECKING

from homqec.core.lazy import lazy_attributes

if TYPE_CHECKING:
    from homqec.experiments.config import example
    from homqec.experiments.diagnosis import diagnose
    from homqec.experiments.estimates import thresholds
    from homqec.experiments.rare_events import rare
    from homqec.experiments.reporting import report
    from homqec.experiments.runner import run
    from homqec.experiments.store import merge
    from homqec.experiments.table import read_stats

__all__ = ["diagnose", "example", "merge", "rare", "read_stats", "report", "run", "thresholds"]

# Workers import this package too, and have no use for pandas or Matplotlib.
__getattr__, __dir__ = lazy_attributes(
    __name__,
    {
        "diagnose": "homqec.experiments.diagnosis",
        "example": "homqec.experiments.config",
        "merge": "homqec.experiments.store",
        "rare": "homqec.experiments.rare_events",
        "read_stats": "homqec.experiments.table",
        "report": "homqec.experiments.reporting",
        "run": "homqec.experiments.runner",
        "thresholds": "homqec.experiments.estimates",
    },
)
