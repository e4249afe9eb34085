"""How objects show themselves in a notebook."""

import html
from collections.abc import Mapping

_LONGEST = 200


def html_table(title: str, facts: Mapping[str, object]) -> str:
    """One row of facts, leaving out those that are None."""
    known = {name: str(value) for name, value in facts.items() if value is not None}
    names, values = (
        "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells)
        for tag, cells in (("th", known.keys()), ("td", known.values()))
    )
    caption = html.escape(title if len(title) <= _LONGEST else f"{title[:_LONGEST]}...")
    return f"<code>{caption}</code><table><tr>{names}</tr><tr>{values}</tr></table>"
