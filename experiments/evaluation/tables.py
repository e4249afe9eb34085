"""The table: a row for each code, as numbers for CSV and JSON, and as text for LaTeX and HTML."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields

from homqec.experiments.evaluation.summary import Summary
from homqec.experiments.store.rare_curves import LOWER_BOUND, status_text

_MEMORY = "memory"
_LATEX = {
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "]": "{]}", "*": "{*}", '"': "''"},
}


@dataclass(frozen=True)
class Row:
    """Intervals are 95%. `d` and `fault_distance` are upper bounds, unless `_lower` equals them."""

    name: str
    code: str | None
    n: float | None
    k: float | None
    d: float | None
    d_lower: float | None
    weight: float | None
    qubits: float | None
    period: float | None
    fault_distance: float | None
    fault_distance_lower: float | None
    fault_distance_rounds: float | None
    pseudo_threshold: float | None
    pseudo_threshold_low: float | None
    pseudo_threshold_high: float | None
    noise: str | None
    basis: str | None
    decoder: str
    p: float
    rate: float | None  # For a shot.
    low: float | None
    high: float | None
    rounds: float | None
    rate_per_qubit_round: float | None
    rate_per_qubit_round_low: float | None
    rate_per_qubit_round_high: float | None
    method: str
    status: str
    extrapolated: bool  # Whether the upper ends are.
    reason: str | None
    decoder_share: float | None  # A lower bound, measured at `decoder_share_p`.
    decoder_share_low: float | None
    decoder_share_high: float | None
    decoder_share_p: float | None
    operation: str  # Unless it is "memory", the rate of a shot is the only one.
    added_qubits: float | None
    # Of a measurement, at `outcome_p`. A shot may have a wrong outcome and damage too.
    outcome_p: float | None
    outcome_failures: int | None
    wrong_outcome: int | None
    damaged: int | None

    @staticmethod
    def of(summary: Summary) -> "Row":
        label, rate, crossing = summary.label, summary.rate, summary.pseudo_threshold
        threshold: tuple[float | None, ...] = (None, None, None)
        if crossing:  # Without a value, the counts may still bracket it.
            bracket = None, crossing.above, crossing.below
            threshold = (crossing.p, crossing.low, crossing.high) if crossing.p else bracket
        share, ends = summary.share_interval, (rate.rate, rate.low, rate.high)
        each = [None] * 3 if label.operation else map(summary.in_unit, ends)
        count = summary.outcome_count
        cells = (
            *(summary.name, label.code, label.n, label.k, label.d, label.d_lower, label.weight),
            *(label.qubits, label.period, label.fault_distance, label.fault_distance_lower),
            *(
                label.fault_distance_rounds,
                *threshold,
                label.noise_model,
                label.basis,
                summary.decoder,
            ),
            *(summary.p, *ends, label.rounds, *each),
            *(rate.method, rate.status, rate.extrapolated, rate.reason, *(share or [None] * 3)),
            share and summary.decoder_share and summary.decoder_share.p,
            *(label.operation or _MEMORY, label.added_qubits),
            *((count.label.p, count.failures, *count.outcome) if count else [None] * 4),
        )
        return Row(*cells)  # type: ignore[arg-type]

    @property
    def unit(self) -> str:
        return "qubit and round" if self.operation == _MEMORY else "operation"

    @property
    def rate_text(self) -> str:
        rate, low, high = self.rate, self.low, self.high
        if self.operation == _MEMORY:
            rate = self.rate_per_qubit_round
            low, high = self.rate_per_qubit_round_low, self.rate_per_qubit_round_high
        if not rate and self.status != LOWER_BOUND and high:
            return f"at most {high:.2e}"
        return status_text(self.status, rate, low, high)

    @property
    def _threshold_text(self) -> str:
        low, high = self.pseudo_threshold_low, self.pseudo_threshold_high
        if self.pseudo_threshold and low and high:
            return f"{100 * self.pseudo_threshold:#.3g}% [{100 * low:#.3g}, {100 * high:#.3g}]"
        bounds = (
            f"{word} {100 * end:#.3g}%" for word, end in (("above", low), ("below", high)) if end
        )
        return ", ".join(bounds)

    @property
    def cells(self) -> dict[str, str]:
        """By their headings."""

        def bounds(lower: float | None, upper: float | None) -> str:
            return "" if upper is None else f"{upper}" if lower == upper else f"{lower} to {upper}"

        faults = bounds(self.fault_distance_lower, self.fault_distance)
        if faults and self.fault_distance_rounds != self.rounds:
            faults += f" ({self.fault_distance_rounds} rounds)"
        share = ""
        if self.decoder_share_low is not None and self.decoder_share_high is not None:
            ends = f"[{100 * self.decoder_share_low:.0f}, {100 * self.decoder_share_high:.0f}]"
            share = f"at least {self.decoder_share:.0%} {ends} at p = {self.decoder_share_p:g}"
        method = (
            self.method
            if self.status == "ok"
            else f"{self.method}, {self.status.replace('_', ' ')}"
        )
        cells = {"code": self.name, "n": self.n, "k": self.k, "d": bounds(self.d_lower, self.d)}
        cells |= {"weight": self.weight, "qubits": self.qubits}
        cells |= {"operation": self.operation} if self.operation != _MEMORY else {}
        cells |= {"added qubits": self.added_qubits} if self.added_qubits else {}
        cells |= {"period": self.period, "fault distance": faults}
        cells |= {"pseudo-threshold": self._threshold_text}
        cells |= {f"rate per {self.unit}, p = {self.p:g}": self.rate_text, "method": method}
        if self.added_qubits:
            of = f"of {self.outcome_failures} failures at p = {self.outcome_p or 0:g}"
            kinds = {"wrong outcome": self.wrong_outcome, "damage to the rest": self.damaged}
            cells |= {key: "" if n is None else f"{n} {of}" for key, n in kinds.items()}
        cells |= {"decoder's share": share}
        return {key: "" if cell is None else str(cell) for key, cell in cells.items()}


def by_quantity(rows: Sequence[Row]) -> list[tuple[str, ...]]:
    """A line for each heading, with a cell for each code."""
    return list(zip(rows[0].cells, *(row.cells.values() for row in rows), strict=True))


def csv_text(rows: Sequence[Row]) -> str:
    """A spreadsheet would run a name that begins like a formula, so that gets an apostrophe."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(field.name for field in fields(Row))
    for row in rows:
        cells = asdict(row).values()
        writer.writerow(
            re.sub(r"^(?=\s*[=+@-])", "'", c) if isinstance(c, str) else c for c in cells
        )
    return stream.getvalue()


def _latex(text: str) -> str:
    """pdfLaTeX stops at a character that its fonts lack, so those past Latin-1 go by number."""
    return "".join(
        _LATEX.get(mark)
        or (
            mark
            if mark.isascii() or (mark.isalpha() and mark <= "ÿ" and mark not in "ÐðÞþ")
            else f"U+{ord(mark):04X}"
        )
        for mark in " ".join(text.split())
    )


def _latex_numbers(cell: str) -> str:
    cell = re.sub(
        r"(\d\.\d+)e([-+]\d+)",
        lambda found: f"${float(found[1]):.1f}{{\\times}}10^{{{int(found[2])}}}$",
        _latex(cell),
    )
    return cell.replace("at least ", "$\\geq$ ").replace("at most ", "$\\leq$ ") or "--"


def latex_text(rows: Sequence[Row]) -> str:
    """A tabular that needs no package, with a column for each code so that it fits a page."""
    first, (names, *others) = rows[0], by_quantity(rows)
    cells = [
        map(_latex, names),
        *([_latex(name), *map(_latex_numbers, rest)] for name, *rest in others),
    ]
    lines = [
        " & ".join(rf"\raggedright {cell}" for cell in line) + r" \tabularnewline" for line in cells
    ]
    width = 0.7 / len(rows) - 0.04  # Each column has its margins.
    return "\n".join(
        [
            _latex_comment(first),
            rf"\begin{{tabular}}{{p{{0.26\linewidth}}*{{{len(rows)}}}{{p{{{width:.2f}\linewidth}}}}}}",
            *(r"\hline", lines[0], r"\hline", *lines[1:], r"\hline"),
            "\\end{tabular}\n",
        ]
    )


def _latex_comment(row: Row) -> str:
    return f"% Noise {_latex(str(row.noise))}, basis {row.basis}. Intervals are 95%."
