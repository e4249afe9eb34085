"""0.1.0 took only d, p and rounds from the name of a ready-made file, and at times wrongly.

`meas_p=0.01` gave p, and `p=1E-3` gave 1.
"""

from collections.abc import Mapping

from homqec.experiments.plan.file_names import beside_own_keys, hashed_labels, split_name

_KEYS = {"format", "sweep", "code", "n", "k", "noise", "basis", "auto", "d", "p", "rounds"}
_AS_GIVEN = "labels_as_given"  # 0.2.0 and 0.3.0 marked rows that only look like that release's.


def whole_labels(metadata: Mapping[str, object]) -> dict[str, object]:
    """A ready-made file's metadata, with what that release misread or dropped put right."""
    if set(metadata) - _KEYS or metadata.get("basis") is not None:  # It wrote no other label.
        return {key: value for key, value in metadata.items() if key != _AS_GIVEN}
    path = str(metadata["code"])
    named, misread = beside_own_keys(split_name(path)[0]), hashed_labels(path)
    given = {key: value for key, value in metadata.items() if value != misread.get(key)}
    return {**dict.fromkeys(misread), "basis": None, **named, **given}
