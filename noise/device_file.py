"""A device's noise from a TOML file. docs/devices.md gives the format."""

import hashlib
import math
import os
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from statistics import fmean
from typing import Any, NamedTuple

from homqec.circuits.timetable import GATES
from homqec.core.errors import InputError, choice, flag, integer, number, shorten
from homqec.core.files import PathLike, locate, read_text, relative_to
from homqec.core.spec import write_call
from homqec.noise.calibration_table import CHANCES, TIMES, TableRow, read_table
from homqec.noise.description import BY_MEANS, Calibration, Durations, Hardware, Qubit, Shares
from homqec.noise.gates import GateNoise
from homqec.noise.model import MODELS, NoiseModel
from homqec.noise.pauli_channels import NAMES, Chances, shares_of
from homqec.noise.quantities import chance, require_coherence, seconds

_NEEDED = ("two_qubit", "one_qubit", "reset", "measure")
_ERRORS = (*_NEEDED, "idle", "wait", "unpaired", "after_measure")
_KEYS = (
    *("gate", "x_basis", "bias", "erased", "measurement_flips", "blocks_end_layers"),
    *("parallel_gates", "table", "t1", "t2", "errors", "durations", "long_gates"),
)


class _Stated(NamedTuple):
    """What a file says: chances and seconds as they are, and hardware that has no rates yet."""

    defaults: dict[str, float]
    hardware: Hardware


def _section(name: str, value: object, keys: tuple[str, ...]) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be a section with {', '.join(keys)}, not {shorten(value)}.")
    return {choice(f"key of {name}", key.lower(), keys): item for key, item in value.items()}


def _channel(name: str, given: Mapping[str, object]) -> Chances:
    if name not in Shares._fields:
        raise InputError(f"{name} is the one chance of a flip, and takes no Paulis.")
    paulis = NAMES[2 if name == "two_qubit" else 1]
    listed = {choice(f"Pauli of {name}", key.upper(), paulis): each for key, each in given.items()}
    chances = tuple(chance(f"{name}.{pauli}", listed.get(pauli, 0)) for pauli in paulis)
    number(f"the sum of {name}", math.fsum(chances), 0, 0.5)
    return chances


def _long_gates(given: object) -> tuple[tuple[float, float], ...]:
    keys = "longer_than", "factor"
    steps = [
        _section("long_gates", s, keys) for s in (given if isinstance(given, list) else [given])
    ]
    pairs = (tuple(number(key, step.get(key), 0) for key in keys) for step in steps)
    return tuple(sorted((length, factor) for length, factor in pairs))


def _stated(content: dict[str, Any]) -> _Stated:
    defaults = {key: seconds(key, content[key]) for key in TIMES if key in content}
    shares = Shares.biased(number("bias", content.get("bias", 1), 0))
    for name, value in _section("errors", content.get("errors", {}), _ERRORS).items():
        if isinstance(value, Mapping):
            chances = _channel(name, value)
            defaults[name], shares = (
                math.fsum(chances),
                shares._replace(**{name: shares_of(chances)}),
            )
        else:
            defaults[name] = chance(name, value)
    times = _section("durations", content.get("durations", {}), Durations._fields)
    if lacking := [name for name in Durations._fields if times and name not in times]:
        raise InputError(f"durations lacks {' and '.join(lacking)}.")
    if "gate" not in content:
        raise InputError(f'it needs its two-qubit gate, as gate = "cz": one of {", ".join(GATES)}.')
    flips = content.get("measurement_flips", "qubit")
    limit = content.get("parallel_gates")
    hardware = Hardware(
        gate=choice("gate", str(content["gate"]).lower(), GATES),
        native_x=flag("x_basis", content.get("x_basis", False)),
        erased=number("erased", content.get("erased", 0), 0, 1),
        shares=shares,
        flips_result=choice("measurement_flips", flips, ("qubit", "result")) == "result",
        blocks_end_layers=flag("blocks_end_layers", content.get("blocks_end_layers", False)),
        parallel_gates=None if limit is None else integer("parallel_gates", limit, 1),
        long_gates=_long_gates(content.get("long_gates", [])),
        durations=Durations(**{key: seconds(f"durations.{key}", t) for key, t in times.items()}),
    )
    return _Stated(defaults, hardware)


def _completed(rows: list[TableRow], defaults: Mapping[str, float]) -> list[TableRow]:
    """Each with the defaults, and so with every value that any row of its kind has."""
    filled = {key for row in rows if len(row.qubits) == 1 for key in row.values}
    filled |= {"x", "y"} if filled & {"x", "y"} else set()
    for row in rows:
        needed = filled if len(row.qubits) == 1 else {"two_qubit"}
        if lacking := sorted(needed - row.values.keys() - defaults.keys()):
            raise InputError(f"{row.where}: {lacking[0]} is empty, and the device has no default.")
    return [row._replace(values={**defaults, **row.values}) for row in rows]


def _qubit(where: str, values: Mapping[str, float], p: float) -> Qubit:
    t1, t2 = map(values.get, TIMES)
    require_coherence(where, t1, t2)
    relaxation = 1 / (t1 * p) if t1 else 0.0
    one_qubit, idle, reset, measure = (values.get(key, 0) / p for key in CHANCES)
    place = (values["x"], values["y"]) if "x" in values else None
    dephasing = 1 / (t2 * p) if t2 else relaxation / 2
    return Qubit(one_qubit, idle, reset, measure, relaxation, dephasing, place)


def _hardware(stated: _Stated, rows: list[TableRow], table: str) -> tuple[Hardware, float]:
    """With its mean two-qubit error, of which all rates are multiples."""
    defaults, given = stated.defaults, {key for row in rows for key in row.values}
    if lacking := [key for key in _NEEDED if key not in given | defaults.keys()]:
        raise InputError(f"errors lacks {' and '.join(lacking)}. Write 0 for what is perfect.")
    rows = _completed(rows, defaults)
    pairs = {(r.qubits[0], r.qubits[1]): r.values["two_qubit"] for r in rows if len(r.qubits) == 2}
    if not (p := float(f"{fmean(pairs.values() or [defaults['two_qubit']]):.12g}")):
        raise InputError("two_qubit is 0, so no p can scale this device. Use custom(two_qubit=0).")
    usual = _qubit("its defaults", defaults, p)
    qubits = {r.qubits[0]: _qubit(r.where, r.values, p) for r in rows if len(r.qubits) == 1}
    columns = zip(*(qubit[:-1] for qubit in qubits.values() or [usual]), strict=True)
    rates: dict[str, Any] = dict(zip(Qubit._fields, map(fmean, columns), strict=False))
    rates |= {key: defaults.get(key, 0) / p for key in ("wait", "unpaired", "after_measure")}
    if bool(rates["dephasing"]) != any(stated.hardware.durations):
        raise InputError("T1 and T2 act through the durations, so give both or neither.")
    if rows:
        has_others = given - {"two_qubit", "x", "y"} <= defaults.keys()
        rates["calibration"] = Calibration(
            table,
            tuple(qubits.items()),
            tuple((pair, rate / p) for pair, rate in pairs.items()),
            usual if has_others else None,
            defaults["two_qubit"] / p if "two_qubit" in defaults else None,
        )
    return replace(stated.hardware, **rates), p


def _digest(stated: _Stated, rows: list[TableRow]) -> str:
    """Of the values, so that comments, spelling and the order of rows do not count."""
    default, fields = vars(Hardware()), vars(stated.hardware).items()
    settings = sorted((key, value) for key, value in fields if value != default[key])
    values = [
        (qubits, sorted((key, f"{value:.12g}") for key, value in each.items()))
        for qubits, each in [((), stated.defaults), *((row.qubits, row.values) for row in rows)]
    ]
    return hashlib.sha256(repr((settings, values)).encode()).hexdigest()[:12]


@MODELS.register
def device(file: PathLike, content: str | None = None) -> NoiseModel:
    """A device as its TOML file and its table of qubits and pairs describe it.

    p is its mean two-qubit error, and scales all its noise. `content` is the digest that results
    record; a file that no longer has it is refused.
    """
    text = read_text(file)
    try:
        given = _section("the device", tomllib.loads(text), _KEYS)
        stated, table = _stated(given), given.get("table")
        with relative_to(locate(file).parent):
            rows = [] if table is None else read_table(table)
        hardware, own_p = _hardware(stated, rows, str(table))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f'{file} is not valid TOML: {error}. A unit needs quotes: "85 us".'
        ) from None
    except InputError as error:
        raise type(error)(f"The device {file}: {error}") from None
    if content not in (None, digest := _digest(stated, rows)):
        raise InputError(
            f"{file} or its table has been edited since it had the content {content}. Write "
            f'device("{file}") for what it is now.'
        )
    model = GateNoise(hardware)
    model.spec = write_call("device", {"file": os.fspath(file), "content": digest})
    model.own_p, model.max_p = own_p, max(model.max_p, own_p)
    if hardware.calibration or hardware.long_gates:
        model.caveat = BY_MEANS
    return model
