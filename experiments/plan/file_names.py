"""The labels in a file's name, such as d=5,p=0.001,style=rotated.stim."""

import re

from homqec.experiments.plan.labels import KEYS_OF_SAMPLING, as_number

AS_GIVEN = "labels_as_given"
# A ready-made circuit's metadata has these of its own. A label of the same name gets a prefix.
BOOKKEEPING = {"format", "sweep", "code", "noise", "auto", AS_GIVEN, *KEYS_OF_SAMPLING}
_TAKEN = {*BOOKKEEPING, "n", "k"}
_NUMERAL = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# Without a comma, a number ends at an underscore or a dash, and a word at the last of them.
_PAIR = re.compile(
    rf"(?P<key>[^\W\d_]\w*)=(?P<value>{_NUMERAL}(?=[_-][^\W\d_]|[,; &/]|$)"
    r"|[^,; &/=]*(?=[_-][^\W\d_][^\W_]*=)|[^,; &/]*)"
)


def split_name(path: str) -> tuple[dict[str, object], str]:
    """Every key=value of a path, folders included, and the words that are left."""
    bare = re.sub(r"\.(stim|dem|txt)$", "", path.replace("\\", "/"), flags=re.IGNORECASE)
    pairs = {found["key"]: found["value"] for found in _PAIR.finditer(bare)}
    numbers = {key: as_number(text) for key, text in pairs.items()}
    labels: dict[str, object] = {k: pairs[k] if n is None else n for k, n in numbers.items()}
    return labels, re.sub(r"[,; &_-]+(?=[,; &_/-]|$)", "", _PAIR.sub("", bare)).strip(",; &_-/")


def beside_own_keys(labels: dict[str, object]) -> dict[str, object]:
    renamed = {f"file_{key}" if key in _TAKEN else key: value for key, value in labels.items()}
    if "rounds" not in renamed and as_number(renamed.get("r")):
        renamed["rounds"] = renamed["r"]
    return renamed
