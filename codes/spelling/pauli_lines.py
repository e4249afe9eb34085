"""The lines of a text that hold Pauli strings, without their comments, labels and brackets."""

import re
import warnings

from homqec.codes.css import MAX_QUBITS, require_entries
from homqec.codes.spelling.markup import TENSOR
from homqec.codes.spelling.words import GAP
from homqec.core.errors import InputError, TooLargeError, shorten

SIGN = r"[+-]?i(?=[IXYZ_])|[+-]"  # A small i before a capital is a phase, as Stim writes it.
FACTOR = re.compile(r"([IXYZixyz])_?(\d+)")

_PLAIN = re.compile(r"[+-]?[IXYZ_]+|[IXYZ][IXYZ ]*[IXYZ]|[01][01 ,]*")
_WELL_FORMED = re.compile(rf"(?:[IXYZixyz](?:_?\d+)?|[-+_.*\s,;&|{TENSOR}])*")
_BRACKETED_INDEX = re.compile(r"(?<=[A-Za-z])_?(?:\{(\d+)\}|\((\d+)\)|\[(\d+)\])")
_POWER = re.compile(rf"([IXYZ])\s*\^\s*(?:\{{\s*{TENSOR}\s*(\d+)\s*\}}|{TENSOR}\s*(\d+))")
_WORD = r"(?=[a-zA-Z]{0,30}[a-hj-w])[a-zA-Z]{2,30}"
_LABEL = re.compile(
    rf"(?:^\s*(?:[XZ][ -])?(?:{_WORD} ){{1,6}}|(?<![^\s,;\[({{<]))"
    r"(?P<name>[^\s,;=:&\[({<][^\s,;=:&]{0,40})[\s&]{0,20}(?::=|[=:])[ &]*"
)
_FIRST_CELL = re.compile(
    r"\s*(?P<name>(?:[A-HJ-Wa-hj-w][a-z]{0,12}_?[XZ]?_?\d+|\\(?:bar|overline)\W?[XZ]\S{0,9}"
    r"|[XZ]_?L\d*))(?:\s*[&,;|]\s*|\s+)"
)
_ROW_NUMBER = re.compile(r"\s*\(?(\d{1,6})(?:[.)]?\s+|\s*[,;&|])[\s&|]*")
LOGICAL_LABEL = re.compile(
    r"(?i:logical)|\\bar|\\overline|[XZ](?:\u0304|\u0305|_?bar)|\b(?:[XZ]_?\{?L|[Ll]_?[XZxz])[_}\d]*\b"
)


def _expanded(line: str) -> str:
    """X^{⊗3} as XXX."""
    counts = [int((one or other)[:9]) for _, one, other in _POWER.findall(line)]
    if sum(counts) > MAX_QUBITS:
        raise TooLargeError(f"{shorten(line)} has more than {MAX_QUBITS:,} qubits.")
    return _POWER.sub(lambda found: found[1] * int(found[2] or found[3]), line)


def _unbracketed(line: str) -> list[str]:
    """A list of lists has a generator in each."""
    line = re.sub(r"""(?<=["'])\s+(?=["'])""", ",", line.strip())
    fragments = re.split(r"[\])}]\s*,?\s*[\[({]", line)
    bare = (re.sub(r"[\[\](){}<>\"']", "", fragment).strip() for fragment in fragments)
    return [re.sub(r"([+-])(?:1\s*\*|1(?=\s))?\s*", r"\1", fragment) for fragment in bare]


def _is_string(name: str) -> bool:
    name = name.strip("\"'")
    return bool(_WELL_FORMED.fullmatch(name)) and len(re.findall("[IXYZ]", name)) > 1


def _labelled(line: str) -> list[tuple[str, str]]:
    """Each label, with the text after it."""
    fragments, label, start = [], "", 0
    if (first := _FIRST_CELL.match(line)) and not line[first.end() :].startswith(("=", ":")):
        label, start = first[0], first.end()
    for found in _LABEL.finditer(line, start) if "=" in line or ":" in line else ():
        if not _is_string(found["name"]):
            fragments.append((label, line[start : found.start()]))
            label, start = found[0], found.end()
    return [*fragments, (label, line[start:])]


def _without_list_marks(lines: dict[int, str]) -> dict[int, str]:
    """Row numbers must count up, and a bullet must stand before every line."""
    own = {number: line for number, line in lines.items() if re.search("[XYZ]", line)}
    marks = {number: mark for number, line in own.items() if (mark := _ROW_NUMBER.match(line))}
    counted = [int(mark[1]) for mark in marks.values()]
    if len(marks) > 1 and counted in (list(range(len(marks))), list(range(1, len(marks) + 1))):
        return lines | {number: lines[number][mark.end() :] for number, mark in marks.items()}
    if own and all(re.fullmatch(r"\s*[*•] +[^\s*]{2,}\s*", line) for line in own.values()):
        return lines | {number: line.lstrip()[1:] for number, line in own.items()}
    return lines


def _is_well_formed(fragment: str) -> bool:
    return bool(_WELL_FORMED.fullmatch(fragment) and re.search(r"[IXYZixyz_.*]", fragment))


def _is_damaged(fragment: str, neighbour: str) -> bool:
    """Whether what is no generator looks too much like one to be passed over."""
    letters = len(re.findall("[IXYZ]", fragment))
    strays = len(re.findall(rf"[^-+IXYZ_.*\s,;&|{TENSOR}]", fragment))
    if (letters and strays <= max(1, letters // 3)) or len(re.findall(r"[XYZ]_?\d", fragment)) > 1:
        return True
    size = len(re.findall("[IXYZ_.*]", neighbour))
    runs = re.findall(r"[IXYZ_*](?:[\s,&]*[IXYZ_*])+", fragment)
    return any(len(GAP.sub("", run)) >= size > 1 for run in runs)


def _side(label: str) -> str | None:
    """Of a logical operator, "lx" or "lz", if its label says which."""
    letters = set(re.findall("[xyz]", label.lower()))
    return f"l{letters.pop()}" if letters in ({"x"}, {"z"}) else None


def _fragments(text: str) -> tuple[list[tuple[int, str, str]], list[tuple[str, str]]]:
    """The line number, the line and the text of each fragment that is no logical operator; and
    the label and the text of each that is a logical X or Z.
    """
    uncommented = (re.split("[#%]|//", line, maxsplit=1)[0] for line in text.split("\n"))
    lines = {
        number: _BRACKETED_INDEX.sub(lambda m: f"_{m[1] or m[2] or m[3]}", line)
        for number, line in enumerate(uncommented, 1)
    }
    fragments, logicals, size = [], [], 0
    for number, line in _without_list_marks(lines).items():
        if _PLAIN.fullmatch(line):
            fragments.append((number, line, line))
            continue
        if re.fullmatch(r"[\s|:]*[-=]{2}[-=\s|:+]*", line):  # A rule across a table.
            continue
        size += len(expanded := _expanded(line))
        require_entries("Pauli strings, counting identities too,", size // 50)
        for label, rest in _labelled(expanded):
            own = [fragment for fragment in _unbracketed(rest) if GAP.sub("", fragment)]
            if not LOGICAL_LABEL.search(label):
                fragments += [(number, line, fragment) for fragment in own]
            elif own and all(map(_is_well_formed, own)) and not rest.lstrip().startswith("["):
                if _side(label):
                    logicals += [(label, fragment) for fragment in own]
                    continue
                warnings.warn(
                    f"{shorten(label.strip(' &=:,'))} on line {number} is read as a logical "
                    "operator, and left out. Those labelled X_L or Z_L are used.",
                    stacklevel=2,
                )
            else:
                fragments.append((number, line, label + rest))
    return fragments, logicals


def labelled_logicals(text: str) -> dict[str, list[str]]:
    """The strings of "lx" and "lz", by the numbers in their labels and then as they are written."""
    if not LOGICAL_LABEL.search(text):
        return {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Reading the generators gives these.
        labelled = _fragments(text)[1]
    labelled.sort(key=lambda pair: [int(digits) for digits in re.findall(r"\d+", pair[0])])
    sides: dict[str, list[str]] = {}
    for label, fragment in labelled:
        sides.setdefault(str(_side(label)), []).append(fragment)
    return sides


def holds_strings(text: str) -> bool:
    """Whether the first lines are Pauli strings rather than the rows of a matrix."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = _fragments("\n".join(text[:200_000].split("\n")[:200]))[0]
    fragments = [fragment for _, _, fragment in found]
    rows = [fragment for fragment in fragments if re.fullmatch(r"[-+\d\s.,;&|eE]+", fragment)]
    strings = [p for p in fragments if _is_well_formed(p) and re.search("[XYZxyz]", p)]
    if not rows:
        return bool(strings) or any(re.search("[IXYZ_]{2}", fragment) for fragment in fragments)
    return len(strings) > len(rows) or (len(strings) == len(rows) and fragments[-1] in strings)


def generator_lines(text: str, titles: bool) -> list[str]:
    fragments = _fragments(text)[0]
    good = [fragment for _, _, fragment in fragments if _is_well_formed(fragment)]
    if not (titles and good):
        return [fragment for _, _, fragment in fragments]
    kept: list[str] = []
    heading = None
    for number, line, fragment in fragments:
        if _is_well_formed(fragment) or _is_damaged(fragment, good[-1]):
            if heading:
                raise InputError(
                    f"{heading} stands among the generators. Start it with # if the strings "
                    "below it are generators too, or else delete them."
                )
            kept.append(fragment)
            continue
        names_checks = re.search("(?i)stabili|check|generator|[XZ].type", fragment)
        if kept and (LOGICAL_LABEL.search(fragment) or not names_checks):
            heading = heading or f"line {number}, {shorten(line)},"
        elif re.fullmatch(r"(?i)\W*logical(?:s| [XZ]| operators?)\W*", line):
            heading = f"line {number}, {shorten(line)},"
        what = "a note" if kept else "a title"
        warnings.warn(f"Line {number}, {shorten(line)}, is read as {what}.", stacklevel=2)
    return kept
