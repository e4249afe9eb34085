"""All that depends on how release 0.1.0 read the name of a ready-made file.

It took only d, p and rounds, and at times wrongly: `meas_p=0.01` gave p, and `p=1E-3` gave 1.
"""

import re
from collections.abc import Mapping
from pathlib import PurePath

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
