"""Describes when a source's states show the changes of its actions.

`learning/experience/` estimates a `Timing` from the messages, and cuts them into steps by it.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum

from .errors import quoted
from .events import NANOSECONDS

FOR_EVER = 2**62
_SOURCES_NAMED = 5


class Anchor(Enum):
    """The span of time in which an action's changes show in the states."""

    AS_STAMPED = 0  # from its start to the first state after its stamp
    END = 1  # at any time since the last action's stamp, up to its own
    DISPATCH = 2  # at any time from its beginning to that of the next action


@dataclass(frozen=True)
class Timing:
    """What was found out about one source. The default takes the messages at their word.

    Times are in nanoseconds. Those from the anchor count from the action's stamp for `END`, and
    from its beginning for `DISPATCH`.
    """

    anchor: Anchor = Anchor.AS_STAMPED
    lag: int = 0  # of the states behind the anchor; below zero where the actions are stamped late
    rest: tuple[int, int] = (0, 0)  # from the anchor: the times at which no action is under way
    reach: int = 0  # how far from the anchor an action's changes may show
    holds: int = 0  # for how long a state stands when no other comes
    changes_only: bool = False  # a state lists only what changed
    whole_at_first: bool = False  # with `changes_only`: the first state lists all that is true
    repeats: bool = False  # an action is reported several times over
    flicker: float = field(default=0.0, compare=False)  # the share of wrong readings, if it shows
    evidence: int = field(default=0, compare=False)  # how many changes it was found from

    @property
    def on_change(self) -> bool:
        """Tells whether states are sent only when something changes."""
        return self.holds == FOR_EVER

    def __str__(self) -> str:
        return "; ".join(self._describe_findings()) or "states come between the actions, as stamped"

    def _describe_findings(self) -> Iterator[str]:
        seconds = round(self.lag / NANOSECONDS, 1)
        if self.anchor is not Anchor.AS_STAMPED:
            moment = "its stamp" if self.anchor is Anchor.END else "the next action"
            if seconds:
                moment = f"about {abs(seconds)} s {'after' if seconds > 0 else 'before'} {moment}"
            yield f"{'states lag: ' if seconds > 0 else ''}an action's changes show until {moment}"
        if self.changes_only:
            yield "states list only what changed"
        elif self.on_change:
            yield "a state holds until the next one"
        if self.repeats:
            yield "an action that is reported several times over counts once"


def describe_timings(timings: Mapping[str, Timing]) -> str:
    """Returns what was found of each source's timing, or "" if all have the default."""
    found = {source: each for source, each in sorted(timings.items()) if each != Timing()}
    texts = [
        f"source {quoted(source)}: {each}" if len(timings) > 1 else str(each)
        for source, each in [*found.items()][:_SOURCES_NAMED]
    ]
    if more := len(found) - len(texts):
        texts.append(f"and so on for {more} more")
    return ". ".join(texts)
