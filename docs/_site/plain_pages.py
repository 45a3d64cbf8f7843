"""Lets the pages stay plain Markdown, by adding at build time what only Sphinx needs."""

import re

from pygments.lexers.special import TextLexer


def add_contents(_app, page, source):
    """Makes the site's navigation from the lists of links in the index."""
    if page == "index":
        for section in source[0].split("\n## ")[1:]:
            caption, pages = section.partition("\n")[0], re.findall(r"\]\((.*)\.md\)", section)
            lines = ["", "```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```", ""]
            source[0] += "\n".join(lines)


def setup(app):
    app.connect("source-read", add_contents)
    for language in "output", "notes":
        app.add_lexer(language, TextLexer)
    return {"parallel_read_safe": True}
