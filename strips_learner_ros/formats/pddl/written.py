"""Holds a domain together with its text, and says which parts of that text an edit may touch."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ...model.edits import ACTION, EFFECT, PRECONDITION, Edit, list_literals
from ...model.errors import unknown_name
from ...model.operators import RULE_MARK, Literal
from ..text import remove_invisible
from .domain import parse_domain
from .formulas import is_timed
from .plain_strips import is_plain_precondition
from .syntax import Expression
from .vocabulary import ACTION_SECTIONS, list_contents, parse_definition, read_action_fields

_KEEP = re.compile(r";[ \t]*keep[ \t]*(?![^\r\n])", re.I)
_REST_OF_LINE = re.compile(r"[^\r\n]*")


class Conjunct(NamedTuple):
    """A plain literal that stands in a precondition or an effect under nothing but `and`."""

    literal: Literal
    expression: Expression
    whole: Expression  # the same with its time, as in `(at start (lit ?l))`, if it has its own


class WrittenDomain:
    """A domain as a person wrote it. `origin` names its file in messages.

    No edit may touch the actions in `keep`, or the rules of commands of those names.
    """

    def __init__(self, text: str, origin: str, keep: Iterable[str] = ()) -> None:
        self.text, self.origin, self.domain = text, origin, parse_domain(text, origin)
        _, self.sections = parse_definition(text, origin, "domain")
        actions = (each for each in self.sections if each.head in ACTION_SECTIONS)
        self.actions = {each.items[1].word.lower(): each for each in actions}
        self.requirements = {e.word.lower() for e in list_contents(self.sections, ":requirements")}
        self.is_durative = any(each.head == ":durative-action" for each in self.actions.values())
        # The temporal planners in common use refuse negative conditions, declared or not.
        has_negation = not self.requirements.isdisjoint({":adl", ":negative-preconditions"})
        self._stays_plain = self.is_durative and not has_negation
        self._kept = {key for name in keep for key in self._find_actions(name)}

    def allows(self, edit: Edit, plain_strips: bool) -> bool:
        """Tells whether the edit can be made in the text, and touches nothing that is to be kept.

        With `plain_strips`, it may bring in no negative precondition, equality or quantifier.
        """
        key, operator = edit.action.lower(), edit.operator
        needs, effects = operator.preconditions, operator.effects
        if edit.part != ACTION:
            needs, effects = (edit.added,) if edit.added and edit.part == PRECONDITION else (), ()
        is_plain = all(map(is_plain_precondition, needs)) and all(e.is_simple for e in effects)
        if key in self._kept or ((plain_strips or self._stays_plain) and not is_plain):
            return False
        if not edit.is_of_plain_literals:
            return False
        if key not in self.actions:
            return edit.part == ACTION
        if edit.part == EFFECT and operator.luck:  # the comments on other outcomes would go stale
            return False
        if not edit.removed or edit.removed not in list_literals(
            self.domain.operators[key], edit.part
        ):
            return True
        own = [each for each in self.list_conjuncts(key, edit.part) if each.literal == edit.removed]
        return bool(own) and not any(self._is_marked(each.expression) for each in own)

    def find_field(self, action: str, part: str) -> Expression | None:
        """Returns the formula of an action's precondition or effect, if it has one."""
        fields = read_action_fields(self.actions[action])
        if part == EFFECT:
            return fields.get(":effect")
        return fields.get(":precondition") or fields.get(":condition")

    def list_conjuncts(self, action: str, part: str) -> list[Conjunct]:
        """Returns the plain literals of an action's precondition or effect, in their order."""
        formula = self.find_field(action, part)
        return [*_walk_conjuncts(formula, formula)] if formula else []

    def _find_actions(self, name: str) -> list[str]:
        """Returns the keys of the action of this name, or of the rules of such a command."""
        wanted = name.strip().lower()
        found = [
            key
            for key, each in self.domain.operators.items()
            if wanted in (key, each.command_key, key.rpartition(RULE_MARK)[0] or key)
        ]
        if not found:
            error = unknown_name("action", name, self.actions)
            raise type(error)(f"{self.origin}: cannot keep an {error}")
        return found

    def _is_marked(self, literal: Expression) -> bool:
        """Tells whether a line that the literal is on ends in the comment `; keep`."""
        rest = _REST_OF_LINE.match(self.text, literal.span[1])
        assert rest
        return bool(_KEEP.search(remove_invisible(self.text[literal.span[0] : rest.end()])))


def _walk_conjuncts(formula: Expression, whole: Expression) -> Iterator[Conjunct]:
    if formula.head == "and":
        yield from (each for part in formula.items[1:] for each in _walk_conjuncts(part, part))
    elif is_timed(formula):
        yield from _walk_conjuncts(formula.items[2], whole)
    else:
        is_negated = formula.head == "not" and len(formula.items) == 2
        words = tuple(
            each.word.lower() for each in (formula.items[1] if is_negated else formula).items
        )
        if words and all(words):
            yield Conjunct(Literal(words, not is_negated), formula, whole)
