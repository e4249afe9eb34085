"""Rare-event rates that the methods of an earlier release may have got wrong."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from homqec.experiments.store.rare_curves import RareRate


def _may_be_unreached(found: "RareRate") -> bool:
    """Revision 0 called some rates ok whose commonest failures it had not reached."""
    if found.rate is None or found.high is None:
        return False
    if found.method == "splitting":
        return found.fewest_faults == 1
    is_unreached = not found.extrapolated and found.high > max(1000 * found.rate, 1e-250)
    return is_unreached or not found.is_finite


def is_doubtful(found: "RareRate", revision: int) -> bool:
    """Before revision 2, the search for cycles could leave out a part of the model."""
    if revision < 2 and found.method == "cycles" and found.rate is not None:
        return True
    return revision < 1 and _may_be_unreached(found)
