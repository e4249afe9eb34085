"""The points of a sweep over users' own circuit files."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import stim

from homqec.core.errors import InputError, choice, integer, number, shorten
from homqec.core.files import read_text
from homqec.experiments.plan.config import Sweep
from homqec.experiments.plan.labels import FROM_FILE, Label
from homqec.experiments.plan.points import Point, decoders_of, settle


def _label(entry: object) -> Label:
    """A circuit's path, and its d, p and rounds from a table or a name like d=5,p=0.001.stim."""
    given = dict(entry) if isinstance(entry, Mapping) else {"path": entry}
    path = given.pop("path", None)
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f'A circuit is a file name or {{ path = "a.stim", d = 5 }}, not {shorten(entry)}.'
        )
    named = re.findall(r"(?:^|[,_ ])(d|p|r|rounds)=(\d*\.?\d+(?:e-?\d+)?)", Path(path).stem)
    labels: dict[str, object] = {
        "rounds" if key == "r" else key: float(v) if key == "p" else int(float(v))
        for key, v in named
    }
    labels |= {choice("key of a circuit", key, ("d", "p", "rounds")): v for key, v in given.items()}
    checked = {k: number(k, v, 0, 1) if k == "p" else integer(k, v, 1) for k, v in labels.items()}
    d, p, rounds = map(checked.get, ("d", "p", "rounds"))
    return Label(code=os.fspath(path), noise=FROM_FILE, d=d, p=p, rounds=rounds)


def ready_made_points(sweep: Sweep, first_release: bool = False) -> list[Point]:
    requested, points = decoders_of(sweep), {}
    for label in map(_label, sweep.circuits or []):
        path = str(label.code)
        text = read_text(path)
        try:
            circuit = stim.Circuit(text)
        except (ValueError, IndexError) as error:
            raise InputError(
                f"{path} is not a Stim circuit: {str(error).splitlines()[0]}"
            ) from None
        if not circuit.num_observables:
            raise InputError(f"{path} has no OBSERVABLE_INCLUDE, so no shot can fail.")
        # Comments and spacing are no part of a point's identity.
        lines = (" ".join(line.partition("#")[0].split()) for line in text.split("\n"))
        tagged = re.search(r"^\s*\w+\[", text, re.MULTILINE)  # A tag may hold a # or spaces.
        bare = text if tagged else "\n".join(filter(None, lines))
        for wanted in requested:
            try:
                decoder = settle(wanted, circuit, graphlike_code=True, first_release=first_release)
            except InputError as error:
                raise InputError(f"{path}: {error}") from None
            n, k, auto = circuit.num_qubits, circuit.num_observables, wanted is not decoder
            full = replace(label, sweep=sweep.name, n=n, k=k, auto=auto)
            point = Point.of(bare, circuit.num_detectors, decoder, full)
            points[point.strong_id] = point
    return list(points.values())
