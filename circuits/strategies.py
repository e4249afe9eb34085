"""The schedules that can be chosen by name."""

import copy
import warnings
from collections.abc import Callable

from homqec.algebra import gf2
from homqec.circuits.coloring import coloring
from homqec.circuits.hooks import HookSearch, search_orders
from homqec.circuits.reordering import safest, shallowest
from homqec.circuits.schedule import Schedule, gate_orders
from homqec.codes.css import CSSCode
from homqec.codes.measure import reproducible_distances
from homqec.core.cache import remembered
from homqec.core.errors import choice

_MAX_SEARCHED_WEIGHT = 48  # Heavier checks have too many tails and rivals for a bounded search.
_MAX_RIVAL_PAIRS = 20_000_000


def auto(code: CSSCode) -> Schedule:
    """A lattice's known order; otherwise orders searched against hook errors, tightly packed."""
    if lattice := code.structure.lattice:
        return Schedule(lattice.x_layers, lattice.z_layers)
    plain = coloring(code)
    degrees = gf2.column_weights(code.hx) + gf2.column_weights(code.hz)
    heaviest = max(map(len, plain.x + plain.z), default=0)
    if heaviest > _MAX_SEARCHED_WEIGHT or (degrees.astype(float) ** 2).sum() > _MAX_RIVAL_PAIRS:
        warnings.warn(
            f"{code.spec} is too dense to search for gate orders; its schedule is `coloring`.",
            stacklevel=2,
        )
        return plain
    if not (code.k and heaviest):
        return plain
    dx, dz = (distance.upper for distance in reproducible_distances(code))
    key = code.fingerprint, dx, dz
    return remembered("schedules", key, lambda: _searched(code, plain, dx, dz))


def _searched(code: CSSCode, plain: Schedule, dx: int, dz: int) -> Schedule:
    x_orders, z_orders = gate_orders(plain.x), gate_orders(plain.z)
    x = search_orders(x_orders, code.hz, code.lz, dx)
    same = x_orders == z_orders
    z = copy.deepcopy(x) if same else search_orders(z_orders, code.hx, code.lx, dz)
    schedule = shallowest(x, z)
    if schedule.depth <= plain.depth:
        return schedule
    # More layers than the colouring cost more in idle noise than the better hooks save.
    x, z = HookSearch(x_orders, code.hz, code.lz), HookSearch(z_orders, code.hx, code.lx)
    return safest(plain, x, z, min(dx, dz))


SCHEDULES: dict[str, Callable[[CSSCode], Schedule]] = {"auto": auto, "coloring": coloring}
_built: dict[tuple[str, str, str], Schedule] = {}


def schedule_for(code: CSSCode, name: str) -> Schedule:
    """The named schedule, built once for each code."""
    key = (choice("schedule", name, SCHEDULES), code.spec, code.fingerprint)
    if key not in _built:
        _built[key] = SCHEDULES[name](code)
    return _built[key]
