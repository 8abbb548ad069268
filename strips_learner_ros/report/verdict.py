"""Renders the verdict on a domain, with its evidence."""

from __future__ import annotations

from collections.abc import Sequence

from ..learning.results import Explained, Verdict
from .markup import Markup, render_list, render_table, tag


def render_verdict(verdict: Verdict | None) -> Markup:
    """Returns a box with the summary, the problems with their examples, and the notes."""
    if verdict is None:
        return Markup()
    remarks = [
        tag("span", render_sentence(text), render_list(map(mark_up_code, shown)) if shown else "")
        for text in (*verdict.problems, *verdict.notes)
        for shown in [verdict.examples.get(text, ())]
    ]
    kind = "misfit" if verdict.problems else "fits" if verdict.sure else "unsure"
    return tag(
        "section",
        tag("h3", render_sentence(verdict.summary)),
        render_list(remarks) if remarks else "",
        class_=f"verdict {kind}",
    )


def render_fit_tables(verdict: Verdict | None) -> list[Markup]:
    """Returns tables of how many changes the domain explains, by predicate and by action."""
    if verdict is None:
        return []
    tally = verdict.tally
    predicates = [
        (tag("code", name), *_format_count(each)) for name, each in tally.by_predicate.items()
    ]
    actions = [
        (tag("code", name), *_format_count(each), f"{tally.failures[name].unexplained:,}")
        for name, each in sorted(tally.by_action.items())
    ]
    changes = ("Clear changes", "Explained")
    return [
        tag("section", tag("h3", title), render_table(headings, rows))
        for title, headings, rows in (
            ("Fit by predicate", ("Predicate", *changes), predicates),
            ("Fit by action", ("Action", *changes, "Unexplained failures"), actions),
        )
        if rows
    ]


def _format_count(count: Explained) -> Sequence[str]:
    """Returns two cells: the total, and the percentage of it that is explained."""
    return f"{count.total:,}", f"{count.explained / count.total:.0%}" if count.total else ""


def render_sentence(text: str) -> Markup:
    return mark_up_code(f"{text[0].upper()}{text[1:]}.")


def mark_up_code(text: str) -> Markup:
    """Converts each part of the text that is in backticks to a `code` element."""
    parts = enumerate(text.split("`"))
    return tag("span", *(tag("code", part) if place % 2 else part for place, part in parts))
