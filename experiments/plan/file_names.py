"""The labels in a file's name, such as d=5,p=0.001,style=rotated.stim.

Underscores both separate labels and join words, so `basis=Z_sub_rounds=12` and
`code=rotated_surface_rounds=12` have the same form. In such a name the key is the last word, unless
that would put the size, the strength or the rounds in doubt: see `_is_qualified`.
"""

import re
from collections.abc import Iterator
from pathlib import PurePath
from typing import NamedTuple

from homqec.experiments.plan.labels import KEYS_OF_SAMPLING, as_number

# A ready-made circuit's metadata has these of its own. A label of the same name gets a prefix.
BOOKKEEPING = {"format", "sweep", "code", "noise", "auto", *KEYS_OF_SAMPLING}
_TAKEN = {*BOOKKEEPING, "n", "k"}
_NUMERAL = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# Without a comma, a number ends at an underscore or a dash, and a word at the last of them.
PAIR = re.compile(
    rf"(?P<key>[^\W\d_]\w*)=(?P<value>{_NUMERAL}(?=[_-][^\W\d_]|[,; &/]|$)"
    r"|[^,; &/=]*(?=[_-][^\W\d_][^\W_]*=)|[^,; &/]*)"
)
_LAST_WORD = re.compile(r"(?<![^\W_])([^\W\d_][^\W_]*)[_-]$")
# Words that end the name of a code, a basis or a noise model, and so are no kind of round.
_NAME_ENDING = re.compile(
    r"[xyz]+|.*\d.*|code|circuit|memory|mem|noise|surface|(un)?rotated|planar|toric|colou?r|rep"
    r"|repetition|honeycomb|bicycle|bb|css|uniform|depolari[sz]ing",
    re.IGNORECASE,
)
_ROUNDS = "rounds", "r"


class _Pair(NamedTuple):
    key: str
    value: str
    qualifier: str  # The word before the key, if it may be the key's first word.


def without_ending(path: str) -> str:
    return re.sub(r"\.(stim|dem|txt)$", "", path.replace("\\", "/"), flags=re.IGNORECASE)


def _pairs(bare: str) -> Iterator[_Pair]:
    for found in PAIR.finditer(bare):
        word = _LAST_WORD.search(bare, 0, found.start())
        is_free = word and not bare[: word.start()].endswith("=")  # A value needs one word.
        yield _Pair(found["key"], found["value"], word[1] if word and is_free else "")


def _is_qualified(pair: _Pair, pairs: list[_Pair]) -> bool:
    """Whether the word before the key belongs to it.

    It does if the name also gives that label plainly. It does before `rounds` unless it is known to
    end a name, since a wrong count of rounds would give a wrong rate per round.
    """
    if not pair.qualifier or pair.key not in ("d", "p", *_ROUNDS):
        return False
    synonyms = _ROUNDS if pair.key in _ROUNDS else (pair.key,)
    if any(other.key in synonyms and not other.qualifier for other in pairs):
        return True
    return pair.key in _ROUNDS and not _NAME_ENDING.fullmatch(pair.qualifier)


def typed(text: str) -> object:
    return text if (number := as_number(text)) is None else number


def split_name(path: str) -> tuple[dict[str, object], str]:
    """Every key=value of a path, folders included, and the words that are left."""
    bare = without_ending(path)
    pairs, texts, before = list(_pairs(bare)), dict[str, str](), ""
    for pair in pairs:
        key = pair.key
        if _is_qualified(pair, pairs):
            key = f"{pair.qualifier}_{key}"
            if before:
                texts[before] = re.sub(rf"[_-]{pair.qualifier}$", "", texts[before])
        texts[key], before = pair.value, key
    rest = re.sub(r"[,; &_-]+(?=[,; &_/-]|$)", "", PAIR.sub("", bare)).strip(",; &_-/")
    return {key: typed(text) for key, text in texts.items()}, rest


def doubtful_rounds(path: str) -> str | None:
    """A label such as sub_rounds=12 that might have been meant as the rounds."""
    pairs = list(_pairs(without_ending(path)))
    doubtful = (pair for pair in pairs if pair.key in _ROUNDS and _is_qualified(pair, pairs))
    return next((f"{pair.qualifier}_{pair.key}={pair.value}" for pair in doubtful), None)


def beside_own_keys(labels: dict[str, object]) -> dict[str, object]:
    renamed = {f"file_{key}" if key in _TAKEN else key: value for key, value in labels.items()}
    if "rounds" not in renamed and as_number(renamed.get("r")):
        renamed["rounds"] = renamed["r"]
    return renamed


def hashed_labels(path: str) -> dict[str, float | None]:
    """What a file's strong_id, and so its shots, take from its name. These never label a row."""
    found = re.findall(r"(?:^|[,_ ])(d|p|r|rounds)=(\d*\.?\d+(?:e-?\d{1,2})?)", PurePath(path).stem)
    read = {"rounds" if k == "r" else k: float(v) if k == "p" else int(float(v)) for k, v in found}
    return {"d": None, "p": None, "rounds": None, **read}
