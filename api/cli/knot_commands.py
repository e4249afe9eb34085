"""Commands about Khovanov homology."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from homqec.cli import output
from homqec.core.errors import InputError

app = typer.Typer(no_args_is_help=True, help="Khovanov homology, its gaps and its estimation.")
_Link = Annotated[
    str,
    typer.Argument(metavar="LINK", help="A PD code, 'braid([1,1,1])', or a name such as 8_20."),
]
_Reduced = Annotated[bool, typer.Option("--reduced", help="Use the reduced complex.")]
_Unshifted = Annotated[bool, typer.Option("--unshifted", help="Use the cube's own gradings.")]


def _polynomial(terms: dict[int, int]) -> str:
    written = (
        f"{'-' if value < 0 else '+'} {abs(value) if abs(value) > 1 or not power else ''}"
        + {0: "", 1: "q"}.get(power, f"q^{power}")
        for power, value in terms.items()
    )
    return " ".join(written).removeprefix("+ ") or "0"


def _decimal(value: float | None) -> str | None:
    return None if value is None else f"{value:.6f}"


@app.command()
def homology(
    link: _Link,
    field: Annotated[str, typer.Option(help="Q for the rationals, or 2 for GF(2).")] = "Q",
    reduced: _Reduced = False,
    unshifted: _Unshifted = False,
    json: output.Json = False,
) -> None:
    """Compute Betti numbers and the Jones polynomial exactly, and test for the unknot."""
    from homqec import knots

    if field.upper() not in ("Q", "0", "2"):
        raise InputError(f"--field must be Q for the rationals or 2 for GF(2), not {field!r}.")
    diagram = knots.parse(link)
    ranks = knots.homology(
        diagram, field=2 if field == "2" else 0, reduced=reduced, shifted=not unshifted
    )
    betti = [[i, j, rank] for (i, j), rank in ranks.items()]
    jones, bracket = (
        compute(diagram, reduced=reduced)
        for compute in (knots.jones_polynomial, knots.kauffman_bracket)
    )
    # Over either field, only the unknot has so little homology.
    unknot = diagram.components == 1 and sum(ranks.values()) == (1 if reduced else 2)
    if json:
        polynomials = {"jones": list(jones.items()), "bracket": list(bracket.items())}
        output.print_json({"betti": betti, **polynomials, "unknot": unknot})
        return
    output.print_table(("i", "j", "rank"), betti)
    print(f"\nJones polynomial, with {'1' if reduced else 'q + 1/q'} for the unknot:", end=" ")
    print(f"{_polynomial(jones)}\nKauffman bracket: {_polynomial(bracket)}")
    print(f"Unknot: {'yes' if unknot else 'no'}")


@app.command()
def spectrum(
    link: _Link,
    reduced: _Reduced = False,
    unshifted: _Unshifted = False,
    shortened: Annotated[
        bool, typer.Option("--shortened", help="Shorten the complex of each twist region.")
    ] = False,
    json: output.Json = False,
) -> None:
    """Compute the gap of the Hodge Laplacian in every bidegree."""
    from homqec import knots

    found = knots.spectrum(link, reduced=reduced, shifted=not unshifted, shortened=shortened)
    if json:
        output.print_json(asdict(found))
        return
    rows = ((b.i, b.j, b.dim, b.betti, _decimal(b.gap)) for b in found.blocks)
    output.print_table(("i", "j", "dim", "betti", "gap"), rows)
    print(f"\nLeast gap: {_decimal(found.min_gap)}\nMean gap: {_decimal(found.mean_gap)}")


@app.command()
def estimate(
    link: _Link,
    i: Annotated[int, typer.Option("--i", help="The homological degree.")],
    j: Annotated[int, typer.Option("--j", help="The quantum degree.")],
    temperature: float = 0.1,
    relaxation_time: Annotated[
        float | None, typer.Option(help="Relax this long, in place of the exact Gibbs state.")
    ] = None,
    bits: Annotated[int, typer.Option(help="Of the phase estimation.")] = 20,
    max_preparations: int = 10_000_000,
    seed: int = 0,
    unshifted: _Unshifted = False,
    json: output.Json = False,
) -> None:
    """Simulate the quantum algorithm for one Betti number, beside uniform sampling."""
    from homqec import knots

    thermal, uniform = (
        knots.estimate_betti(
            link,
            i,
            j,
            method=method,
            temperature=temperature,
            relaxation_time=relaxation_time,
            bits=bits,
            max_preparations=max_preparations,
            shifted=not unshifted,
            seed=seed,
        )
        for method in ("thermal", "uniform")
    )
    if json:
        output.print_json({**asdict(thermal), "uniform": asdict(uniform), "simulation": True})
        return
    output.print_table(
        ("simulated method", "estimate", "95% low", "95% high", "state preparations"),
        (
            (name, found.estimate, found.low, found.high, found.preparations)
            for name, found in (("thermal", thermal), ("uniform", uniform))
        ),
    )


@app.command()
def cost(
    link: _Link,
    i: Annotated[int, typer.Option("--i", help="The homological degree.")],
    j: Annotated[int, typer.Option("--j", help="The quantum degree.")],
    unshifted: _Unshifted = False,
    json: output.Json = False,
) -> None:
    """Evaluate the algorithm's published cost for one bidegree, beside what `estimate` spends."""
    from homqec import knots

    found = knots.cost(link, i, j, shifted=not unshifted)
    note = "The paper's figures are scalings without constants, not counts of gates or seconds."
    if json:
        output.print_json({**asdict(found), "total_unit": "thermalisation time", "note": note})
        return
    sizes, spent = found.registers, found.simulated
    print(
        f"Crossings m: {found.crossings}\n"
        f"Registers: {sizes.diagram} qubits for the diagram, {sizes.resolution} for the "
        f"resolution, {sizes.label_qutrits} qutrits for the labels; "
        f"{sizes.resolved_diagram} + {sizes.loops} qubits of work space\n"
        f"Dimension: {found.dim}\nSparsity of the boundary operator: {found.sparsity}\n"
        f"Betti number b: {found.betti}{'' if found.betti else ' (counted as 1 below)'}\n"
        f"Gap g: {_decimal(found.gap) or 'none: the Laplacian is zero'}\n"
    )
    time, total = (value and f"{value:.4g}" for value in (found.phase_estimation_time, found.total))
    evolution = spent and f"{spent.phase_estimation_time:.4g}, under B^2"
    rows = (
        ("phase-estimation time", "1 / sqrt(g), under B", time, evolution),
        ("SWAP tests", "b^4", found.swap_tests, spent and spent.swap_tests),
        ("state preparations", "2 b^4", 2 * found.swap_tests, spent and spent.preparations),
        ("total, in thermalisation times", "m^4 b^4 / sqrt(g): Equation 4.20", total, None),
    )
    output.print_table(("quantity", "scaling", "value", "spent by knot estimate"), rows)
    print(f"\n{note}{'' if spent else ' This block is too large for knot estimate.'}")


@app.command()
def graph(
    link: _Link,
    j: Annotated[int, typer.Option("--j", help="The unshifted quantum degree.")],
    json: output.Json = False,
) -> None:
    """Set the published bounds for the all-0 resolution beside its least eigenvalue."""
    from homqec import knots

    found = knots.degree_zero_graph(link, j)
    size, least = len(found.vertices), found.least_eigenvalue
    if json:
        bounds = list(map(asdict, found.bounds))
        output.print_json(
            {"vertices": size, "least_eigenvalue": least, "psi": found.psi, "bounds": bounds}
        )
        return
    print(f"Vertices: {size}\nLeast eigenvalue: {least:.6f}\n")
    rows = ((b.source, b.side, _decimal(b.value), "yes" if b.holds else "NO") for b in found.bounds)
    output.print_table(("source", "side", "bound", "holds"), rows)


@app.command()
def survey(
    links: Annotated[list[str] | None, typer.Argument(metavar="[LINK...]")] = None,
    knots_with: Annotated[
        str | None, typer.Option("--knots", metavar="N|M-N", help="All with so many crossings.")
    ] = None,
    links_with: Annotated[
        str | None, typer.Option("--links", metavar="N|M-N", help="All with so many crossings.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="DIR", help="For gaps.csv and plots.")
    ] = None,
    density_up_to: Annotated[
        int, typer.Option(metavar="N", help="Plot densities of states up to N crossings.")
    ] = 9,
    workers: Annotated[int | None, typer.Option(help="Processes; all cores by default.")] = None,
    json: output.Json = False,
) -> None:
    """Compute the gaps of many diagrams on all cores, and plot them."""
    from homqec.knots import surveys

    names = list(links or [])
    for span, several in ((knots_with, False), (links_with, True)):
        if span is not None:
            ends = span.split("-")
            if len(ends) > 2 or not all(end.isdecimal() for end in ends):
                raise InputError(f"Give crossing numbers as 11 or as 3-11, not {span!r}.")
            names += surveys.table_names(range(int(ends[0]), int(ends[-1]) + 1), several)
    table = surveys.survey(names, out, density_up_to=density_up_to, workers=workers)
    print(table.to_json(orient="records") if json else table.to_string(index=False, na_rep="-"))
