"""Writing Stim text, which is far quicker than appending to a circuit, and keeps every digit."""

import re
from collections.abc import Sequence

import stim

ANNOTATIONS = {"DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS", "SHIFT_COORDS", "MPAD"}
_FIELDS = re.compile(r"(?P<name>\w+(?:\[[^\]]*\])?)(?:\([^)]*\))? ?(?P<targets>.*)", re.DOTALL)


def _fields(item: stim.CircuitInstruction) -> re.Match[str]:
    fields = _FIELDS.fullmatch(str(item))
    assert fields is not None
    return fields


def targets_of(item: stim.CircuitInstruction) -> str:
    return _fields(item)["targets"]


def line(item: stim.CircuitInstruction, rates: Sequence[float] | None = None) -> str:
    """An instruction with its tag, and with its own rates or these. Stim would round them."""
    rates = item.gate_args_copy() if rates is None else rates
    if not rates or not (item.name == "MPAD" or stim.gate_data(item.name).is_noisy_gate):
        return str(item)
    return f"{_fields(item)['name']}({_written(rates)}) {targets_of(item)}"


def _written(rates: Sequence[float]) -> str:
    return ", ".join(f"{rate:.15g}" for rate in rates)


def channel(name: str, rates: Sequence[float], targets: str) -> list[str]:
    """The line for a noise channel, or none if it would do nothing."""
    return [f"{name}({_written(rates)}) {targets}"] if any(rates) and targets else []


def is_channel(item: stim.CircuitInstruction) -> bool:
    """Whether it is noise, and no operation. Heralded noise writes to the record, too."""
    gate = stim.gate_data(item.name)
    operates = gate.is_reset or (gate.produces_measurements and "HERALDED" not in item.name)
    return bool(gate.is_noisy_gate and not operates)


def repeated(tag: str, count: int, body: list[str]) -> list[str]:
    escaped = str(stim.CircuitInstruction("TICK", tag=tag)).removeprefix("TICK")
    return [f"REPEAT{escaped} {count} {{", *body, "}"]


def exact_lines(circuit: stim.Circuit) -> list[str]:
    """Its text, with every digit of each rate."""
    lines = []
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            lines += repeated(item.tag, item.repeat_count, exact_lines(item.body_copy()))
        else:
            lines.append(line(item))
    return lines
