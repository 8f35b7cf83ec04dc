"""Serves the manual in `docs/`, which is installed with the package and so needs no network."""

import re
from html import escape
from pathlib import Path

from flask import Flask, Response, abort, send_from_directory
from markdown_it import MarkdownIt

# From __file__, because importlib.resources cannot find this folder in an editable install.
DOCS = Path(__file__).resolve().parents[2] / "docs"
_FIRST = "tour.md"
_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>{title} · beatalign</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="../assets/icon.svg">
<link rel="stylesheet" href="../bootstrap.css"><link rel="stylesheet" href="../assets/manual.css">
</head><body class="manual"><article>{text}</article><nav aria-label="Pages">{pages}</nav></body>
</html>"""


def _titles() -> dict[str, str]:
    """By file name: the tour, and then the rest by the alphabet."""
    found = {
        path.name: path.read_text("utf-8").partition("\n")[0].removeprefix("# ")
        for path in DOCS.glob("*.md")
    }
    return dict(sorted(found.items(), key=lambda item: (item[0] != _FIRST, item[1])))


def _as_html(text: str) -> str:
    """Its headings get the anchors that GitHub gives them, so that links work in both."""
    markdown = MarkdownIt().enable("table")
    tokens = markdown.parse(text)
    for opening, words in zip(tokens, tokens[1:], strict=False):  # noqa: RUF007
        if opening.type == "heading_open":
            opening.attrSet("id", re.sub(r"[^\w -]", "", words.content.lower()).replace(" ", "-"))
    return str(markdown.renderer.render(tokens, markdown.options, {}))


def install(server: Flask) -> None:
    @server.get("/manual/<name>")
    def manual_page(name: str) -> str:
        if name not in (titles := _titles()):
            abort(404)
        pages = "".join(
            f'<a href="{own}"{" aria-current=page" * (own == name)}>{escape(title)}</a>'
            for own, title in titles.items()
        )
        text = _as_html((DOCS / name).read_text("utf-8"))
        return _PAGE.format(title=escape(titles[name]), text=text, pages=pages)

    @server.get("/manual/images/<name>")
    def manual_image(name: str) -> Response:
        return send_from_directory(DOCS / "images", name)
