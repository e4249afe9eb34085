"""The plan of one code or one file, given as arguments and not as a config."""

import os
from collections.abc import Mapping

from homqec.core.errors import InputError
from homqec.experiments.plan.config import load_config, own_strength
from homqec.experiments.plan.resolved import StoredSweep
from homqec.experiments.plan.sweeps import Plan, planned


def is_circuit_file(source: object) -> bool:
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else ""
    return name.lower().endswith((".stim", ".dem"))


def plan_single(
    source: object,
    decoder: object,
    settings: Mapping[str, object],
    stored: StoredSweep | None = None,
    **others: object,
) -> Plan:
    """`settings` are keys of a sweep, with None where none was given."""
    given = {key: value for key, value in settings.items() if value is not None}
    is_file = is_circuit_file(source)
    if is_file and "noise" not in given and given:
        raise InputError(f"{source} has its own noise, so leave out {', '.join(given)}.")
    if is_file and (others_given := [key for key in given if key not in ("noise", "p")]):
        raise InputError(f"{source} is a whole circuit, so leave out {', '.join(others_given)}.")
    has_p = "p" in given or own_strength(given.get("noise"))
    if not ((has_p and "noise" in given) or (is_file and not given)):
        raise InputError("A code needs noise and p, such as sd6 and 0.002; a .stim file has them.")
    if isinstance(given.get("p"), str) and given["p"] == "auto":
        raise InputError('Give p as numbers; "auto" needs a sweep over several codes.')
    keys = {"circuits" if is_file else "codes": [source], "decoders": [decoder], **given, **others}
    config = load_config({"sweep": keys})
    limits = config.max_shots, config.max_errors
    plan = planned(config.sweep[0], limits, stored or StoredSweep())
    if (count := len(plan.curves or plan.points)) > 1:
        raise InputError(f"Give one file; {source} matches {count}.")
    return plan
