"""The decoders of stored sweeps.

Before 0.3.0 a row did not name the `windowed` request that it answered, and the ensemble answered
otherwise at distance 3. Up to 0.3.0 it had no long search for heavy checks.
"""

from collections.abc import Sequence
from dataclasses import replace

import stim

from homqec import decoders
from homqec.algebra.dem import read_errors
from homqec.algebra.heralds import MOST_SEARCHED, find_heralds
from homqec.core.errors import InputError
from homqec.decoders.ensemble.routes import takes_regions
from homqec.decoders.erasure.announced import tagged_heralds
from homqec.decoders.interface.compiled import ErrorSolver
from homqec.decoders.interface.model import ErrorModel
from homqec.decoders.selection import NamedDecoder, as_named
from homqec.experiments.plan.choices import Choice, Chooser
from homqec.experiments.plan.jobs import DETECTORS_PER_BATCH
from homqec.experiments.plan.labels import StoredPoint


class ensemble(decoders.ensemble):
    """Revision 0 on a whole model, with its sides unchecked and no long search.

    The name gives it the same spec.
    """

    def solver_for(self, model: ErrorModel) -> ErrorSolver:
        from homqec.decoders.ensemble.sides import Sides
        from homqec.decoders.ensemble.solver import Search

        return Search(model, Sides.of(model.checks), self.effort, False, heavy=False)


def _before_revision(decoder: NamedDecoder, dem: stim.DetectorErrorModel) -> NamedDecoder | None:
    """What gives a stored row's answers; None where those were too wrong to go on with."""
    if type(decoder) is not decoders.ensemble or dem.num_errors > MOST_SEARCHED:
        return None
    errors = read_errors(dem)
    if len(tagged_heralds(dem)) or len(find_heralds(errors)):
        return None
    if takes_regions(decoder.clusters, ErrorModel.of(errors).relevant().checks.shape[0], False):
        return None
    return ensemble(decoder.effort, decoder.clusters)


DETECTORS_PER_BATCH[ensemble] = DETECTORS_PER_BATCH[decoders.ensemble]


def _may_settle_as(requested: NamedDecoder, settled: NamedDecoder) -> bool:
    if not isinstance(requested, decoders.windowed):
        return isinstance(requested, decoders.auto)
    return (
        isinstance(settled, decoders.windowed)
        and (isinstance(requested.inner, decoders.auto) or requested.inner == settled.inner)
        and requested.window in (None, settled.window)
        and requested.commit in (None, settled.commit)
    )


class EarlierChooser(Chooser):
    def __init__(self, requested: NamedDecoder, listed: Sequence[NamedDecoder]) -> None:
        super().__init__(requested)
        self._windowed = [other for other in listed if isinstance(other, decoders.windowed)]

    def may_own(self, row: StoredPoint) -> bool:
        if not row.label.is_settled:
            is_ensemble = isinstance(self.requested, decoders.ensemble)
            return is_ensemble and row.decoder == self.requested.spec
        if row.label.requested_decoder not in (None, self.requested.spec):
            return False
        try:
            return _may_settle_as(self.requested, as_named(row.decoder))
        except InputError:  # Windows around a user's own class have no spec that can be read.
            return False

    def follows(self, row: StoredPoint, today: NamedDecoder, is_corrected: bool) -> bool:
        recorded = as_named(row.decoder)
        if isinstance(recorded, decoders.windowed) and recorded != today:
            # They may be the windows of a `windowed` that is listed beside `auto`, or that was.
            is_anothers = isinstance(self.requested, decoders.auto) and any(
                _may_settle_as(other, recorded) for other in self._windowed
            )
            if is_anothers or not (is_corrected or row.label.requested_decoder):
                return False
        if not row.label.requested_decoder:
            self.name = None  # The sweep's rows stay one family.
        return True

    def at_recorded_revision(
        self, found: Choice, rows: Sequence[StoredPoint], model: stim.DetectorErrorModel
    ) -> Choice:
        recorded = {row.label.decoder_revision for row in rows if row.decoder == found.decoder.spec}
        if found.revision and recorded == {0} and (old := _before_revision(found.decoder, model)):
            return replace(found, decoder=old, revision=0, is_outdated=True)
        return found
