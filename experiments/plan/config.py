"""Configs: reading TOML, and checking it with messages that say where."""

import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from importlib import resources
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, field_validator

from homqec.core.errors import InputError, choice, integer, number, shorten, unknown
from homqec.core.files import PathLike, locate, read_text, relative_to

MAX_POINTS_PER_CURVE = 1_000
RARE_METHODS = ("auto", "counted", "strata", "splitting", "cycles")


def _as_list(value: object) -> list[object]:
    if isinstance(value, str | Mapping | os.PathLike) or not isinstance(value, Iterable):
        return [value]
    return list(value)


def _whole(value: object) -> object:
    """Lets 1e6 stand for a million."""
    return (
        int(value) if isinstance(value, float | np.integer) and float(value).is_integer() else value
    )


def _lower(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def _word_or_file(value: object) -> object:
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    return _lower(text) if isinstance(text, str) and text.strip().isalpha() else text


_Count = Annotated[int, BeforeValidator(_whole), Field(ge=1, le=10**18, strict=True)]
# Specs as the user wrote them, or in Python the objects themselves.
_Items = Annotated[list[Any], BeforeValidator(_as_list), Field(min_length=1)]
_Word = Annotated[str, BeforeValidator(_lower)]


def _strengths(value: object) -> list[float]:
    if isinstance(value, Mapping):
        for key in value:
            choice("key of a range", key, ("start", "stop", "num", "log"))
        if not {"start", "stop", "num"} <= set(value):
            raise InputError("A range is written { start = 0.01, stop = 0.1, num = 8 }.")
        ends = [number(key, value[key], 0, 1) for key in ("start", "stop")]
        count = integer("num", _whole(value["num"]), 1, MAX_POINTS_PER_CURVE)
        log = value.get("log", False)
        if not isinstance(log, bool) or (log and 0 in ends):
            raise InputError("log must be true or false, and a logarithmic range cannot include 0.")
        grid = (np.geomspace if log else np.linspace)(ends[0], ends[1], count)
        value = [float(f"{p:.6g}") for p in grid]
    strengths = sorted({number("p", p, 0, 1) for p in _as_list(value)})
    if not 0 < len(strengths) <= MAX_POINTS_PER_CURVE:
        raise InputError(f"Give from 1 to {MAX_POINTS_PER_CURVE:,} values.")
    return strengths


class Sweep(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: str = ""
    codes: _Items | None = None
    circuits: _Items | None = None
    noise: Any = None
    p: list[float] | Literal["auto"] | None = None
    decoders: _Items = ["auto"]
    basis: _Word = "z"
    rounds: Annotated[Any, BeforeValidator(_whole)] = "d"
    schedule: Annotated[str, BeforeValidator(_word_or_file)] = "auto"
    schedule_p: Annotated[float, Field(gt=0, le=1, strict=True)] | None = None
    detectors: _Word = "auto"
    measure: _Word = "auto"
    operation: str = "memory"
    max_shots: _Count | None = None
    max_errors: _Count | None = None
    rare: list[float] | bool = False
    rare_shots: _Count | None = None
    rare_method: _Word = "auto"
    postselect: list[int] | bool = False  # True is sinter's rule of the fourth coordinate.
    gaps: Annotated[bool, Field(strict=True)] = False

    @property
    def p_in_hand(self) -> float | None:
        """What its circuits are searched for: `schedule_p`, or its strength if it has but one."""
        listed = {p for values in (self.p, self.rare) if isinstance(values, list) for p in values}
        return self.schedule_p or (listed.pop() if len(listed) == 1 and self.p != "auto" else None)

    @field_validator("postselect", mode="before")
    @classmethod
    def _read_postselect(cls, value: object) -> object:
        if isinstance(value, bool):
            return value
        if isinstance(value, str):
            if re.search("4th|fourth|coord", value.lower()):
                return True
            raise InputError('Give a list of detectors, or "fourth_coordinate" for sinter\'s rule.')
        return sorted({integer("A detector", _whole(index), 0) for index in _as_list(value)})

    @field_validator("p", mode="before")
    @classmethod
    def _read_p(cls, value: object) -> object:
        return "auto" if isinstance(value, str) and _lower(value) == "auto" else _strengths(value)

    @field_validator("rare", mode="before")
    @classmethod
    def _read_rare(cls, value: object) -> object:
        return value if isinstance(value, bool) else _strengths(value)

    @field_validator("rare_method")
    @classmethod
    def _read_rare_method(cls, value: str) -> str:
        return choice("method", value, RARE_METHODS)


class Config(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: str | None = None
    seed: Annotated[int, BeforeValidator(_whole), Field(ge=0, strict=True)] = 0
    max_shots: _Count = 100_000
    max_errors: _Count = 1_000
    sweep: Annotated[list[Sweep], BeforeValidator(_as_list), Field(min_length=1)]

    # Where it came from.
    _text: str | None = None
    _folder: Path = Path()

    @property
    def text(self) -> str | None:
        """The TOML that it was read from."""
        return self._text

    @property
    def folder(self) -> Path:
        """Where its relative paths are looked for first."""
        return self._folder

    def read_from(self, text: str, folder: Path) -> "Config":
        self._text, self._folder = text, folder
        return self


def _explain(error: ValidationError) -> str:
    problems = error.errors()
    # A misspelt key also leaves one missing; the spelling is the cause.
    problem = next((p for p in problems if p["type"] == "extra_forbidden"), problems[0])
    path = problem["loc"]
    in_sweep = len(path) > 1 and path[0] == "sweep"
    where = f"sweep {int(path[1]) + 1}: " if in_sweep else ""
    key = path[2] if len(path) > 2 else path[0]
    if problem["type"] == "extra_forbidden":
        own, other = (Sweep, Config) if in_sweep else (Config, Sweep)
        if key in other.model_fields:
            return f"{where}{key} belongs {'above the first' if in_sweep else 'in a'} [[sweep]]."
        return f"{where}{unknown('key', key, own.model_fields)}"
    if problem["type"] == "missing":
        return "there is no [[sweep]] section."
    if problem["type"] == "value_error":
        return f"{where}{key}: {problem['ctx']['error']}"
    return f"{where}{key} = {shorten(problem['input'])}: {problem['msg']}."


def own_strength(noise: object) -> list[float] | None:
    """A device has a p of its own."""
    if noise is None:
        return None
    from homqec.noise.model import as_model

    return None if (p := as_model(noise).own_p) is None else [p]


def _check_sweeps(config: Config) -> None:
    for index, sweep in enumerate(config.sweep, start=1):
        sweep.name = sweep.name or f"sweep-{index}"
        if sweep.name in (earlier.name for earlier in config.sweep[: index - 1]):
            raise InputError(f"two sweeps are named {sweep.name!r}; give each its own name.")
        if sweep.postselect and sweep.rare:
            raise InputError(f"sweep {index} has rare, which cannot discard shots, and postselect.")
        sweep.p = sweep.p or own_strength(sweep.noise)
        if sweep.operation.strip().lower() != "memory" and "basis" not in sweep.model_fields_set:
            sweep.basis = sweep.basis if sweep.circuits else "both"
        if sweep.circuits:
            built = {"codes", "basis", "rounds", "schedule", "schedule_p", "detectors", "measure"}
            built.add("operation")
            if sweep.noise is None:
                built |= {"p"} if sweep.rare is True else {"p", "rare"}
            elif not isinstance(sweep.p, list):
                raise InputError(f"sweep {index} puts noise on circuits, and needs numbers for p.")
            if sweep.p is None:
                built.discard("p")
            if clash := sorted(built & sweep.model_fields_set):
                raise InputError(
                    f"sweep {index} has ready-made circuits, so leave out {', '.join(clash)}."
                )
        elif missing := [key for key in ("codes", "noise", "p") if getattr(sweep, key) is None]:
            raise InputError(
                f"sweep {index} lacks {' and '.join(missing)}; it needs codes, noise and p, or "
                "else circuits."
            )


def _validated(settings: Mapping[str, object], origin: object, folder: Path = Path()) -> Config:
    try:
        config = Config.model_validate(dict(settings))
        with relative_to(folder):
            _check_sweeps(config)
    except ValidationError as error:
        raise InputError(f"{origin}: {_explain(error)}") from None
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    return config


def _from_text(text: str, origin: object, default_name: str, folder: Path) -> Config:
    try:
        settings = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        curly = " Use straight quotes." if re.search("[\u2018\u2019\u201c\u201d]", text) else ""
        raise InputError(f"{origin} is not valid TOML: {error}.{curly}") from None
    return _validated({"name": default_name, **settings}, origin, folder).read_from(text, folder)


def load_config(source: Config | PathLike | Mapping[str, object]) -> Config:
    """A config from a TOML file or from a dict of the same shape."""
    if isinstance(source, Config):
        return source
    if isinstance(source, Mapping):
        return _validated(source, "The config")
    return _from_text(read_text(source), source, Path(source).stem, locate(source).parent)


def example(name: str) -> Config:
    """A packaged config, such as "quickstart", for `run`."""
    files = resources.files("homqec.experiments.examples").iterdir()
    examples = {
        file.name.removesuffix(".toml"): file for file in files if file.name.endswith(".toml")
    }
    text = examples[choice("example", name, examples)].read_text(encoding="utf-8")
    return _from_text(text, f"The example {name}", name, Path())


def folder_of(config: Config, out: PathLike | None) -> Path | None:
    """Where a run keeps its files, if anywhere."""
    if out is not None:
        return Path(out)
    if config.name is None:
        if any(sweep.rare for sweep in config.sweep):
            raise InputError(
                "A sweep's rare curves go to a folder: give a name or out, or call rare()."
            )
        return None
    if re.search(r"[/\\:\x00-\x1f]", config.name) or not config.name.strip(". "):
        raise InputError(
            f"The name {config.name!r} cannot be that of a folder under results/. Use one without "
            "slashes or colons, or give the folder with -o."
        )
    return Path("results", config.name)
