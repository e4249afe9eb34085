"""The points of a sweep over users' own circuits and error models."""

import glob
import os
import re
import warnings
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import stim

from homqec.algebra.dem import Source, parse_source
from homqec.core.errors import InputError, integer, number, shorten
from homqec.core.files import base_folder, locate, read_text
from homqec.experiments.plan.choices import (
    Choice,
    Subject,
    confirmed,
    recorded_first,
    told_apart,
)
from homqec.experiments.plan.config import Sweep
from homqec.experiments.plan.file_names import (
    beside_own_keys,
    doubtful_rounds,
    hashed_labels,
    split_name,
)
from homqec.experiments.plan.labels import FROM_FILE, Label, StoredPoint
from homqec.experiments.plan.points import Point, decoders_of, postselection, strong_id
from homqec.experiments.plan.resolved import StoredSweep, digest_of


def _matches(pattern: str) -> list[str]:
    """A file of that very name, or else those that it matches, beside the config or here."""
    if os.path.exists(locate(pattern)) or not glob.has_magic(pattern):
        return [pattern]
    for folder in (base_folder(), None):
        found = glob.glob(os.path.expanduser(pattern), root_dir=folder, recursive=True)
        if files := sorted(name for name in found if locate(name).is_file()):
            return files
    raise InputError(f"No file matches {pattern}.")


def _checked(key: str, value: object) -> object:
    if key in ("d", "p", "rounds"):
        return number(key, value, 0, 1) if key == "p" else integer(key, value, 1)
    if not isinstance(value, str | int | float):
        raise InputError(f"The label {key} must be a number or text, not {shorten(value)}.")
    return value


def listed_files(sweep: Sweep) -> Iterator[tuple[str, dict[str, object]]]:
    """Each file, with the labels that the config gives it."""
    for entry in sweep.circuits or []:
        given = dict(entry) if isinstance(entry, Mapping) else {"path": entry}
        path = given.pop("path", None)
        if not isinstance(path, str | os.PathLike):
            raise InputError(
                f'A circuit is a file name or {{ path = "a.stim", d = 5 }}, not {shorten(entry)}.'
            )
        checked = beside_own_keys({key: _checked(key, value) for key, value in given.items()})
        yield from ((name, checked) for name in _matches(os.fspath(path)))


def labels_of_file(path: str, given: Mapping[str, object]) -> dict[str, object]:
    labels = beside_own_keys(split_name(path)[0]) | dict(given)
    if "rounds" not in labels and (label := doubtful_rounds(path)):
        warnings.warn(
            f"{path}: {label} is not taken for its rounds, so it has no rate per round. Give them "
            "as { path = ..., rounds = ... }, or put a comma before that key.",
            stacklevel=2,
        )
    for key in ("d", "p", "rounds"):
        if isinstance(labels.get(key), str) and key != "rounds":
            warnings.warn(
                f"{path}: {key}={labels[key]} is no number, so it stays text, and the file takes "
                f"no part in a threshold. Give it as {{ path = ..., {key} = ... }}.",
                stacklevel=2,
            )
        elif isinstance(labels.get(key), int | float):
            labels[key] = _checked(key, labels[key])
    return labels


def _read(path: str) -> tuple[Source, str]:
    """The circuit or model, and its text without the comments and spacing."""
    text = read_text(path)
    is_model = path.lower().endswith(".dem") or bool(
        re.search(r"^[^\S\n]*error[(\[]", text, re.MULTILINE)
    )
    source = parse_source(text, is_model=is_model)
    if not source.num_observables:
        missing = "observable" if is_model else "OBSERVABLE_INCLUDE"
        raise InputError(f"it has no {missing}, so no shot can fail.")
    lines = (" ".join(line.partition("#")[0].split()) for line in text.split("\n"))
    tagged = re.search(r"^[^\S\n]*\w+\[", text, re.MULTILINE)  # A tag may hold a # or spaces.
    return source, text if tagged else "\n".join(filter(None, lines))


def read_source(path: str) -> tuple[Source, str]:
    with naming(path):
        return _read(path)


@contextmanager
def naming(path: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(str(error) if path in str(error) else f"{path}: {error}") from None


class _File:
    """One file of a sweep."""

    def __init__(self, sweep: Sweep, path: str, given: Mapping[str, object]) -> None:
        self.path, self._given, self._labels = path, given, labels_of_file(path, given)
        source, text = _read(path)
        self._text = zlib.compress(text.encode(), 1)  # A sweep may have hundreds of large files.
        self._is_model = isinstance(source, stim.DetectorErrorModel)
        self._postselected, rule = postselection(sweep, source)
        self._plain = Label(
            sweep=sweep.name,
            code=path,
            noise=FROM_FILE,
            n=None if self._is_model else source.num_qubits,
            k=source.num_observables,
            postselect=rule,
            counts_gaps=sweep.gaps,
            circuit_digest=digest_of(text),
        )

    def _identity(self, plain: Label) -> dict[str, object]:
        return {**plain.identity(), **hashed_labels(self.path), **self._given}

    def text(self) -> str:
        return zlib.decompress(self._text).decode()

    def source(self) -> Source:
        return (stim.DetectorErrorModel if self._is_model else stim.Circuit)(self.text())

    def gives(self, row: StoredPoint) -> bool:
        identity = self._identity(self._plain.sampled_as(row.label))
        return strong_id(self.text(), row.decoder, identity) == row.strong_id

    def point(self, choice: Choice) -> Point:
        plain, read = choice.labelled(self._plain), Label.from_json(self._labels)
        label = replace(
            plain, d=read.d, p=read.p, rounds=read.rounds, extra=tuple(self._labels.items())
        )
        identity = self._identity(plain)
        return Point.of(self.text(), self.source(), choice, label, identity, self._postselected)


def ready_made_points(sweep: Sweep, stored: StoredSweep) -> list[Point]:
    requested, files = decoders_of(sweep), []
    for path, given in listed_files(sweep):
        with naming(path):
            files.append(_File(sweep, path, given))
    choices: list[list[Choice]] = [[] for _ in files]
    for decoder in requested:
        chooser = stored.chooser(decoder, requested)
        rows = list(filter(chooser.may_own, reversed(stored.rows)))
        rows_by_file = [
            confirmed([row for row in rows if row.label.code == file.path], file.gives)
            for file in files
        ]
        for index in recorded_first(rows_by_file):
            with naming(files[index].path):
                choices[index].append(
                    chooser.choose(Subject(files[index].source(), None, rows_by_file[index]))
                )
    points = (
        file.point(choice)
        for file, found in zip(files, choices, strict=True)
        for choice in told_apart(found)
    )
    return list({point.strong_id: point for point in points}.values())
