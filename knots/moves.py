"""New diagrams from old: mirror images, sums, and the Reidemeister moves."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from homqec.core.errors import InputError, integer, shorten
from homqec.knots import diagram
from homqec.knots.diagram import Crossing, End, Link, link_factory, require_arc
from homqec.knots.notation import as_link


def _rewired(crossings: Sequence[Crossing], arcs: Mapping[End, int]) -> tuple[Crossing, ...]:
    return tuple(
        tuple(arcs.get((index, position), arc) for position, arc in enumerate(crossing))
        for index, crossing in enumerate(crossings)
    )


def _loops_without(link: Link, *arcs: int) -> tuple[int, ...]:
    return tuple(loop for loop in link.loops if loop not in arcs)


@link_factory
def mark(link: Link | str, arc: int) -> Link:
    """The same diagram with its marked point on `arc`."""
    link = as_link(link)
    return replace(link, marked=require_arc(link, "arc", arc))


@link_factory
def mirror(link: Link | str) -> Link:
    """The diagram with every crossing switched."""
    link = as_link(link)
    switched = (
        (d, a, b, c) if sign > 0 else (b, c, d, a)
        for (a, b, c, d), sign in zip(link.crossings, link.signs, strict=True)
    )
    return replace(link, crossings=tuple(switched))


def _beside(link: Link, other: Link) -> Link:
    """`other`, with its arcs renumbered to follow those of `link`."""
    shift = link.arcs[-1] + 1 - other.arcs[0]
    crossings = tuple(tuple(arc + shift for arc in crossing) for crossing in other.crossings)
    return Link(crossings, tuple(arc + shift for arc in other.loops), other.marked + shift)


@link_factory
def disjoint_union(a: Link | str, b: Link | str) -> Link:
    """Two diagrams side by side, with the marked point of `a`."""
    a = as_link(a)
    b = _beside(a, as_link(b))
    return Link(a.crossings + b.crossings, a.loops + b.loops, a.marked)


@link_factory
def connected_sum(a: Link | str, b: Link | str) -> Link:
    """Two diagrams cut open at their marked points and joined there."""
    a = as_link(a)
    b = _beside(a, as_link(b))
    both = Link(a.crossings + b.crossings, a.loops + b.loops, a.marked)
    for absorbed, kept in ((b.marked, a.marked), (a.marked, b.marked)):
        if absorbed in both.loops:
            return Link(both.crossings, _loops_without(both, absorbed), kept)
    head = diagram.heads(both)
    exchange = {head[a.marked]: b.marked, head[b.marked]: a.marked}
    return replace(both, crossings=_rewired(both.crossings, exchange))


@link_factory
def reidemeister1(link: Link | str, arc: int, sign: int = 1) -> Link:
    """The diagram with a curl on `arc`, whose crossing has the sign +1 or -1."""
    link = as_link(link)
    arc = require_arc(link, "arc", arc)
    if integer("sign", sign) not in (1, -1):
        raise InputError(f"sign must be 1 or -1, not {sign}.")
    curl = link.arcs[-1] + 1
    if arc in link.loops:
        onward, crossings = arc, link.crossings
    else:
        onward = curl + 1
        crossings = _rewired(link.crossings, {diagram.heads(link)[arc]: onward})
    added = (arc, onward, curl, curl) if sign > 0 else (arc, curl, curl, onward)
    return Link((*crossings, added), _loops_without(link, arc), link.marked)


@link_factory
def reidemeister2(link: Link | str, over: int, under: int) -> Link:
    """The diagram with the arc `over` pushed across the arc `under`, which adds two crossings.

    The arcs must border a common region, or lie in separate pieces of the diagram.
    """
    link = as_link(link)
    over, under = require_arc(link, "over", over), require_arc(link, "under", under)
    if over == under:
        raise InputError("over and under must be different arcs; add a curl to split one first.")
    head = diagram.heads(link)
    arrival = _arrivals_in_common_region(link, over, under)
    far = diagram.far_ends(link.crossings)
    rewiring, segments = {}, []
    for arc, middle in ((over, link.arcs[-1] + 1), (under, link.arcs[-1] + 3)):
        # The three segments of each arc, in the order met with the region on the left.
        if arc in link.loops:
            segments.append((arc, middle, arc))
        else:
            rewiring[head[arc]] = middle + 1
            forward = arrival[arc] == head[arc]
            segments.append((arc, middle, middle + 1) if forward else (middle + 1, middle, arc))
    (x1, x2, x3), (y1, y2, y3) = segments
    added: list[Crossing] = [(y2, x2, y3, x1), (y1, x2, y2, x3)]
    if under in head and arrival[under] == far[head[under]]:
        added = [crossing[2:] + crossing[:2] for crossing in added]
    crossings = (*_rewired(link.crossings, rewiring), *added)
    return Link(crossings, _loops_without(link, over, under), link.marked)


def _regions(link: Link) -> list[dict[int, End]]:
    return [
        {link.crossings[index][position]: (index, position) for index, position in face}
        for face in diagram.faces(link.crossings)
    ]


def _arrivals_in_common_region(link: Link, one: int, other: int) -> dict[int, End]:
    head = diagram.heads(link)
    met = {head[arc][0] for arc in (one, other) if arc in head}
    apart = not any(met <= piece for piece in diagram.pieces(link.crossings))
    if apart or one in link.loops or other in link.loops:
        return head
    regions = [region for region in _regions(link) if one in region]
    for region in regions:
        if other in region:
            return region
    neighbours = sorted({arc for region in regions for arc in region} - {one})
    raise InputError(f"Arcs {one} and {other} border no common region; {one} faces {neighbours}.")


@link_factory
def reidemeister3(link: Link | str, arcs: Sequence[int]) -> Link:
    """The diagram with a strand slid across a crossing: `arcs` are the three sides of a triangle.

    One side must pass over at both of its ends.
    """
    link = as_link(link)
    far = diagram.far_ends(link.crossings)
    triangles = {
        tuple(sorted(region)): region
        for region in _regions(link)
        if len(region) == len({index for index, _ in region.values()}) == 3
        and any(end[1] % 2 and far[end][1] % 2 for end in region.values())
    }
    sides = [integer("An arc", arc) for arc in arcs] if isinstance(arcs, Sequence) else []
    triangle = triangles.get(tuple(sorted(sides)))
    if triangle is None:
        raise InputError(
            f"The arcs {shorten(arcs)} do not bound a triangle that a strand can slide across. "
            f"Those that do: {[list(key) for key in triangles] or 'none'}."
        )
    # Each crossing keeps its shape, and each strand meets its two crossings in the other order.
    rewiring = {}
    for side, end in triangle.items():
        for (index, position), (across, entry) in ((end, far[end]), (far[end], end)):
            rewiring[index, position] = link.crossings[across][entry ^ 2]
            rewiring[index, position ^ 2] = side
    return replace(link, crossings=_rewired(link.crossings, rewiring))
