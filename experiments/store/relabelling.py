"""Changing the labels of stored points, whose strong_id and counts stay."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from homqec.core.files import write_file
from homqec.experiments.store.folder import STATS, open_store


def relabel(folder: Path, metadata: Mapping[str, object]) -> None:
    """`metadata` is by strong_id. Sinter refuses an id with two sets, so the file is rewritten."""
    with open_store(folder) as store:
        for strong_id in metadata.keys() & store.records.keys():
            store.records[strong_id] = replace(
                store.records[strong_id], metadata=metadata[strong_id]
            )
        write_file(folder / STATS, store.text())
