"""Puts names, attempts and edits into plain words. Backticks mark code.

A *frame* is one time step of the log: a state, and the attempt that led to it.
"""

from __future__ import annotations

import time
from collections.abc import Iterable, Sequence

from ...formats.pddl.literals import format_condition, format_typed_list
from ...model.edits import ACTION, EFFECT, ORDER, PRECONDITION, TYPE, Edit
from ...model.evaluation import Changes
from ...model.events import NANOSECONDS
from ...model.fluents import Atom, format_atom, unescape_object
from ...model.steps import Place
from ...model.vocabulary import Vocabulary
from ..readings.frames import Frame
from .believed_states import REPORTED
from .replay import ReplayedAttempt

_EXAMPLES = 3  # attempts for one misfit
_MOST_SHOWN = 7  # changes of one attempt
_FIRST_DATE = 10**9  # seconds; an earlier stamp is a simulator's, or counts from a start
# By the part of the operator, and by whether a literal is removed and whether one is added: what
# the edit says, and what the attempts show.
_EDITS = {
    (PRECONDITION, False, True): ("also needs {new}", "it failed {} times without it"),
    (PRECONDITION, True, False): (
        "does not need {old}",
        "it worked {} times where only this was lacking",
    ),
    (PRECONDITION, True, True): ("needs {new} in place of {old}", "that sets {} attempts right"),
    (EFFECT, False, True): ("also has the effect {new}", "that followed {} times"),
    (EFFECT, True, False): ("does not have the effect {old}", "that was missing {} times"),
    (EFFECT, True, True): ("has the effect {new} in place of {old}", "that sets {} attempts right"),
    (ORDER, False, False): (
        "takes its arguments in the order {new}, not {old}",
        "that sets {} attempts right",
    ),
    (TYPE, False, False): (
        "takes the types {new}, not only {old}",
        "it worked {} times with other objects",
    ),
    (ACTION, False, False): ("was missing, and is learned from the log", "it explains {} attempts"),
}
_WRONG_FORMULA = "has a wrong condition, {old}"


def join_words(parts: Iterable[str]) -> str:
    """Returns the parts as in `a, b and c`. There must be at least one."""
    *first, last = parts
    return " and ".join(filter(None, [", ".join(first), last]))


def join_first_words(parts: Sequence[str], most: int, hint: str = "") -> str:
    """Joins up to `most` parts. Of more, the last place says how many are left out, with `hint`."""
    if len(parts) > most:
        parts = [*parts[: most - 1], f"{len(parts) - most + 1} more{hint}"]
    return join_words(parts)


def name_place(place: Place) -> str:
    """Returns where an attempt is in the log: its file and line, or its time."""
    if isinstance(place, str):
        return place
    seconds, fraction = place // NANOSECONDS, f".{place % NANOSECONDS:09}".rstrip("0").rstrip(".")
    if _FIRST_DATE <= seconds < 100 * _FIRST_DATE:
        return f"{time.strftime('%Y-%m-%d %H:%M:%S', time.gmtime(seconds))}{fraction[:4]} UTC"
    return f"stamp {seconds}{fraction}" if place else "earlier"


def name_moment(place: Place) -> str:
    """Returns words that say roughly when something happened, such as "at about stamp 5"."""
    return f"at about {name_place(place)}" if place else "during the log"


class Wording:
    """Writes the parts of a verdict's sentences, with names spelled as in the vocabulary."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self._vocabulary = vocabulary

    def name_action(self, name: str) -> str:
        """Returns the name of the command with this key."""
        return f"`{self._vocabulary.actions[name].name}`"

    def name_predicate(self, name: str) -> str:
        """Returns the name of the predicate with this key."""
        if (name,) == REPORTED:
            return "the reported outcome"
        return f"`{self._vocabulary.predicates[name].name}`"

    def name_fluent(self, atom: Atom, positive: bool = True) -> str:
        """Returns a ground fluent, or its negation, as PDDL."""
        if atom == REPORTED:
            return "a reported success"
        spelled = (*self._vocabulary.spell_atom(atom[:1]), *map(unescape_object, atom[1:]))
        return f"`{format_atom(spelled, positive)}`"

    def name_command(self, atom: Atom) -> str:
        """Returns a command with its arguments as PDDL."""
        name = self._vocabulary.actions[atom[0]].name
        return f"`{format_atom((name, *map(unescape_object, atom[1:])))}`"

    def describe_edit(self, edit: Edit) -> str:
        """Returns a sentence that says what the edit changes, and how many attempts call for it."""
        claim, evidence = _EDITS[edit.part, bool(edit.removed), bool(edit.added)]
        if edit.parameters:
            lists = edit.operator.signature.parameters, edit.parameters
            old, new = (" ".join(format_typed_list(self._vocabulary, each)) for each in lists)
        else:
            literals = edit.removed, edit.added
            old, new = (format_condition(self._vocabulary, e) if e else "" for e in literals)
        claim = claim if edit.is_of_plain_literals else _WRONG_FORMULA
        count = f"{edit.mended:,}" + f" of the {edit.mended + edit.spoiled:,}" * bool(edit.spoiled)
        if not edit.mended:
            evidence = "no one attempt proves it, but the readings together do"
        claim = claim.format(old=f"`{old}`", new=f"`{new}`")
        return f"`{edit.action}` {claim}: {evidence.format(count)}"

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
        return join_first_words(texts, _MOST_SHOWN) if texts else "no change"
