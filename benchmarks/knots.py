"""All gaps of a knot, beside dense eigenvalues block by block where those are affordable.

python benchmarks/knots.py [NAME ...]
"""

import argparse

from cases import header, in_fresh_process, one_core, row, timed

from homqec import knots

# The (2, n) torus knots and the twist knots have the largest complexes of their crossing numbers.
NAMES = ["11n_34", "11a_247", "11a_367", "13n_1", "13a_3143", "13a_4878"]


def measure(code):
    one_core()
    knots.spectrum("twisted_unknot(7)")
    return timed(knots.spectrum, knots.pd(code))


def dense_gap(link):
    chain = knots.khovanov_complex(link)
    return min(value for key in chain.dims for value in chain.eigenvalues(*key) if value)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=NAMES)
    header("knot", "largest block", "least gap", "seconds", "peak MB", "dense gap", "dense seconds")
    for name in parser.parse_args().names:
        link = knots.knot(name)
        (found, seconds), megabytes = in_fresh_process(measure, link.crossings)
        largest, dense = max(block.dim for block in found.blocks), ("", "")
        if largest <= 3_000:
            gap, dense_seconds = timed(dense_gap, link)
            dense = f"{gap:.6f}", f"{dense_seconds:.1f}"
        row(name, largest, f"{found.min_gap:.6f}", f"{seconds:.2f}", f"{megabytes:.0f}", *dense)


if __name__ == "__main__":
    main()
