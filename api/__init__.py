"""Homological quantum codes, from their definition to a threshold plot."""

from typing import TYPE_CHECKING

from homqec.core.errors import InputError, TooLargeError
from homqec.core.lazy import lazy_attributes

if TYPE_CHECKING:
    from homqec import circuits, codes, decoders, experiments, knots, noise
    from homqec.codes import CSSCode, StabilizerCode, SubsystemCode
    from homqec.decoders import sinter_decoders
    from homqec.experiments import (
        diagnose,
        evaluate,
        example,
        fit,
        merge,
        rare,
        read_stats,
        report,
        run,
        thresholds,
    )

__version__ = "0.4.0"
__all__ = [
    "CSSCode",
    "InputError",
    "StabilizerCode",
    "SubsystemCode",
    "TooLargeError",
    "circuits",
    "codes",
    "decoders",
    "diagnose",
    "evaluate",
    "example",
    "experiments",
    "fit",
    "knots",
    "merge",
    "noise",
    "rare",
    "read_stats",
    "report",
    "run",
    "sinter_decoders",
    "thresholds",
]

_PACKAGES = ("circuits", "codes", "decoders", "experiments", "knots", "noise")
_EXPERIMENTS = (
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
)
__getattr__, __dir__ = lazy_attributes(
    __name__,
    {name: f"homqec.{name}" for name in _PACKAGES}
    | dict.fromkeys(_EXPERIMENTS, "homqec.experiments")
    | dict.fromkeys(("CSSCode", "StabilizerCode", "SubsystemCode"), "homqec.codes")
    | {"sinter_decoders": "homqec.decoders"},
)
