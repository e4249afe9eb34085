"""The atlas's tables, from its committed counts alone."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import atlas_plots
import pandas as pd
from atlas_answer import ESTIMATED, Choice, Entry, answers, memories, noises
from atlas_codes import OURS, Measured, evaluations
from atlas_files import ATLAS, CONFIGS, COUNTS, rows_of
from atlas_records import records
from atlas_steps import CURVES, THRESHOLD_NOISES

from homqec.codes.registry import as_code
from homqec.core.files import write_file
from homqec.decoders.selection import short_decoder
from homqec.experiments.analysis.crossings import EVIDENCE, aligned
from homqec.experiments.analysis.findings import SCALING, Finding
from homqec.experiments.analysis.rates import Z95, z_scores
from homqec.experiments.results import read_findings
from homqec.experiments.store.rare_curves import COUNTED


def markdown(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "".join(
        f"| {' | '.join(map(str, row))} |\n" for row in (columns, ["---"] * len(columns), *rows)
    )


def short(rate: float | None, digits: int = 1) -> str:
    return "" if rate is None else f"{rate:.{digits}e}".replace("e-0", "e-")


def answer_table(entries: Sequence[Entry]) -> str:
    def cell(choice: Choice, target: float) -> str:
        text = "none shown"
        if best := choice.cheapest:
            text = f"**{best.qubits_text}**: {best.summary.name}, {best.shown_by(target)}"
        if choice.undecided:
            text += f"; undecided from {choice.undecided[0].qubits_text}"
        return text

    rows = (
        (answer.noise, short(answer.target, 0), *(cell(c, answer.target) for c in answer.choices))
        for answer in answers(entries)
    )
    return markdown(("noise", "target", "our families", "rivals", "surface code"), rows)


def rate_text(entry: Entry) -> str:
    summary, rate = entry.summary, entry.summary.rate
    value, low, high = (short(summary.in_unit(each)) for each in (rate.rate, rate.low, rate.high))
    if rate.rate:
        return f"{value} [{low}, {high}], {COUNTED if rate.method == COUNTED else ESTIMATED}"
    bound = f"at most {short(entry.upper_ends[COUNTED])}, counted"
    return f"at least {low}, unconfirmed; {bound}" if rate.low else bound


def rate_table(entries: Sequence[Entry], noise: str) -> str:
    def line(entry: Entry) -> Sequence[object]:
        name, label, count = entry.summary.name, entry.summary.label, entry.count
        bounds = dict.fromkeys((label.fault_distance_lower, label.fault_distance))
        faults = "..".join(map(str, bounds))
        judged = entry.summary.decoder_share
        share = f"{judged.blamed} of {judged.failures}" if judged and judged.failures else ""
        name = f"**{name}**" if entry.step.side == OURS else name
        counted = f"{count.failures} of {count.shots:,}"
        return name, entry.qubits_text, label.weight, faults, rate_text(entry), counted, share

    columns = "code", "qubits each", "weight", "fault distance", "rate", "shots that failed"
    return markdown((*columns, "decoder's share"), map(line, memories(entries, noise)))


def measurement_table(entries: Sequence[Entry]) -> str:
    def line(entry: Entry, measured: Measured) -> Sequence[object]:
        summary, weight = entry.summary, measured.weight(as_code(entry.step.code))
        return summary.name, weight, summary.label.added_qubits, rate_text(entry)

    rows = (line(each, each.step.measured) for each in entries if each.step.measured)
    columns = "code", "operator's weight", "added qubits", "failures of the operation"
    return markdown(columns, rows)


def verdict(finding: Finding) -> str:
    """A code wins if it is clearly better at some p, and seems worse at none."""
    entry = finding.threshold
    if entry.status == "ok":
        mark = " †" if entry.reason else ""
        return f"**{entry.text}**{mark}" if entry.method == SCALING else entry.text
    small, large = finding.group.curves[-2:]
    counts = aligned(small.counts, large.counts)
    scores, p = z_scores(*counts), 100 * counts[0].p
    for curve, leads in ((small, scores), (large, -scores)):
        if leads.max() >= EVIDENCE and leads.min() > -Z95:
            clear = p[leads >= Z95]
            return f"{curve.name} wins from {clear[0]:g} to {clear[-1]:g}%"
    return entry.verdict


def threshold_table(analysed: Mapping[str, Sequence[Finding]]) -> str:
    columns = [{f.threshold.sweep: f for f in analysed[name]} for name in THRESHOLD_NOISES]
    circuit_noise = analysed["circuit-level"][0].threshold.noise
    rows = (
        [family, *(verdict(column[family]) if family in column else "" for column in columns)]
        for family in columns[0]
    )
    return markdown(
        ("family", "bit flips", "phase flips", "erasure", "phenom.", f"`{circuit_noise}`"), rows
    )


def subsystem_table(analysed: Sequence[Finding]) -> str:
    return markdown([str(f.threshold.sweep) for f in analysed], [list(map(verdict, analysed))])


def share_table() -> str:
    rows = (
        (row["name"], row["noise"], row["p"], f"{row['decoder_failures']} of {row['failures']}")
        for row in rows_of(COUNTS / "shares.csv")
    )
    return markdown(("family", "noise", "p", "the decoder's failures"), rows)


def published_table(analysed: Sequence[Finding]) -> str:
    published = json.loads((CONFIGS / "published.json").read_text())
    rows = []
    for finding in analysed:
        entry, decoder = finding.threshold, short_decoder(finding.threshold.decoder)
        value = published[entry.sweep][decoder]
        ends = [float(number) / 100 for number in re.findall(r"[\d.]+", value)]
        low, high = entry.low or 0, entry.high or 0
        held = entry.status == "ok" and low <= max(ends) and min(ends) <= high
        sizes = ", ".join(str(curve.size) for curve in finding.group.curves)
        plain = entry.uncorrected.text if entry.uncorrected else ""
        judged = "held" if held else "**missed**"
        rows.append((entry.sweep, f"`{decoder}`", sizes, value, verdict(finding), judged, plain))
    return markdown(("setting", "decoder", "d", "published", "ours", "", "uncorrected"), rows)


def parameter_table() -> str:
    rows = pd.read_csv(COUNTS / "parameters.csv", dtype=str).itertuples(index=False)
    columns = "code", "n", "k", "dx, dz or d", "weight", "distances"
    return markdown(columns, ((f"`{code}`", *others) for code, *others in rows))


def knot_table() -> str:
    gaps = pd.read_csv(ATLAS / "knots" / "gaps.csv").query("components == 1")
    rows = (
        (
            crossings,
            len(own),
            f"{own.min_gap.min():.6f}",
            own.link[own.min_gap.idxmin()],
            f"{own.min_gap.median():.3f}",
            f"{own.mean_gap.mean():.2f}",
        )
        for crossings, own in gaps.groupby("crossings")
    )
    return markdown(("crossings", "knots", "least gap", "of", "median least gap", "mean gap"), rows)


def provenance() -> str:
    seconds: dict[str, int] = {}
    for record in records().values():
        seconds[record.homqec] = seconds.get(record.homqec, 0) + record.core_seconds
    parts = (f"{spent / 3600:.1f} with homqec {name}" for name, spent in sorted(seconds.items()))
    return f"In core-hours, these counts took {' and '.join(parts)}.\n"


def sections(entries: Sequence[Entry], analysed: Mapping[str, list[Finding]]) -> dict[str, str]:
    """The text between each pair of marks."""
    return {
        "answer": answer_table(entries),
        **{noise: rate_table(entries, noise) for noise in noises(entries)},
        "measurements": measurement_table(entries),
        "thresholds": threshold_table(analysed),
        "subsystem": subsystem_table(analysed["subsystem"]),
        "shares": share_table(),
        "published": published_table(analysed["published"]),
        "parameters": parameter_table(),
        "knots": knot_table(),
        "versions": provenance(),
    }


def filled(page: str, texts: Mapping[str, str]) -> str:
    marked = re.compile(r"<!-- ([\w ]+) -->\n.*?<!-- end -->", flags=re.DOTALL)
    return marked.sub(lambda at: f"<!-- {at[1]} -->\n\n{texts[at[1]]}\n<!-- end -->", page)


def pages() -> list[Path]:
    return sorted(ATLAS.glob("*.md"))


def read_entries() -> list[Entry]:
    return [Entry(step, step.summary()) for step in evaluations()]


def read_curves() -> dict[str, list[Finding]]:
    return {name: read_findings([COUNTS / f"{name}.csv"]) for name in CURVES}


def write_pages() -> None:
    entries, analysed = read_entries(), read_curves()
    for name, findings in analysed.items():
        atlas_plots.curves(findings, verdict, ATLAS / f"{name}.png")
    for noise in noises(entries):
        atlas_plots.winners(entries, noise, ATLAS / f"{noise}.png")
    atlas_plots.example(entries, ATLAS / "example.png")
    texts = sections(entries, analysed)
    for file in pages():
        write_file(file, filled(file.read_text(), texts))
