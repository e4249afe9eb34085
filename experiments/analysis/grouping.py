"""Deciding each point's size and strength, its curve, and the family that the curve belongs to."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from homqec.core.errors import InputError, shorten, unknown
from homqec.experiments.analysis.families import Family, Row, Value, gathered, split, written
from homqec.experiments.analysis.measurements import BY_SWEEP, Measurement
from homqec.experiments.plan.file_names import BOOKKEEPING, split_name
from homqec.experiments.plan.labels import FROM_FILE, Label, as_number, is_own
from homqec.experiments.store.counts import Total

# In falling order of preference, and in any case.
_SIZES = "d distance code_distance dist l size lattice_size code_size diameter diam width"
_STRENGTHS = (
    "p physical_error_rate error_rate p_phys p_physical p_err p_error per noise_strength noise "
    "noise_rate physical_error_probability error_probability error_prob probability prob strength"
)


@dataclass(frozen=True)
class Keys:
    """What the user says of the metadata. Whatever is None is worked out."""

    size: str | None = None
    p: str | None = None
    group_by: tuple[str, ...] | None = None

    @staticmethod
    def of(size: str | None, p: str | None, group_by: str | Sequence[str] | None) -> "Keys":
        listed = [group_by] if isinstance(group_by, str) else group_by
        for key in (size, p, *(listed or ())):
            if not isinstance(key, str | None):
                raise InputError(
                    f"size, p and group_by name keys of the metadata, not {shorten(key)}."
                )
        names = [name.strip() for key in listed or () for name in key.split(",")]
        return Keys(size, p, None if listed is None else tuple(filter(None, names)))


def _flattened(metadata: object, prefix: str = "") -> dict[str, Value]:
    """Nested keys are joined by dots, and a text such as "d=5,p=0.01" counts as its labels too."""
    items = metadata.items() if isinstance(metadata, Mapping) else [("metadata", metadata)]
    values: dict[str, Value] = {}
    inner: dict[str, Value] = {}
    for key, value in items:
        if isinstance(value, Mapping):
            values |= _flattened(value, f"{prefix}{key}.")
        elif isinstance(value, str) and "=" in value and "(" not in value:
            labels, values[prefix + key] = split_name(value)
            inner |= _flattened(labels)
        elif value is not None:
            number = as_number(value)
            text = value if isinstance(value, str) else json.dumps(value)
            values[prefix + key] = text if number is None else number
    return inner | values


def file_labels(metadata: Mapping[str, object]) -> dict[str, object]:
    """A ready-made file's stored metadata, with what earlier releases misread put right."""
    if metadata.get("circuit_digest"):
        return dict(metadata)
    from homqec.experiments.legacy.first_labels import whole_labels
    from homqec.experiments.legacy.last_word_keys import with_whole_keys

    return whole_labels(with_whole_keys(metadata))


@dataclass(frozen=True)
class _Described:
    total: Total
    label: Label
    values: Mapping[str, Value]
    base: str  # Rows that differ in this are never one family.
    is_built: bool  # From a code in a sweep, which says what its family is.

    @staticmethod
    def of(total: Total) -> "_Described":
        metadata, label = total.metadata, Label.from_json(total.metadata)
        if not is_own(metadata):
            return _Described(
                total, label, _flattened(metadata), json.dumps([total.decoder]), False
            )
        base = label.group_key(total.decoder)
        if label.noise != FROM_FILE:
            return _Described(total, label, _flattened(metadata), base, True)
        metadata = file_labels(metadata)
        labels = {key: value for key, value in metadata.items() if key not in BOOKKEEPING}
        values = {"name": split_name(str(label.code))[1], **_flattened(labels)}
        base = replace(label, basis=None).group_key(total.decoder)
        return _Described(total, Label.from_json(metadata), values, base, False)


def _recognised(spellings: str, rows: Sequence[_Described], most: float) -> str | None:
    """The first usual key that varies among these rows, or else the first that they have."""
    names = spellings.split()
    numeric = [
        key
        for key in rows[0].values
        if any(isinstance(v := row.values[key], int | float) and 0 <= v <= most for row in rows)
    ]
    numeric.sort(
        key=lambda key: (key not in names, key)
    )  # A config's key p goes before a name's P.
    exact = [key for name in names for key in numeric if key.lower().rpartition(".")[2] == name]
    # Such as code_d, but only if nothing else could be the size.
    endings = ("_d", "_distance") if "d" in names and not exact else ()
    guessed = [key for key in numeric if key.lower().endswith(endings)]
    varying = [key for key in exact + guessed if len({row.values.get(key) for row in rows}) > 1]
    return next(iter(varying + exact), None)


def _axes(rows: Sequence[_Described], keys: Keys) -> Iterator[tuple[int, str | None, str | None]]:
    """Each row's keys for size and strength. Joined files may spell them differently."""

    def layout(index: int) -> tuple[object, ...]:
        row = rows[index]
        return row.is_built, *sorted((k, isinstance(v, str)) for k, v in row.values.items())

    for alike in gathered(range(len(rows)), layout):
        own = [rows[index] for index in alike]
        size = keys.size or ("d" if own[0].is_built else _recognised(_SIZES, own, float("inf")))
        p = keys.p or _recognised(_STRENGTHS, own, 1)
        yield from ((index, size, p) for index in alike)


def _require_known(keys: Keys, rows: Sequence[_Described]) -> None:
    known = {key for row in rows for key in row.values}
    for key in (keys.size, keys.p, *(keys.group_by or ())):
        if key is not None and key not in known | {"decoder"} and rows:
            raise unknown("key of the metadata", key, known)
    for key in filter(None, (keys.size, keys.p)):
        if rows and all(as_number(row.values.get(key)) is None for row in rows):
            raise InputError(f"The key {key} holds no numbers, so it is no size or strength.")


def _explained(family: Family, axes: str, keys: Keys, differing: Sequence[str]) -> tuple[str, str]:
    """A family's name, and how it was found."""
    seen = {key: {row.values.get(key) for row in family.rows} for key in differing}
    fixed = {key: written(*values) for key, values in seen.items() if len(values) == 1}
    shown = {
        key: text for key, text in fixed.items() if text not in ("None", "") or key in family.rules
    }
    name = ", ".join(f"{key}={text}" for key, text in sorted({**family.rules, **shown}.items()))
    others = ", ".join(key for key in differing if key not in fixed and key not in family.rules)
    notes = [axes, f"split by {', '.join(sorted(family.rules))}" if family.rules else "not split"]
    if others:
        how = (
            "taken to follow from size and strength"
            if keys.group_by is None
            else "pooled, as asked"
        )
        notes.append(f"{others} {how}")
    return name, "; ".join(notes)


def _unplaced(row: _Described, label: Label) -> Measurement:
    """A row without a size or a strength is a curve of its own."""
    own = is_own(row.total.metadata)
    curve = str(label.code) if own else json.dumps(row.total.metadata)
    lacking = " or ".join(name for name, v in (("size", label.d), ("p", label.p)) if v is None)
    note = f"no {lacking} among the keys {', '.join(row.values)}; --size and --p name them"
    label = replace(label, sweep=label.sweep or "all")
    return Measurement(row.total, label, json.dumps([row.base, label.sweep]), curve, "", note)


def place(totals: Sequence[Total], keys: Keys | None = None) -> list[Measurement]:
    """A measurement for each total, in the same order."""
    keys, described = keys or Keys(), [_Described.of(total) for total in totals]
    _require_known(keys, described)
    placed: dict[int, Measurement] = {}
    rows, labels, axes = [], {}, {}
    for index, size_key, p_key in _axes(described, keys):
        row = described[index]
        size, p = (as_number(row.values.get(key or "")) for key in (size_key, p_key))
        label = replace(row.label, d=size if size and size > 0 else None, p=p)
        if row.is_built and size_key == "d" and keys.group_by is None:
            placed[index] = Measurement(row.total, label, row.base, str(label.code), "", BY_SWEEP)
        elif label.d is None or p is None:
            placed[index] = _unplaced(row, label)
        else:
            # With another size than the distance, the code's name [[n,k,d]] would be untrue.
            labels[index] = (
                label if row.label.d in (None, size) else replace(label, n=None, d_lower=None)
            )
            axes[index] = size_key, f"size {size_key}, strength {p_key}"
            used = (size_key, p_key)
            values = {k: v for k, v in row.values.items() if k not in used}
            rows.append(Row(index, label.d, p, values))

    names = sorted({key for row in rows for key in row.values})
    differing = [key for key in names if len({row.values.get(key) for row in rows}) > 1]
    for own in gathered(
        rows, lambda row: (described[row.index_in_file].base, axes[row.index_in_file])
    ):
        splitting = differing if keys.group_by is None else keys.group_by
        for family in split(own, splitting, by_all=keys.group_by is not None):
            size_key, axes_text = axes[family.rows[0].index_in_file]
            name, how = _explained(family, axes_text, keys, differing)
            for index, size, _, _ in family.rows:
                row, label = described[index], labels[index]
                label = replace(label, sweep=label.sweep or name or "all")
                group = json.dumps([row.base, axes_text, name])
                placed[index] = Measurement(
                    row.total, label, group, f"{size_key}={size:g}", name, how
                )
    return [placed[index] for index in range(len(totals))]
