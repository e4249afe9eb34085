"""The plan of one code or one file, given as arguments and not as a config."""

import os
from collections.abc import Mapping

from homqec.core.errors import InputError
from homqec.experiments.plan.config import load_config
from homqec.experiments.plan.from_codes import curves_of
from homqec.experiments.plan.ready_made import ready_made_points
from homqec.experiments.plan.resolved import StoredSweep
from homqec.experiments.plan.sweeps import Plan


def plan_single(
    source: object,
    decoder: object,
    settings: Mapping[str, object],
    stored: StoredSweep | None = None,
    **others: object,
) -> Plan:
    """`settings` are the keys of a sweep that only a code has, with None where none was given."""
    given = {key: value for key, value in settings.items() if value is not None}
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else ""
    is_file = name.lower().endswith((".stim", ".dem"))
    if is_file and given:
        raise InputError(f"{source} has its own noise, so leave out {', '.join(given)}.")
    if not is_file and not {"noise", "p"} <= set(given):
        raise InputError("A code needs noise and p, such as sd6 and 0.002; a .stim file has them.")
    keys = {"circuits" if is_file else "codes": [source], "decoders": [decoder], **given, **others}
    config = load_config({"sweep": keys})
    sweep, limits = config.sweep[0], (config.max_shots, config.max_errors)
    if is_file:
        if len(points := ready_made_points(sweep, StoredSweep())) > 1:
            raise InputError(f"Give one file; {source} matches {len(points)}.")
        return Plan(sweep, *limits, points)
    if not isinstance(sweep.p, list):
        raise InputError('Give p as numbers; "auto" needs a sweep over several codes.')
    ladders = curves_of(sweep, stored or StoredSweep())
    return Plan(sweep, *limits, [ladders[0][0].point(p) for p in sweep.p], ladders)
