"""The learner's check of its own domain."""

from __future__ import annotations

from collections.abc import Sequence

from ..learning.results import Explained, Model
from .markup import Markup, bullets, table, tag


def verdict_box(model: Model) -> Markup:
    if (verdict := model.verdict) is None:
        return Markup()
    remarks = [_sentence(each) for each in (*verdict.problems, *verdict.notes)]
    return tag(
        "section",
        tag("h3", _sentence(verdict.summary)),
        bullets(remarks) if remarks else "",
        class_="verdict fits" if verdict.fits else "verdict misfit",
    )


def explained_tables(model: Model) -> list[Markup]:
    if model.verdict is None:
        return []
    tally, nothing = model.verdict.tally, Explained()
    predicates = [(tag("code", name), *_cells(each)) for name, each in tally.by_predicate.items()]
    actions = [
        (
            tag("code", name),
            *_cells(tally.by_action.get(name, nothing)),
            f"{tally.failures.get(name, nothing).unexplained:,}",
        )
        for name in model.domain.rules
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


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."
