"""Defines one edit of a domain, as `check` names it and `repair` makes it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from .fluents import NUMERIC
from .operators import Literal, Operator
from .vocabulary import Term

# The parts of an action that an edit can concern. ORDER and TYPE are of its parameters.
PRECONDITION, EFFECT, ORDER, TYPE, ACTION = "precondition", "effect", "order", "type", "action"


@dataclass(frozen=True)
class Edit:
    """Removes, adds or replaces an operator's literal, changes its parameters, or writes it."""

    operator: Operator  # as it is before the edit; for the part ACTION, the one to write
    part: str
    removed: Literal | None = None
    added: Literal | None = None
    parameters: tuple[Term, ...] = ()  # the new ones, for the parts ORDER and TYPE
    mended: int = 0  # the attempts that it clearly sets right
    spoiled: int = 0  # those that it clearly makes wrong
    text: str = ""  # the edit and its evidence, in a sentence
    examples: tuple[str, ...] = ()  # descriptions of some attempts that call for it

    def __str__(self) -> str:
        return self.text

    @property
    def action(self) -> str:
        """The name of the operator, as it was typed."""
        return self.operator.signature.name

    def apply(self, operator: Operator) -> Operator:
        """Returns the operator with the edit made. An effect is edited in every random outcome."""
        if self.part == PRECONDITION:
            return replace(operator, preconditions=self._edit_literals(operator.preconditions))
        if self.part == EFFECT:
            luck = (
                each._replace(effects=self._edit_literals(each.effects)) for each in operator.luck
            )
            return replace(operator, effects=self._edit_literals(operator.effects), luck=(*luck,))
        parameters = self.parameters or operator.signature.parameters
        return replace(operator, signature=replace(operator.signature, parameters=parameters))

    @property
    def is_addition(self) -> bool:
        """Tells whether it adds a literal, and removes none."""
        return bool(self.added and not self.removed)

    @property
    def is_of_plain_literals(self) -> bool:
        """Tells whether it removes no formula and no comparison, which no text edit may touch."""
        return not self.removed or is_plain(self.removed)

    def split(self) -> list[Edit]:
        """Returns a replacement as a removal and an addition, and any other edit as it is."""
        if self.removed and self.added:
            return [replace(self, added=None), replace(self, removed=None)]
        return [self]

    def invert(self, operator: Operator) -> Edit:
        """Returns the edit that takes this one back, for the operator as it now is."""
        parameters = self.operator.signature.parameters if self.parameters else ()
        return Edit(operator, self.part, self.added, self.removed, parameters)

    def undoes(self, other: Edit) -> bool:
        """Tells whether this edit takes back an earlier one."""
        is_inverse = self.part != ACTION and (self.removed, self.added) == (
            other.added,
            other.removed,
        )
        if self.parameters:
            is_inverse = self.parameters == other.operator.signature.parameters
        return is_inverse and (self.action, self.part) == (other.action, other.part)

    def _edit_literals(self, literals: Sequence[Literal]) -> tuple[Literal, ...]:
        kept = (each for each in literals if strip_literal(each) != self.removed)
        return (*kept, *filter(None, [self.added]))


def join_replacements(edits: Iterable[Edit]) -> list[Edit]:
    """Returns the edits, with a removal and an addition on the same predicate as one edit."""
    joined: list[Edit] = []
    for edit in sorted(edits, key=lambda each: each.is_addition):
        for place, earlier in enumerate(joined if edit.is_addition else ()):
            is_removal = earlier.removed and not earlier.added
            if is_removal and _get_subject(earlier) == _get_subject(edit):
                joined[place] = replace(earlier, added=edit.added)
                break
        else:
            joined.append(edit)
    return joined


def _get_subject(edit: Edit) -> tuple[str, ...]:
    """Returns the action and the part that an edit concerns, and its literal's predicate."""
    literal = edit.added or edit.removed
    return edit.action, edit.part, literal.atom[0] if literal else ""


def is_plain(literal: Literal) -> bool:
    """Tells whether the literal is one atom or its negation, and no formula or comparison."""
    return literal.is_simple and literal.atom[0] != NUMERIC


def list_literals(operator: Operator, part: str) -> list[Literal]:
    """Returns the operator's preconditions or effects, in the form in which edits hold them."""
    return [*map(strip_literal, operator.effects if part == EFFECT else operator.preconditions)]


def strip_literal(literal: Literal) -> Literal:
    """Returns the literal without its support, confidence and time, which no edit has."""
    return Literal(literal.atom, literal.positive, variables=literal.variables, when=literal.when)
