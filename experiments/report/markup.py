"""The page's style, and the pieces of HTML that keep users' text as text."""

import hashlib
from collections.abc import Iterable, Sequence
from html import escape

STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1a1a1a; background: #fff; max-width: 1160px;
       margin: 1em auto; padding: 0 1em; overflow-wrap: break-word }
h1 { font-size: 1.5em; margin: 0 0 .3em }
h2 { font-size: 1.25em; border-bottom: 2px solid #0072B2; margin: 1.6em 0 .5em }
h3 { margin: 1.8em 0 .5em }
a { color: #005a8d }
img { max-width: 100%; vertical-align: top }
pre { background: #f4f4f4; padding: 1em; overflow-x: auto }
nav ul { columns: 18em; list-style: none; padding: 0 }
nav .h3 { padding-left: 1.2em }
.scrolls { overflow-x: auto }
.pictures { display: flex; flex-wrap: wrap; align-items: flex-start }
.pictures > div { flex: 1 1 380px; max-width: max-content }
.pictures > .wide { flex-basis: 100%; overflow-x: auto }
.pictures > .summary { flex: 1 1 320px; min-width: 0; max-width: none; padding-left: 0.8em }
.summary td.short { white-space: normal }
.wide img { min-width: 760px }
.opening { display: grid; grid-template-columns: repeat(3, 1fr) }
.opening + h2 { margin: .2em 0 0 }
.aside { color: #555; font-size: 14px }
.caveat { color: #6b4200; background: #fff6e0; border-left: 3px solid #E69F00; font-size: 13px;
          margin: 0 0 3px; padding: 1px 8px }
table { border-collapse: collapse; font-size: 14px }
.scrolls table { margin: .6em 0 }
th, td { text-align: left; vertical-align: top; padding: 3px 14px 3px 0 }
tbody, thead, .scrolls tr { border-bottom: 1px solid #ddd }
td:not(.short) { overflow-wrap: anywhere }
td.short { white-space: nowrap }
.scrolls td.long { min-width: 14em }
.thresholds { width: 100% }
.thresholds td.long { min-width: 10em }
.thresholds [colspan] { padding: 0 }
.thresholds [data-column^=estimate] { font-weight: 600; white-space: nowrap }
@media (max-width: 1000px) {
  td.short { white-space: normal }
  .opening { grid-template-columns: 1fr 1fr }
  .opening > :nth-child(n + 3), .thresholds thead, .thresholds td:empty { display: none }
  .thresholds, .thresholds tbody { display: block }
  .thresholds tbody { padding: 5px 0 }
  .thresholds tr { display: flex; flex-wrap: wrap; gap: 0 1em }
  .thresholds td { padding: 1px 0 }
  .thresholds td:first-child { flex-basis: 100% }
  .thresholds [data-column]:not(:first-child)::before {
    content: attr(data-column) " "; color: #666; font-weight: normal }
}
@media (max-width: 560px) {
  .opening { grid-template-columns: 1fr }
  .opening > :nth-child(2) { display: none }
}
"""
_LONGEST_UNBROKEN = 36  # Characters in a cell: a rate with its interval stays on one line.


def anchor(level: int, text: str) -> str:
    return "s" + hashlib.sha256(f"{level}{text}".encode()).hexdigest()[:10]


def heading(level: int, text: str) -> str:
    return f'<h{level} id="{anchor(level, text)}">{escape(text)}</h{level}>'


def caveats(notes: Iterable[str]) -> str:
    return "".join(f'<p class="caveat">{escape(note)}</p>' for note in notes)


def header(columns: Sequence[str]) -> str:
    return f"<thead><tr>{''.join(f'<th>{escape(column)}</th>' for column in columns)}</tr></thead>"


def cell_class(text: str, longest_unbroken: int) -> str:
    return "short" if len(text) <= longest_unbroken else "long"


def _cell(value: object) -> str:
    text = "" if value is None else str(value)
    return f'<td class="{cell_class(text, _LONGEST_UNBROKEN)}">{escape(text)}</td>'


def table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Nothing, if there are no rows. On a narrow screen it scrolls within the page."""
    body = "".join(f"<tr>{''.join(map(_cell, row))}</tr>\n" for row in rows)
    return f'<div class="scrolls"><table>{header(columns)}\n{body}</table></div>' if body else ""
