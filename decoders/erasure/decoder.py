"""Error decoders that take new probabilities for each shot where a model has heralds."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
import sinter
import stim

from homqec.algebra import gf2
from homqec.algebra.dem import read_errors
from homqec.algebra.heralds import MOST_SEARCHED
from homqec.core.errors import TooLargeError
from homqec.decoders.erasure.announced import Erasures, tagged_heralds
from homqec.decoders.erasure.heralded import Heralded, Reweighted
from homqec.decoders.interface.compiled import Compiled
from homqec.decoders.interface.decoder import ErrorDecoder
from homqec.decoders.interface.model import ErrorModel, warn_of_undetectable
from homqec.decoders.interface.priors import ShotSolver


@dataclass(frozen=True)
class HeraldAware(ErrorDecoder):
    def solver_with_erasures(self, model: ErrorModel) -> ShotSolver:
        """For the priors that heralds leave."""
        return self.solver_with_priors(model)

    def revision(self, dem: stim.DetectorErrorModel) -> int:
        tagged = tagged_heralds(dem)
        if dem.num_errors > MOST_SEARCHED:
            return int(len(tagged) > 0)
        errors = read_errors(dem)
        if not (erasures := Erasures.of(errors)):
            # Without a solver for them, tags counted only where every error had one.
            untagged = errors[np.flatnonzero(gf2.row_weights(errors.detectors[:, tagged]) == 0)]
            return int(len(tagged) > 0 and not untagged.probabilities.any())
        return int(not (erasures.are_alone and np.array_equal(tagged, erasures.heralds)))

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        errors = read_errors(dem)
        warn_of_undetectable(errors)
        if erasures := Erasures.of(errors):
            # Past the solver's limits, heralds are decoded like any detectors.
            with suppress(TooLargeError):
                return Heralded(erasures, partial(Reweighted, erasures, self.solver_with_erasures))
        model = ErrorModel.of(errors).relevant()
        del errors  # The solver's set-up is the peak of a worker's memory.
        return Compiled(model, self.solver_for)
