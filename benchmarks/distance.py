"""Exact distances without theorems, beside qLDPC's; and the cost of building a large code.

python benchmarks/distance.py [--peer-seconds S]
"""

import argparse
import multiprocessing
import os
import tempfile

import numpy as np
from cases import header, in_fresh_process, row, timed

from homqec import CSSCode, codes
from homqec.algebra.presentations import enumerate_group


def bicycle_288():
    """From Bravyi et al., "High-threshold and low-overhead fault-tolerant quantum memory"."""

    def polynomial(*terms):
        unit = np.eye(12, dtype=int)
        return sum(np.kron(np.roll(unit, i, axis=1), np.roll(unit, j, axis=1)) for i, j in terms)

    a, b = polynomial((3, 0), (0, 2), (0, 7)), polynomial((0, 3), (1, 0), (2, 0))
    return CSSCode(np.hstack([a, b]), np.hstack([b.T, a.T]), spec="bivariate bicycle")


def peer_distance(hx, hz):
    from qldpc.codes import CSSCode as PeerCode

    return timed(PeerCode(hx, hz).get_distance_exact)


def beside_peer(code, seconds, limit):
    warm = codes.homological_product("steane", "steane")
    arguments = [[side.toarray().astype(int) for side in (c.hx, c.hz)] for c in (warm, code)]
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        pool.apply(peer_distance, arguments[0])  # Its imports and compilation are not timed.
        try:
            distance, theirs = pool.apply_async(peer_distance, arguments[1]).get(limit)
        except multiprocessing.TimeoutError:
            return f"stopped at {limit:g}", f"over {limit / seconds:.0f}"
    return f"{theirs:.3f} (d = {distance})", f"{theirs / seconds:.0f}"


def build_largest():
    assert codes.khovanov_unknot(2).k == 1
    return timed(lambda: codes.khovanov_unknot(5).lx.shape)


def cosets_beside_sympy():
    from sympy.combinatorics.fp_groups import FpGroup
    from sympy.combinatorics.free_groups import free_group

    free, a, b = free_group("a b")
    extra = a**2 * b**-2 * (a * b**-1 * a * b**2) ** 2 * b
    table, theirs = timed(FpGroup(free, [a**4, b**5, (a * b) ** 2, extra]).coset_enumeration, [])
    relators = ["a^4", "b^5", "(ab)^2", str(extra).replace("**", "^")]
    enumerate_group(relators, 10_000)
    group, ours = timed(enumerate_group, relators, 10_000)
    print(
        f"Enumerating {group.order} cosets: {ours:.4f} s; SymPy's {len(table.omega)}: "
        f"{theirs:.1f} s"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer-seconds", type=float, default=60)
    limit = parser.parse_args().peer_seconds
    _, loading = timed(codes.parameters, "hyperbolic_color(8, 3, 336)")
    print(f"Compiling or loading the kernels, excluded below: {loading:.1f} s\n")
    header("code", "parameters", "seconds", "qLDPC seconds", "ratio")
    for code, compared in (
        (codes.khovanov_unlink(3), True),
        (codes.khovanov_unknot(3), True),
        (codes.hyperbolic_color(4, 5, 1320), False),
        (codes.khovanov_unknot(4), False),
        (bicycle_288(), False),
    ):
        found, seconds = timed(codes.parameters, code, theorems=False, time_limit=120)
        peer = beside_peer(code, seconds, limit) if compared else ("", "")
        row(code.spec, f"[[{found.n},{found.k},{found.d}]]", f"{seconds:.3f}", *peer)
    (shape, seconds), megabytes = in_fresh_process(build_largest)
    print(f"\nkhovanov_unknot(ell=5) with lx of shape {shape}: {seconds:.1f} s, {megabytes:.0f} MB")
    cosets_beside_sympy()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as empty:
        os.environ["HOMQEC_CACHE_DIR"] = empty  # Proofs are cached.
        main()
