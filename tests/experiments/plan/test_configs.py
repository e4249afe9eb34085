from pathlib import Path

import pytest

import homqec
from homqec import InputError

CONFIG = """
max_shots = 500
[[sweep]]
codes = ["toric(d=3)", "khovanov_unlink(ell=2)"]
noise = "bit_flip"
p = [0.1]
"""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.slow
def test_a_config_saved_on_windows(encoding, cli):
    Path("my run.toml").write_text(CONFIG, encoding=encoding, newline="\r\n")
    assert cli("run", "my run.toml", "--workers", 1)[0] == 0
    assert list(homqec.read_stats("results/my run").shots) == [500, 500]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("noise", "nosie", "Did you mean 'noise'"),
        ("toric", "torik", "Did you mean 'toric'"),
        ("[0.1]", "[1.5]", "between 0 and 1"),
        ("[0.1]", "[0.7]", "between 0 and 0.5"),
        ("[0.1]", '[0.1]\ndecoders = ["matching"]', "graphlike"),
        ("[0.1]", '[0.1]\ndecoders = ["bpsod"]', "Did you mean 'bposd'"),
        ("[0.1]", "[0.1]\nrounds = 3", "faulty measurements"),
        ("[0.1]", "[0.1]\nseed = 3", "belongs above"),
        ("ell=2", "ell=12", "48,416,454,529|limit"),
        ("500", "-5", "max_shots"),
        ("500", "five", "not valid TOML"),
    ],
)
def test_bad_configs_are_refused_before_anything_is_written(old, new, message, cli):
    Path("a.toml").write_text(CONFIG.replace(old, new))
    with pytest.raises(InputError, match=message):
        homqec.run("a.toml", progress=False)
    code, out, errors = cli("run", "a.toml")
    assert (code, out, errors.count("Error: ")) == (2, "", 1)
    assert not Path("results").exists()
