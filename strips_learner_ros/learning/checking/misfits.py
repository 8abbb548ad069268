"""Decides which of a replay's counts speak against the domain, and says why in a sentence."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence, Set
from typing import NamedTuple

from ..results import Explained, Tally
from .notes import SELDOM, is_stubborn
from .tally import MANY_FAILURES
from .tolerance import AT_STAKE, CONSISTENT, LEAST, MISHAPS, Tolerance
from .wording import Wording, join_words

MISPREDICTED = 0.025  # from this share of mispredicted attempts, the domain does not fit
_UNRELIABLE = 0.4  # up to this share of failures, a robot is taken to slip at random


class Misfit(NamedTuple):
    """One reason why a domain does not fit."""

    text: str
    commands: Sequence[str]  # whose attempts show it


def select_unexplained(
    counts: Mapping[str, Explained], share: float, least: float
) -> dict[str, Explained]:
    """Returns the counts with at least this share and this number unexplained, worst first."""
    found = (e for e in counts.items() if e[1].unexplained >= max(least, share * e[1].total))
    return dict(sorted(found, key=lambda each: -each[1].unexplained))


def report_changes(
    tally: Tally, barred: Set[str], tolerance: Tolerance, say: Wording
) -> Iterator[Misfit]:
    """Yields the misfits of changes that the domain does not predict.

    The `barred` commands have no operator.
    """
    least, exact = tolerance.least + tolerance.misleading, tolerance.is_exact
    if unexplained := select_unexplained(tally.by_predicate, SELDOM, least):
        counts = {say.name_predicate(name): each.unexplained for name, each in unexplained.items()}
        parts = (f"{name} changed {count:,} times" for name, count in counts.items())
        after = [*select_unexplained(tally.by_action, SELDOM, LEAST)]
        mostly = f", mostly after {join_words(map(say.name_action, after))}" if after else ""
        yield Misfit(f"{join_words(parts)} with no operator to explain it{mostly}", after)
    whole = sum(tally.attempts.values(), Explained())
    wrong = select_unexplained(tally.attempts, share=0, least=1)
    for name, each in wrong.items():
        if name in barred and each.unexplained >= (1 if exact else least - 1):
            text = f"has no operator, but the world changed at {each.unexplained:,} of its attempts"
            yield Misfit(f"{say.name_action(name)} {text}", [name])
    tolerated = MISHAPS if exact else MISPREDICTED + AT_STAKE * tolerance.feigned
    if whole.unexplained >= max(least, tolerated * whole.total):
        worst = [name for name, e in wrong.items() if e.unexplained >= SELDOM * whole.unexplained]
        after = worst or [*wrong]
        yield Misfit(
            f"{whole.unexplained:,} of {whole.total:,} attempts changed other things than the "
            f"domain says, mostly of {join_words(map(say.name_action, after))}",
            after,
        )


def report_failures(tally: Tally, tolerance: Tolerance, say: Wording) -> Iterator[Misfit]:
    """Yields a misfit for each command that fails where it should work.

    Failures pass for slips if they are rare, or if trying again in the same state often works.
    """
    least, misleading, feigned = tolerance.least, tolerance.misleading, tolerance.feigned
    doubted = {
        name: each
        for name, each in select_unexplained(tally.failures, share=0, least=1).items()
        if not (_works_again(each, tally.at_once[name]) or _is_luck(each, tally.at_once[name]))
    }
    attempts = sum(each.total for each in tally.attempts.values())
    failed = sum(each.unexplained for each in doubted.values())
    wrong = max(sum(each.unexplained for each in tally.attempts.values()) - misleading, 0)
    many = failed + wrong >= max(least, (MANY_FAILURES + AT_STAKE * feigned) * attempts)
    often = select_unexplained(tally.failures, SELDOM, least + LEAST)
    for name, each in tally.failures.items():
        hindered = name in often and is_hindered(each, tally.retries[name], tally.at_once[name])
        if hindered or (many and name in doubted and each.unexplained >= SELDOM * failed):
            yield Misfit(
                f"{say.name_action(name)} failed {each.unexplained:,} of {each.total:,} times "
                "where its preconditions clearly held, so it needs something that they do not say",
                [name],
            )


def _works_again(failures: Explained, at_once: Explained) -> bool:
    """Tells whether trying again in the same state mostly worked.

    That must have happened twice, unless the command has hardly failed more than once.
    """
    return 2 * at_once.explained >= max(at_once.total, min(LEAST, failures.unexplained))


def _is_luck(failures: Explained, at_once: Explained) -> bool:
    """Tells whether trying again in the same state works about as often as a first try."""
    expected = at_once.total * failures.explained / failures.total
    return at_once.explained >= max(2 * LEAST, CONSISTENT * expected)


def is_hindered(failures: Explained, retries: Explained, at_once: Explained) -> bool:
    """Tells whether a command fails too often for slips, or repeatedly with the same objects."""
    unreliable = failures.unexplained / failures.total >= _UNRELIABLE
    return (unreliable and not _is_luck(failures, at_once)) or is_stubborn(failures, retries)
