"""Pieces of HTML, for a notebook and for `report.html`. All text is escaped here, and so stays text."""

from collections.abc import Iterable, Sequence
from html import escape

from jellyroll.output.wording import printable


class Html(str):
    """Markup that this module has made, and so is not escaped again."""


def element(tag: str, *content: str, **attributes: str) -> Html:
    """An element round its `content`. The attribute `kind` stands for `class`."""
    given = {"class" if name == "kind" else name: value for name, value in attributes.items()}
    opening = "".join([tag, *(f' {name}="{escape(value)}"' for name, value in given.items())])
    return Html(f"<{opening}>" if tag in ("br", "img", "meta") else f"<{opening}>{joined(content)}</{tag}>")


def joined(parts: Iterable[str]) -> Html:
    """Markup and text, one after the other."""
    return Html("".join(part if isinstance(part, Html) else escape(printable(part)) for part in parts))


def paragraph(lines: Iterable[str]) -> Html:
    """One paragraph with a line for each of `lines`; nothing if there are none."""
    parts = [part for line in lines for part in (element("br"), line)][1:]
    return element("p", *parts) if parts else Html()


def table(rows: Iterable[Sequence[str]], header: Sequence[str] = (), **style: str) -> Html:
    """A table, with any further attributes on each of its cells."""

    def row(cells: Sequence[str], tag: str) -> Html:
        return element("tr", *(element(tag, cell, **style) for cell in cells))

    head = element("thead", row(header, "th")) if header else Html()
    return element("table", head, element("tbody", *(row(cells, "td") for cells in rows)))
