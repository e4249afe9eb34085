"""`homqec.rare`: the rare-event rates of one code or one file."""

import math
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import fields
from pathlib import Path

import pandas as pd
import sinter

from homqec.codes.stabilizers import Code
from homqec.core.errors import choice, integer
from homqec.core.files import PathLike
from homqec.core.locks import locked
from homqec.experiments.analysis.rates import per_qubit_round, per_round
from homqec.experiments.plan.config import RARE_METHODS
from homqec.experiments.plan.forecast import require_memory
from homqec.experiments.plan.resolved import StoredSweep
from homqec.experiments.plan.single import plan_single
from homqec.experiments.plan.sweeps import Plan, require_no_heralds
from homqec.experiments.rare.of_sweeps import is_stored, sample_rare_curves
from homqec.experiments.sampling.display import Display
from homqec.experiments.sampling.pools import open_pool
from homqec.experiments.store.rare_curves import REVISION, RareRate, read_rare_curves
from homqec.noise.model import NoiseModel


def rare(
    code: Code | PathLike,
    noise: NoiseModel | str | None = None,
    p: float | Sequence[float] | None = None,
    *,
    decoder: sinter.Decoder | str = "auto",
    rounds: int | str | None = None,
    basis: str | None = None,
    schedule: str | None = None,
    detectors: str | None = None,
    operation: str | None = None,
    shots: int | None = None,
    seed: int = 0,
    method: str = "auto",
    workers: int | None = None,
    scheduler: object = None,
    out: PathLike | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Failure rates per shot far below the reach of direct sampling, with a row for each p.

    `low` and `high` are a 95% interval that rests on no fit. `extrapolated` says that part of
    `rate` does. The decoder has the priors of `decoder_p`. Unless `status` is "ok", `rate` is
    missing and `reason` says why; with "lower_bound", `low` still holds and any `high` is an
    extrapolation. `checks` and `comparisons` set a rate from cycles beside counts.

    Args:
        code: a code, with the settings of a sweep, or a .stim or .dem file.
        shots: how many to decode in all. By default, enough for 20% at each p, up to a limit.
        method: "counted", "strata", "cycles", "splitting", or "auto" for the first that succeeds.
        workers, scheduler: as in `run`. The result does not depend on them.
        out: a folder in which the work is kept, so that a stopped call can be resumed.
    """
    shots = None if shots is None else integer("shots", shots, 1)
    seed, method = integer("seed", seed, 0), choice("method", method, RARE_METHODS)
    settings = {"rounds": rounds, "basis": basis, "schedule": schedule, "detectors": detectors}
    folder = None if out is None else Path(out)
    with open_pool(workers, scheduler) as pool, Display(progress) as display:
        keys = {"noise": noise, "p": p, "operation": operation, **settings}

        def planned(stored: StoredSweep) -> Plan:
            plan = plan_single(code, decoder, keys, stored, rare_shots=shots, rare_method=method)
            plan.sweep.rare = plan.sweep.p if isinstance(plan.sweep.p, list) else True
            return plan

        plan, curves = planned(StoredSweep()), read_rare_curves(folder) if folder else []
        if plan.curves and (earlier := [curve for curve in curves if curve.revision < REVISION]):
            from homqec.experiments.legacy.sweeps import FrozenSweep

            if is_stored(frozen := planned(FrozenSweep()), seed, earlier):
                plan = frozen
        require_no_heralds(plan)
        require_memory([plan], pool.local_cores)
        with locked(folder) if folder else nullcontext():
            (curve,) = sample_rare_curves(plan, [], seed, folder, pool, display)
    reals = [field.name for field in fields(RareRate) if field.type == float | None]
    table = pd.DataFrame(curve.points).astype(dict.fromkeys(reals, float))
    label = plan.points[0].label
    table["rounds"], table["operation"] = label.rounds or math.nan, label.operation
    for name, convert in (("rate_per_round", per_round), ("rate_per_qubit_round", per_qubit_round)):
        for ending, column in (("", "rate"), ("_low", "low"), ("_high", "high")):
            table[name + ending] = convert(table[column].to_numpy(), label)
    return table
