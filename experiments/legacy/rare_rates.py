"""Rare-event rates that the methods of an earlier release may have got wrong."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from homqec.experiments.plan.config import Sweep
    from homqec.experiments.store.rare_curves import RareRate

_FIRST_SHOTS = 1_000_000


def first_settings(sweep: "Sweep", seed: int) -> tuple[int, ...]:
    """What a curve's id covered before there was a choice of method. Nothing, once one is made."""
    return (
        () if "rare_method" in sweep.model_fields_set else (sweep.rare_shots or _FIRST_SHOTS, seed)
    )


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
