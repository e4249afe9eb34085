"""The code families that specs may name."""

import os
import re
import warnings

from homqec.codes.css import CSSCode
from homqec.codes.stabilizers import Code, PauliCode
from homqec.core.errors import InputError, shorten
from homqec.core.files import PathLike, locate
from homqec.core.spec import Registry
from homqec.knots.diagram import LINKS

FAMILIES: Registry[Code] = Registry("code family", "toric(d=5)", nested={"link": LINKS})
family = FAMILIES.recording


def parse(text: str) -> Code:
    """The code that a spec describes. A bare file path means `load(path)`.

    >>> parse("homological_product(steane, steane)")
    <CSSCode homological_product(a=steane, b=steane): [[49,1]]>
    """
    bare = text.strip() if isinstance(text, str) else ""
    if bare and bare.partition("(")[0].strip() not in FAMILIES.factories:
        named_like_file = re.search(r"\.[A-Za-z]\w*$|^[^(]*[/\\]", bare)
        if named_like_file or os.path.isfile(locate(bare)):
            return FAMILIES.factories["load"](bare)
    return FAMILIES.parse(text)


def as_code(code: Code | PathLike) -> Code:
    if isinstance(code, CSSCode):
        return code
    if isinstance(code, PauliCode):
        return code.simplest()
    if not isinstance(code, str | os.PathLike):
        raise InputError(f"Expected a code such as toric(d=3), not {shorten(code)}.")
    return parse(os.fspath(code))


def as_css(code: Code | PathLike, purpose: str, *, keeps_logicals: bool = False) -> CSSCode:
    """The argument of the construction `purpose`, which may make a code on other qubits."""
    if not isinstance(code := as_code(code), CSSCode):
        raise InputError(f"{purpose} needs a CSS stabiliser code, and {code.spec} is not one.")
    if code.logicals_id and not keeps_logicals:
        warnings.warn(
            f"{purpose} makes a new code, to which the logical operators given for {code.spec} do "
            "not carry over. It has the default ones.",
            stacklevel=2,
        )
    return code
