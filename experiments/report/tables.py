"""The report's tables, as HTML."""

from collections.abc import Iterable, Sequence
from html import escape

from homqec.algebra.binomial import rate_text
from homqec.decoders.selection import short_decoder
from homqec.experiments.analysis.findings import (
    BRACKETED,
    PSEUDO_THRESHOLD,
    Finding,
    PairCrossing,
    bracket_text,
    estimate_text,
)
from homqec.experiments.analysis.series import Group, Series
from homqec.experiments.report import caveats, markup
from homqec.experiments.report.markup import anchor, cell_class
from homqec.experiments.report.plots import Overlays, rare_points

_NOT_COUNTED = "not counted"
_LONGEST_UNBROKEN = 20  # Characters in a cell of the thresholds, whose table must fit the page.
_THRESHOLD_COLUMNS = "sweep", "noise", "rounds", "basis", "decoder", "estimate [95%]", "method"


def _threshold_rows(finding: Finding, rare: Overlays) -> str:
    """Its numbers, and under them its caveats, which so have the table's whole width."""
    e = finding.threshold
    noise = f"{e.noise}, on gauge measurements" if e.measured == "gauges" else e.noise
    noise = f"{noise}; {operation}" if (operation := finding.group.label.operation) else noise
    settings = noise or "", e.rounds or "", e.basis or "", short_decoder(e.decoder)
    texts = e.title, *settings, e.text, e.verdict
    contents = f'<a href="#{anchor(3, e.title)}">{escape(e.title)}</a>', *map(escape, texts[1:])
    cells = "".join(
        f'<td class="{cell_class(text, _LONGEST_UNBROKEN)}" data-column="{column}">{content}</td>'
        for column, text, content in zip(_THRESHOLD_COLUMNS, texts, contents, strict=True)
    )
    notes = markup.caveats(caveats.of_group(finding, rare))
    below = f'<tr><td colspan="{len(contents)}">{notes}</td></tr>' if notes else ""
    return f"<tbody><tr>{cells}</tr>{below}</tbody>\n"


def threshold_table(findings: Sequence[Finding], rare: Overlays) -> str:
    body = "".join(_threshold_rows(finding, rare) for finding in findings)
    return f'<table class="thresholds">{markup.header(_THRESHOLD_COLUMNS)}\n{body}</table>'


def code_table(curves: Iterable[Series]) -> str:
    """A code has a row for each of its circuits whose fault distance is known."""
    circuits: dict[tuple[object, ...], dict[tuple[str, ...], None]] = {}
    for curve in curves:
        code = curve.label
        distance = code.d if code.exact else f"{code.d_lower} to {code.d} (bounds)"
        known = circuits.setdefault((curve.key, code.n, code.k, distance, code.weight), {})
        if faults := code.fault_distance_text:
            schedule = code.schedule or ("gauges" if code.measured else None)
            words = code.operation, code.noise_model, schedule, code.basis and f"basis {code.basis}"
            known[", ".join(filter(None, words)), faults] = None
    columns: tuple[str, ...] = "code", "n", "k", "d", "check weight"
    if not any(circuits.values()):
        return markup.table(columns, circuits)
    rows = [code + circuit for code, known in circuits.items() for circuit in known or [("", "")]]
    return markup.table((*columns, "circuit", "fault distance"), rows)


def _count_table(curves: Sequence[Series]) -> str:
    rows: list[tuple[object, ...]] = [
        (
            curve.name,
            point.label.p and f"{point.label.p:g}",
            point.total.shots,
            point.total.discards or None,
            point.total.errors,
            rate_text(r.rate[i], r.low[i], r.high[i]),
            rate_text(r.rate_per_round[i], r.rate_per_round_low[i], r.rate_per_round_high[i], ""),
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
    kinds: tuple[str, ...] = ("per shot", "per round", "per observable and shot")
    if any(curve.label.has_outcome for curve in curves):
        outcomes = (point.total.outcome for curve in curves for point in curve.points)
        rows = [(*row, *outcome) for row, outcome in zip(rows, outcomes, strict=True)]
        kinds += "wrong outcome", "damage to the rest"
    return markup.table(("code", "p", "shots", "discarded", "failures", *kinds), rows)


def _rare_table(group: Group, rare: Overlays) -> str:
    rows = [
        (
            curve.name,
            r.p and f"{r.p:g}",
            r.text,
            r.text_per_observable,
            f"{r.method}, extrapolated" if r.extrapolated and r.rate else r.method,
            r.status.replace("_", " "),
            r.decoder_p and f"{r.decoder_p:g}",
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
        "status",
        "priors of p",
    )
    return markup.caveats(caveats.of_rare_points(group, rare)) + markup.table(columns, rows)


def details(finding: Finding, rare: Overlays) -> str:
    def place(found: PairCrossing) -> str:
        if found.status == BRACKETED:
            return bracket_text(found.low, found.high)
        if found.status == "no_crossing":  # They may well cross, by less than the noise.
            return "none that these counts show"
        if found.p is None:
            return found.status.replace("_", " ")
        return estimate_text(found.p, found.low, found.high)

    entry = finding.threshold
    rows = []
    if entry.uncorrected:
        nu = f"{entry.nu:.2f} [{entry.nu_low:.2f}, {entry.nu_high:.2f}]"
        rows += [
            ("uncorrected fit", "", entry.uncorrected.text),
            ("its \N{GREEK SMALL LETTER NU}", "", nu),
            ("its χ² / dof", "", f"{entry.chi2:.1f} / {entry.dof}"),
        ]
    rows += [("crossing", " and ".join(c.sizes), place(c)) for c in entry.crossings]
    rows += [
        ("crossing per observable", " and ".join(c.sizes), place(c))
        for c in entry.crossings_per_observable
    ]
    # Beside a threshold, a bound on each pseudo-threshold would only be clutter.
    pseudo = [c for c in entry.pseudo_thresholds if c.p or entry.threshold is None]
    rows += [("pseudo-threshold", c.label, c.text) for c in pseudo]
    definition = f'<p class="aside">{PSEUDO_THRESHOLD}</p>' if pseudo else ""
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
    note = (
        f"<p>{lacking} of these {len(points)} points have no rate per observable: the flips were "
        f"{_NOT_COUNTED} when they were sampled. The block's rate over k would understate it.</p>"
    )
    return (
        f"<p><code>{escape(entry.decoder)}</code></p>"
        f"{markup.table(('quantity', 'codes', 'value [95% interval]'), rows)}{definition}"
        f"{_rare_table(finding.group, rare)}{note if lacking else ''}"
        f"<details><summary>Counts</summary>{_count_table(finding.group.curves)}</details>"
    )
