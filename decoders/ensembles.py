"""The ensemble decoder: many quick, differently biased attempts, bred into one answer."""

from dataclasses import dataclass, field

import stim

from homqec.algebra.dem import read_errors
from homqec.algebra.heralds import MOST_SEARCHED, find_heralds
from homqec.core.errors import flag, number
from homqec.decoders.base import DECODERS, OMITTED_AT_DEFAULT, ErrorDecoder
from homqec.decoders.compiled import ErrorSolver
from homqec.decoders.erasures import tagged_heralds
from homqec.decoders.heralded import ShotSolver
from homqec.decoders.model import ErrorModel, Outlook

MAX_EFFORT = 256
_MOST_DETECTORS_KEPT_WHOLE = 2_000


@DECODERS.register
@dataclass(frozen=True)
class ensemble(ErrorDecoder):
    """Searches for the likeliest error of any model, using the detectors of both bases.

    Each member runs belief propagation through the X and Z parts of the errors, and ordered
    statistics on each side. Shots on which members disagree get more of them.

    Args:
        effort: multiplies the number of members, and with it the time. 0 is a single member.
        clusters: whether to eliminate within clusters, and spend members only on the regions that
            are in doubt, so that time follows the faults. By default on large models, and in
            windows.
    """

    effort: float = 1.0
    clusters: bool | None = field(default=None, metadata=OMITTED_AT_DEFAULT)

    def __post_init__(self) -> None:
        self._normalise(effort=number("effort", self.effort, 0, MAX_EFFORT))
        if self.clusters is not None:
            flag("clusters", self.clusters)

    def solver_for(self, model: ErrorModel) -> ErrorSolver:
        from homqec.decoders.kernels.ensemble import Ensemble

        is_large = model.checks.shape[0] > _MOST_DETECTORS_KEPT_WHOLE
        return Ensemble(model, self.effort, is_large if self.clusters is None else self.clusters)

    def solver_with_erasures(self, model: ErrorModel) -> ShotSolver:
        from homqec.decoders.kernels.reweighed import ReweighedEnsemble

        return ReweighedEnsemble(model, self.effort)

    def revision(self, dem: stim.DetectorErrorModel) -> int:
        from homqec.decoders.sides import observables_change_sides

        if (own := super().revision(dem)) or dem.num_errors > MOST_SEARCHED:
            return own
        errors = read_errors(dem)
        if len(find_heralds(errors)):  # Erasures alone never come to the sides.
            return 0
        if len(tagged_heralds(dem)):
            return 1
        return int(observables_change_sides(ErrorModel.of(errors).relevant_part()))

    def solver_for_window(self, outlook: Outlook, model: ErrorModel) -> ErrorSolver:
        """A window's open end is always in doubt, and would draw members to the whole of it."""
        from homqec.decoders.kernels.ensemble import Ensemble

        return Ensemble(model, self.effort, self.clusters is not False, outlook)
