"""How the ensemble takes a model: whole or in regions, and by members or the long search."""

from homqec.decoders.ensemble.sides import Sides

SMALL_MODEL = 128  # In so few parts, the Tanner graph's cycles are short and members are cheap.
# Checks for each part, on average. The circuits of weight-6 bicycle codes have 3.5, and those of
# weight 9 to 12 have 5 to 8. Chosen by trial; see benchmarks/heavy.py.
HEAVY = 4.0
# Chosen by trial; see benchmarks/clusters.py and, for the second, benchmarks/heavy.py.
_MOST_DETECTORS_KEPT_WHOLE, _MOST_IF_HEAVY = 2_000, 5_000


def is_heavy(sides: Sides, threshold: float = HEAVY) -> bool:
    parts = sides.parts.shape[0]
    return bool(parts > SMALL_MODEL and sides.parts.nnz >= threshold * parts)


def takes_regions(clusters: bool | None, detectors: int, heavy: bool) -> bool:
    """`clusters` is the user's setting, if there is one."""
    is_large = detectors > (_MOST_IF_HEAVY if heavy else _MOST_DETECTORS_KEPT_WHOLE)
    return is_large if clusters is None else clusters
