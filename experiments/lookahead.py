"""What idle workers do while sweeps are planned: compile, and search distances and circuits."""

import warnings
from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, zip_longest
from pathlib import Path
from typing import TYPE_CHECKING

from homqec.core.errors import InputError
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


def _search_circuit(spec: str, noise: str, schedule: str, folder: Path) -> None:
    """Planning then finds the timetable in the cache."""
    from homqec.design.experiment import checked_memory, timetable_of
    from homqec.noise.model import as_model

    with relative_to(folder), warnings.catch_warnings(action="ignore"):
        model = as_model(noise)
        memory = checked_memory(spec, 1, "z", "all", model.extraction, native_x=model.native_x)
        timetable_of(memory, schedule, model.hardware)


def _searched_circuits(sweep: Sweep) -> list[tuple[str, str, str]]:
    """The largest first. One alone is left to planning, which would only wait for it."""
    from homqec.noise.model import as_model

    specs = [spec for spec in (sweep.codes or ())[::-1] if isinstance(spec, str)]
    if len(specs) < 2 or not isinstance(sweep.noise, str) or sweep.schedule == "coloring":
        return []
    with suppress(InputError):
        if as_model(sweep.noise).hardware:
            return [(spec, sweep.noise, sweep.schedule) for spec in specs]
    return []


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
        is_parallel = isinstance(pool, LocalPool) and pool.local_cores > 1
        new = [sweep for sweep in config.sweep if is_parallel and sweep.name not in resumed]
        self._circuits = {
            use: pool.submit(partial(_search_circuit, *use, config.folder))
            for use in dict.fromkeys(chain.from_iterable(map(_searched_circuits, new)))
        }

    def collect(self, sweep: Sweep) -> None:
        """Wait for this sweep's searches. Planning repeats a search that fails, and says why."""
        from homqec.codes.measure import adopt_distances

        for spec in sweep.codes or ():
            if isinstance(spec, str) and spec in self._searches:
                with suppress(Exception):
                    adopt_distances(*self._searches.pop(spec).result())
        for use in _searched_circuits(sweep) if self._circuits else ():
            if use in self._circuits:
                with suppress(Exception):
                    self._circuits.pop(use).result()
