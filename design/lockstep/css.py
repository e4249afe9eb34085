"""A CSS code's schedule, with all ancillas reset together and read together."""

import copy
import warnings
from dataclasses import replace

from homqec.codes.css import CSSCode
from homqec.codes.identity import cache_key
from homqec.codes.measure import reproducible_distances
from homqec.core.cache import remembered
from homqec.design.lockstep.coloring import coloring
from homqec.design.lockstep.hooks import MAX_SEARCHED_WEIGHT, HookSearch, search_orders
from homqec.design.lockstep.orbits import Action, free_actions
from homqec.design.lockstep.reordering import safest, shallowest
from homqec.design.lockstep.schedule import Schedule, gate_orders, is_too_dense

_MIN_QUBITS_FOR_ORBITS = 400  # Below that, the search has work enough for every check.


def known_order(code: CSSCode) -> Schedule | None:
    """The order that the code's family knows, if any."""
    if lattice := code.structure.lattice:
        return Schedule(lattice.x_layers, lattice.z_layers)
    return Schedule(*layers) if (layers := code.structure.layers) else None


def lockstep(code: CSSCode) -> Schedule:
    """A known order; otherwise orders searched against hook errors, tightly packed."""
    if known := known_order(code):
        return known
    colored = coloring(code)
    if is_too_dense(colored.x + colored.z, MAX_SEARCHED_WEIGHT):
        warnings.warn(
            f"{code.spec} is too dense to search for gate orders; its schedule is `coloring`.",
            stacklevel=2,
        )
        return colored
    if not (code.k and colored.depth):
        return colored
    by_orbits = code.n >= _MIN_QUBITS_FOR_ORBITS
    return remembered("schedules", cache_key(code), lambda: searched(code, by_orbits))


def _packed(
    code: CSSCode, colored: Schedule, dx: int, dz: int, actions: tuple[Action, Action] | None
) -> Schedule:
    """Steps 2 and 3, from the orders of `colored`. The hook errors of X checks are X errors."""
    x_orders, z_orders = gate_orders(colored.x), gate_orders(colored.z)
    x = search_orders(x_orders, code.hz, code.lz, dx, actions and actions[0])
    if x_orders == z_orders:
        return shallowest(x, copy.deepcopy(x))
    return shallowest(x, search_orders(z_orders, code.hx, code.lx, dz, actions and actions[1]))


def searched(code: CSSCode, by_orbits: bool) -> Schedule:
    colored = coloring(code)
    dx, dz = (distance.upper for distance in reproducible_distances(code))
    schedule = _packed(code, colored, dx, dz, None)
    if by_orbits and (actions := free_actions(code)):
        symmetric = _packed(code, colored, dx, dz, actions)
        if symmetric.depth <= min(schedule.depth, colored.depth):
            return replace(symmetric, is_symmetric=True)
    if schedule.depth <= colored.depth:
        return schedule
    # More layers than the colouring cost more in idle noise than the better hooks save.
    x = HookSearch(gate_orders(colored.x), code.hz, code.lz)
    z = HookSearch(gate_orders(colored.z), code.hx, code.lx)
    return safest(colored, x, z, min(dx, dz))
