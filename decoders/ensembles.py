"""The ensemble decoder: many quick, differently biased attempts, bred into one answer."""

from dataclasses import dataclass

from homqec.core.errors import number
from homqec.decoders.base import DECODERS, ErrorDecoder
from homqec.decoders.compiled import ErrorSolver
from homqec.decoders.model import ErrorModel

MAX_EFFORT = 256


@DECODERS.register
@dataclass(frozen=True)
class ensemble(ErrorDecoder):
    """Searches for the likeliest error of any model, using the detectors of both bases.

    Each member runs belief propagation through the X and Z parts of the errors, and ordered
    statistics on each side. Shots on which members disagree get more of them.

    Args:
        effort: multiplies the number of members, and with it the time. 0 is a single member.
    """

    effort: float = 1.0

    def __post_init__(self) -> None:
        self._normalise(effort=number("effort", self.effort, 0, MAX_EFFORT))

    def solver_for(self, model: ErrorModel) -> ErrorSolver:
        from homqec.decoders.kernels.ensemble import Ensemble

        return Ensemble(model, self.effort)
