import io
import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from homqec import decoders
from homqec.experiments.recorded import decoding
from homqec.experiments.recorded.formats import FORMATS, Width
from homqec.experiments.recorded.streams import ShotFile


def surface(d, rounds):
    return stim.Circuit.generated(
        "surface_code:rotated_memory_z",
        distance=d,
        rounds=rounds,
        after_clifford_depolarization=0.02,
    )


CIRCUIT = stim.Circuit.generated(
    "repetition_code:memory", distance=4, rounds=6, after_clifford_depolarization=0.08
)
SHOTS, TRUTH = CIRCUIT.compile_detector_sampler(seed=0).sample(640, separate_observables=True)


def save(name, bits, kind="num_detectors", **more):
    kind = more or {kind: bits.shape[1]}
    stim.write_shot_data_file(data=bits, path=name, format=name.split(".")[-1], **kind)


@pytest.fixture(autouse=True)
def _files(_own_folder, monkeypatch):
    monkeypatch.setattr(decoding, "_MOST_AT_ONCE", 128)
    CIRCUIT.to_file("a.stim")
    for kind in FORMATS:
        save(f"shots.{kind}", SHOTS)
        save(f"truth.{kind}", TRUTH, "num_observables")


@pytest.fixture(scope="module")
def expected():
    dem = CIRCUIT.detector_error_model(decompose_errors=True)
    return decoders.auto().from_dem(dem).predict_with_gaps(SHOTS)


def counted(cli, *arguments):
    code, out, errors = cli("decode", "a.stim", *arguments, "--json")
    assert code == 0, errors
    return json.loads(out)


@pytest.mark.parametrize("kind", FORMATS)
def test_each_format_gives_what_predict_does(cli, expected, kind):
    files = (
        f"shots.{kind}",
        "-o",
        f"out.{kind}",
        "--observables",
        f"truth.{kind}",
        "--gaps",
        "g.txt",
    )
    found, errors = counted(cli, *files), int((expected[0] != TRUTH).sum())
    flips = stim.read_shot_data_file(path=f"out.{kind}", format=kind, num_observables=1)
    assert np.array_equal(flips, expected[0])
    assert np.loadtxt("g.txt") == pytest.approx(expected[1])
    assert (found["shots"], found["errors"], found["rate"]) == (640, errors, errors / 640)
    assert (found["low"], found["high"]) == pytest.approx(
        stats.binomtest(errors, 640).proportion_ci()
    )
    assert errors > 10
    assert found["decoder"].startswith("matching")


@given(st.sampled_from(FORMATS), st.integers(1, 600), st.sampled_from([0, 0.002, 0.5, 1]))
def test_pieces_hold_what_stim_wrote(kind, bits, density):
    shots = np.random.default_rng(bits).random((192, bits)) < density
    save(f"own.{kind}", shots)
    file = ShotFile(io.BytesIO(Path(f"own.{kind}").read_bytes()), "own", kind, Width(bits, 0), 0)
    pieces = [file.take(128), file.take(128)]
    found = np.concatenate([piece.read()[0] for piece in pieces])
    assert np.array_equal(found, np.packbits(shots, axis=1, bitorder="little"))
    assert (file.take(64).shots, file.shots) == (0, 192)


@pytest.mark.parametrize("kind", ["01", "dets", "hits"])
@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-8-sig", "\r\n"), ("utf-16", " \r\n"), ("ascii", "\r")]
)
def test_text_reads_the_same_however_it_was_saved(cli, kind, encoding, end):
    clean = counted(cli, f"shots.{kind}", "--observables", "truth.b8")
    text = "# A comment\n" + Path(f"shots.{kind}").read_text() + "\n" * (kind != "hits")
    Path(f"SAVED.{kind.upper()}").write_bytes(text.replace("\n", end).encode(encoding))
    assert counted(cli, f"SAVED.{kind.upper()}", "--observables", "truth.b8") == clean


def test_true_flips_may_end_each_shot(cli):
    both, clean = np.c_[SHOTS, TRUTH], counted(cli, "shots.b8", "--observables", "truth.01")
    for kind in FORMATS:
        save(f"both.{kind}", both, num_detectors=SHOTS.shape[1], num_observables=1)
        assert counted(cli, f"both.{kind}", "--appended-observables") == clean
    assert counted(cli, "both.dets")["errors"] is None
    np.savetxt("table.txt", SHOTS, fmt="%d")
    assert counted(cli, "table.txt", "--in-format", "01", "--observables", "truth.01") == clean


@pytest.mark.parametrize("kind", ["01", "dets", "hits"])
def test_a_comment_may_follow_a_shot(cli, kind):
    lines = Path(f"shots.{kind}").read_text().splitlines()
    text = "\n".join(f"{line} # 1 shot" if line else line for line in lines)
    Path(f"noted.{kind}").write_text(f"# A title\n{text}\n")
    noted, clean = (
        counted(cli, name, "--observables", "truth.b8") for name in (f"noted.{kind}", "shots.b8")
    )
    assert noted == clean


@pytest.mark.parametrize("flips", [TRUTH, np.zeros_like(TRUTH)])
def test_true_flips_in_01_are_not_taken_for_hits(cli, flips):
    np.savetxt("z.txt", flips, fmt="%d")
    code, _, errors = cli("decode", "a.stim", "shots.hits", "--observables", "z.txt")
    assert (code, "--observables-format" in errors) == (2, True)
    Path("hits.txt").write_bytes(Path("truth.hits").read_bytes())
    clean = counted(cli, "shots.b8", "--observables", "truth.b8")
    assert counted(cli, "shots.hits", "--observables", "hits.txt") == clean


class Endless(io.RawIOBase):
    given = 0

    def readable(self):
        return True

    def readinto(self, buffer):
        buffer[:], self.given = b"0" * len(buffer), self.given + len(buffer)
        assert self.given < 1 << 20
        return len(buffer)


@pytest.mark.parametrize("kind", ["01", "dets", "hits"])
def test_a_line_without_end_is_refused_at_once(cli, monkeypatch, kind):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(Endless())))
    code, _, errors = cli("decode", "a.stim", "-", "--in-format", kind)
    assert (code, "line break" in errors) == (2, True)


def test_a_closed_standard_input_is_named(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", None)
    code, _, errors = cli("decode", "a.stim", "-", "--in-format", "b8")
    assert (code, "Standard input is closed" in errors) == (2, True)


@pytest.mark.slow
def test_termination_leaves_no_file_behind():
    Path("out").mkdir()
    Path("out/old.01").write_text("kept")
    command = [sys.executable, "-m", "homqec", "decode", "a.stim", "-", "--in-format", "b8"]
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*command, "-o", "out/old.01", "--gaps", "out/g"], **pipes) as process:
        process.stdin.write(bytes(3 << 15))
        process.stdin.flush()
        assert any(b"Decoding" in line for line in process.stderr)
        assert len(list(Path("out").iterdir())) == 3
        process.terminate()
        assert process.wait() == -signal.SIGTERM
    assert [file.read_text() for file in Path("out").iterdir()] == ["kept"]


def damaged():
    whole = {kind: Path(f"shots.{kind}").read_bytes() for kind in FORMATS}
    wider = np.c_[SHOTS, np.ones((len(SHOTS), 1), dtype=bool)]
    for kind in FORMATS:
        save(f"wide.{kind}", wider)
    for kind in ("01", "b8", "ptb64", "r8"):
        Path(f"cut.{kind}").write_bytes(whole[kind][: -1 if kind == "r8" else -4])
    Path("rows.01").write_bytes(whole["01"][: 600 * 22])
    Path("binary.01").write_bytes(whole["b8"])
    Path("text.b8").write_bytes(whole["01"][:6600])
    Path("letters.01").write_bytes(whole["01"][:-2] + b"x\n")
    Path("empty.b8").touch()
    Path("big.b8").write_bytes(np.packbits(SHOTS, axis=1).tobytes())
    Path("mixed.hits").write_text("1,2 # first\n# second\n3 # third\n")
    with open("array.b8", "wb") as stream:
        np.save(stream, SHOTS)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        *((f"wide.{kind}", "wrong width") for kind in FORMATS),
        *((f"cut.{kind}", "cut short") for kind in ("01", "b8", "ptb64", "r8")),
        ("wide.01", "shot 1 has 22 bits, and the model has 21 detectors. If the last are the true"),
        ("rows.01", "rows.01 has 600 shots and truth.01 has 640"),
        ("binary.01", "is not text"),
        ("text.b8", "is text"),
        ("letters.01", "shot 640 is"),
        ("empty.b8", "has 0 shots"),
        ("big.b8", "The bit order may be wrong"),
        ("mixed.hits", "such a line may be a shot"),
        ("array.b8", ".npy file"),
        ("missing.b8", "Cannot read"),
        ("shots.bin", "give --in-format"),
    ],
)
def test_a_bad_file_is_named_and_nothing_is_written(cli, name, message):
    damaged()
    Path("old.01").write_text("kept")
    before = set(Path().iterdir())
    code, _, errors = cli(
        "decode", "a.stim", name, "-o", "old.01", "--gaps", "new.txt", "--observables", "truth.01"
    )
    assert (code, message in errors) == (2, True), errors
    assert (set(Path().iterdir()), Path("old.01").read_text()) == (before, "kept")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--gaps", "g.txt", "--decoder", "bposd"), "gives no gaps"),
        (("-o", "shots.b8"), "given twice"),
        (("--plot", "a.png"), "needs the true flips"),
        (("-o", "-", "--json"), "Only one"),
        (("--out-format", "b9"), "b8"),
    ],
)
def test_refusals(cli, arguments, message):
    code, _, errors = cli("decode", "a.stim", "shots.b8", *arguments)
    assert (code, message in errors) == (2, True), errors


def test_bytes_that_only_happen_to_fit_draw_a_warning(cli, monkeypatch):
    monkeypatch.setattr(decoding, "_MOST_AT_ONCE", 4_096)
    surface(3, 4).to_file("b.stim")
    for circuit, warns in ((surface(3, 4), False), (surface(5, 4), True)):
        save("b.b8", circuit.compile_detector_sampler(seed=0).sample(2_000))
        code, _, errors = cli("decode", "b.stim", "b.b8", "--json", "--decoder", "matching")
        assert (code, "wrong width" in errors) == (0, warns)


def test_a_plot_is_drawn(cli):
    code, out, _ = cli(
        "decode", "a.stim", "shots.b8", "--observables", "truth.b8", "--plot", "a.png"
    )
    assert (code, "95% interval" in out) == (0, True)
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_workers_change_nothing(cli, expected):
    counted(cli, "shots.r8", "-o", "out.01", "--gaps", "g.txt", "--workers", 2)
    assert np.array_equal(np.loadtxt("out.01"), expected[0][:, 0])
    assert np.loadtxt("g.txt") == pytest.approx(expected[1])


@pytest.mark.slow
def test_standard_input_to_standard_output(expected):
    command = [sys.executable, "-m", "homqec", "decode", "a.stim", "-", "--in-format", "b8"]
    done = subprocess.run(
        command, input=Path("shots.b8").read_bytes(), capture_output=True, check=True
    )
    assert list(map(int, done.stdout.split())) == expected[0][:, 0].tolist()
