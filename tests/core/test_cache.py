import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import homqec
from homqec import codes
from homqec.codes.identity import cache_key
from homqec.core import cache
from homqec.design.lockstep import css as lockstep
from homqec.design.lockstep import strategies

# The ones that are left of a matrix with 599, which reduces to the identity; and the cache's hits.
ECHELON = (
    "import numpy as np; from homqec.algebra import gf2;"
    "rows, _ = gf2.echelon(gf2.mod2(np.eye(300) + np.eye(300, k=1)));"
    "print(np.bitwise_count(rows).sum(), sum(gf2._reduce.built.stats.cache_hits.values()))"
)


def entries(folder="cache"):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return [file for file in files if file.parent.name != "digests"]


@pytest.fixture
def fresh(monkeypatch):
    monkeypatch.setenv("HOMQEC_CACHE_DIR", os.path.abspath("cache"))


def ones_and_hits(**environment):
    printed = subprocess.check_output([sys.executable, "-c", ECHELON], env=os.environ | environment)
    return tuple(map(int, printed.split()))


@pytest.fixture
def digest_of(fresh, monkeypatch):
    """Writes files into a stand-in for the package, and gives the digest of some folders."""
    monkeypatch.setattr(cache, "__file__", os.path.abspath("package/core/cache.py"))

    def digest(files, *folders):
        for name, text in files.items():
            Path("package", name).parent.mkdir(parents=True, exist_ok=True)
            Path("package", name).write_text(text)
        return cache.source_digest.__wrapped__(*folders)

    return digest


def test_a_digest_follows_the_code_and_not_its_comments(digest_of):
    first = digest_of({"codes/a.py": "def f(x):\n    return x + 1, 'a'\n"}, "codes")
    worded = '"""Top."""\n\ndef f( x ):  # Why.\n    """What."""\n\n    return (x + 1, "a")\n'
    assert digest_of({"codes/a.py": worded}, "codes") == first
    edits = [("+ 1", "+ 2"), ("+ 1", "+ 1.0"), ('"a"', '"b"'), ("f(", "g(")]
    others = {digest_of({"codes/a.py": worded.replace(*edit)}, "codes") for edit in edits}
    assert len(others - {first}) == len(edits)


def test_a_digest_covers_the_named_folders_alone(digest_of):
    files = {"codes/a.py": "", "experiments/rare/deep/b.py": "", "experiments/c.py": ""}
    folders = "codes", "experiments/rare"
    first = digest_of(files, *folders)
    assert digest_of({"experiments/c.py": "x = 1"}, *folders[::-1]) == first
    assert digest_of({"experiments/rare/deep/b.py": "x = 1"}, *folders) != first
    assert digest_of({}) == digest_of({"experiments/c.py": "x = 2"})
    assert digest_of({}) != digest_of({"codes/a.py": "x = 2"})
    with pytest.raises(ValueError, match="no folder 'cods'"):
        digest_of({}, "cods")


def test_only_files_with_new_bytes_are_parsed(digest_of, monkeypatch):
    digest_of({"codes/a.py": "a = 1", "codes/b.py": "b = 1"}, "codes")
    parsed = []
    monkeypatch.setattr(cache, "_syntax_digest", lambda text: parsed.append(text) or bytes(16))
    for _ in range(2):
        digest_of({"codes/b.py": "b = 2"}, "codes")
    assert parsed == [b"b = 2"]


def test_an_edit_of_a_decoder_discards_schedules_and_keeps_distances(digest_of, monkeypatch):
    digest_of({f"{folder}/a.py": "" for folder in cache._FOLDERS["schedules"]})
    files = {}
    uncached = cache.source_digest.__wrapped__
    monkeypatch.setattr(cache, "source_digest", uncached)
    for edited in ("", "decoders", "noise", "codes"):
        Path("package", edited, "a.py").write_text("x = 1")
        files[edited] = [
            cache.remembered(kind, 1, lambda edited=edited: edited)
            for kind in ("distances", "schedules")
        ]
    assert list(files.values()) == [["", ""], ["", "decoders"], ["", "noise"], ["codes", "codes"]]


def test_an_entry_is_computed_once_for_each_input(fresh):
    calls = []

    def square(x):
        return cache.remembered("distances", x, lambda: calls.append(x) or x * x)

    assert [square(3), square(3), square(4)] == [9, 9, 16]
    assert calls == [3, 4]


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-1], lambda b: b.replace(b"k", b"K")]
)
def test_a_damaged_entry_is_rebuilt(fresh, damage):
    cache.remembered("schedules", 1, lambda: "kept")
    (file,) = entries()
    file.write_bytes(damage(file.read_bytes()))
    assert cache.remembered("schedules", 1, lambda: "rebuilt") == "rebuilt"
    assert cache.remembered("schedules", 1, lambda: "again") == "rebuilt"


def test_writers_at_once_leave_a_whole_entry(fresh):
    def write_and_read(byte):
        cache.write_entry("schedules", 1, bytes([byte]) * 100_000)
        return len(set(cache.read_entry("schedules", 1)))

    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(write_and_read, range(200))) == {1}


def test_a_cache_that_cannot_be_written_only_costs_time(monkeypatch):
    Path("file").touch()
    monkeypatch.setenv("HOMQEC_CACHE_DIR", "file/cache")
    assert [cache.remembered("distances", 1, lambda x=x: x) for x in (1, 2)] == [1, 2]


def test_a_hit_gives_the_circuit_of_a_miss(monkeypatch):
    homqec.circuits.memory_circuit("khovanov_unknot(2)")  # Its kernels come from the shared cache.
    monkeypatch.setenv("HOMQEC_CACHE_DIR", "cache")
    for name in ("miss.stim", "hit.stim"):
        monkeypatch.setattr(strategies, "_built", {})
        homqec.circuits.memory_circuit("khovanov_unknot(2)").to_file(name)
        monkeypatch.setattr(lockstep, "searched", None)
    assert Path("miss.stim").read_bytes() == Path("hit.stim").read_bytes()


def test_codes_with_equal_checks_share_no_entry_unless_their_structure_is_equal(monkeypatch):
    asked = []
    monkeypatch.setattr(strategies, "_built", {})
    monkeypatch.setattr(lockstep, "remembered", lambda kind, key, compute: asked.append(key))
    symmetric = codes.hyperbolic_surface(5, 5, 80)
    for code in (symmetric, homqec.CSSCode(symmetric.hx, symmetric.hz, spec=symmetric.spec)):
        strategies.lockstep_schedule(code)
    assert len(set(asked)) == 2
    assert cache_key(codes.hyperbolic_surface(5, 5, 80)) == asked[0]
    turned = codes.xzzx("toric(3)")
    assert cache_key(turned) != cache_key(homqec.StabilizerCode(turned.stabilizers))


def test_a_plain_copy_of_a_code_does_not_lend_it_its_schedule(monkeypatch):
    code = codes.hyperbolic_surface(4, 5, 660)
    plain = homqec.CSSCode(code.hx, code.hz)
    assert plain.k == code.k  # Its kernels come from the shared cache.
    monkeypatch.setenv("HOMQEC_CACHE_DIR", "cache")
    monkeypatch.setattr(strategies, "_built", {})
    # The search is slow; this stand-in depends on the symmetries as it does.
    monkeypatch.setattr(lockstep, "searched", lambda given, _: len(given.structure.symmetries))
    assert [strategies.lockstep_schedule(given) for given in (plain, code)] == [0, 2]


def test_only_proved_distances_are_kept(monkeypatch):
    codes.parameters("steane")
    codes.hyperbolic_color(4, 5, 120)  # Choosing its group takes distances, which are kept.
    monkeypatch.setenv("HOMQEC_CACHE_DIR", "cache")
    assert not codes.parameters("hyperbolic_color(4, 5, 120)", time_limit=0).d.exact
    assert not list(Path("cache").glob("*/distances/*"))
    assert codes.parameters("steane") == codes.parameters("steane")
    assert len(list(Path("cache").glob("*/distances/*"))) == 1


@pytest.mark.slow
def test_kernels_follow_the_source_and_survive_damage(fresh):
    assert [ones_and_hits(), ones_and_hits()] == [(300, 0), (300, 1)]
    for file in entries():
        file.write_bytes(b"")
    assert ones_and_hits() == (300, 0)
    # `bit` is called by the kernel, from another file.
    shutil.copytree(Path(homqec.__file__).parent, "upgrade/homqec")
    assert ones_and_hits(PYTHONPATH="upgrade") == (300, 1)
    jit = Path("upgrade/homqec/core/jit.py")
    jit.write_text(jit.read_text().replace("ONE << np.uint64", "ZERO << np.uint64"))
    assert ones_and_hits(PYTHONPATH="upgrade") == (599, 0)


@pytest.mark.slow
def test_processes_that_start_together_compile_once(fresh):
    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(lambda _: ones_and_hits(), range(2))) == [(300, 0), (300, 1)]


@pytest.mark.slow
def test_a_long_compilation_says_what_it_is(fresh):
    impatient = "from homqec.core import waiting; waiting._PATIENCE = 0.01;"
    ended = subprocess.run(
        [sys.executable, "-c", impatient + ECHELON], capture_output=True, text=True
    )
    assert ended.stderr.count("homqec is compiling") == 1
    assert os.environ["HOMQEC_CACHE_DIR"] in ended.stderr


@pytest.mark.slow
def test_kernels_follow_imported_constants_and_records_and_nothing_else(fresh):
    shutil.copytree(Path(homqec.__file__).parent, "upgrade/homqec")
    module = "homqec.decoders.ensemble.ordered_statistics"
    script = (
        f"import {module}; from homqec.core.numba_internals import reachable_digest;"
        f"print(reachable_digest('{module}'))"
    )

    def digest_after(file, old, new):
        path = Path("upgrade/homqec", file)
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))
        environment = os.environ | {"PYTHONPATH": "upgrade", "PYTHONDONTWRITEBYTECODE": "1"}
        return subprocess.check_output([sys.executable, "-c", script], env=environment)

    first = digest_after("decoders/selection.py", "\ndef parse(", "\nUNREACHED = 1\ndef parse(")
    assert digest_after("core/jit.py", "The mask of", "A mask for") == first
    assert digest_after("decoders/ensemble/parts.py", "COST = 256", "COST = 1024") != first


def test_the_command_shows_and_clears_only_its_own_files(fresh, cli):
    cache.remembered("schedules", 1, lambda: 1)
    Path("cache/notes.txt").write_text("mine")
    shown = json.loads(cli("cache", "--json")[1])
    assert [kind["entries"] for kind in shown["contents"]] == [0, 0, 1]
    assert cli("cache", "clear")[0] == 0
    assert entries() == [Path("cache/notes.txt")]
