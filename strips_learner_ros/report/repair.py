"""Assembles the page of the verb `repair`: each edit with its attempts, and then the diff."""

from __future__ import annotations

import difflib

from ..formats.pddl.written import WrittenDomain
from ..learning.results import Repair
from .markup import Markup, render_list, tag
from .page import render_document
from .verdict import mark_up_code, render_fit_tables, render_sentence, render_verdict

_LINE_CLASSES = {"+": "added", "-": "removed", "@": "quiet"}


def render_repair(written: WrittenDomain, repair: Repair) -> str:
    """Returns the page on the repair of this domain."""
    edits = [
        tag(
            "section",
            tag("h3", render_sentence(each.text)),
            render_list(map(mark_up_code, each.examples)),
        )
        for each in repair.edits
    ]
    body = [
        render_verdict(repair),
        tag("h2", "Edits"),
        tag("div", *edits, class_="cards") if edits else tag("p", "None."),
        *([tag("h2", "Diff"), _render_diff(written.text, repair.pddl)] if edits else []),
        tag("h2", "Fit of the repaired domain"),
        tag("div", *render_fit_tables(repair), class_="cards"),
    ]
    return render_document(f"Repaired domain: {written.domain.vocabulary.name}", body)


def _render_diff(old: str, new: str) -> Markup:
    """Returns the unified diff of two texts, without the two lines that would name files."""
    lines = [*difflib.unified_diff(old.splitlines(), new.splitlines(), lineterm="")][2:]
    spans = (tag("span", f"{each}\n", class_=_LINE_CLASSES.get(each[0], "")) for each in lines)
    return tag("section", tag("pre", *spans))
