"""Rare-event rates that the methods of an earlier release may have got wrong."""

from typing import TYPE_CHECKING

from homqec.experiments.store.rare_curves import CHECK_FAILED, CYCLES, LOWER_BOUND, RareRate

if TYPE_CHECKING:
    from homqec.experiments.plan.config import Sweep

_FIRST_SHOTS = 1_000_000
_LOOSEST_COUNT = 0.3  # A count's lower end over its value: 0.27 for four failures, 0.32 for five.


def first_settings(sweep: "Sweep", seed: int) -> tuple[int, ...]:
    """What a curve's id covered before there was a choice of method. Nothing, once one is made."""
    return (
        () if "rare_method" in sweep.model_fields_set else (sweep.rare_shots or _FIRST_SHOTS, seed)
    )


def _may_be_unreached(found: RareRate) -> bool:
    """Revision 0 called some rates ok whose commonest failures it had not reached."""
    if found.rate is None or found.high is None:
        return False
    if found.method == "splitting":
        return found.fewest_faults == 1
    is_unreached = not found.extrapolated and found.high > max(1000 * found.rate, 1e-250)
    return is_unreached or not found.is_finite


def is_doubtful(found: RareRate, revision: int) -> bool:
    """Before revision 2, the search for cycles could leave out a part of the model."""
    if revision < 2 and found.method == "cycles" and found.rate is not None:
        return True
    return revision < 1 and _may_be_unreached(found)


def held_to_its_check(found: RareRate) -> RareRate:
    """Cycles once had one count under stronger noise, and stand only if they agree with it.

    Their estimate there must reach the count's interval. Their own upper end is no excuse: it
    grows with the heaviest weight, so the worst samples would pass most easily.
    """
    if found.method != CYCLES or found.status not in ("ok", LOWER_BOUND):
        return found
    counted, least, cycles = found.check_direct, found.check_direct_low, found.check_rate
    if counted and least and cycles and (found.check_low or 0) > (found.check_direct_high or 1):
        reason = (
            f"In their check, cycles give {cycles / counted:.2g} times the rate that direct "
            "sampling counts, beyond both intervals. Try another seed or method."
        )
        return found.refused(CHECK_FAILED, reason)
    if found.status != "ok":
        return found
    if not counted or not least or cycles is None or least < _LOOSEST_COUNT * counted:
        return found.as_lower_bound("direct sampling found too few failures to check it")
    if cycles < least:
        return found.as_lower_bound(
            f"in their check, cycles give {cycles / counted:.2g} of the rate that direct "
            "sampling counts, which is below the count's interval"
        )
    return found
