"""Diagrams from PD codes, braid words and KnotInfo's names."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from homqec.core.errors import InputError, choice, import_extra, integer, shorten
from homqec.knots import diagram
from homqec.knots.diagram import LINKS, Crossing, Link, link_factory

_TABLE_NAME = re.compile(r"\d+[an]?_\d+|K?\d+[an]\d+|L\d+[an]_?\d+(\{[01,\s]*\})?")
_PD_TEXT = re.compile(r"(PD|X)?[\s_]*[\[({\d]")


def parse(text: str) -> Link:
    """The diagram for a spec, a pasted PD code or a KnotInfo name.

    >>> parse("PD[X[1,5,2,4], X[3,1,4,6], X[5,3,6,2]]").signs
    (1, 1, 1)
    """
    bare = text.strip() if isinstance(text, str) else ""
    if _TABLE_NAME.fullmatch(bare):
        return knot(bare)
    if _PD_TEXT.match(bare):
        return pd(bare)
    pasted = re.fullmatch(r"pd\(\s*((?:PD|X)\[[^()]*)\)", bare)
    return pd(pasted[1]) if pasted else LINKS.parse(text)


def as_link(link: Link | str | Sequence[Sequence[int]]) -> Link:
    if isinstance(link, Link):
        return link
    return parse(link) if isinstance(link, str) else pd(link)


@link_factory
def pd(code: str | Sequence[Sequence[int]], marked: int | None = None) -> Link:
    """The diagram with this PD code, marked on the arc `marked` or else on the lowest one.

    Labels may start anywhere. The empty code is the unknot.
    """
    crossings = _read_crossings(code)
    if not crossings:
        return Link((), (1,), 1)
    for arc, ends in diagram.ends_of_arcs(crossings).items():
        if len(ends) != 2:
            where = ", ".join(str(list(crossings[i])) for i in sorted({i for i, _ in ends})[:4])
            raise InputError(
                f"In the PD code, arc {arc} appears {len(ends)} time(s), in {where}; every arc "
                "must appear exactly twice."
            )
    _require_planar(crossings)
    link = Link(diagram.oriented(crossings), (), min(map(min, crossings)))
    if link.crossings != crossings and link.components > 1:  # A knot's direction changes nothing.
        turned = next(old for old, new in zip(crossings, link.crossings, strict=True) if old != new)
        raise InputError(
            f"In the PD code, crossing {list(turned)} runs against the rest of its component, so "
            "the link has no orientation. Each crossing must start with its incoming lower arc."
        )
    if marked is None:
        return link
    return replace(link, marked=diagram.require_arc(link, "marked", marked))


def _read_crossings(code: Any) -> tuple[Crossing, ...]:
    if isinstance(code, str):
        body = re.sub(r"PD|X_?", " ", code)
        stray = re.search(r"[^\d\s,;|\[\](){}]|\d{19}", body)
        if stray:
            raise InputError(f"Unexpected {stray[0]!r} in the PD code {shorten(code)}.")
        bracketed = re.search(r"[\[({]", body)
        groups = re.split(r"[\[\](){}|]" if bracketed else r"[|;\n]", body)
        code = [list(map(int, re.findall(r"\d+", g))) for g in groups if re.search(r"\d", g)]
    try:
        crossings = tuple(tuple(integer("An arc label", arc) for arc in ends) for ends in code)
    except TypeError:
        raise InputError(
            f"A PD code is a list of crossings, such as [[1, 5, 2, 4], ...], not {shorten(code)}."
        ) from None
    diagram.require_crossings(len(crossings))
    for place, crossing in enumerate(crossings, start=1):
        if len(crossing) != 4:
            raise InputError(
                f"Crossing {place} of the PD code, {shorten(list(crossing))}, has "
                f"{len(crossing)} arcs; it needs 4."
            )
    return crossings


def _require_planar(crossings: Sequence[Crossing]) -> None:
    regions = list(diagram.faces(crossings))
    for piece in diagram.pieces(crossings):
        own = [region for region in regions if region[0][0] in piece]
        if len(own) != len(piece) + 2:
            arcs = [crossings[index][position] for index, position in max(own, key=len)]
            raise InputError(
                f"The PD code is not planar: {len(piece)} connected crossings must bound "
                f"{len(piece) + 2} regions, and these bound {len(own)}. Check that the arcs go "
                f"counter-clockwise at each crossing along the region {shorten(arcs, 80)}."
            )


@link_factory
def braid(word: Sequence[int], strands: int | None = None, closure: str = "trace") -> Link:
    """The closure of a braid, marked on strand 1. In `word`, i is sigma_i and -i its inverse.

    The "trace" closure joins each top to its own bottom; the "plat" closure joins strands 1 and 2,
    3 and 4, and so on, at both ends. Arc i is the bottom of strand i, unless a plat cap joins it
    to a lower one.
    """
    plat = choice("closure", closure, ("trace", "plat")) == "plat"
    if isinstance(word, str) or not hasattr(word, "__len__"):
        raise InputError(f"A braid word is a list such as [1, -2, 1, -2], not {shorten(word)}.")
    diagram.require_crossings(len(word))
    widest = diagram.MAX_DIAGRAM_CROSSINGS
    letters = [integer("A braid generator", letter, -widest, widest) for letter in word]
    if 0 in letters:
        raise InputError("Braid generators count from 1: write 1 for sigma_1, -1 for its inverse.")
    width = max(map(abs, letters), default=0) + 1
    if strands is None:
        width += plat and width % 2
    else:
        width = integer("strands", strands, width, widest + 2)
    if plat and width % 2:
        raise InputError(f"A plat closure needs an even number of strands, not {width}.")

    bottoms = list(range(1, width + 1))
    tops = bottoms.copy()
    crossings = []
    for step, letter in enumerate(letters):
        i = abs(letter) - 1
        left, right = tops[i : i + 2]
        new_left, new_right = tops[i : i + 2] = width + 2 * step + 1, width + 2 * step + 2
        positive, negative = (right, new_right, new_left, left), (left, right, new_right, new_left)
        crossings.append(positive if letter > 0 else negative)

    ends = bottoms + tops
    joins = zip(ends[::2], ends[1::2], strict=True) if plat else zip(bottoms, tops, strict=True)
    name = list(range(width + 2 * len(letters) + 1))
    for one, other in joins:
        kept, dropped = sorted((name[one], name[other]))
        name = [kept if label == dropped else label for label in name]
    closed = [tuple(name[arc] for arc in crossing) for crossing in crossings]
    loops = set(name[1:]).difference(*closed)
    return Link(diagram.oriented(closed), tuple(sorted(loops)), 1)


@link_factory
def twisted_unknot(n: int) -> Link:
    """The unknot with n positive twists in a row, whose all-0 resolution has n + 1 circles."""
    diagram.require_crossings(n := integer("n", n, 0))
    return braid([-1] * n, strands=2, closure="plat")


@link_factory
def knot(name: str) -> Link:
    """KnotInfo's diagram of a knot such as "8_20" or "11n_34", or LinkInfo's of "L2a1{0}".

    A link's name without an orientation means the first one listed. Needs the `knots` extra.
    """
    if not isinstance(name, str):
        raise InputError(f'Put the name in quotes, as in knot("8_20"); it was read as {name!r}.')
    wanted = re.sub(r"^K?(\d+[an])_?", r"\1_", "".join(name.split()))
    links = wanted.startswith("L")
    table = table_codes(links)
    if links:
        wanted = wanted.replace("_", "")
        wanted = next((key for key in table if key.partition("{")[0] == wanted), wanted)
    if wanted not in table:
        raise InputError(
            f"KnotInfo has no {shorten(name)}. Names look like '8_20', '11n_34' or 'L2a1{{0}}', "
            "and go up to 13 crossings for knots and 11 for links."
        )
    return pd(table[wanted])


@cache
def table_codes(links: bool) -> dict[str, str]:
    """The PD code of each name in LinkInfo or KnotInfo, in the table's order."""
    database = import_extra("database_knotinfo", "knots", "Looking up a knot by name")
    column = "pd_notation_vector" if links else "pd_notation"
    return {row["name"]: row[column] for row in database.link_list(proper_links=links)[1:]}
