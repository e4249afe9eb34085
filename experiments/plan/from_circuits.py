"""The curves of a sweep that puts noise on users' own circuits."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import stim

from homqec.core.errors import InputError
from homqec.design.fault_distance import circuit_distance
from homqec.experiments.plan.choices import Choice, Subject, confirmed, recorded_first, told_apart
from homqec.experiments.plan.config import Sweep
from homqec.experiments.plan.from_codes import Curve, Experiment, trial_strength
from homqec.experiments.plan.labels import FROM_FILE, Label
from homqec.experiments.plan.points import decoders_of
from homqec.experiments.plan.ready_made import labels_of_file, listed_files, naming, read_source
from homqec.experiments.plan.resolved import Resolved, StoredSweep, digest_of
from homqec.noise.model import NoiseModel, as_model


def _experiment(
    sweep: Sweep, noise: NoiseModel, stored: StoredSweep, path: str, given: Mapping[str, object]
) -> Experiment:
    circuit, text = read_source(path)
    if not isinstance(circuit, stim.Circuit):
        raise InputError("an error model has no gates to put noise on; leave out noise and p.")
    labels = {key: value for key, value in labels_of_file(path, given).items() if key != "p"}
    read, noted = Label.from_json(labels), Label()
    if stored.is_reported and (faults := circuit_distance(circuit, noise)):
        noted = Label(fault_distance=faults.upper, fault_distance_lower=faults.lower)
        noted = replace(noted, fault_distance_rounds=read.rounds)
    label = Label(
        sweep=sweep.name,
        code=path,
        noise=FROM_FILE,
        added_noise=noise.spec,
        n=circuit.num_qubits,
        k=circuit.num_observables,
        d=read.d,
        rounds=read.rounds,
        counts_gaps=sweep.gaps,
        extra=tuple(labels.items()),
    )
    return Experiment(sweep, noise, label, Resolved(circuit, digest_of(text), None, {}, noted))


def curves_of_circuits(sweep: Sweep, stored: StoredSweep) -> list[list[Curve]]:
    """For each decoder, a curve for each file."""
    noise, requested = as_model(sweep.noise), decoders_of(sweep)
    p, build = trial_strength(sweep, noise), partial(_experiment, sweep, noise, stored)
    experiments = []
    for path, given in dict(listed_files(sweep)).items():
        with naming(path):
            experiments.append(build(path, given))
    choices: list[list[Choice]] = [[] for _ in experiments]
    for decoder in requested:
        chooser = stored.chooser(decoder, requested)
        rows = list(filter(chooser.may_own, reversed(stored.rows)))
        by_file = [confirmed(rows, each.gives) for each in experiments]
        for index in recorded_first(by_file):
            with naming(str(experiments[index].label.code)):
                noisy = stim.Circuit(noise.noisy_text(experiments[index].noiseless, p))
                choices[index].append(chooser.choose(Subject(noisy, None, by_file[index])))
    curves = (
        [Curve(experiment, choice) for choice in told_apart(found)]
        for experiment, found in zip(experiments, choices, strict=True)
    )
    return [list(ladder) for ladder in zip(*curves, strict=True)]
