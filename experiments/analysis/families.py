"""Splitting rows into families, within which they differ in size and strength alone.

A key follows from the size, the strength or both if it changes exactly when they do, as a qubit
count or a file's name does. A key that is scattered over a single scan, as a machine's name may be,
splits nothing either. Any other key splits the rows. The key that leaves the most complete scans
goes first, since a qubit count follows from the size only once the style is fixed.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple, TypeAlias, TypeVar

T = TypeVar("T")
Value: TypeAlias = float | str | None

# These may level off as the size grows.
_MEASURES_OF_SIZE = {"n", "k", "q", "qubits", "num_qubits", "r", "rounds", "weight"}
_FULL_GRID = 0.75  # The share of its places.


class Row(NamedTuple):
    index_in_file: int
    size: float
    p: float
    values: Mapping[str, Value]  # Of the other keys.


@dataclass(frozen=True)
class Family:
    rows: Sequence[Row]
    rules: Mapping[str, str]  # What the rows were split by, such as {"r": "3d"}.


def gathered(items: Iterable[T], key: Callable[[T], Hashable]) -> list[list[T]]:
    classes = defaultdict(list)
    for item in items:
        classes[key(item)].append(item)
    return list(classes.values())


def written(value: Value) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _template(value: Value) -> str:
    return re.sub(r"\d+(\.\d+)?([eE]-?\d+)?", "#", value) if isinstance(value, str) else "#"


def _sizes(rows: Iterable[Row]) -> int:
    return len({row.size for row in rows})


def _strengths(rows: Iterable[Row]) -> int:
    return len({row.p for row in rows})


def _is_scattered(key: str, rows: Sequence[Row]) -> bool:
    """Whether the rows fill one grid, each place once, and the key's values are strewn over it.

    Two experiments would each have sizes or strengths of their own. Rounds of d in one and 3d in
    the other change along both axes too, but then a value does not recur at other sizes.
    """
    sizes, strengths = _sizes(rows), _strengths(rows)
    places = len({(row.size, row.p) for row in rows})
    if places < len(rows) or places < _FULL_GRID * sizes * strengths or sizes < 2 or strengths < 3:
        return False
    by_size, by_p = (
        sum(len({row.values.get(key) for row in own}) > 1 for own in gathered(rows, axis))
        for axis in (attrgetter("size"), attrgetter("p"))
    )
    by_value = gathered(rows, lambda row: row.values.get(key))
    recurring = sum(len(own) for own in by_value if _sizes(own) > 1 and _strengths(own) > 1)
    return 2 * by_size > sizes and by_p > 1 and recurring > _FULL_GRID * len(rows)


def _follows(key: str, rows: Sequence[Row]) -> bool:
    values = [row.values.get(key) for row in rows]
    if (count := len(set(values))) == 1 or _is_scattered(key, rows):
        return True
    kinds = gathered(rows, lambda row: _template(row.values.get(key)))
    if None in values or (
        len(kinds) > 1 and all(_sizes(k) > 1 and _strengths(k) > 1 for k in kinds)
    ):
        return False
    for causes in ([r.size for r in rows], [r.p for r in rows], [(r.size, r.p) for r in rows]):
        if len(set(causes)) == len(set(zip(causes, values, strict=True))) == count:
            return True
    if key not in _MEASURES_OF_SIZE or any(isinstance(value, str) for value in values):
        return False
    by_value = gathered(rows, lambda row: row.values[key])
    is_function = sum(map(_sizes, by_value)) == _sizes(rows)
    return is_function and sum(_sizes(own) > 1 for own in by_value) < 2


def _readings(row: Row, key: str) -> list[str]:
    """The value as it is, then in terms of the size, then in terms of the strength."""
    value = row.values.get(key)
    if not isinstance(value, int | float):
        return [written(value), *[_template(value) if value else "None"] * 3]
    factor, offset = f"{value / row.size:.6g}", f"{value - row.size:+.6g}"
    return [written(value), f"{factor}d", f"d{offset}", f"{value / row.p:.6g}p" if row.p else "0p"]


def _rules(key: str, rows: Sequence[Row]) -> list[str]:
    """For each row its value, or else a rule such as 3d, if rules make fewer classes."""
    readings = [_readings(row, key) for row in rows]
    members = defaultdict(list)
    for row, own in zip(rows, readings, strict=True):
        for kind, reading in enumerate(own):
            members[kind, reading].append(row)
    spans = {name: (_sizes(own), _strengths(own)) for name, own in members.items()}

    def best(own: list[str]) -> str:
        by_size = max(range(3), key=lambda kind: spans[kind, own[kind]][0])
        by_strength = spans[3, own[3]][1] > spans[0, own[0]][1]
        return own[by_size or (3 if by_strength else 0)]

    plain, ruled = [own[0] for own in readings], list(map(best, readings))
    return ruled if 1 < len(set(ruled)) < len(set(plain)) else plain


def _classes(key: str, rows: Sequence[Row]) -> dict[str, list[Row]]:
    classes = defaultdict(list)
    for row, rule in zip(rows, _rules(key, rows), strict=True):
        classes[rule].append(row)
    return classes


def _in_scans(rows: Sequence[Row]) -> int:
    """The rows in scans of p, times the number of those scans; and the rows in scans of size."""
    of_p = [own for own in gathered(rows, lambda row: row.size) if _strengths(own) > 1]
    of_size = [own for own in gathered(rows, lambda row: row.p) if _sizes(own) > 1]
    return sum(map(len, of_p)) * len(of_p) + sum(map(len, of_size))


def _completeness(classes: Mapping[str, list[Row]]) -> tuple[int, int, object]:
    """Ties are settled by the places of the rows, so that a key's name has no say."""
    places = sorted(sorted((row.size, row.p) for row in own) for own in classes.values())
    return sum(map(_in_scans, classes.values())), -len(classes), places


def split(rows: Sequence[Row], keys: Sequence[str], *, by_all: bool = False) -> Iterator[Family]:
    """With `by_all`, every one of `keys` splits, whether or not it follows."""
    pending = [Family(rows, {})]
    while pending:
        family = pending.pop()
        loose = (
            k for k in keys if (k not in family.rules if by_all else not _follows(k, family.rows))
        )
        options = {key: _classes(key, family.rows) for key in loose}
        options = {key: classes for key, classes in options.items() if len(classes) > 1}
        if not options:
            yield family
            continue
        key = max(options, key=lambda name: _completeness(options[name]))
        pending += [Family(own, {**family.rules, key: rule}) for rule, own in options[key].items()][
            ::-1
        ]
