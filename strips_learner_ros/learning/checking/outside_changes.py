"""Tells the changes that something else makes, such as a person who moves a cup, from the robot's.

An effect that the domain lacks follows one command, and mostly concerns the objects that it names.
What someone else does falls on all commands alike, and on any objects. So a kind of change, which
is a predicate with its new value, is put down to the outside if it is seen during several commands,
and then only at those that do not show it far more often than the others.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

from ..readings.frames import Frame
from .believed_states import REPORTED
from .replay import ReplayedAttempt

_LEAST_COMMANDS = 3  # during which a kind of change must be seen; two may lack the same effect
_MOST_SHARE = 0.1  # of the attempts; where more see such a change, no plan can count on the world
# A command may show a kind of change so many times as often as the others, since it may take
# longer, and so many further times by chance.
_MOST_RATIO, _BY_CHANCE = 3, 3
_OWN_OBJECTS = 0.75  # from this share of changes to the objects that it names, a command is blamed


def remove_outside_changes(
    attempts: Sequence[ReplayedAttempt], frames: Sequence[Frame]
) -> tuple[list[ReplayedAttempt], Counter[str]]:
    """Returns the attempts without the changes from outside, and their number by predicate."""
    commands = {e.frame: action.name for e in attempts if (action := frames[e.frame].action)}
    # By kind of change and command: whether each such change concerns only the attempt's objects.
    found: defaultdict[tuple[str, bool], dict[str, list[bool]]] = defaultdict(dict)
    for each in (each for each in attempts if each.extra):
        action = frames[each.frame].action
        named = {*each.binding.values(), *(action.arguments if action else ())}
        for atom, value in each.extra.items() - {(REPORTED, True)}:
            own = found[atom[0], value].setdefault(commands[each.frame], [])
            own.append(bool(atom[1:]) and named.issuperset(atom[1:]))
    tried = Counter(commands.values())
    excused = {
        (*kind, name) for kind, own in found.items() for name in _find_bystanders(own, tried)
    }
    if not excused:
        return [*attempts], Counter()
    remaining, counts = [], Counter[str]()
    for each in attempts:
        name = commands[each.frame]
        outside = {atom for atom, value in each.extra.items() if (atom[0], value, name) in excused}
        counts.update(atom[0] for atom in outside)
        if outside:
            changes = {atom: value for atom, value in each.changes.items() if atom not in outside}
            extra = {atom: value for atom, value in each.extra.items() if atom not in outside}
            each = each._replace(changes=changes, extra=extra)
        remaining.append(each)
    return remaining, counts


def _find_bystanders(changes: Mapping[str, list[bool]], tried: Counter[str]) -> Iterator[str]:
    """Yields the commands during which one kind of change happens no more than it does anyway.

    `changes` says, by command, whether each such change concerns the attempt's own objects.
    """
    counts = {
        name: len(own)
        for name, own in changes.items()
        if len(own) < _BY_CHANCE or sum(own) < _OWN_OBJECTS * len(own)
    }
    if len(counts) < _LEAST_COMMANDS:
        return
    # The usual rate leaves out the two commands that are likeliest to be at fault.
    suspects = sorted(counts, key=counts.__getitem__)[1 - _LEAST_COMMANDS :]
    others = tried.keys() - {*suspects}
    usual = sum(counts.get(name, 0) for name in others) / sum(tried[name] for name in others)
    if usual <= _MOST_SHARE:
        for name, count in counts.items():
            if count <= _BY_CHANCE + _MOST_RATIO * usual * tried[name]:
                yield name
