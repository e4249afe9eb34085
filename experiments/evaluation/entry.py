"""`homqec.evaluate`: planning one sweep, sharing out the time, and reporting as it goes."""

import json
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, TypeAlias

import stim

from homqec.codes.registry import as_code
from homqec.codes.stabilizers import Code
from homqec.core.errors import InputError, number
from homqec.core.files import PathLike, one_line, write_file
from homqec.design.selection import USUAL_P
from homqec.experiments.evaluation.steering import MOST_FAILURES, Evaluation
from homqec.experiments.evaluation.summary import Summary
from homqec.experiments.evaluation.tables import Row
from homqec.experiments.plan.config import Config, load_config, own_strength
from homqec.experiments.plan.labels import Label
from homqec.experiments.plan.ready_made import labels_of_file, read_source
from homqec.experiments.plan.single import is_circuit_file
from homqec.experiments.rare.shared.tasks import UNFINISHED, Tasks
from homqec.experiments.run import planned_store
from homqec.experiments.sampling.dispatch import OutOfTimeError
from homqec.experiments.sampling.display import Display
from homqec.experiments.sampling.pools import open_pool
from homqec.experiments.store.rare_curves import COUNTED
from homqec.noise.model import NoiseModel

if TYPE_CHECKING:
    import pandas as pd
    import sinter

Codes: TypeAlias = Code | PathLike | Sequence[Code | PathLike] | Mapping[str, Code | PathLike]

FOLDER = Path("results", "evaluate")
_SWEEP = "evaluate"
_BETWEEN_LINES, _FIRST_FILES, _BETWEEN_FILES = 5.0, 15.0, 60.0  # Seconds.


def _default_names(labels: Sequence[Label]) -> list[str]:
    """The parameters, with the spec where two codes share them."""
    if labels[0].added_noise:
        return [str(label.code) for label in labels]
    sizes = [label.parameters_text for label in labels]
    return [
        size if sizes.count(size) == 1 else f"{size} {label.code}"
        for size, label in zip(sizes, labels, strict=True)
    ]


def _config_text(config: Config, summaries: Sequence[Summary]) -> str:
    """A sweep over the strengths that were counted, with the others as its rare events."""
    sweep, rates = config.sweep[0], [rate for summary in summaries for rate in summary.curve]
    shots = [count.shots for summary in summaries for count in summary.counts]
    counted = sorted({rate.p for rate in rates if rate.method == COUNTED and rate.p})
    keys = {
        "name": sweep.name,
        "noise": summaries[0].label.noise_model,
        "p": counted or [summaries[0].p],
        "rare": sorted({rate.p for rate in rates if rate.method != COUNTED and rate.p}) or False,
        "decoders": [getattr(each, "spec", str(each)) for each in sweep.decoders],
    }
    if not sweep.circuits:
        keys["codes"] = [summary.label.code for summary in summaries]
        keys |= {key: getattr(sweep, key) for key in ("basis", "rounds", "schedule", "schedule_p")}
        keys["operation"] = sweep.operation
    top = (
        f"seed = {config.seed}\nmax_errors = {MOST_FAILURES}\nmax_shots = {max(shots, default=1)}\n"
    )
    sections = [("sweep", keys), *(("sweep.circuits", file) for file in sweep.circuits or ())]
    return top + "".join(
        f"\n[[{name}]]\n"
        + "".join(f"{key} = {json.dumps(v, ensure_ascii=False)}\n" for key, v in values.items())
        for name, values in sections
    )


class _Progress:
    """Tells each estimate as it improves, and rewrites the files from time to time."""

    def __init__(self, config: Config, folder: Path, display: Display, deadline: float) -> None:
        self._config, self._folder, self._display = config, folder, display
        self._deadline, self._told = deadline, dict[str, tuple[float, str]]()
        self._files_due = monotonic() + _FIRST_FILES
        self.names: dict[Evaluation, str] = {}

    def after_turn(self, evaluation: Evaluation) -> None:
        name, now = self.names[evaluation], monotonic()
        when, text = self._told.get(name, (-math.inf, ""))
        if now > when + _BETWEEN_LINES:
            row = Row.of(Summary.of(evaluation, name))
            if row.rate_text != text and row.high is not None:
                left = "{}:{:02}".format(*divmod(max(round(self._deadline - now), 0), 60))
                line = f"{row.rate_text} per {row.unit} at p = {row.p:g}, {row.method}"
                self._display.tell(f"{one_line(name)}: {line}; up to {left} left")
                self._told[name] = now, row.rate_text
        if now > self._files_due:
            self.write("Sampling goes on. Reload this page for more.")
            self._display.tell(f"So far: {self._folder / 'report.html'}")
            self._files_due = monotonic() + _BETWEEN_FILES

    def write(self, state: str) -> list[Summary]:
        from homqec.experiments.evaluation.page import write_files  # Matplotlib is slow to import.

        summaries = [Summary.of(evaluation, name) for evaluation, name in self.names.items()]
        write_file(self._folder / "config.toml", text := _config_text(self._config, summaries))
        write_files(self._folder, summaries, text, state)
        return summaries


def _take_turns(waiting: dict[Evaluation, float], progress: _Progress) -> None:
    """The code that has had the least time goes next. One that is finished leaves `waiting`."""
    turns = {evaluation: evaluation.turns() for evaluation in waiting}
    while waiting:
        evaluation, began = min(waiting, key=waiting.__getitem__), monotonic()
        with suppress(StopIteration):
            next(turns[evaluation])
            waiting[evaluation] += monotonic() - began
            progress.after_turn(evaluation)
            continue
        del waiting[evaluation]


def _strength(settings: Mapping[str, object]) -> object:
    return (
        (own_strength(settings["noise"]) or [USUAL_P])[0]
        if settings["p"] is None
        else settings["p"]
    )


def _listed(codes: Codes) -> list[Code | PathLike]:
    if isinstance(codes, Mapping):
        return list(codes.values())
    return [codes] if isinstance(codes, str) or not isinstance(codes, Sequence) else list(codes)


def _sweep(codes: list[Code | PathLike], settings: Mapping[str, object]) -> dict[str, object]:
    if not any(map(is_circuit_file, codes)):
        return {**settings, "name": _SWEEP, "codes": codes, "schedule_p": settings["p"]}
    if not all(map(is_circuit_file, codes)):
        raise InputError("Give codes or .stim files, not both: their experiments would differ.")
    if [settings[key] for key in ("basis", "schedule", "operation")] != ["both", "auto", "memory"]:
        raise InputError(
            "A .stim file has its own basis, schedule and operation, so leave those out."
        )
    rounds = {} if settings["rounds"] == "d" else {"rounds": settings["rounds"]}
    for path in map(str, codes):
        circuit = read_source(path)[0]
        if not isinstance(circuit, stim.Circuit) or circuit != circuit.without_noise():
            raise InputError(
                f"{path} has its own noise, at one strength. Give it to homqec rare, or give a "
                "circuit without noise."
            )
        if not Label.from_json(labels_of_file(path, rounds)).rounds:
            raise InputError(f"The figure is for one round, so give the --rounds of {path}.")
    files = [{"path": str(path), **rounds} for path in codes]
    return {
        "name": _SWEEP,
        "circuits": files,
        **{k: settings[k] for k in ("noise", "p", "decoders")},
    }


def evaluated(
    codes: Codes,
    settings: Mapping[str, object],
    minutes: float,
    seed: int,
    folder: Path,
    pools: tuple[int | None, object],
    shows_progress: bool,
) -> tuple[list[Summary], bool]:
    """What was found, and whether Ctrl-C ended it. `settings` are a sweep's keys, with one p."""
    deadline = monotonic() + 60 * number("minutes", minutes, 0)
    p = number("p", _strength(settings), 0, 1)
    if not p:
        raise InputError("p must be above 0.")
    listed = _listed(codes)
    config = load_config({"seed": seed, "sweep": _sweep(listed, {**settings, "p": p})})
    with (
        open_pool(*pools) as pool,
        Display(shows_progress) as display,
        planned_store(config, folder, pool, display) as ((plan,), store),
    ):
        by_spec = {curve.label.code: curve for curve in plan.curves}
        curves = [by_spec[str(c) if is_circuit_file(c) else as_code(c).spec] for c in listed]
        defaults = _default_names([curve.label for curve in curves])
        names = list(map(str, codes)) if isinstance(codes, Mapping) else defaults
        progress, waiting = _Progress(config, folder, display, deadline), dict[Evaluation, float]()
        tasks = Tasks("", seed, folder / UNFINISHED / _SWEEP, store, pool, Display(False))

        def seconds_each() -> float:
            return max(deadline - monotonic(), 0) / (len(waiting) or len(curves))

        for curve, name in zip(curves, names, strict=True):
            progress.names[Evaluation(curve, p, replace(tasks, subject=name), seconds_each)] = name
        waiting |= dict.fromkeys(progress.names, 0.0)
        state, is_interrupted, pool.deadline = "Every rate has enough failures.", False, deadline
        display.end("Sampling")
        try:
            _take_turns(waiting, progress)
        except OutOfTimeError:
            state = f"Sampled for up to {minutes:g} minute(s)."
        except KeyboardInterrupt:
            state, is_interrupted = "Stopped early.", True
        pool.close()
        return progress.write(state), is_interrupted


def evaluate(
    codes: Codes,
    noise: NoiseModel | str = "uniform",
    p: float | None = None,
    *,
    minutes: float = 10,
    out: PathLike = FOLDER,
    decoder: "sinter.Decoder | str" = "auto",
    rounds: int | str = "d",
    basis: str = "both",
    schedule: PathLike = "auto",
    operation: str = "memory",
    seed: int = 0,
    workers: int | None = None,
    scheduler: object = None,
    progress: bool = True,
) -> "pd.DataFrame":
    """The figure and the table of one code or several, from the pseudo-threshold down to p.

    It writes report.html, rates.png and .pdf, table.csv and .tex, and config.toml to `out`, and
    returns the table. The same call carries on. Ctrl-C leaves those files too.

    Args:
        codes: a code, a list of them, or a dict that names them; or .stim files without noise.
        p: by default 0.001, or a device's own.
        minutes: when to stop at the latest, counted from the call. The circuit's search is not cut.
        workers, scheduler: as in `run`.
    """
    import pandas as pd

    settings: dict[str, object] = {"noise": noise, "p": p, "decoders": [decoder]}
    settings |= {"rounds": rounds, "basis": basis, "schedule": schedule, "operation": operation}
    pools = workers, scheduler
    found, is_interrupted = evaluated(codes, settings, minutes, seed, Path(out), pools, progress)
    if is_interrupted:
        raise KeyboardInterrupt
    return pd.DataFrame(list(map(Row.of, found)))
