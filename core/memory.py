"""How much memory there is."""

import os
import sys
from contextlib import suppress
from pathlib import Path

_CGROUP_FILES = "memory.max", "memory/memory.limit_in_bytes"


def machine_memory() -> int:
    """In bytes, for all processes together. Honours the quota of a container or a batch job."""
    limits = [sys.maxsize]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    root, folders = Path("/sys/fs/cgroup"), []
    with suppress(OSError):
        group = Path(Path("/proc/self/cgroup").read_text().strip().rpartition(":/")[2])
        folders = [group, *group.parents]
    for file in (root / folder / name for folder in folders for name in _CGROUP_FILES):
        with suppress(OSError, ValueError):
            limits.append(int(file.read_text()))
    return min(limits)


def memory_limit() -> int:
    """For one process, which `ulimit -v` may hold to less."""
    if sys.platform == "win32":
        return machine_memory()
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return machine_memory() if limit == resource.RLIM_INFINITY else min(limit, machine_memory())


def gigabytes(size: float) -> str:
    return f"{size / 1e9:,.1f} GB"
