"""Decoding problems with checks of weight 8 to 12."""

import numpy as np
from cases import built

from homqec import codes

STEANE_49 = "homological_product(steane, steane, u=[[1,1,0],[0,1,0],[0,0,1]])"
STEANE_343 = f"homological_product({STEANE_49}, steane)"
PLAIN_343 = "homological_product(homological_product(steane, steane), steane)"
KHOVANOV_454 = "khovanov_unlink(ell=4)"

# Codes A1 and A2 of Panteleev and Kalachev, "Degenerate quantum LDPC codes with good finite length
# performance": the circulants' size, the powers in each, and a p at which a few percent fail.
BICYCLES = {
    "[[254,28]]": (127, (0, 15, 20, 28, 66), (0, 58, 59, 100, 121), 0.0024),
    "[[126,28,8]]": (63, (0, 1, 14, 16, 22), (0, 3, 13, 20, 42), 0.002),
}


def memory(name, code, p, rounds, detectors="all"):
    case = built(code, "sd6", p, rounds=rounds, detectors=detectors)
    case.name = f"{name}, sd6 {p:g}, {rounds} rounds"
    return case


def bicycle(name, detectors="all"):
    size, *powers, p = BICYCLES[name]
    shift = np.eye(size, dtype=np.uint8)
    a, b = (sum(np.roll(shift, power, axis=1) for power in listed) for listed in powers)
    code = codes.CSSCode(np.hstack([a, b]), np.hstack([b.T, a.T]))
    return memory(name, code, p, 4, detectors)
