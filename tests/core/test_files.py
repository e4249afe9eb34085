import signal
import subprocess
import sys
from pathlib import Path

import pytest

from homqec.core.files import replacing

PROGRAM = """
import signal
from homqec.core.files import replacing
with replacing("kept.txt") as write:
    write(b"half")
    signal.raise_signal({})
"""


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_terminated_write_leaves_the_old_file_and_no_other(number):
    Path("kept.txt").write_text("old")
    program = f"import signal; signal.signal({number}, signal.SIG_DFL)" + PROGRAM.format(number)
    assert subprocess.run([sys.executable, "-c", program]).returncode == -number
    assert [file.read_text() for file in Path().iterdir()] == ["old"]


def test_a_programs_own_handler_is_left_alone():
    seen = []
    before = signal.signal(signal.SIGTERM, lambda *_: seen.append("handled"))
    try:
        with replacing("a.txt") as write:
            signal.raise_signal(signal.SIGTERM)
            write(b"whole")
    finally:
        signal.signal(signal.SIGTERM, before)
    assert (seen, Path("a.txt").read_text()) == (["handled"], "whole")
