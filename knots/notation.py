"""Diagrams from PD, Dowker-Thistlethwaite and Gauss codes, braid words and KnotInfo's names."""

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import TypeAlias

from homqec.core.errors import InputError, choice, import_extra, integer, shorten
from homqec.knots import diagram, embedding, pasted
from homqec.knots.diagram import LINKS, Crossing, Link, link_factory
from homqec.knots.pasted import Rows

_Lists: TypeAlias = str | Sequence[int] | Sequence[Sequence[int]]
_SIGNED_PASS = re.compile(r"([OU])(\d{1,9})([-+])", re.IGNORECASE)


def parse(text: str) -> Link:
    """The diagram for a spec, a name, or what KnotInfo, the Knot Atlas or SnapPy prints.

    >>> parse("PD[X[1,5,2,4], X[3,1,4,6], X[5,3,6,2]]").signs
    (1, 1, 1)
    """
    bare = pasted.tidy(text) if isinstance(text, str) else ""
    if snappy := re.fullmatch(r"""Link\(\s*(['"]?)(.*)\1\s*\)""", bare, re.DOTALL):
        closure = re.fullmatch(r"braid_closure\s*=(.*)", snappy[2], re.DOTALL)
        return braid(closure[1]) if closure else parse(snappy[2])
    if name := pasted.table_name(bare):
        return knot(name)
    if torus := re.fullmatch(r"TorusKnot\[(\d{1,4}), *(\d{1,4})\]", bare):
        diagram.require_crossings(int(torus[1]) * (int(torus[2]) - 1))
        return braid(list(range(1, int(torus[2]))) * int(torus[1]), int(torus[2]))
    if re.match(r"BR|Braid", bare):
        return braid(bare)
    if bare.startswith("DT"):
        return dt(bare)
    if bare.startswith("GaussCode") or _SIGNED_PASS.match(bare):
        return gauss(bare)
    if re.match(r"(PD|X[pm]?|Subscript)[\s_:]*[\[({\d]", bare):
        return pd(bare)
    if re.match(r"[\[({\d]|[-+]\d", bare):
        return pd(bare) if "X" in bare else _unnamed(bare, pasted.rows_of(bare, "PD code"))
    return LINKS.parse(text)


def _unnamed(given: _Lists, rows: Rows) -> Link:
    """Bare numbers. A PD code has each label twice, DT once, and Gauss once with each sign."""
    numbers = [number for row in rows for number in row]
    letters = {abs(number) for number in rows[-1]} if rows else set()
    if len(numbers) > 1 and embedding.is_dt_code(rows):
        return dt(given)
    if len(numbers) > 2 and embedding.is_gauss_code(rows):
        return gauss(given)
    has_strands = len(rows) == 2 and len(rows[0]) == 1 and rows[0][0] > max(letters)
    # A PD code with a slip in it must get an error, and not pass for a braid word.
    counts = Counter(numbers)
    is_flat = isinstance(given, str) and len(rows) == 1 and len(re.findall(r"[\[({]", given)) < 2
    like_pd = len(numbers) % 4 == 0 and 4 * list(counts.values()).count(2) > len(numbers)
    unlike_pd = min(numbers, default=0) < 0 or (is_flat and not like_pd)
    is_word = len(numbers) > len(counts) and letters == set(range(1, len(letters) + 1))
    if has_strands or (is_word and unlike_pd):
        warnings.warn(
            f"{shorten(given)} is read as a braid word; write braid(...) to say so.", stacklevel=3
        )
        return braid(given)
    return pd(given)  # type: ignore[arg-type]


def as_link(link: Link | _Lists) -> Link:
    if isinstance(link, Link):
        return link
    return parse(link) if isinstance(link, str) else _unnamed(link, pasted.rows_of(link, "PD code"))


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


def _read_crossings(code: object) -> tuple[Crossing, ...]:
    rows = pasted.pd_rows(code) if isinstance(code, str) else pasted.rows_of(code, "PD code")
    crossings = tuple(map(tuple, rows))
    diagram.require_crossings(len(crossings))
    for place, crossing in enumerate(crossings, start=1):
        if len(crossing) != 4:
            raise InputError(
                f"Crossing {place} of the PD code, {shorten(list(crossing))}, has "
                f"{len(crossing)} arcs; it needs 4. Other codes go in braid(...), dt(...) or "
                "gauss(...)."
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


def _laid_out(rows: Rows, kind: str) -> Link:
    if rows:
        warnings.warn(
            f"A {kind} does not tell a diagram from its mirror image, nor the summands of a sum "
            "from theirs. The first crossing is taken as positive; mirror(...) gives the other.",
            stacklevel=4,
        )
    return pd(embedding.crossings_with_signs(rows, embedding.planar_signs(rows)))


@link_factory
def dt(labels: _Lists) -> Link:
    """The diagram with this Dowker-Thistlethwaite code; a link has a list for each component.

    The code leaves the handedness open. The first crossing is made positive, with a warning.
    """
    rows = pasted.dt_rows(labels)
    if not embedding.is_dt_code(rows):
        raise InputError(
            f"A DT code has each of 2, 4, 6, ... once, with either sign; {shorten(labels)} has not."
        )
    return _laid_out(embedding.gauss_of_dt(rows), "DT code")


@link_factory
def gauss(sequence: _Lists) -> Link:
    """The diagram with this Gauss code: i passes over crossing i, and -i under it.

    A link has a list for each component. The handedness is chosen as in `dt`, unless the code gives
    it, as "O1+ U2+ O3+ U1+ O2+ U3+" does.
    """
    text = pasted.tidy(sequence) if isinstance(sequence, str) else ""
    signs = sorted({(int(label), sign) for _, label, sign in _SIGNED_PASS.findall(text)})
    unsigned = _SIGNED_PASS.sub(lambda m: f" {'-' if m[1] in 'Uu' else ''}{m[2]} ", text)
    rows = pasted.rows_of(unsigned or sequence, "Gauss code", "GaussCode")
    if not embedding.is_gauss_code(rows) or 2 * len(signs) not in (0, sum(map(len, rows))):
        raise InputError(
            "A Gauss code meets each crossing once from above and once from below, with one "
            f"handedness; {shorten(sequence)} does not."
        )
    if not signs:
        return _laid_out(rows, "Gauss code")
    return pd(embedding.crossings_with_signs(rows, [int(f"{sign}1") for _, sign in signs]))


def _read_word(word: object, strands: int | None) -> tuple[list[int], int | None]:
    """BR[3, {1, -2}] and LinkInfo's {3, {1, -2}} start with the number of strands."""
    rows = pasted.rows_of(word, "braid word", "BR|Braid")
    counted = isinstance(word, str) and "BR" in word and len(rows) == 1 and len(rows[0]) == 1
    if counted or (len(rows) == 2 and len(rows[0]) == 1):
        (count,), rows = rows[0], rows[1:]
        if strands not in (None, count):
            raise InputError(f"The braid has {count} strands, so leave out strands={strands}.")
        strands = count
    if len(rows) > 1:
        warnings.warn(
            f"Of the {len(rows)} braid words in {shorten(word)}, the first is used.", stacklevel=4
        )
    return rows[0] if rows else [], strands


@link_factory
def braid(word: _Lists, strands: int | None = None, closure: str = "trace") -> Link:
    """The closure of a braid, marked on strand 1. In `word`, i is sigma_i and -i its inverse.

    The "trace" closure joins each top to its own bottom; the "plat" closure joins strands 1 and 2,
    3 and 4, and so on, at both ends. Arc i is the bottom of strand i, unless a plat cap joins it
    to a lower one.
    """
    plat = choice("closure", closure, ("trace", "plat")) == "plat"
    given, strands = _read_word(word, strands)
    diagram.require_crossings(len(given))
    widest = diagram.MAX_DIAGRAM_CROSSINGS
    letters = [integer("A braid generator", letter, -widest, widest) for letter in given]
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
    wanted = pasted.table_name(pasted.tidy(name)) or "".join(name.split())
    wanted = re.sub(r"^K?(\d+[an])_?", r"\1_", "".join(wanted.split()))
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
