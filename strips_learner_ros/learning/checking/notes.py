"""Writes the verdict's notes: what else the log showed, and what it cannot vouch for.

No note makes a misfit.

*Luck* is whatever the world decides at random: an outcome, or one object among several.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Set

from ...formats.pddl.literals import format_condition, format_effect
from ...model.operators import Domain
from ...model.steps import Place
from ...model.vocabulary import Vocabulary
from ..results import ActionModel, Explained, Perception, Sensing, Tally
from .sensing import SIGMAS
from .tolerance import Tolerance
from .wording import Wording, join_first_words, join_words, name_moment, name_place

_NOTABLE = 0.01  # the share of late or garbled states from which a note is written
_LASTING = 0.3  # the chance from which a mistake is said to last
_RARE = 3  # attempts of one command; fewer may have been misread
_MOST_LISTED = 4  # preconditions in one note
SELDOM = 0.1  # the share of its attempts that an action may fail without a word


def write_state_notes(
    tally: Tally, perception: Perception, sensing: Mapping[str, Sensing], say: Wording
) -> Iterator[str]:
    """Yields notes on how the states were taken, and on the sensor's mishaps."""
    for names, when in (
        (perception.always_listed, ""),
        (perception.in_view, ", while their objects were in view"),
    ):
        if names:
            spelled = join_words(map(say.name_predicate, sorted(names)))
            yield f"unlisted fluents of {spelled} were taken for false{when}"
    if perception.left_out:
        yield (
            f"only the latest states fit in memory, and {perception.left_out:,} older ones were "
            "left out; lower window, or list fewer fluents"
        )
    for place, count in perception.frozen:
        yield (
            f"from {name_place(place)} on, {count:,} states never change though the actions "
            "succeed; the recorder seems to have been stuck, so they were left out"
        )
    if any(each.repetition > _LASTING for each in sensing.values()):
        yield "the sensor's mistakes last from state to state, and some may pass for changes"
    if tally.unlogged:
        yield f"the world changed with no action logged: {tally.unlogged:,} clear change(s)"
    if tally.outside:
        counts = join_words(f"{say.name_predicate(n)} ({c:,})" for n, c in tally.outside.items())
        yield (
            "some facts changed whatever the robot was doing, as when someone else moves a thing: "
            f"{counts}"
        )
    for share, fault in ((perception.late, "a step late"), (perception.garbled, "largely wrong")):
        if share >= _NOTABLE:
            yield f"about {share:.0%} of the states seem to be {fault}, and were set aside"


def write_action_notes(
    tally: Tally, rare: Mapping[str, int], tolerance: Tolerance, misfits: Set[str], say: Wording
) -> Iterator[str]:
    """Yields notes on the commands that fail at times, and on the operators that seldom worked.

    `rare` gives the clear successes of the latter, by their names as typed. The failures of the
    `misfits` have been reported already.
    """
    for name, count in tally.outages.items():
        if count >= _RARE + tolerance.lasting * tally.failures[name].explained:
            yield (
                f"{say.name_action(name)} was out of order at times: it failed {count:,} times in "
                "unbroken runs, for no reason in the states"
            )
    for name, each in tally.failures.items():
        if name in misfits or not each.unexplained:
            continue
        if is_stubborn(each, tally.retries[name]):
            yield (
                f"{say.name_action(name)} failed {each.unexplained:,} of {each.total:,} times, "
                "again and again with the same objects, so it may need something that no state "
                "shows"
            )
        elif each.unexplained >= max(_RARE, 0 if tolerance.is_exact else SELDOM * each.total):
            yield (
                f"{say.name_action(name)} fails about {each.unexplained / each.total:.0%} of the "
                "time, for no reason in the states"
            )
    if surprises := {n: e.unexplained for n, e in tally.attempts.items() if e.unexplained >= _RARE}:
        counts = join_words(f"{say.name_action(name)} ({n:,})" for name, n in surprises.items())
        yield f"some attempts changed other things than the domain says: {counts}"
    if rare:
        counts = join_words(f"`{name}` ({count:,})" for name, count in rare.items())
        yield (
            f"the log has too few clear successes to vouch for all preconditions and effects of "
            f"{counts}"
        )


def is_stubborn(failures: Explained, retries: Explained) -> bool:
    """Tells whether objects that failed once mostly fail again, far more often than others."""
    expected = retries.total * failures.unexplained / failures.total
    return retries.unexplained > max(retries.total / 2, expected + SIGMAS * math.sqrt(expected + 1))


def write_untested_notes(actions: Iterable[ActionModel], vocabulary: Vocabulary) -> Iterator[str]:
    """Yields a note on any preconditions that no failure has shown to be needed."""
    untested = [
        f"`{format_condition(vocabulary, each)}` of `{action.operator.signature.name}`"
        for action in actions
        if not action.operator.is_sideline
        for each in action.untested_preconditions
    ]
    if untested:
        listed = join_first_words(untested, _MOST_LISTED, " (see the report)")
        yield f"these preconditions held at every success, but were never tested: {listed}"


def write_change_notes(changed_at: Mapping[str, Place], domain: Domain) -> Iterator[str]:
    """Yields a note for each command whose skill has changed, with the place where it did."""
    for command, place in changed_at.items():
        name, since = f"`{domain.commands[command].name}`", name_moment(place)
        if any(domain.operators[each].effects for each in domain.rules[command]):
            yield f"{name} changed {since}; the domain has it as it has been since then"
        else:
            yield f"{name} stopped working {since}"


def write_luck_notes(domain: Domain) -> Iterator[str]:
    """Yields a note for each rule that has random outcomes, or whose objects luck picks."""
    for operator in (each for each in domain.operators.values() if not each.is_sideline):
        name = f"`{operator.signature.name}`"
        texts = [
            [format_effect(domain.vocabulary, e) for e in each.effects] for each in operator.luck
        ]
        parts = [
            f"in about {each.chance:.0%} of its successes it gives {join_words(own)}"
            for each, effects in zip(operator.luck, texts, strict=True)
            if (own := [f"`{e}`" for e in effects if not all(e in other for other in texts)])
        ]
        if parts:
            yield f"{name} takes luck, as far as the states show: {', and '.join(parts)}"
        if picked := [f"`{domain.vocabulary.spell('term', each)}`" for each in operator.picked]:
            which = join_words(picked)
            yield f"{name} takes luck: no fact settles which of several objects is {which}"
