"""The verdict on a domain, with its evidence."""

from __future__ import annotations

from collections.abc import Sequence

from ..learning.results import Explained, Verdict
from .markup import Markup, bullets, table, tag


def verdict_box(verdict: Verdict | None) -> Markup:
    if verdict is None:
        return Markup()
    remarks = [
        tag("span", _sentence(text), bullets(map(_with_code, shown)) if shown else "")
        for text in (*verdict.problems, *verdict.notes)
        for shown in [verdict.examples.get(text, ())]
    ]
    kind = "misfit" if verdict.problems else "fits" if verdict.sure else "unsure"
    return tag(
        "section",
        tag("h3", _sentence(verdict.summary)),
        bullets(remarks) if remarks else "",
        class_=f"verdict {kind}",
    )


def explained_tables(verdict: Verdict | None) -> list[Markup]:
    if verdict is None:
        return []
    tally = verdict.tally
    predicates = [(tag("code", name), *_cells(each)) for name, each in tally.by_predicate.items()]
    actions = [
        (tag("code", name), *_cells(each), f"{tally.failures[name].unexplained:,}")
        for name, each in sorted(tally.by_action.items())
    ]
    changes = ("Clear changes", "Explained")
    return [
        tag("section", tag("h3", title), table(headings, rows))
        for title, headings, rows in (
            ("Fit by predicate", ("Predicate", *changes), predicates),
            ("Fit by action", ("Action", *changes, "Unexplained failures"), actions),
        )
        if rows
    ]


def _cells(count: Explained) -> Sequence[str]:
    return f"{count.total:,}", f"{count.explained / count.total:.0%}" if count.total else ""


def _sentence(text: str) -> Markup:
    return _with_code(f"{text[0].upper()}{text[1:]}.")


def _with_code(text: str) -> Markup:
    parts = enumerate(text.split("`"))
    return tag("span", *(tag("code", part) if place % 2 else part for place, part in parts))
