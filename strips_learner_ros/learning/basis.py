"""Holds what one relearn hands on to the next, and decides how much of it the next may trust.

A search of the window starts from the last rules and rates. So that an early mistake cannot last,
it starts from nothing once the attempts have doubled, and then once in each window. Either way the
last rules stay, unless others score clearly better.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from ..model.fluents import Atom
from ..model.settings import Settings
from ..model.steps import Step
from ..model.vocabulary import Vocabulary
from .change_tracking import follow_changes
from .experience.window import Past, Window
from .fitted_log import FittedLog
from .increments import Ledger
from .inference.estimate import Estimate
from .readings.eras import SkillChange
from .refinement import Proposed, Refinement
from .retention import select_kept_attempts


@dataclass(frozen=True)
class Basis:
    """The rules and rates of the last relearn. Positions are those of the window."""

    settings: Settings
    estimate: Estimate
    changes: tuple[SkillChange, ...]
    seen: int  # the position of the first step that it has not seen
    afresh: int  # the same for the last search from nothing
    ledger: Ledger | None = None  # if its domain was published, and can be brought up to date

    def is_spent(self, end: int) -> bool:
        """Tells whether a search of a window that ends at this position must start from nothing."""
        return end >= self.afresh + min(self.afresh, self.settings.window)

    def list_changes(self, past: Past) -> tuple[SkillChange, ...]:
        """Returns the changes that have not left the window. No attempt is kept from before one."""
        return tuple(each for each in self.changes if each.position > past.dropped)


def search_window(
    past: Past, settings: Settings, basis: Basis | None, proposed: Proposed = dict
) -> Refinement:
    """Returns the rules and beliefs that best explain the window, given what the `basis` knows."""
    if basis is None:
        found = Refinement(past, settings, proposed)
    else:
        start = None if basis.is_spent(past.end) else basis.estimate
        found = Refinement(past, settings, proposed, start, basis.list_changes(past))
    if found.readings.table.predicates:
        if basis:
            found.prefer_rules(basis.estimate, jointly=basis.is_spent(past.end))
        follow_changes(found)
    return found


def make_basis(found: Refinement, past: Past, last: Basis | None) -> Basis:
    """Returns what a search of this window hands on. `last` is the basis that it was given."""
    afresh = last.afresh if last and not last.is_spent(past.end) else past.end
    return Basis(found.settings, Estimate.take(found.smoother), (*found.changes,), past.end, afresh)


def slide_window(
    window: Window, atoms: Mapping[int, Atom], settings: Settings, basis: Basis | None
) -> Basis | None:
    """Slides the window if that is due, and returns the basis for the next relearn.

    The last rules say which old attempts to keep. Only if no relearn has seen those attempts is
    there a search, which the next relearn then goes on from.
    """

    def retain(vocabulary: Vocabulary, middle: int, end: int) -> tuple[Step, ...]:
        nonlocal basis
        past = window.get_past(vocabulary, atoms, end)
        if basis and basis.seen >= middle:
            fitted = FittedLog(past, settings, changes=basis.list_changes(past))
            fitted.resume(basis.estimate)
        else:
            fitted = search_window(past, settings, basis)
            basis = make_basis(fitted, past, basis)
        return select_kept_attempts(fitted.smoother, middle - past.first)

    window.slide(retain)
    return basis
