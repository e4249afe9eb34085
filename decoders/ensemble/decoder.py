"""The ensemble decoder: its settings. `__init__.py` describes the algorithm."""

from dataclasses import dataclass, field

import sinter
import stim

from homqec.algebra.dem import read_errors
from homqec.algebra.heralds import MOST_SEARCHED, find_heralds
from homqec.core.errors import flag, number
from homqec.decoders.ensemble.sides import has_logical_triple, observables_change_sides
from homqec.decoders.erasure.announced import tagged_heralds
from homqec.decoders.erasure.decoder import HeraldAware
from homqec.decoders.erasure.heralded import Heralded
from homqec.decoders.interface.compiled import Compiled, ErrorSolver, with_gaps_of
from homqec.decoders.interface.decoder import DECODERS, OMITTED_AT_DEFAULT
from homqec.decoders.interface.gaps import Judge
from homqec.decoders.interface.model import ErrorModel, Outlook
from homqec.decoders.interface.priors import ShotSolver

MAX_EFFORT = 256
_MOST_DETECTORS_KEPT_WHOLE = 2_000  # Chosen by trial; see benchmarks/clusters.py.


@DECODERS.register
@dataclass(frozen=True)
class ensemble(HeraldAware):
    """Searches for the likeliest error of any model, using the detectors of both bases.

    Each member runs belief propagation through the X and Z parts of the errors, and ordered
    statistics on each side. Shots on which members disagree get more of them.

    Args:
        effort: multiplies the number of members, and with it the time. 0 is a single member.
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

    def takes_regions(self, model: ErrorModel) -> bool:
        is_large = model.checks.shape[0] > _MOST_DETECTORS_KEPT_WHOLE
        return bool(is_large if self.clusters is None else self.clusters)

    def solver_for(self, model: ErrorModel) -> ErrorSolver:
        from homqec.decoders.ensemble.solver import Ensemble

        return Ensemble(model, self.effort, self.takes_regions(model))

    def solver_for_window(self, outlook: Outlook, model: ErrorModel) -> ErrorSolver:
        """A window's open end always has conflicts, and would draw members to the whole of it."""
        from homqec.decoders.ensemble.solver import Ensemble

        return Ensemble(model, self.effort, self.clusters is not False, outlook)

    def solver_with_erasures(self, model: ErrorModel) -> ShotSolver:
        from homqec.decoders.ensemble.reweighted import ReweightedEnsemble

        return ReweightedEnsemble(model, self.effort, clusters=False)

    def solver_with_priors(self, model: ErrorModel) -> ShotSolver:
        from homqec.decoders.ensemble.reweighted import ReweightedEnsemble

        return ReweightedEnsemble(model, self.effort, self.takes_regions(model))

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
        """1 with regions, with heralds, and where logical errors of three faults change the sides
        or call for the table of single faults.
        """
        from homqec.decoders.ensemble.solver import Ensemble

        if for_heralds := super().revision(dem):
            return for_heralds
        if dem.num_errors > MOST_SEARCHED:
            return int(self.clusters is not False)
        errors = read_errors(dem)
        if len(find_heralds(errors)):  # Erasures alone never come to the sides.
            return 0
        model = ErrorModel.of(errors).relevant()
        if len(tagged_heralds(dem)) or self.takes_regions(model):
            return 1
        if observables_change_sides(model):
            return 1
        if not has_logical_triple(model):
            return 0
        return int(Ensemble(model, self.effort, False).search_overlooks(model.checks.T.tocsr()))
