"""A code's pseudo-threshold: where it fails as often as its logical qubits would without it."""

import numpy as np

from homqec.core.jit import Array
from homqec.experiments.analysis.brackets import preferably_unsaturated
from homqec.experiments.analysis.crossings import EVIDENCE, NoEstimate, crossing
from homqec.experiments.analysis.findings import PseudoThreshold
from homqec.experiments.analysis.rates import Counts, over_rounds, per_unit, z_scores
from homqec.experiments.analysis.series import Series
from homqec.experiments.plan.labels import Label


def bare_qubits(label: Label, p: Array) -> Counts:
    """k qubits that each flip with chance p in each of the code's rounds, as exact counts.

    An operation is set against a single one on bare qubits, which fails with chance p.
    """
    k, certain = label.k or 1, np.full(len(p), 1e15)
    if label.operation:
        return Counts(p, certain, certain * p)
    return Counts(p, certain, certain * over_rounds(per_unit(p, 1 / k), label.rounds or 1, k))


def pseudo_threshold(curve: Series) -> PseudoThreshold:
    p, label = curve.counts.p, curve.label
    z = z_scores(bare_qubits(label, p), curve.counts)
    below = min(p[z > EVIDENCE].tolist(), default=None)
    above = max(p[(z < -EVIDENCE) & (p < (below or np.inf))].tolist(), default=None)
    try:
        found = preferably_unsaturated(
            [curve.counts], lambda own: crossing(bare_qubits(label, own[0].p), own[0])
        )
    except NoEstimate as error:
        return PseudoThreshold(curve.key, curve.name, None, None, None, error.status, above, below)
    return PseudoThreshold(curve.key, curve.name, *found, "ok", above, below)
