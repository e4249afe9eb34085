"""LaTeX, Unicode and Python's wrappers, reduced to the plain text that they stand for."""

import re

TENSOR = "\N{CIRCLED TIMES}"

_SUPERSCRIPTS = str.maketrans("⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹", "-+0123456789")
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
_CHARACTERS = str.maketrans(
    dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}\N{HYPHEN}\N{NON-BREAKING HYPHEN}", "-")
    | dict.fromkeys("\N{MIDDLE DOT}\N{DOT OPERATOR}\N{ASTERISK OPERATOR}", "*")
    | dict.fromkeys("\xa0\N{THIN SPACE}\N{NARROW NO-BREAK SPACE}~", " ")
    | dict.fromkeys("\u2018\u2019\u201c\u201d`", "'")
    | dict.fromkeys("$\N{ZERO WIDTH SPACE}\ufeff", "")
    | {"\N{MULTIPLICATION SIGN}": "*", "⟨": "<", "⟩": ">", "\r": "\n"}
)
_FONT = re.compile(
    r"\\(?:math(?:tt|rm|sf|bf|it|cal)|text(?:tt|rm|bf|it)?|boldsymbol)\s*\{([^{}]*)\}"
)
_COMMANDS = [
    (re.compile(pattern), plain)
    for pattern, plain in (
        (r"\\\\(?:\[[\d.]+\w\w\])?[ \t]*(?=\n)", ""),
        (r"\\\\(?:\[[\d.]+\w\w\])?", "\n"),
        (r"\\begin\{(?:array|tabular)\}\s*\{[^{}]*\}|\\(?:begin|end)\{\w+\*?\}", ""),
        (r"\\(?:hline|(?:top|mid|bottom)rule|left\.?|right\.?|[bB]igg?[lr]?)(?![a-z])", ""),
        (r"\\[\[\]()]|\\(?=[{}_])", ""),
        (r"\\(?:q?quad|[,;:!]|[lr]angle)", " "),
        (r"\\otimes", TENSOR),
        (r"\\(?:cdot|times|ast)(?![a-z])", "*"),
        (r"\\(?:mid|vert)(?![a-z])", "|"),
        # In a Python string, the two backslashes that end a row have become one.
        (r"\\[ \t]*\n|\\(?=\s|$)", "\n"),
    )
]
_WRAPPER = re.compile(
    r"\b(?:\w{1,9}\.)?(?:PauliString|Pauli|array|[mM]atrix)(?=\()|,\s*dtype=[\w.]+"
)


def plain(text: str) -> str:
    """With `^` and `_` before what was raised or lowered, and a line for each row of a table."""
    text = text.replace("\r\n", "\n").translate(_CHARACTERS)
    if not text.isascii():
        text = re.sub(r"\^?([⁻⁺⁰¹²³⁴-⁹]+)", lambda m: f"^{{{m[1].translate(_SUPERSCRIPTS)}}}", text)
        text = re.sub("[₀-₉]+", lambda m: f"_{{{m[0].translate(_SUBSCRIPTS)}}}", text)
    if "\\" in text:
        text = _FONT.sub(r"\1", text)
        for pattern, replacement in _COMMANDS:
            text = pattern.sub(replacement, text)
    return _WRAPPER.sub("", text) if "(" in text else text
