"""The attempts that show a misfit."""

from __future__ import annotations

from collections.abc import Sequence

from ..readings.frames import Frame
from .replay import ReplayedAttempt
from .wording import Wording

_EXAMPLES = 3


def examples_of(
    commands: Sequence[str],
    outcomes: Sequence[ReplayedAttempt],
    frames: Sequence[Frame],
    say: Wording,
) -> tuple[str, ...]:
    """Those of the worst command first."""
    wrong: dict[str, list[ReplayedAttempt]] = {name: [] for name in commands}
    for each in outcomes:
        if each.is_wrong and (action := frames[each.frame].action) and action.name in wrong:
            wrong[action.name].append(each)
    ranked = ((rank, e) for own in wrong.values() for rank, e in enumerate(own[:_EXAMPLES]))
    chosen = sorted(ranked, key=lambda each: each[0])[:_EXAMPLES]
    return tuple(say.attempt(frames[each.frame], each) for _, each in chosen)
