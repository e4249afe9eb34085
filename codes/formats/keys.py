"""The keys of a JSON object or a NumPy archive: each is used, describes the code, or is named."""

import re
import warnings
from collections.abc import Iterable

from homqec.core.errors import InputError, shorten

# Spellings are compared in small letters, without underscores, hyphens and spaces.
STABILIZERS = ("stabilizers", "stabilisers", "generators")
GAUGES = ("gauges", "gaugegenerators")
LOGICALS = ("logicals", "logicaloperators", "logicalops")
LOGICAL_SIDES = {
    f"l{p}": (
        *(f"l{p}", f"{p}l", f"log{p}", f"logical{p}", f"logical{p}s", f"logicals{p}"),
        *(f"{p}logical", f"{p}logicals", f"logical{p}operators", f"logical{p}ops"),
    )
    for p in "xz"
}
_OF_GAUGE_GROUPS = (*GAUGES, "gx", "gz", "gaugex", "gaugez")
# These change no code. A distance is never taken on trust, so it is among them.
_DESCRIPTIVE = re.compile(
    r"name|title|description|comments?|notes?|authors?|source|references?|provenance|family"
    r"|locality|metadata|schemaversion|distance|d[xz]?"
)


def _plain(key: str) -> str:
    return re.sub(r"[-_\s]", "", key.lower())


class Keys:
    """The keys that no reader has taken yet."""

    def __init__(self, names: Iterable[str]) -> None:
        self._left = list(names)

    def take(self, *spellings: str) -> str | None:
        """The key with the earliest of these spellings, if there is one."""
        for spelling in spellings:
            for key in self._left:
                if _plain(key) == spelling:
                    self._left.remove(key)
                    return key
        return None

    def take_only(self, *spellings: str) -> str | None:
        """As `take`, where a second key would contradict the first."""
        key, other = self.take(*spellings), self.take(*spellings)
        if other:
            raise InputError(f"it has both {shorten(key)} and {shorten(other)}. Keep one.")
        return key

    def name_the_rest(self) -> None:
        if key := self.take(*_OF_GAUGE_GROUPS):
            raise InputError(
                f"it has {shorten(key)}, and would be another code without it. A subsystem code "
                'needs all its gauge generators under "gauges", and no "checks", "hx" or "hz".'
            )
        if unused := [key for key in self._left if not _DESCRIPTIVE.fullmatch(_plain(key))]:
            listed = ", ".join(map(shorten, unused[:20])) + ", ..." * (len(unused) > 20)
            warnings.warn(
                f"The code's file has keys that are not used: {listed}. Logical operators are read "
                "from lx and lz.",
                stacklevel=2,
            )


def require_sizes(stated: dict[str, int], n: int, k: int) -> None:
    """`stated` has what the file says of n and k."""
    for key, value in (("n", n), ("k", k)):
        if stated.get(key, value) != value:
            raise InputError(f"it says {key} = {stated[key]}, but its checks give {key} = {value}.")
