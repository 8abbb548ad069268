"""Says why a log with no misfit still cannot vouch for a domain, and what to try about it."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from ..inference.rates import RARE
from ..results import Explained, Tally
from .misfits import MISPREDICTED, is_hindered
from .notes import SELDOM
from .tolerance import LEAST, Tolerance
from .wording import Wording, join_words

_ENOUGH = 10  # successes that were foreseen beyond doubt, to say that a domain fits


class Doubt(NamedTuple):
    """One reason why the log cannot vouch for a domain."""

    text: str
    commands: Collection[str]  # those that it concerns


def doubt_failures(
    tally: Tally, excused: Collection[str], misled: float, say: Wording
) -> Iterator[Doubt]:
    """Yields doubts about failures that are no slips, though too few to make a misfit.

    The `excused` commands often failed, but perhaps rightly, by a condition of unknown value. For
    each success, lasting mistakes of the sensor may feign `misled` failures with the same objects.
    """
    if excused:
        yield Doubt(
            f"{join_words(map(say.name_action, sorted(excused)))} often failed where "
            "only a fact or a number that the states do not show could explain it",
            excused,
        )
    hindered = [
        name
        for name, each in tally.failures.items()
        if each.unexplained > misled * each.explained and name not in excused
        if each.unexplained >= LEAST and is_hindered(each, tally.retries[name], tally.at_once[name])
    ]
    if hindered:
        names = join_words(map(say.name_action, hindered))
        yield Doubt(
            f"nothing explains the repeated failures of {names}; try the same objects in other "
            "situations, or add what is in the way to the states",
            hindered,
        )


def doubt_effects(tally: Tally, tolerance: Tolerance, say: Wording) -> Iterator[Doubt]:
    """Yields a doubt about the commands that often do other things than the domain says.

    Among all attempts those may be few, but a plan that uses such a command would often fail.
    """
    wayward = [
        name
        for name, each in tally.attempts.items()
        for successes in [tally.failures[name].explained]
        if each.unexplained
        > tolerance.least + tolerance.count_feigned(successes) + SELDOM * successes
    ]
    if wayward:
        yield Doubt(
            f"the effects of {join_words(map(say.name_action, wayward))} often differ from the "
            "domain's; log more attempts of that kind, with their objects in view",
            wayward,
        )


def doubt_evidence(
    tally: Tally, noise: float, operators: int, rare: Mapping[str, str]
) -> Iterator[Doubt]:
    """Yields a doubt if the log is too short or too noisy, as a whole or for the `rare` operators.

    Those are given by name, each with its command. Under heavy `noise` the beliefs follow the rules
    more than the readings, and so agree with any rules. Each of the `operators` then needs
    `_ENOUGH` nats from the readings of one effect.
    """
    changes, successes = tally.changes, tally.successes.explained
    attempts = sum(tally.attempts.values(), Explained())
    nats = (1 - 2 * noise) * math.log((1 - noise) / noise)
    needed = _ENOUGH * max(1.0, operators / max(nats, RARE))
    is_often_wrong = attempts.unexplained > max(MISPREDICTED * attempts.total, LEAST)
    if successes < needed or changes.unexplained > SELDOM * changes.total or is_often_wrong:
        yield Doubt(
            f"it foresees {successes:,} clear success(es), and explains {describe_changes(tally)}; "
            "log more attempts that work, or fuller states",
            tally.attempts.keys(),
        )
    elif rare:
        names = join_words(f"`{name}`" for name in rare)
        advice = "log more attempts that work, in varied situations"
        yield Doubt(f"{names} worked too seldom; {advice}", {*rare.values()})


def describe_fit(tally: Tally, unjudged: str = "") -> str:
    """Returns the verdict on a domain that fits, but for any parts that are `unjudged`."""
    reservation = f", as far as the log can judge it ({unjudged})" * bool(unjudged)
    return f"the domain fits{reservation}: it explains {describe_changes(tally)}"


def describe_changes(tally: Tally) -> str:
    """Returns how many of the changes the domain explains, in words."""
    changes = tally.changes
    return f"{changes.explained:,} of the {changes.total:,} changes that the readings clearly show"
