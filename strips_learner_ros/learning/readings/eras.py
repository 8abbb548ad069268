"""Divides a command's attempts into *eras*, at the moments at which its skill changed.

In the table, the attempts of each earlier era get the name of a command of their own. They then
have their own rules and rates, so they still explain the states, but no longer count for the
command. The present era keeps the command's name.

A *frame* is one time step of the log: a state, and the attempt that led to it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ...model.steps import Place
from ...model.vocabulary import Vocabulary
from .frames import Frame
from .table import Table

_MARK = " until "  # no command has a space in its name


class SkillChange(NamedTuple):
    """The first attempt at which a command went otherwise than before."""

    command: str
    position: int  # in the window: of the step that follows the attempt
    place: Place  # where the attempt is in the log

    @property
    def earlier_era(self) -> str:
        """The name that stands for the command in the era that this change ended."""
        return f"{self.command}{_MARK}{self.position}"


def get_command(era: str) -> str:
    """Returns the command that an era belongs to."""
    return era.partition(_MARK)[0]


def is_over(era: str) -> bool:
    """Tells whether this names an earlier era, and not a command as it is now."""
    return _MARK in era


def _find_era(command: str, position: int, changes: Sequence[SkillChange]) -> str:
    """Returns the name of the command's era at this position in the window."""
    later = [each for each in changes if each.command == command and each.position > position]
    return min(later).earlier_era if later else command


def split_into_eras(
    table: Table, vocabulary: Vocabulary, changes: Sequence[SkillChange], first: int
) -> tuple[Table, Vocabulary]:
    """Returns the table and the vocabulary with a further command for each earlier era.

    `first` is the position in the window of the step that the table's frames count from.
    """
    if not changes:
        return table, vocabulary

    def rename(frame: Frame) -> Frame:
        if not frame.action:
            return frame
        era = _find_era(frame.action.name, first + frame.step, changes)
        return frame._replace(action=frame.action._replace(name=era))

    eras = {each.earlier_era: vocabulary.actions[each.command] for each in changes}
    return (
        replace(table, frames=[*map(rename, table.frames)]),
        replace(vocabulary, actions={**vocabulary.actions, **eras}),
    )
