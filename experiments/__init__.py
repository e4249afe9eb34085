"""Experiments: from a config to counts, thresholds, plots and a report. `run.py` is the map."""

from typing import TYPE_CHECKING

from homqec.core.lazy import lazy_attributes, prefer_functions

if TYPE_CHECKING:
    from homqec.experiments.diagnosis import diagnose
    from homqec.experiments.evaluation.entry import evaluate
    from homqec.experiments.frames import read_stats, thresholds
    from homqec.experiments.plan.config import example
    from homqec.experiments.rare_rates import rare
    from homqec.experiments.recorded.fitting import fit
    from homqec.experiments.results import report
    from homqec.experiments.run import run
    from homqec.experiments.store.folder import merge

__all__ = [
    "diagnose",
    "evaluate",
    "example",
    "fit",
    "merge",
    "rare",
    "read_stats",
    "report",
    "run",
    "thresholds",
]

# Workers import this package too, and have no use for pandas or Matplotlib.
__getattr__, __dir__ = lazy_attributes(
    __name__,
    {
        "diagnose": "homqec.experiments.diagnosis",
        "evaluate": "homqec.experiments.evaluation.entry",
        "example": "homqec.experiments.plan.config",
        "fit": "homqec.experiments.recorded.fitting",
        "merge": "homqec.experiments.store.folder",
        "rare": "homqec.experiments.rare_rates",
        "read_stats": "homqec.experiments.frames",
        "report": "homqec.experiments.results",
        "run": "homqec.experiments.run",
        "thresholds": "homqec.experiments.frames",
    },
)
prefer_functions(__name__, ("rare", "report", "run"))
