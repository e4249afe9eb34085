"""The report's tables, as HTML."""

from collections.abc import Iterable, Sequence
from html import escape

from homqec.decoders.selection import short_decoder
from homqec.experiments.analysis.findings import (
    Finding,
    PairCrossing,
    PseudoThreshold,
    Threshold,
    estimate_text,
)
from homqec.experiments.analysis.rates import rate_text
from homqec.experiments.analysis.series import Group, Series
from homqec.experiments.report.plots import Overlays, rare_points

_NOT_COUNTED = "not counted"


def _table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def cell(value: object) -> str:
        text = "" if value is None else str(value)
        return f"<td{' class=short' * (len(text) < 30)}>{escape(text)}</td>"

    body = "".join(f"<tr>{''.join(map(cell, row))}</tr>\n" for row in rows)
    head = "".join(f"<th>{escape(column)}</th>" for column in columns)
    return f"<table><tr>{head}</tr>\n{body}</table>" if body else ""


def threshold_table(entries: Sequence[Threshold]) -> str:
    fit = ("uncorrected fit", "its \N{GREEK SMALL LETTER NU}", "its χ² / dof")
    return _table(
        (
            "sweep",
            "noise",
            "rounds",
            "basis",
            "decoder",
            "estimate [95% interval]",
            "method",
            *fit,
            "note",
        ),
        (
            (
                e.title,
                e.noise,
                e.rounds,
                e.basis,
                short_decoder(e.decoder),
                e.text,
                e.verdict,
                e.uncorrected and e.uncorrected.text,
                e.nu and f"{e.nu:.2f} [{e.nu_low:.2f}, {e.nu_high:.2f}]",
                e.nu and f"{e.chi2:.1f} / {e.dof}",
                e.reason,
            )
            for e in entries
        ),
    )


def code_table(curves: Iterable[Series]) -> str:
    def row(curve: Series) -> tuple[object, ...]:
        code = curve.label
        distance = code.d if code.exact else f"{code.d_lower} to {code.d} (bounds)"
        return curve.key, code.n, code.k, distance, code.weight

    return _table(("code", "n", "k", "d", "check weight"), dict.fromkeys(map(row, curves)))


def _count_table(curves: Iterable[Series]) -> str:
    rows = [
        (
            curve.name,
            point.label.p and f"{point.label.p:g}",
            point.total.shots,
            point.total.discards or None,
            point.total.errors,
            rate_text(r.rate[i], r.low[i], r.high[i]),
            rate_text(r.rate_per_round[i], missing=""),
            rate_text(
                r.rate_per_observable[i],
                r.rate_per_observable_low[i],
                r.rate_per_observable_high[i],
                _NOT_COUNTED,
            ),
        )
        for curve, r in ((curve, curve.rates) for curve in curves)
        for i, point in enumerate(curve.points)
    ]
    kinds = ("per shot", "per round", "per observable and shot")
    return _table(("code", "p", "shots", "discarded", "failures", *kinds), rows)


def _rare_table(group: Group, rare: Overlays) -> str:
    rows = [
        (
            curve.name,
            r.p and f"{r.p:g}",
            rate_text(r.rate, r.low, r.high),
            rate_text(r.rate_per_observable, r.rate_per_observable_low, r.rate_per_observable_high),
            r.method + ", extrapolated" * r.extrapolated,
            r.decoder_p and f"{r.decoder_p:g}",
            r.reason,
        )
        for curve in group.curves
        for r in rare_points(rare, group, curve)
    ]
    columns = (
        "code",
        "p",
        "rare events per shot",
        "per observable",
        "method",
        "priors of p",
        "note",
    )
    return _table(columns, rows)


def details(finding: Finding, rare: Overlays) -> str:
    def place(found: PairCrossing | PseudoThreshold) -> str:
        if found.p is None:
            return found.status.replace("_", " ")
        return estimate_text(found.p, found.low, found.high)

    entry = finding.threshold
    rows = [("crossing", " and ".join(c.sizes), place(c)) for c in entry.crossings]
    rows += [
        ("crossing per observable", " and ".join(c.sizes), place(c))
        for c in entry.crossings_per_observable
    ]
    rows += [("pseudo-threshold", c.label, place(c)) for c in entry.pseudo_thresholds if c.p]
    rows += [
        (
            f"suppression Λ per {s.per} at p = {s.p:g}",
            " to ".join(s.sizes),
            f"{s.factor:.3g} [{s.low:.3g}, {s.high:.3g}]",
        )
        for s in entry.suppression
    ]
    points = [point for curve in finding.group.curves for point in curve.points]
    lacking = sum(not point.total.flips.shots for point in points)
    note = bool(lacking) * (
        f"<p>{lacking} of these {len(points)} points have no rate per observable: the flips were "
        f"{_NOT_COUNTED} when they were sampled. The block's rate over k would understate it.</p>"
    )
    return (
        f"<p><code>{escape(entry.decoder)}</code></p>"
        f"{_table(('quantity', 'codes', 'value [95% interval]'), rows)}"
        f"{_rare_table(finding.group, rare)}{note}"
        f"<details><summary>Counts</summary>{_count_table(finding.group.curves)}</details>"
    )
