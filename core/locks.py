"""Keeping a second run out of a folder, with a lock that a killed run does not leave behind."""

import errno
import os
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import filelock

from homqec.core.errors import InputError

_UNSUPPORTED = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL}
_HEARTBEAT, _SILENCE = 10, 120  # Seconds.


def _has_flock(folder: Path) -> bool:
    """Some network file systems lack it, and filelock would leave a stale lock there."""
    if sys.platform != "win32":
        import fcntl

        with tempfile.TemporaryFile(dir=folder) as probe:
            try:
                fcntl.flock(probe.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                return error.errno not in _UNSUPPORTED
    return True


def _is_alive(claim: Path) -> bool:
    """A process on this machine is asked; one elsewhere must have touched its claim lately."""
    host, process, _ = claim.name.removeprefix(".claim.").rsplit(".", 2)
    try:
        if host == socket.gethostname():
            with suppress(PermissionError):
                os.kill(int(process), 0)
        return time.time() - claim.stat().st_mtime < _SILENCE
    except (ProcessLookupError, FileNotFoundError):
        return False


@contextmanager
def _claimed(folder: Path) -> Iterator[None]:
    """Each run leaves a file of its own before it looks for others, so two never both go on."""
    mine = folder / f".claim.{socket.gethostname()}.{os.getpid()}.{time.time_ns()}"
    ended = threading.Event()

    def beat() -> None:
        while not ended.wait(_HEARTBEAT):
            with suppress(OSError):
                os.utime(mine)

    mine.touch()
    try:
        for claim in set(folder.glob(".claim.*.*.*")) - {mine}:
            if _is_alive(claim):
                raise filelock.Timeout(str(claim))
            claim.unlink(missing_ok=True)
        threading.Thread(target=beat, daemon=True).start()
        yield
    finally:
        ended.set()
        mine.unlink(missing_ok=True)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if _has_flock(folder):
                stack.enter_context(filelock.FileLock(folder / ".lock", blocking=False))
            else:
                stack.enter_context(_claimed(folder))
        except filelock.Timeout:
            raise InputError(
                f"Another run is using {folder}. Wait for it, or choose another folder."
            ) from None
        except OSError as error:
            raise InputError(f"Cannot write to the folder {folder}: {error.strerror}.") from None
        yield
