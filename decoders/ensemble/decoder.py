"""The ensemble decoder: its settings. `__init__.py` describes the algorithm."""

from dataclasses import dataclass, field

import numpy as np
import sinter
import stim

from homqec.algebra import gf2
from homqec.algebra.dem import read_errors, read_folded
from homqec.algebra.heralds import MOST_SEARCHED, find_heralds
from homqec.core.errors import TooLargeError, flag, number
from homqec.decoders.ensemble.routes import HEAVY, is_heavy, takes_regions
from homqec.decoders.ensemble.sides import Sides, has_logical_triple, observables_change_sides
from homqec.decoders.erasure.announced import tagged_heralds
from homqec.decoders.erasure.decoder import HeraldAware
from homqec.decoders.erasure.heralded import Heralded
from homqec.decoders.interface.compiled import Compiled, ErrorSolver, with_gaps_of
from homqec.decoders.interface.decoder import DECODERS, OMITTED_AT_DEFAULT
from homqec.decoders.interface.gaps import Judge
from homqec.decoders.interface.model import ErrorModel, Outlook
from homqec.decoders.interface.priors import ShotSolver

MAX_EFFORT = 256
# A window, or the first errors of a model too large to read, is not quite as heavy as the model.
_NEARLY_HEAVY, _SAMPLED_ERRORS = 0.92 * HEAVY, 500_000


def _may_be_heavy(dem: stim.DetectorErrorModel) -> bool:
    if dem.num_errors > MOST_SEARCHED:
        try:
            folded = read_folded(dem, split=False)
        except TooLargeError:  # Nor can it be decoded.
            return False
        errors = folded[np.arange(min(len(folded.rows), _SAMPLED_ERRORS))]
    else:
        errors = read_errors(dem)
    model = ErrorModel.of(errors).relevant()
    # A part has no more checks than its error, so most light models need no sides to tell.
    if not model.checks.nnz or gf2.column_weights(model.checks).max() < _NEARLY_HEAVY:
        return False
    return not len(find_heralds(errors)) and is_heavy(
        Sides.of(model.checks, model.observables), _NEARLY_HEAVY
    )


@DECODERS.register
@dataclass(frozen=True)
class ensemble(HeraldAware):
    """Searches for the likeliest error of any model, using the detectors of both bases.

    Each member runs belief propagation through the X and Z parts of the errors, and ordered
    statistics on each side. Shots on which members disagree get more of them. With heavy checks, a
    long search goes on instead until the answer is plausible, or gives up and says so.

    Args:
        effort: multiplies the members or the search's length, and so the time. 0 is one member.
        clusters: whether to eliminate within clusters, and spend members only on the regions where
            the solution overrules the beliefs, so that time follows the faults. By default on
            large models, and in windows.
    """

    effort: float = 1.0
    clusters: bool | None = field(default=None, metadata=OMITTED_AT_DEFAULT)

    def __post_init__(self) -> None:
        self._normalise(effort=number("effort", self.effort, 0, MAX_EFFORT))
        if self.clusters is not None:
            flag("clusters", self.clusters)

    def solver_for(self, model: ErrorModel) -> ErrorSolver:
        from homqec.decoders.ensemble.solver import Ensemble

        return Ensemble(model, self.effort, self.clusters)

    def solver_for_window(self, outlook: Outlook, model: ErrorModel) -> ErrorSolver:
        """A window's open end always has conflicts, and would draw members to the whole of it."""
        from homqec.decoders.ensemble.solver import Ensemble

        return Ensemble(model, self.effort, self.clusters is not False, outlook)

    def solver_with_erasures(self, model: ErrorModel) -> ShotSolver:
        from homqec.decoders.ensemble.reweighted import ReweightedEnsemble

        return ReweightedEnsemble(model, self.effort, clusters=False, has_heralds=True)

    def solver_with_priors(self, model: ErrorModel) -> ShotSolver:
        from homqec.decoders.ensemble.reweighted import ReweightedEnsemble

        return ReweightedEnsemble(model, self.effort, self.clusters)

    @property
    def has_gaps(self) -> bool:
        return True

    def judge(self, dem: stim.DetectorErrorModel, compiled: sinter.CompiledDecoder) -> Judge:
        assert isinstance(compiled, Compiled | Heralded)
        if isinstance(compiled, Heralded) or compiled.knows_all_hidden:
            return compiled.judged
        every_component = Compiled(ErrorModel.of(read_errors(dem)), self.solver_for)
        return with_gaps_of(every_component.judged, compiled, dem.num_observables)

    def revision(self, dem: stim.DetectorErrorModel) -> int:
        """2 with the long search. 1 with regions, with heralds, and where logical errors of three
        faults change the sides or call for the table of single faults.
        """
        from homqec.decoders.ensemble.solver import Ensemble

        if self.effort and _may_be_heavy(dem):
            return 2
        if for_heralds := super().revision(dem):
            return for_heralds
        if dem.num_errors > MOST_SEARCHED:
            return int(self.clusters is not False)
        errors = read_errors(dem)
        if len(find_heralds(errors)):  # Erasures alone never come to the sides.
            return 0
        model = ErrorModel.of(errors).relevant()
        if len(tagged_heralds(dem)) or takes_regions(self.clusters, model.checks.shape[0], False):
            return 1
        if observables_change_sides(model):
            return 1
        if not has_logical_triple(model):
            return 0
        return int(Ensemble(model, self.effort, False).search_overlooks(model.checks.T.tocsr()))
