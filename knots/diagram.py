"""Oriented link diagrams, as planar-diagram (PD) codes."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from typing import ParamSpec, TypeAlias

from homqec.core.errors import InputError, TooLargeError, count_text, integer
from homqec.core.notebooks import html_table
from homqec.core.spec import Registry, write_invocation

MAX_DIAGRAM_CROSSINGS = 1_000

Crossing: TypeAlias = tuple[int, ...]
End: TypeAlias = tuple[int, int]  # A crossing, and a position from 0 to 3 in it.
_Arguments = ParamSpec("_Arguments")


@dataclass(frozen=True)
class Link:
    """An oriented link diagram with a marked point. Build one with `pd`, `braid` or `knot`.

    A crossing (a, b, c, d) lists its arcs counter-clockwise from the incoming lower one::

              c
              |
        d ----|---> b      positive, as the upper strand runs from d to b
              |
              a

    `loops` are the arcs that close without meeting a crossing, and `marked` is the arc that
    carries the marked point.
    """

    crossings: tuple[Crossing, ...]
    loops: tuple[int, ...]
    marked: int
    spec: str = field(default="", compare=False)

    def _repr_html_(self) -> str:
        counts = {"crossings": len(self.crossings), "components": self.components}
        return html_table(self.spec, counts | {"writhe": sum(self.signs)})

    @cached_property
    def arcs(self) -> tuple[int, ...]:
        return tuple(sorted({*self.loops, *(arc for ends in self.crossings for arc in ends)}))

    @property
    def signs(self) -> tuple[int, ...]:
        """+1 or -1 for each crossing."""
        incoming = set(heads(self).values())
        return tuple(1 if (i, 3) in incoming else -1 for i in range(len(self.crossings)))

    @property
    def components(self) -> int:
        return len(list(strands(self.crossings))) + len(self.loops)


LINKS: Registry[Link] = Registry(
    "link",
    "braid([1, 1, 1])",
    pasted={
        "link": True,
        "a": True,
        "b": True,
        "code": True,
        "word": False,
        "name": False,
        "labels": False,
        "sequence": False,
    },
)


def link_factory(build: Callable[_Arguments, Link]) -> Callable[_Arguments, Link]:
    """Offer a function to specs, and record the call in the diagram that it returns."""

    @wraps(build)
    def named(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> Link:
        link = build(*args, **kwargs)
        require_crossings(len(link.crossings))
        return replace(link, spec=write_invocation(build, *args, **kwargs))

    return LINKS.register(named)


def require_crossings(count: int) -> None:
    if count > MAX_DIAGRAM_CROSSINGS:
        raise TooLargeError(
            f"The diagram would have {count_text(count)} crossings; the limit is "
            f"{MAX_DIAGRAM_CROSSINGS:,}."
        )


def require_arc(link: Link, name: str, arc: int) -> int:
    if integer(name, arc) not in link.arcs:
        raise InputError(f"{name}={arc} is not an arc of the diagram; its arcs are {link.arcs}.")
    return int(arc)


def ends_of_arcs(crossings: Sequence[Crossing]) -> dict[int, list[End]]:
    ends = defaultdict(list)
    for index, crossing in enumerate(crossings):
        for position, arc in enumerate(crossing):
            ends[arc].append((index, position))
    return dict(ends)


def far_ends(crossings: Sequence[Crossing]) -> dict[End, End]:
    """For each end of an arc, the other."""
    pairs = ends_of_arcs(crossings).values()
    return {near: far for pair in pairs for near, far in (pair, pair[::-1])}


def _walks(crossings: Sequence[Crossing], starts: Iterable[End], turn: int) -> Iterator[list[End]]:
    """Closed walks that arrive at an end, leave `turn` positions on, and follow that arc."""
    far = far_ends(crossings)
    seen: set[End] = set()
    for end in starts:
        walk = []
        while end not in seen:
            walk.append(end)
            leaving = (end[0], (end[1] + turn) % 4)
            seen.update((end, leaving) if turn == 2 else (end,))
            end = far[leaving]
        if walk:
            yield walk


def strands(crossings: Sequence[Crossing]) -> Iterator[list[End]]:
    """For each component, the ends by which it enters crossings, in order."""
    starts = [(index, position) for position in (0, 3) for index in range(len(crossings))]
    return _walks(crossings, starts, turn=2)


def faces(crossings: Sequence[Crossing]) -> Iterator[list[End]]:
    """For each region, the ends at which its arcs arrive when it is kept on the left."""
    starts = [(index, position) for index in range(len(crossings)) for position in range(4)]
    return _walks(crossings, starts, turn=3)


def heads(link: Link) -> dict[int, End]:
    """For each arc that is not a loop, the end at which it enters a crossing."""
    return {link.crossings[i][p]: (i, p) for strand in strands(link.crossings) for i, p in strand}


def pieces(crossings: Sequence[Crossing]) -> list[set[int]]:
    """The crossings of each connected piece of the diagram."""
    found: list[set[int]] = []
    for strand in strands(crossings):
        piece = {index for index, _ in strand}
        touching = [other for other in found if other & piece]
        found = [other for other in found if not other & piece] + [piece.union(*touching)]
    return found


def oriented(crossings: Sequence[Crossing]) -> tuple[Crossing, ...]:
    """The crossings, given half a turn where their lower strand runs backwards."""
    backwards = {i for strand in strands(crossings) for i, position in strand if position == 2}
    return tuple(c[2:] + c[:2] if i in backwards else c for i, c in enumerate(crossings))
