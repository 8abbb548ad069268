"""Turns the learner's lower-case names back into those that the user wrote, for an answer."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from ...model.answers import Suggestion
from ...model.fluents import Atom, format_atom, ground, normalise_object, unescape_object
from ...model.vocabulary import Vocabulary

AddsAndDeletes = tuple[tuple[str, ...], tuple[str, ...]]

_FLUENT = re.compile(r"\(([^()\s]+) ([^()]+)\)")  # its predicate, and its arguments


class Speller:
    """Spells predicates as the vocabulary does, and objects as the question or the log does.

    `typed` has the objects as the question spells them. `logged` gives the log's spelling of each
    normalised name.
    """

    def __init__(
        self, vocabulary: Vocabulary, typed: Iterable[str], logged: Mapping[str, str]
    ) -> None:
        self._vocabulary, self._logged = vocabulary, logged
        self._typed = {normalise_object(name): name for name in typed}

    def __call__(self, atom: Atom, positive: bool = True) -> str:
        """Returns a fluent, or its negation, as PDDL."""
        constants = self._vocabulary.spellings
        terms = (
            self._typed.get(term) or constants.get(("term", term)) or self._spell_object(term)
            for term in atom[1:]
        )
        return format_atom((*self._vocabulary.spell_atom(atom[:1]), *terms), positive)

    def format_changes(self, changes: Mapping[Atom, bool]) -> AddsAndDeletes:
        """Returns the fluents that become true, and those that become false, as sorted PDDL."""
        added = sorted(self(atom) for atom, new in changes.items() if new)
        return tuple(added), tuple(sorted(self(atom) for atom, new in changes.items() if not new))

    def respell(self, suggestion: Suggestion) -> Suggestion:
        """Returns the suggestion with its arguments respelled, also where its reason names them."""
        names = {name: self._spell_object(name) for name in suggestion.arguments}

        def respell_fluent(found: re.Match[str]) -> str:
            return format_atom((found[1], *(names.get(term, term) for term in found[2].split())))

        reason = _FLUENT.sub(respell_fluent, suggestion.reason)
        return replace(suggestion, arguments=ground(suggestion.arguments, names), reason=reason)

    def _spell_object(self, identifier: str) -> str:
        """Returns an object's name as the robot would take it in a command."""
        known = self._typed.get(identifier) or self._logged.get(identifier)
        return known or unescape_object(identifier)
