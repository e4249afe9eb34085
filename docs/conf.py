"""Sphinx's settings for `make docs`. The README is the front page."""

import re

import homqec

project, author, release = "homqec", "The homqec authors", homqec.__version__
copyright = author
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/*.rst", "results/atlas/*.md"]
html_theme, html_title = "furo", f"homqec {release}"
myst_heading_anchors = 3
default_role = "literal"
autodoc_default_options = {"members": True, "imported-members": True, "undoc-members": True}
autodoc_typehints = "none"


def _add_contents(_app, name, source):
    """The README's table of pages is also the site's."""
    if name == root_doc:
        table = source[0].partition("## Manual")[2]
        pages = list(dict.fromkeys(re.findall(r"\]\((\S+)\.(?:md|rst)\)", table)))
        pages += [f"results/atlas/{name}" for name in ("rates", "curves", "parameters", "knots")]
        source[0] += "\n".join(["\n```{toctree}", ":hidden:", *pages, "```\n"])


def setup(app):
    app.connect("source-read", _add_contents)
