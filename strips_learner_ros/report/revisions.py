"""Renders the changes that a node made to its published domain, in order."""

from __future__ import annotations

from collections.abc import Sequence

from ..formats.logs.revisions import Revision
from ..learning.checking.wording import name_place
from ..model.events import NANOSECONDS
from .markup import Markup, render_list, render_table, tag
from .verdict import mark_up_code


def render_revisions(revisions: Sequence[Revision]) -> list[Markup]:
    """Returns a section with a row for each revision, or nothing if there is none."""
    rows = [
        (
            each.version,
            name_place(each.time - each.time % NANOSECONDS),
            f"{each.attempts:,}",
            render_list(map(mark_up_code, each.differences)),
        )
        for each in revisions
    ]
    table = render_table(("Version", "Published", "Attempts", "What changed, and why"), rows)
    return [tag("h2", "Published domains"), tag("div", table, class_="words")] if rows else []
