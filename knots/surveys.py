"""The gaps of many diagrams, on all cores."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from homqec.core.errors import InputError, integer
from homqec.core.files import PathLike, write_file
from homqec.core.workers import start_executor, worker_count
from homqec.knots import cube
from homqec.knots.diagram import Link
from homqec.knots.hodge import Density
from homqec.knots.invariants import khovanov_complex, spectrum_of
from homqec.knots.notation import as_link, table_codes


def table_names(crossings: Iterable[int], links: bool) -> list[str]:
    """The names that KnotInfo, or LinkInfo, has with these numbers of crossings."""
    wanted = {integer("crossings", count, 0, 11 if links else 13) for count in crossings}
    # A crossing has four labels, each but the last followed by a comma.
    codes = table_codes(links).items()
    return [name for name, code in codes if (code.count(",") + 1) // 4 in wanted]


class _Row(NamedTuple):
    link: str
    crossings: int
    components: int
    min_gap: float | None
    i: int | None
    j: int | None
    mean_gap: float | None
    largest_block: int
    total_rank: int


def _measure(link: Link, density: bool) -> tuple[_Row, Density | None]:
    chain = khovanov_complex(link)
    found = spectrum_of(chain)
    gapped = [block for block in found.blocks if block.gap is not None]
    least = min(gapped, key=lambda block: round(block.gap or 0, 7), default=None)
    row = _Row(
        link=re.sub(r"^knot\(name='(.*)'\)$", r"\1", link.spec),
        crossings=len(link.crossings),
        components=link.components,
        min_gap=found.min_gap,
        i=least.i if least else None,
        j=least.j if least else None,
        mean_gap=found.mean_gap,
        largest_block=max(chain.dims.values()),
        total_rank=sum(block.betti for block in found.blocks),
    )
    return row, chain.density_of_states() if density else None


def survey(
    links: Sequence[Link | str],
    out: PathLike | None = None,
    *,
    density_up_to: int = 0,
    workers: int | None = None,
) -> pd.DataFrame:
    """A row for each diagram, with its least gap, a bidegree that has it, and its mean gap.

    The folder `out` gets gaps.csv and the plots of Figures 6 to 9 of Schmidhuber et al. The last,
    the density of states, is of the diagrams with at most `density_up_to` crossings.
    """
    diagrams = [as_link(link) for link in ([links] if isinstance(links, str | Link) else links)]
    if not diagrams:
        raise InputError("A survey needs at least one link.")
    for link in diagrams:
        cube.require_whole_cube(link)
    most = integer("density_up_to", density_up_to, 0)
    wanted = [out is not None and 0 < len(link.crossings) <= most for link in diagrams]
    count = min(worker_count(workers), len(diagrams))
    executor = start_executor(count) if count > 1 else None
    try:
        measured = (executor.map if executor else map)(_measure, diagrams, wanted)
        rows, densities = zip(*measured, strict=True)
    finally:
        if executor:
            executor.shutdown(kill_workers=True)
    table = pd.DataFrame(list(rows)).astype(
        {"min_gap": float, "mean_gap": float, "i": "Int64", "j": "Int64"}
    )
    if out is not None:
        from homqec.knots import gap_plots

        write_file(Path(out, "gaps.csv"), table.to_csv(index=False, float_format="%.8g"))
        gap_plots.save_all(table, densities, Path(out))
    return table
