"""The atlas's tables, from its committed counts alone."""

import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain

import atlas_plots
import pandas as pd
from atlas_answer import Measured, Rate, answers, family_order, measured, sampled_points, short
from atlas_bicycle import PUBLISHED
from atlas_records import records
from atlas_steps import ATLAS, CONFIGS, COUNTS, CURVES, NOISES

from homqec.core.files import write_file
from homqec.decoders.selection import short_decoder
from homqec.experiments.analysis.crossings import EVIDENCE, aligned
from homqec.experiments.analysis.findings import SCALING, Finding
from homqec.experiments.analysis.rates import Z95, per_unit, z_scores
from homqec.experiments.results import read_findings
from homqec.experiments.store.rare_curves import RareRate


def markdown(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "".join(
        f"| {' | '.join(map(str, row))} |\n" for row in (columns, ["---"] * len(columns), *rows)
    )


def answer_table(points: Sequence[Measured], *, in_full: bool) -> str:
    """In short, each cell has only the cheapest of its undecided codes."""

    def cell(best: Measured | None, undecided: Sequence[Measured], *, named: bool) -> str:
        text = "none shown"
        if best:
            name = f"{best.family} {best.size}" if named else best.size
            text = f"**{best.overhead:.0f}**, {name}, *{best.method}*"
        if undecided and not in_full:
            text += f"; {undecided[0].size} at {undecided[0].overhead:.0f} is undecided"
        return text

    columns = ["noise", "target", "best of our families", "best rival entered", "rotated surface"]
    rows = []
    for answer in answers(points):
        pairs = enumerate(zip(answer.cheapest, answer.undecided, strict=True))
        cells = [cell(*pair, named=column < 2) for column, pair in pairs]
        undecided = "; ".join(f"{m.overhead:.0f}, {m.size}" for m in chain(*answer.undecided))
        rows.append([answer.noise, short(answer.target, 0), *cells, *[undecided] * in_full])
    return markdown(columns + ["cheaper, but undecided"] * in_full, rows)


def check_text(cycles: RareRate | None) -> str:
    """What cycles give under stronger noise over what is counted there, and the count's ends."""
    if cycles is None:
        return ""
    if not cycles.check_direct:
        return "no failure counted"
    ratio, low, high = (
        rate / cycles.check_direct
        for rate in (cycles.check_rate, cycles.check_direct_low, cycles.check_direct_high)
    )
    return f"{ratio:.2g}, for {low:.2f} to {high:.2f}"


def rate_table(points: Sequence[Measured], noise: str) -> str:
    rows = (
        (
            f"{m.family} {m.size}",
            f"{m.overhead:.0f}",
            m.flips,
            m.failures or "",
            m.method,
            check_text(m.cycles),
        )
        for m in points
        if (m.noise, m.schedule) == (noise, "auto")
    )
    rates = "flips a qubit and round", "failures a shot"
    return markdown(("code", "qubits each", *rates, "method", "cycles over the count"), rows)


def ratio_text(above: Rate, below: Rate) -> str:
    """The two intervals' relative widths add in quadrature. A lower bound gives only a bound."""
    if above.high is None:
        return "unknown" if below.high is None else f"over {above.low / below.high:.0f}"
    if below.high is None:
        return f"under {math.ceil(above.high / below.low)}"
    ratio = above.value / below.value
    down = math.hypot(math.log(above.value / above.low), math.log(below.high / below.value))
    up = math.hypot(math.log(above.high / above.value), math.log(below.value / below.low))
    digits = int(ratio < 10)
    low, high = ratio / math.exp(down), ratio * math.exp(up)
    return f"{ratio:.{digits}f} [{low:.{digits}f}, {high:.{digits}f}]"


def circuit_table(points: Sequence[Measured]) -> str:
    def faults(circuit) -> str:
        return "..".join(map(str, sorted({circuit.fewest_faults, circuit.most_faults})))

    sampled = {(m.code, m.schedule): m for m in points if m.noise == "sd6"}
    rows = []
    for code, own in pd.read_csv(COUNTS / "circuits.csv").groupby("spec"):
        old, new = own.itertuples()
        before, after = sampled[code, "lockstep"], sampled[code, "auto"]
        methods = ", ".join(dict.fromkeys((before.method, after.method)))
        changes = f"{old.period} → {new.period}", f"{faults(old)} → {faults(new)}"
        gain = ratio_text(before.failures, after.failures)
        rows.append((after.family, after.size, *changes, gain, methods))
    columns = "family", "code", "period", "fault distance", "`lockstep` over `auto`", "method"
    return markdown(columns, sorted(rows, key=lambda row: family_order(row[0])))


def bicycle_table() -> str:
    """Bases that were decoded apart are added up."""
    found: dict[tuple[int, float], dict[str, list[tuple[Rate, str]]]] = {}
    for point in sampled_points(COUNTS / "bicycle.csv"):
        row = point.row
        n = json.loads(row.json_metadata)["block"]
        own = found.setdefault((n, row.p), {}).setdefault(row.decoder.partition("(")[0], [])
        own.append((point.failures, point.method))

    def cell(parts: Sequence[tuple[Rate, str]], rounds: int) -> str:
        if not parts:
            return ""
        if any(rate.high is None for rate, _ in parts):
            least = float(per_unit(sum(rate.low for rate, _ in parts), rounds))
            return f"{Rate(None, least, None)}, *{parts[0][1]}*"
        value = sum(rate.value for rate, _ in parts)
        low = value - math.hypot(*(rate.value - rate.low for rate, _ in parts))
        high = value + math.hypot(*(rate.high - rate.value for rate, _ in parts))
        each = (float(per_unit(rate, rounds)) for rate in (value, low, high))
        return f"{Rate(*each)}, *{parts[0][1]}*"

    rows = (
        (
            f"[[{n},12,{PUBLISHED[n].d}]]",
            p,
            short(PUBLISHED[n].rate(p)),
            *(cell(own.get(decoder, []), PUBLISHED[n].d) for decoder in ("bposd", "ensemble")),
        )
        for (n, p), own in sorted(found.items())
    )
    return markdown(("code", "p", "their fit", "our BP-OSD", "our `ensemble`"), rows)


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
    columns = [{f.threshold.sweep: f for f in analysed[name]} for name in NOISES]
    rows = (
        [family, *(verdict(column[family]) if family in column else "" for column in columns)]
        for family in columns[0]
    )
    return markdown(("family", "bit flips", "phase flips", "erasure", "phenom.", "sd6"), rows)


def subsystem_table(analysed: Sequence[Finding]) -> str:
    return markdown([f.threshold.sweep for f in analysed], [map(verdict, analysed)])


def share_table() -> str:
    rows = []
    for family, own in pd.read_csv(COUNTS / "shares.csv").groupby("family", sort=False):
        cells = (
            f"{s.decoder_failures} of {s.failures} ({s.noise}, {s.p})" for s in own.itertuples()
        )
        rows.append((family, "; ".join(cells)))
    return markdown(("family", "the decoder's failures (noise, p)"), rows)


def published_table(analysed: Sequence[Finding]) -> str:
    published = json.loads((CONFIGS / "published.json").read_text())
    rows = []
    for finding in analysed:
        entry, decoder = finding.threshold, short_decoder(finding.threshold.decoder)
        value = published[entry.sweep][decoder]
        ends = [float(number) / 100 for number in re.findall(r"[\d.]+", value)]
        held = entry.status == "ok" and entry.low <= max(ends) and min(ends) <= entry.high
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
    kept = records().values()
    hours = sum(record.core_seconds for record in kept) / 3600
    sources = dict.fromkeys(f"homqec {record.homqec} on {record.platform}" for record in kept)
    return f"These counts took {hours:.1f} core-hours, by {' and '.join(sources)}.\n"


def sections(points: Sequence[Measured], analysed: Mapping[str, list[Finding]]) -> dict[str, str]:
    """The text between each pair of marks."""
    return {
        "answer": answer_table(points, in_full=True),
        "short answer": answer_table(points, in_full=False),
        "sd6": rate_table(points, "sd6"),
        "si1000": rate_table(points, "si1000"),
        "circuits": circuit_table(points),
        "bicycle": bicycle_table(),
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


def pages() -> list:
    return [*sorted(ATLAS.glob("*.md")), ATLAS.parents[1] / "README.md"]


def read_counts() -> tuple[list[Measured], dict[str, list[Finding]]]:
    analysed = {name: read_findings([COUNTS / f"{name}.csv"]) for name in CURVES}
    return measured(COUNTS / "overhead.csv"), analysed


def write_pages() -> None:
    points, analysed = read_counts()
    for name, findings in analysed.items():
        atlas_plots.curves(findings, verdict, ATLAS / f"{name}.png")
    atlas_plots.overheads(points, ATLAS / "overhead.png")
    texts = sections(points, analysed)
    for file in pages():
        write_file(file, filled(file.read_text(), texts))
