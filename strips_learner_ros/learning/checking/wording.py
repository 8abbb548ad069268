"""Puts names, attempts and edits into plain words. Backticks mark code.

A *frame* is one time step of the log: a state, and the attempt that led to it.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ...model.evaluation import Changes
from ...model.events import NANOSECONDS
from ...model.fluents import Atom, format_atom, unescape_object
from ...model.steps import Place
from ...model.vocabulary import Vocabulary
from ..readings.frames import Frame
from .edits import MAKES, MAKES_NOT, NEEDS, NEEDS_NOT, Edit
from .replay import ReplayedAttempt

_EXAMPLES = 3  # attempts for one misfit
_MOST_SHOWN = 6  # changes of one attempt
_EDITS = {
    NEEDS: "also needs {}: it failed {} times without it",
    NEEDS_NOT: "does not need {}: it worked {} times that only this was lacking",
    MAKES: "also has the effect {}: that followed {} times that it could show",
    MAKES_NOT: "does not have the effect {}: that was missing {} times that it could show",
}


def join_words(parts: Iterable[str]) -> str:
    """Returns the parts as in `a, b and c`. There must be at least one."""
    *first, last = parts
    return " and ".join(filter(None, [", ".join(first), last]))


def name_place(place: Place) -> str:
    """Returns where an attempt is in the log: its file and line, or its stamp."""
    if isinstance(place, str):
        return place
    return f"stamp {place // NANOSECONDS}.{place % NANOSECONDS:09}" if place else "earlier"


class Wording:
    """Writes the parts of a verdict's sentences, with names spelled as in the vocabulary."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self._vocabulary = vocabulary

    def name_action(self, name: str) -> str:
        """Returns the name of the command with this key."""
        return f"`{self._vocabulary.actions[name].name}`"

    def name_predicate(self, name: str) -> str:
        """Returns the name of the predicate with this key."""
        return f"`{self._vocabulary.predicates[name].name}`"

    def name_fluent(self, atom: Atom, positive: bool = True) -> str:
        """Returns a ground fluent, or its negation, as PDDL."""
        spelled = (*self._vocabulary.spell_atom(atom[:1]), *map(unescape_object, atom[1:]))
        return f"`{format_atom(spelled, positive)}`"

    def name_command(self, atom: Atom) -> str:
        """Returns a command with its arguments as PDDL."""
        name = self._vocabulary.actions[atom[0]].name
        return f"`{format_atom((name, *map(unescape_object, atom[1:])))}`"

    def describe_edit(self, edit: Edit) -> str:
        """Returns a sentence that says what the edit changes, and how many attempts call for it."""
        literal = format_atom(self._vocabulary.spell_atom(edit.literal.atom), edit.literal.positive)
        count = f"{edit.mended:,} of the {edit.mended + edit.spoiled:,}"
        return f"`{edit.skill.signature.name}` {_EDITS[edit.kind].format(f'`{literal}`', count)}"

    def list_examples(
        self, commands: Sequence[str], attempts: Sequence[ReplayedAttempt], frames: Sequence[Frame]
    ) -> tuple[str, ...]:
        """Describes a few attempts that the domain gets wrong, taking these commands in turn."""
        wrong: dict[str, list[ReplayedAttempt]] = {name: [] for name in commands}
        for each in attempts:
            if each.is_wrong and (action := frames[each.frame].action) and action.name in wrong:
                wrong[action.name].append(each)
        ranked = ((rank, e) for own in wrong.values() for rank, e in enumerate(own[:_EXAMPLES]))
        chosen = sorted(ranked, key=lambda each: each[0])[:_EXAMPLES]
        return tuple(self._describe_attempt(frames[each.frame], each) for _, each in chosen)

    def _describe_attempt(self, frame: Frame, attempt: ReplayedAttempt) -> str:
        """Returns the attempt's line or stamp, what the domain expected, and what was read."""
        assert frame.action
        command = self.name_command((frame.action.name, *frame.action.arguments))
        expected = self._describe_changes(attempt.expected if attempt.applicable else {})
        read = self._describe_changes(attempt.changes)
        return f"{name_place(frame.place)}: {command}: expected {expected}, and read {read}"

    def _describe_changes(self, changes: Changes) -> str:
        texts = sorted(self.name_fluent(atom, value) for atom, value in changes.items())
        if len(texts) > _MOST_SHOWN:
            texts[_MOST_SHOWN:] = [f"{len(texts) - _MOST_SHOWN} more"]
        return join_words(texts) if texts else "no change"
