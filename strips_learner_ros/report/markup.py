"""Builds HTML in which names from a log stay text: whatever is not `Markup` is escaped."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape


class Markup(str):
    """Marks a string as HTML that needs no escaping."""

    __slots__ = ()


def tag(name: str, /, *children: object, **attributes: object) -> Markup:
    """Returns the element with these children and attributes.

    In an attribute's name, `_` stands for `-`, and one at the end is dropped, as in `class_`.
    """
    pairs = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(str(value))}"'
        for key, value in attributes.items()
    )
    inner = "".join(each if isinstance(each, Markup) else escape(str(each)) for each in children)
    return Markup(f"<{name}{pairs}>{inner}</{name}>")


def render_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Markup:
    """Returns a table with a row of headings, and then these rows of cells."""
    body = [tag("tr", *(tag("td", cell) for cell in row)) for row in rows]
    return tag("table", tag("tr", *(tag("th", each) for each in headings)), *body)


def render_list(items: Iterable[object]) -> Markup:
    """Returns the items as a bulleted list."""
    return tag("ul", *(tag("li", item) for item in items))
