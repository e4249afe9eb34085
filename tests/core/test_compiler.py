"""Kernels give the same answers compiled through Numba's private names, by njit, and as Python."""

import ast
import os
import pickle
import pkgutil
import runpy
import subprocess
import sys
import time
from pathlib import Path

import numba
import numpy as np
import pytest

import homqec
from homqec.core import cache, compiler, interpreter, jit, numba_internals

SCRIPT = Path(__file__).with_name("kernel_runs.py")
RUNS = runpy.run_path(str(SCRIPT))
AS_PYTHON = {"NUMBA_DISABLE_JIT": "1", "HOMQEC_CACHE_DIR": "empty"}


def assert_same_elsewhere(names, *arguments, prelude="", **environment):
    """Returns what the other process wrote to its standard error."""
    program = f"{prelude}\nimport runpy; runpy.run_path({str(SCRIPT)!r}, run_name='__main__')"
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", program, names, *arguments]
    ended = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    results = pickle.loads(Path("result.pickle").read_bytes())
    for name, result in zip(names.split(","), results, strict=True):
        for found, expected in zip(result, RUNS["flattened"](RUNS[name](*arguments)), strict=True):
            if expected.dtype.kind == "f":  # NumPy's exp and log may round otherwise than libm's.
                np.testing.assert_allclose(found, expected, rtol=1e-12, atol=0)
            else:
                np.testing.assert_array_equal(found, expected)
    return ended.stderr


@pytest.mark.slow
def test_decoders_distances_and_knots_run_without_the_jit():
    assert_same_elsewhere("decoding,algebra", **AS_PYTHON)
    assert not list(Path("empty").glob("*/kernels"))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_the_kernels_of_searches_and_rare_events_run_without_the_jit(monkeypatch):
    """Whole searches would take days as Python, so one short call of each kernel is repeated."""
    calls, scores = {}, {}

    def recording(self, *arguments):
        name = self.defined_in, self.built.__name__
        if name[0].split(".")[1] not in ("design", "experiments") or len(scores.get(name, ())) > 40:
            return self.built(*arguments)
        pickled, start = pickle.dumps(arguments), time.thread_time()
        result = self.built(*arguments)
        # Time only chooses a call that does some work and is soon over.
        seconds = time.thread_time() - start
        scores.setdefault(name, []).append(abs(np.log(seconds / 1e-4)))
        if scores[name][-1] == min(scores[name]):
            calls[name] = pickled
        return result

    with monkeypatch.context() as patch:
        read = cache.read_entry
        patch.setattr(cache, "read_entry", lambda *a: None if a[0] == "schedules" else read(*a))
        patch.setattr(cache, "write_entry", lambda *_: None)
        patch.setattr(jit.Deferred, "__call__", recording)
        # No other test has this code, so its circuit is not remembered.
        steane = homqec.codes.steane()
        shuffled = homqec.CSSCode(
            *(side[:, [3, 0, 6, 1, 5, 2, 4]] for side in (steane.hx, steane.hz))
        )
        homqec.noise.noisy_circuit(shuffled, "sd6", 0.001)
        homqec.rare("toric(4)", "depolarizing", 0.001, method="cycles", shots=20_000, workers=1)
        homqec.rare("toric(3)", "bit_flip", 0.001, method="splitting", shots=3000, workers=1)
    del calls["homqec.design.overlapped.low_weight", "_collect"]  # The test above has a short one.
    assert len(calls) >= 12
    assert {module.split(".")[1] for module, _ in calls} == {"design", "experiments"}
    Path("calls.pickle").write_bytes(pickle.dumps(calls))
    assert_same_elsewhere("replayed", "calls.pickle", **AS_PYTHON)


@pytest.mark.slow
def test_kernels_run_on_plain_njit_if_a_private_name_is_gone():
    rename = "from numba.core import codegen; codegen.Library = vars(codegen).pop('JITCodeLibrary')"
    said = assert_same_elsewhere("small_kernels", prelude=rename)
    assert said.count("has no numba.core.codegen.JITCodeLibrary") == 1


def test_the_loss_of_any_private_name_is_noticed(monkeypatch):
    assert compiler.backend() is numba_internals
    resolve = pkgutil.resolve_name
    for lost in compiler.PRIVATE_NAMES:
        monkeypatch.setattr(
            pkgutil,
            "resolve_name",
            lambda name, lost=lost: resolve(name + "_" * name.endswith(lost)),
        )
        assert compiler.missing_names() == [f"numba.core.{lost.replace(':', '.')}"]


def test_private_names_are_listed_and_used_in_one_module():
    package = Path(homqec.__file__).parent
    users = {file.name for file in package.rglob("*.py") if b"from numba.core" in file.read_bytes()}
    assert users == {"numba_internals.py"}
    tree = ast.parse(Path(numba_internals.__file__).read_text())
    imported = {
        alias.name
        for node in tree.body
        if isinstance(node, ast.ImportFrom) and node.module.startswith("numba.core")
        for alias in node.names
    }
    used = {
        node.attr
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") in {*imported, "flags"}
    }
    listed = {word for name in compiler.PRIVATE_NAMES for word in name.replace(":", ".").split(".")}
    assert imported | used <= listed


def arithmetic(words, small, shorts, floats, out):
    mixed = (words[0] ^ words[0] >> np.uint64(31)) * np.uint64(0x9E3779B97F4A7C15) + words[1]
    out[0], out[1] = np.int64(mixed), np.int64(words[0]) * 6364136223846793005 + 1
    out[2], out[3] = small[0] + small[1] + 1, small[0] << 20
    out[4], out[5] = np.int64(small[0] - small[1]), np.int16(shorts[0] * 40_503)
    out[6], out[7] = out[3] // (shorts[1] - shorts[1]), (mixed & 1023) - 2000
    out[8], out[9] = ~(small[0] > 3), np.int64(np.uint64(shorts[1]) >> np.uint64(60))
    out[10], out[11] = (small[0] > 3) + (small[1] > 3), -shorts[0]
    shorts[0] *= 1000
    small[1] = out[1]
    words[1] -= mixed
    return floats[0] * 0.1, floats[0] * floats[1], 1 / (floats[0] - floats[0]), mixed


def test_python_wraps_and_widens_as_numba_does():
    compiled = numba.njit(error_model="numpy")(arithmetic)
    for seed in range(20):
        results = []
        for function in (compiled, interpreter.entry_point(arithmetic)):
            raw = np.random.PCG64(seed).random_raw(2)
            arrays = [
                raw,
                raw.astype(np.uint8),
                raw.astype(np.int16),
                raw.astype(np.float32) / 1e19,
            ]
            arrays.append(np.zeros(12, dtype=np.int64))
            results.append([function(*arrays), *(array.tolist() for array in arrays)])
        assert results[0] == results[1]
