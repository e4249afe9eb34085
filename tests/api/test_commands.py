import json
import subprocess
import sys
from pathlib import Path

import pytest
import stim

from homqec import noise


def test_help_imports_nothing_heavy():
    program = "import sys, homqec.cli; print(*sys.modules)"
    imported = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"numpy", "numba", "stim", "pandas", "matplotlib", "pydantic"} & set(imported)


def test_params_as_json(cli):
    _, out, _ = cli("params", "khovanov_torus(5, 3)", "khovanov(braid([1,1,1]), 1)", "--json")
    torus, empty = json.loads(out)
    assert (torus["n"], torus["k"], torus["weight"], torus["d"]["lower"]) == (40, 1, 6, 4)
    assert (len(torus["dx"]["witness"]), len(torus["dz"]["witness"])) == (4, 10)
    assert (empty["k"], empty["d"]["upper"]) == (0, None)


def test_codes_lists_families_and_sizes(cli):
    _, out, _ = cli("codes")
    assert "khovanov_torus(ell, r=None)" in out
    assert "1320" in out


@pytest.mark.slow
def test_circuit_writes_the_file_and_reports_its_distance(cli):
    command = "circuit toric(d=3) --noise si1000 -p 0.00123456789 --distance --json -o a.stim"
    summary = json.loads(cli(*command.split())[1])
    assert (summary["qubits"], summary["two_qubit_depth"]) == (36, 4)
    assert summary["distance"]["lower"] == len(summary["distance"]["witness"]) == 3
    assert stim.Circuit.from_file("a.stim") == noise.noisy_circuit(
        "toric(3)", "si1000", 0.00123456789
    )


@pytest.mark.parametrize(
    "command",
    [
        "draw toric(3) -o",
        "draw rotated_surface(3) -o",
        "draw hyperbolic_color(4,5,120) -o",
        "draw khovanov_unlink(2) -o",
        "params toric(3) steane complete_graph(9) --plot",
    ],
)
def test_pictures(command, cli):
    assert cli(*command.split(), "a.png")[0] == 0
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "command",
    [
        "params torik(3)",
        "params khovanov_unknot(ell=12)",
        "params toric(3) --time-limit -1",
        "export toric(3) -o a.doc",
        "draw toric(3) -o a.doc",
        "circuit toric(3) --noise sd6 -p 2",
        "circuit toric(3) --noise sd6 -p 0.01 --basis y",
        "run",
        "run missing.toml",
        "run --example quikstart",
        "threshold missing.csv",
        "rare steane --noise bit_flip --decoder matching -p 0.01",
        "knot homology [[1,2,3]]",
        "knot homology 3_1 --field 3",
        "knot survey",
    ],
)
def test_bad_input_exits_2_with_one_message(command, cli):
    code, out, errors = cli(*command.split())
    assert (code, out, errors.count("\n")) == (2, "", 1)
    assert not list(Path().iterdir())
