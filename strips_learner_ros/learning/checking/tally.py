"""Count the changes and failures that the smoother finds, and how many its rules explain."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...model.steps import Flags, Floats, Integers
from ..inference.smoother import Smoother
from ..results import Explained, Tally
from ..search.attempts import SURELY, Attempts

_OBSTACLE = 3  # failures with the same objects, and no success: that is no outage


def tally_of(smoother: Smoother) -> Tally:
    table, findings = smoother.table, smoother.findings
    flips, made = smoother.counts.flips[..., 0].sum(axis=2), smoother.counts.changes[:-2]
    failures, retries, outages = {}, {}, {}
    for command in {rule.command: None for rule in smoother.rules}:
        attempts = Attempts.of(smoother, command)
        frames, occasions = attempts.frames, _occasions(attempts)
        worked, failed = findings.changed[frames] > SURELY, findings.failed[frames] > SURELY
        never, often = (
            np.bincount(occasions, worked) == 0,
            np.bincount(occasions, failed) >= _OBSTACLE,
        )
        stuck = failed & smoother.stuck()[frames] & ~(never & often)[occasions]
        failed &= ~stuck
        outages[command] = int(stuck.sum())
        failures[command] = Explained(int(worked.sum()), int((worked | failed).sum()))
        retries[command] = _retries(occasions[worked | failed], worked[worked | failed])
    return Tally(
        _explained(table.predicates, made.sum(axis=0), flips[:-2].sum(axis=0)),
        _explained(smoother.commands, made.sum(axis=1), flips[:-2].sum(axis=1)),
        failures,
        round(flips[-2].sum()),
        retries,
        {name: count for name, count in outages.items() if count},
    )


def _occasions(attempts: Attempts) -> Integers:
    """Per attempt, a number for its objects in its block."""
    rules = attempts.smoother.own_rules(attempts.command)
    terms = [*attempts.arguments, *(term for rule in rules for term in rule.derived)]
    objects = np.column_stack([attempts.salts, *map(attempts.objects, terms)])
    return np.unique(objects, axis=0, return_inverse=True)[1].ravel()


def _retries(occasions: Integers, worked: Flags) -> Explained:
    order = np.argsort(occasions, kind="stable")
    again = (np.diff(occasions[order]) == 0) & ~worked[order][:-1]
    return Explained(int(worked[order][1:][again].sum()), int(again.sum()))


def _explained(names: Sequence[str], made: Floats, flips: Floats) -> dict[str, Explained]:
    counts = zip(names, made.round().tolist(), flips.round().tolist(), strict=True)
    return {name: Explained(int(own), int(own + rest)) for name, own, rest in counts if own + rest}
