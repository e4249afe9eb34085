"""0.2.0 and 0.3.0 always took the last word before `=` as the key, after a value that is a word.

So the file `basis=Z_sub_rounds=12.stim` was stored with the basis Z_sub and 12 rounds. Its
strong_id does not rest on that reading, so only the labels need putting right.
"""

from collections.abc import Mapping

from homqec.experiments.plan.file_names import (
    PAIR,
    beside_own_keys,
    split_name,
    typed,
    without_ending,
)


def with_whole_keys(metadata: Mapping[str, object]) -> dict[str, object]:
    """A ready-made file's metadata, as today's reading of its name gives it."""
    path = str(metadata["code"])
    pairs = PAIR.finditer(without_ending(path))
    misread = beside_own_keys({pair["key"]: typed(pair["value"]) for pair in pairs})
    named = beside_own_keys(split_name(path)[0])
    # Where the readings differ, today's has a key of its own, such as sub_rounds.
    own_keys = named.keys() - misread.keys()
    if not own_keys or own_keys & metadata.keys() or not misread.keys() <= metadata.keys():
        return dict(metadata)
    from_name = [key for key in misread if metadata[key] == misread[key]]  # Not from the config.
    return {**metadata, **{key: named.get(key) for key in (*from_name, *own_keys)}}
