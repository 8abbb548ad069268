"""Names, attempts and edits in plain words. Backticks mark code."""

from __future__ import annotations

from collections.abc import Iterable

from ...model.events import NANOSECONDS
from ...model.fluents import Atom, format_atom, unescape_object
from ...model.vocabulary import Vocabulary
from ..readings.frames import Frame
from .edits import MAKES, MAKES_NOT, NEEDS, NEEDS_NOT, Edit
from .replay import ReplayedAttempt
from .situations import Changes

_MOST_SHOWN = 6  # changes of one attempt
_EDITS = {
    NEEDS: "also needs {}: it failed {} times without it",
    NEEDS_NOT: "does not need {}: it worked {} times that only this was lacking",
    MAKES: "also has the effect {}: that followed {} times that it could show",
    MAKES_NOT: "does not have the effect {}: that was missing {} times that it could show",
}


def listed(parts: Iterable[str]) -> str:
    *first, last = parts
    return " and ".join(filter(None, [", ".join(first), last]))


class Wording:
    def __init__(self, vocabulary: Vocabulary) -> None:
        self._vocabulary = vocabulary

    def action(self, name: str) -> str:
        return f"`{self._vocabulary.actions[name].name}`"

    def predicate(self, name: str) -> str:
        return f"`{self._vocabulary.predicates[name].name}`"

    def fluent(self, atom: Atom, positive: bool = True) -> str:
        spelled = (*self._vocabulary.spell_atom(atom[:1]), *map(unescape_object, atom[1:]))
        return f"`{format_atom(spelled, positive)}`"

    def command(self, atom: Atom) -> str:
        name = self._vocabulary.actions[atom[0]].name
        return f"`{format_atom((name, *map(unescape_object, atom[1:])))}`"

    def edit(self, edit: Edit) -> str:
        literal = format_atom(self._vocabulary.spell_atom(edit.literal.atom), edit.literal.positive)
        count = f"{edit.mended:,} of the {edit.mended + edit.spoiled:,}"
        return f"`{edit.skill.signature.name}` {_EDITS[edit.kind].format(f'`{literal}`', count)}"

    def attempt(self, frame: Frame, outcome: ReplayedAttempt) -> str:
        assert frame.action
        place = frame.place
        if isinstance(place, int):
            place = f"stamp {place // NANOSECONDS}.{place % NANOSECONDS:09}" if place else "earlier"
        command = self.command((frame.action.name, *frame.action.arguments))
        expected = self._changes(outcome.expected if outcome.applicable else {})
        return f"{place}: {command}: expected {expected}, and read {self._changes(outcome.changes)}"

    def _changes(self, changes: Changes) -> str:
        texts = sorted(self.fluent(atom, value) for atom, value in changes.items())
        more = [f"{len(texts) - _MOST_SHOWN} more"] * (len(texts) > _MOST_SHOWN)
        return listed([*texts[:_MOST_SHOWN], *more]) if texts else "no change"
