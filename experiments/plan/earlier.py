"""All that depends on what a particular release did.

0.1.0 took only d, p and rounds from the name of a ready-made file, and at times wrongly:
`meas_p=0.01` gave p, and `p=1E-3` gave 1. The ensemble of 0.2.0 answered otherwise at distance 3.
"""

import re
from collections.abc import Mapping
from pathlib import PurePath

import stim

from homqec import decoders
from homqec.algebra.dem import read_errors
from homqec.algebra.heralds import MOST_SEARCHED, find_heralds
from homqec.decoders.erasure.announced import tagged_heralds
from homqec.decoders.interface.compiled import ErrorSolver
from homqec.decoders.interface.model import ErrorModel
from homqec.decoders.selection import NamedDecoder
from homqec.experiments.plan.file_names import AS_GIVEN, beside_own_keys, split_name

_KEYS = {"format", "sweep", "code", "n", "k", "noise", "basis", "auto", "d", "p", "rounds"}


def hashed_labels(path: str) -> dict[str, float | None]:
    """d, p and rounds by that reading. A file's strong_id, and so its shots, rest on these."""
    found = re.findall(r"(?:^|[,_ ])(d|p|r|rounds)=(\d*\.?\d+(?:e-?\d{1,2})?)", PurePath(path).stem)
    read = {"rounds" if k == "r" else k: float(v) if k == "p" else int(float(v)) for k, v in found}
    return {"d": None, "p": None, "rounds": None, **read}


def whole_labels(metadata: Mapping[str, object]) -> dict[str, object]:
    """A ready-made file's metadata, with what that release misread or dropped put right."""
    if set(metadata) - _KEYS or metadata.get("basis") is not None:  # It wrote no other label.
        return dict(metadata)
    path = str(metadata["code"])
    named, misread = beside_own_keys(split_name(path)[0]), hashed_labels(path)
    given = {key: value for key, value in metadata.items() if value != misread.get(key)}
    return {**dict.fromkeys(misread), "basis": None, **named, **given}


def marks(metadata: Mapping[str, object]) -> dict[str, object]:
    """What a new row needs so as not to be put right, as when a key repeats the misreading."""
    return {} if whole_labels(metadata) == metadata else {AS_GIVEN: True}


class ensemble(decoders.ensemble):
    """Revision 0 on a whole model, with its sides unchecked. The name gives it the same spec."""

    def solver_for(self, model: ErrorModel) -> ErrorSolver:
        from homqec.decoders.ensemble.sides import Sides
        from homqec.decoders.ensemble.solver import Search

        return Search(model, Sides.of(model.checks), self.effort, False, None)


def before_revision(decoder: NamedDecoder, dem: stim.DetectorErrorModel) -> NamedDecoder | None:
    """What gives a stored row's answers; None where those were too wrong to go on with."""
    if type(decoder) is not decoders.ensemble or dem.num_errors > MOST_SEARCHED:
        return None
    errors = read_errors(dem)
    if len(tagged_heralds(dem)) or len(find_heralds(errors)):
        return None
    if decoder.takes_regions(ErrorModel.of(errors).relevant()):
        return None
    return ensemble(decoder.effort, decoder.clusters)
