"""A CSS code's schedule, with all ancillas reset together and read together."""

import copy
import warnings
from dataclasses import replace

from homqec.algebra import gf2
from homqec.codes.css import CSSCode
from homqec.codes.identity import cache_key
from homqec.codes.measure import reproducible_distances
from homqec.core.cache import remembered
from homqec.design.lockstep.coloring import coloring
from homqec.design.lockstep.hooks import HookSearch, search_orders
from homqec.design.lockstep.orbits import Action, free_actions
from homqec.design.lockstep.reordering import safest, shallowest
from homqec.design.lockstep.schedule import Schedule, gate_orders

_MAX_SEARCHED_WEIGHT = 48  # Heavier checks have too many tails and rivals for a bounded search.
_MAX_RIVAL_PAIRS = 20_000_000
_FEWEST_QUBITS_FOR_ORBITS = 400  # Below that, the search has work enough for every check.


def hand_made(code: CSSCode) -> Schedule | None:
    if lattice := code.structure.lattice:
        return Schedule(lattice.x_layers, lattice.z_layers)
    return Schedule(*layers) if (layers := code.structure.layers) else None


def lockstep(code: CSSCode) -> Schedule:
    """A known order; otherwise orders searched against hook errors, tightly packed."""
    if known := hand_made(code):
        return known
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
    by_orbits = code.n >= _FEWEST_QUBITS_FOR_ORBITS
    return remembered("schedules", cache_key(code), lambda: searched(code, by_orbits))


def _packed(
    code: CSSCode, plain: Schedule, dx: int, dz: int, actions: tuple[Action, Action] | None
) -> Schedule:
    x_orders, z_orders = gate_orders(plain.x), gate_orders(plain.z)
    x = search_orders(x_orders, code.hz, code.lz, dx, actions and actions[0])
    if x_orders == z_orders:
        return shallowest(x, copy.deepcopy(x))
    return shallowest(x, search_orders(z_orders, code.hx, code.lx, dz, actions and actions[1]))


def searched(code: CSSCode, by_orbits: bool) -> Schedule:
    plain = coloring(code)
    dx, dz = (distance.upper for distance in reproducible_distances(code))
    schedule = _packed(code, plain, dx, dz, None)
    if by_orbits and (actions := free_actions(code)):
        copied = _packed(code, plain, dx, dz, actions)
        if copied.depth <= min(schedule.depth, plain.depth):
            return replace(copied, is_symmetric=True)
    if schedule.depth <= plain.depth:
        return schedule
    # More layers than the colouring cost more in idle noise than the better hooks save.
    x, z = (
        HookSearch(gate_orders(plain.x), code.hz, code.lz),
        HookSearch(gate_orders(plain.z), code.hx, code.lx),
    )
    return safest(plain, x, z, min(dx, dz))
