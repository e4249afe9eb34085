"""The limits on circuits and error models.

Stim parses nested loops by recursion, and its counts wrap at 2^64. So the text is checked first,
and only then are Stim's counts believed.
"""

import math
import re
import warnings
from typing import TypeAlias

import stim

from homqec.core.errors import InputError, TooLargeError, count_text, shorten

Source: TypeAlias = stim.Circuit | stim.DetectorErrorModel  # Of shots.

MAX_NESTING = 100
MAX_REPEATS = 2_000_000  # Of one line, by all the loops around it.
MAX_LOOPED_WORDS = 1_000_000_000  # Names, arguments and targets, with the loops written out.
MAX_DETECTORS = 2_000_000
MAX_OBSERVABLES = 100_000
MAX_QUBITS = 1_000_000
MAX_MEASUREMENTS = 20_000_000
MAX_ERRORS = 10_000_000  # Written out at once.
MAX_FOLDED_ERRORS = 50_000_000

_FEWER_ROUNDS, _RENUMBER = "Use fewer rounds.", "Number them from 0, without gaps."
_LONGEST_NUMERAL = 30
# These match the text in lower case. An open bracket takes its line, which keeps a search linear.
_TAG_OR_COMMENT = re.compile(r"\[[^\]\n]*\]?|#.*")
_NO_QUBITS = re.compile(r"\([^)\n]*\)?|repeat\s*\d*")
_BRACE = re.compile(r"[{}]")
_REPEAT = re.compile(r"repeat\s*(\d+)\s*$")
_SHIFT = re.compile(r"shift_detectors(?:\([^)\n]*\)?)?[^\S\n]*(\d*)")
# An error that does nothing; an identity with a tag that is not homqec's; a tag that names a
# process outside Stim's Pauli noise and Clifford gates.
_UNSIMULATED = re.compile(
    r"^[^\S\n]*(?:II?_ERROR(?:\[[^\]\n]*\]|(?=\(.*[1-9].*\)))"
    r"|II?\[(?!noiseless\]|data_noise\])[^\]\n]+\]"
    r"|\w+\[(?:T|[^\]\n]*(?:leak|loss|lost|seep|R_[XYZ]\()[^\]\n]*)\])",
    re.MULTILINE | re.IGNORECASE,
)
_INCLUDED = re.compile(r"observable_include\(([^)\n]*)")


def _require(count: int, most: int, what: str, cure: str) -> None:
    if count > most:
        amount = count_text(count) if count < 10**_LONGEST_NUMERAL else "over 10^29"
        raise TooLargeError(f"{what.format(amount)}; the limit is {most:,}. {cure}")


def _value(numeral: str) -> int:
    digits = numeral.lstrip("0") or "0"
    return int(digits) if len(digits) <= _LONGEST_NUMERAL else int(10**_LONGEST_NUMERAL)


def _count_up_to(pattern: str, text: str) -> int:
    """One more than the largest index that the pattern finds."""
    return max((_value(numeral) + 1 for numeral in re.findall(pattern, text)), default=0)


def _included_observables(text: str) -> int:
    """A circuit numbers them by an argument, which may be written as 2e7."""
    largest = -1.0
    for argument in set(_INCLUDED.findall(text)):
        try:
            largest = max(largest, min(float(argument), 10.0 ** (_LONGEST_NUMERAL + 1)))
        except ValueError:
            continue  # Stim says what is wrong with it.
    return math.floor(largest) + 1


def _require_short_loops(bare: str) -> None:
    repeats, words, shift, start = [1], 0, 0, 0
    for brace in _BRACE.finditer(bare + "}"):
        lines, start = bare[start : brace.start()], brace.end()
        shift += repeats[-1] * sum(map(_value, _SHIFT.findall(lines)))
        _require(shift, MAX_DETECTORS, "Detectors are shifted by {} or more", _FEWER_ROUNDS)
        if repeats[-1] > 1:
            words += repeats[-1] * len(lines.split())
            _require(words, MAX_LOOPED_WORDS, "The loops come to {} words or more", _FEWER_ROUNDS)
        if brace[0] == "{":
            times = _REPEAT.search(lines, lines.rfind("\n") + 1)
            repeats.append(repeats[-1] * max(_value(times[1]) if times else 1, 1))
            if len(repeats) - 1 > MAX_NESTING:
                raise TooLargeError(f"Loops are nested deeper than the limit of {MAX_NESTING}.")
            _require(repeats[-1], MAX_REPEATS, "A loop's body is repeated {} times", _FEWER_ROUNDS)
        elif len(repeats) > 1:
            repeats.pop()


def require_text_limits(text: str, *, is_model: bool) -> None:
    """Those limits that need no parsing. Within them, Stim can parse the text and count it."""
    bare = text.lower()
    if "[" in bare or "#" in bare:
        bare = _TAG_OR_COMMENT.sub("", bare)
    _require_short_loops(bare)
    # Only long numerals are looked at, of which an ordinary file has none.
    if is_model:
        observables = _count_up_to(r"l(\d{6,})", bare)
        detectors = _count_up_to(r"d(\d{7,})", bare)
        _require(detectors, MAX_DETECTORS, "There are {} detectors or more", _RENUMBER)
    else:
        observables = _included_observables(bare)
        qubits = _count_up_to(r"\d{7,}", _NO_QUBITS.sub(" ", bare))
        _require(qubits, MAX_QUBITS, "There are {} qubits", _RENUMBER)
    _require(observables, MAX_OBSERVABLES, "There are {} observables", _RENUMBER)


def require_count_limits(source: Source) -> None:
    """For a source whose loops are within their limits."""
    _require(source.num_detectors, MAX_DETECTORS, "There are {} detectors", _FEWER_ROUNDS)
    _require(source.num_observables, MAX_OBSERVABLES, "There are {} observables", _RENUMBER)
    if isinstance(source, stim.Circuit):
        count = source.num_measurements
        _require(count, MAX_MEASUREMENTS, "There are {} measurements", _FEWER_ROUNDS)
    else:
        _require(source.num_errors, MAX_FOLDED_ERRORS, "There are {} errors", _FEWER_ROUNDS)


def checked_text(source: Source) -> str:
    """Stim's text of it, without tags, if it is within the limits."""
    text = str(source.without_tags())
    if isinstance(source, stim.Circuit):
        require_text_limits(text, is_model=False)
    elif "{" in text or "shift" in text:
        _require_short_loops(text)
    require_count_limits(source)
    return text


def warn_of_unsimulated(circuit: stim.Circuit | str) -> None:
    """Other simulators read leakage, loss or rotations from instructions that Stim passes over."""
    found = _UNSIMULATED.findall(str(circuit))
    if kinds := list(dict.fromkeys(kind.strip() for kind in found)):
        warnings.warn(
            f"The circuit's {', '.join(map(shorten, kinds[:3]))}{' and others' * (len(kinds) > 3)} "
            "will not be simulated: Stim gives these tags and placeholders no meaning. Error "
            "models, rates and distances are those of the circuit without them.",
            stacklevel=3,
        )


def parse_source(text: str, *, is_model: bool) -> Source:
    """The circuit or error model that a user's text describes."""
    require_text_limits(text, is_model=is_model)
    try:
        source = stim.DetectorErrorModel(text) if is_model else stim.Circuit(text)
    except (ValueError, IndexError) as error:
        kind = "detector error model" if is_model else "circuit"
        raise InputError(f"it is not a Stim {kind}: {str(error).splitlines()[0]}") from None
    require_count_limits(source)
    if not is_model:
        warn_of_unsimulated(text)
    return source
