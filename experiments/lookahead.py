"""What idle workers do while sweeps are planned: compile the ensemble, and search distances."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, zip_longest
from pathlib import Path
from typing import TYPE_CHECKING

from homqec.core.files import relative_to
from homqec.experiments.plan.config import Config, Sweep
from homqec.experiments.sampling.pools import LocalPool, Pool

if TYPE_CHECKING:
    from homqec.codes.distance.search import Distance


def _search(spec: str, folder: Path) -> "tuple[str, tuple[Distance, ...]]":
    from homqec.codes.identity import cache_key
    from homqec.codes.measure import reproducible_distances
    from homqec.codes.registry import as_code

    with relative_to(folder):
        code = as_code(spec)
    return cache_key(code), reproducible_distances(code)


def _compile_if_needed(uses: Sequence[tuple[str, str | None]], folder: Path) -> None:
    """Each use is a decoder's spec and a code's. Planning then finds the kernels in the cache."""
    from homqec import decoders
    from homqec.codes.registry import as_code
    from homqec.decoders.selection import as_named, innermost
    from homqec.experiments.plan.from_codes import is_graphlike

    for decoder, code in uses:
        inner = innermost(as_named(decoder))
        with relative_to(folder):
            if isinstance(inner, decoders.ensemble) or (
                isinstance(inner, decoders.auto)
                and code is not None
                and not is_graphlike(as_code(code), "XZ", inner)
            ):
                decoders.ensemble().from_matrix([[1]], 0.1, [[1]])
                return


def _uses(sweeps: Sequence[Sweep]) -> list[tuple[str, str | None]]:
    """One code tells of its family."""
    return [
        (decoder, next((code for code in sweep.codes or () if isinstance(code, str)), None))
        for sweep in sweeps
        for decoder in sweep.decoders
        if isinstance(decoder, str)
    ]


class Lookahead:
    def __init__(self, config: Config, pool: Pool, resumed: Collection[str | None]) -> None:
        """The sweeps that are `resumed` have had their search, and the cache holds its result."""
        if isinstance(pool, LocalPool):
            pool.submit(partial(_compile_if_needed, _uses(config.sweep), config.folder))
        later = config.sweep[1:] if isinstance(pool, LocalPool) else []
        first = config.sweep[0].codes or ()  # Planning would wait for these at the queue's end.
        # Sweeps list their codes from small to large, and the longest searches must start first.
        listed = [(sweep.codes or [])[::-1] for sweep in later[::-1] if sweep.name not in resumed]
        by_size = chain.from_iterable(zip_longest(*listed))
        specs = (spec for spec in by_size if isinstance(spec, str) and spec not in first)
        self._searches = {
            spec: pool.submit(partial(_search, spec, config.folder))
            for spec in dict.fromkeys(specs)
        }

    def collect(self, sweep: Sweep) -> None:
        """Wait for this sweep's distances. Planning repeats a search that fails, and says why."""
        from homqec.codes.measure import adopt_distances

        for spec in sweep.codes or ():
            if isinstance(spec, str) and spec in self._searches:
                with suppress(Exception):
                    adopt_distances(*self._searches.pop(spec).result())
