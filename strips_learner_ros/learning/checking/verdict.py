"""Say in plain words whether a domain fits the readings, and if not, what might help."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

from ...model.settings import Settings
from ...model.vocabulary import Vocabulary
from ..results import Explained, Perception, Sensing, Tally, Verdict
from .sensing import SIGMAS

_WORTH_A_LOOK, _MISFIT, _MOSTLY = 0.03, 0.1, 0.3  # shares that go unexplained
_LEAST = 3  # fewer unexplained changes or failures could be noise
_UNRELIABLE = 0.4  # up to this share of failures, a robot is taken to slip at random
_NOTABLE = 0.01  # of the frames, or of the changes


def _beyond(
    counts: Mapping[str, Explained], share: float, least: int = _LEAST
) -> dict[str, Explained]:
    """Those with more than this share unexplained, the worst first."""
    found = (
        each for each in counts.items() if each[1].unexplained >= max(least, share * each[1].total)
    )
    return dict(sorted(found, key=lambda each: -each[1].unexplained))


def misread_as_false(tally: Tally) -> frozenset[str]:
    """The predicates that so often change unexplained that they may only be leaving the view."""
    return frozenset(_beyond(tally.by_predicate, _MOSTLY))


def verdict_of(
    tally: Tally,
    perception: Perception,
    sensing: Mapping[str, Sensing],
    vocabulary: Vocabulary,
    settings: Settings,
) -> Verdict:
    remedy = _remedy(settings)
    problems = (
        *_misfits(tally, perception, vocabulary, remedy),
        *_poorly_read(perception, vocabulary),
    )
    changes = tally.changes
    if problems:
        summary = "the domain does not fit"
    elif changes.total:
        summary = (
            f"the domain fits: it explains {changes.explained:,} of the {changes.total:,} changes "
            "that the readings clearly show"
        )
    else:
        summary = "nothing speaks against the domain, but the readings show no change beyond doubt"
    return Verdict(summary, problems, tuple(_notes(tally, perception, sensing, vocabulary)), tally)


def _remedy(settings: Settings) -> str:
    if not settings.derive_parameters:
        return "turn derive_parameters on, or name those objects among the actions' arguments"
    return "log every action, and list in the states whatever settles which objects it changes"


def _misfits(
    tally: Tally, perception: Perception, vocabulary: Vocabulary, remedy: str
) -> Iterator[str]:
    amid_mishaps = tally.unlogged + (perception.late + perception.garbled) * tally.changes.total
    least = _LEAST + int(_WORTH_A_LOOK * amid_mishaps)  # some of those changes are placed wrongly
    if unexplained := _beyond(tally.by_predicate, _MISFIT, least):
        parts = [
            f"`{vocabulary.predicates[name].name}` changed {each.unexplained:,} times"
            for name, each in unexplained.items()
        ]
        after = [f"`{vocabulary.actions[n].name}`" for n in _beyond(tally.by_action, _MISFIT)]
        mostly = f", mostly after {_listed(after)}" if after else ""
        yield f"{_listed(parts)} with no operator to explain it{mostly}; {remedy}"
    for name, each in _hindered(tally).items():
        yield (
            f"`{vocabulary.actions[name].name}` failed {each.unexplained:,} of {each.total:,} "
            "times where its preconditions clearly held; the states may lack a fact that it needs"
        )


def _hindered(tally: Tally) -> dict[str, Explained]:
    """The commands that fail too often for slips, or again and again with the same objects."""

    def stubborn(each: Explained, retries: Explained) -> bool:
        expected = retries.total * each.unexplained / each.total
        return retries.unexplained > max(
            retries.total / 2, expected + SIGMAS * math.sqrt(expected + 1)
        )

    return {
        name: each
        for name, each in _beyond(tally.failures, _MISFIT, 2 * _LEAST).items()
        if each.unexplained >= _UNRELIABLE * each.total or stubborn(each, tally.retries[name])
    }


def _poorly_read(perception: Perception, vocabulary: Vocabulary) -> Iterator[str]:
    for name in sorted(perception.by_chance):
        yield (
            f"`{vocabulary.predicates[name].name}` is read little better than by chance, so its "
            "preconditions and effects may be wrong or missing; mend that sensor"
        )


def _notes(
    tally: Tally, perception: Perception, sensing: Mapping[str, Sensing], vocabulary: Vocabulary
) -> Iterator[str]:
    for names, when in (
        (perception.always_listed, ""),
        (perception.in_view, ", while their objects were in view"),
    ):
        if spelled := [f"`{vocabulary.predicates[name].name}`" for name in sorted(names)]:
            yield f"unlisted fluents of {_listed(spelled)} were taken for false{when}"
    if perception.left_out:
        yield (
            f"only the latest states fit in memory, and {perception.left_out:,} older ones were "
            "left out; lower window, or list fewer fluents"
        )
    if any(each.repetition > _MOSTLY for each in sensing.values()):
        yield "the sensor's mistakes last from state to state, and some may pass for changes"
    if tally.unlogged:
        yield f"the world changed with no action logged: {tally.unlogged:,} clear change(s)"
    for share, fault in ((perception.late, "a step late"), (perception.garbled, "largely wrong")):
        if share >= _NOTABLE:
            yield f"about {share:.0%} of the states seem to be {fault}, and were set aside"
    for name, count in tally.outages.items():
        yield (
            f"`{vocabulary.actions[name].name}` was out of order at times: it failed {count:,} "
            "times in unbroken runs, for no reason in the states"
        )
    hindered = _hindered(tally)
    for name, each in _beyond(tally.failures, _MISFIT).items():
        if name not in hindered:
            yield (
                f"`{vocabulary.actions[name].name}` fails about "
                f"{each.unexplained / each.total:.0%} of the time, for no reason in the states"
            )


def _listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
