"""Commands about one code: its parameters, files, pictures and circuits."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from homqec.cli import output
from homqec.core.errors import InputError

app = typer.Typer()
_File = Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help="The file to write.")]


@app.command("codes")
def list_families() -> None:
    """List the code families, their arguments and the sizes on offer."""
    from homqec.codes.listing import describe_families

    print(describe_families())


@app.command()
def params(
    specs: Annotated[
        list[str], typer.Argument(metavar="SPEC...", help="Codes such as 'toric(d=5)', or files.")
    ],
    time_limit: output.TimeLimit = 60.0,
    theorems: Annotated[
        bool, typer.Option(help="Let a paper's theorem give a lower bound.")
    ] = True,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also plot rate against distance.")
    ] = None,
    json: output.Json = False,
) -> None:
    """Compute n, k, weights and distances. A distance written 12..16 is a pair of bounds."""
    from homqec import codes

    if plot:
        from homqec.core.figures import image_kind

        image_kind(plot)
    built = [codes.parse(spec) for spec in specs]
    found = [codes.parameters(code, time_limit=time_limit, theorems=theorems) for code in built]
    if json:
        output.print_json([entry.to_dict() for entry in found])
    else:
        shown = {"code": "code", "n": "n", "k": "k"}
        shown |= {"gauge": "gauge"} if any(entry.gauge for entry in found) else {}
        shown |= {key: key for key in ("d", "dx", "dz", "weight")}
        shown |= {"check weight": "max_check_weight", "qubit degree": "max_qubit_degree"}
        shown |= {"method": "method"}
        rows = ([getattr(entry, key) for key in shown.values()] for entry in found)
        output.print_table(list(shown), rows)
    if plot:
        codes.plot_parameters(found, plot)


@app.command()
def export(spec: output.Spec, file: _File) -> None:
    """Write a code as .json, .npz, .mtx, .alist or .txt; the last three in pairs if it is CSS."""
    from homqec import codes

    print(*codes.export(spec, file), sep="\n")


@app.command()
def draw(spec: output.Spec, file: _File) -> None:
    """Draw a code's lattice, hyperbolic tiling or check matrices, as .png, .pdf or .svg."""
    from homqec import codes

    codes.draw(spec, file)
    print(file)


@app.command()
def circuit(
    spec: Annotated[
        str, typer.Argument(metavar="SPEC|FILE.stim", help="A code, or a circuit to put noise on.")
    ],
    noise: output.Noise,
    p: Annotated[
        float | None, typer.Option("-p", help="The noise strength; a device has its own.")
    ] = None,
    file: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="The .stim file to write.")
    ] = None,
    rounds: output.Rounds = "d",
    basis: Annotated[
        str | None, typer.Option(help="z, x or both. By default z, and for an operation both.")
    ] = None,
    schedule: output.Schedule = "auto",
    operation: output.Operation = "memory",
    save_schedule: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the schedule, as JSON.")
    ] = None,
    draw: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also draw a round, or a graph: .png, .pdf or .svg."),
    ] = None,
    detectors: Annotated[
        str | None,
        typer.Option(help="basis (the default): those of the measured basis. all: both."),
    ] = None,
    distance: Annotated[
        bool, typer.Option("--distance", help="Search the fault distance until --time-limit.")
    ] = False,
    time_limit: output.TimeLimit = 60.0,
    json: output.Json = False,
) -> None:
    """Write a noisy circuit for Stim, and report its qubits, depth and fault distance."""
    from homqec.design.export import export_circuit, export_with_noise
    from homqec.design.fault_distance import MemoryDistance

    common = spec, noise, p, file, time_limit if distance else None
    if spec.lower().endswith((".stim", ".dem")):
        settings = rounds, basis, schedule, detectors, save_schedule, draw, operation
        if settings != ("d", None, "auto", None, None, None, "memory"):
            raise InputError(f"{spec} is a whole circuit: it takes --noise, -p, -o and --distance.")
        summary = export_with_noise(*common)
    else:
        summary = export_circuit(
            *common,
            rounds=output.read_rounds(rounds),
            basis=basis,
            schedule=schedule,
            detectors=detectors,
            operation=operation,
            schedule_file=save_schedule,
            picture=draw,
        )
    known = {key: value for key, value in asdict(summary).items() if value is not None}
    if json:
        output.print_json(known)
        return
    known.pop("distance", None)
    if merged := summary.merged_distance:
        known["merged_distance"] = f"{merged} ({merged.method})"
    for key, value in known.items():
        print(f"{key.replace('two_', 'two-').replace('_', ' ')}: {value}")
    if found := summary.distance:
        scope = below = ""
        if isinstance(found, MemoryDistance):
            scope = f", in {found.rounds} of the rounds" * (found.rounds != summary.rounds)
            below = f", below the code's distance of {found.below_code}" * bool(found.below_code)
        print(f"fault distance: {found} ({found.method}{scope}){below}")
        if distance:
            print(f"witness: {'; '.join(found.faults)}")


@app.command()
def gates(spec: output.Spec, json: output.Json = False) -> None:
    """Show which of CNOT, H and S are transversal, and what each does to the logical operators."""
    from homqec import codes
    from homqec.codes.transversal import NAMES, transversal_gate

    code, found = codes.parse(spec), dict[str, object]()
    for name in NAMES:
        try:
            gate = transversal_gate(code, name)
        except InputError as error:
            found[name] = {"transversal": False, "reason": str(error)}
            lines = [f"{name}: {error}"]
        else:
            action = gate.logical_action()
            found[name] = {"transversal": True, "gates": gate.gates, "action": action}
            sizes = (f"{g} on {len(qubits)} qubits" for g, qubits in gate.gates.items())
            blocks = f"; logical qubits from {gate.code.k // 2} on are the target block's"
            lines = [f"{name}: {', '.join(sizes)}{blocks * (name == 'cnot')}"]
            lines += [f"  {operator} -> {image}" for operator, image in action.items()]
        if not json:
            print(*lines, sep="\n")
    if json:
        output.print_json(found)
