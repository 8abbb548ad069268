"""Counts the changes and failures that a replay shows, and how many the domain explains.

A *frame* is one time step of the log: a state, and the attempt that led to it. A *flip* is a change
of a fluent that no rule makes.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence

from ..inference.certainty import SURELY
from ..inference.smoother import Smoother
from ..results import Explained, Tally
from .replay import ReplayedAttempt

MANY_FAILURES = 0.04  # the share of all attempts from which failures count as many
_OBSTACLE = 3  # failures with the same objects, and no success: that is no outage


def tally_attempts(smoother: Smoother, replayed: Sequence[ReplayedAttempt]) -> Tally:
    """Adds up the replayed attempts, by predicate and by command."""
    changes = Counter(atom[0] for each in replayed for atom in each.changes)
    extra = Counter(atom[0] for each in replayed for atom in each.extra)
    by_command: defaultdict[str, list[ReplayedAttempt]] = defaultdict(list)
    for each in replayed:
        by_command[smoother.commands[smoother.inputs.commands[each.frame]]].append(each)
    by_action, attempts, failures, retries, at_once, outages = {}, {}, {}, {}, {}, {}
    stuck, blocks = smoother.find_outages().tolist(), smoother.table.grid.blocks.tolist()
    changed = smoother.findings.changed + smoother.findings.flips
    states = (changed > 0.5).cumsum().tolist()  # a number for each stretch without a change
    for name, own in by_command.items():
        total = sum(len(each.changes) for each in own)
        by_action[name] = Explained(total - sum(len(each.extra) for each in own), total)
        attempts[name] = Explained(sum(each.failed or not each.is_wrong for each in own), len(own))
        tried = [(e, (blocks[e.frame], *e.binding.values())) for e in own if e.worked or e.failed]
        in_runs = [(each, objects) for each, objects in tried if each.worked or stuck[each.frame]]
        excused = _find_outages(in_runs, len(replayed))
        counted = [(each, objects) for each, objects in tried if each.frame not in excused]
        outages[name] = len(tried) - len(counted)
        failures[name] = Explained(sum(each.worked for each, _ in counted), len(counted))
        retries[name] = _count_retries((objects, each.worked) for each, objects in counted)
        at_once[name] = _count_retries(((states[e.frame - 1], o), e.worked) for e, o in counted)
    return Tally(
        {name: Explained(total - extra[name], total) for name, total in sorted(changes.items())},
        by_action,
        failures,
        round(smoother.counts.flips[-2, ..., 0].sum()),
        retries,
        {name: count for name, count in outages.items() if count},
        attempts,
        at_once,
    )


def _find_outages(tried: Sequence[tuple[ReplayedAttempt, Hashable]], attempts: int) -> set[int]:
    """Returns the frames of the failures that an outage of the skill excuses.

    `tried` has one command's successes and its failures in unbroken runs, each with its objects.
    Failures are not excused if a few objects never work, or if a great many share one object. Both
    point to a precondition that no state shows.
    """
    failed = [(each, objects) for each, objects in tried if each.failed]
    shared = Counter(item for each, _ in failed for item in each.binding.items())
    usual = Counter(item for each, _ in tried if each.worked for item in each.binding.items())
    telling = (n for item, n in shared.items() if 2 * usual[item] < len(tried) - len(failed))
    if max(telling, default=0) > max(SURELY * len(failed), MANY_FAILURES * attempts):
        return set()
    blocked: set[Hashable] = set()
    if len({(*each.binding.values(),) for each, _ in failed}) <= _OBSTACLE:
        counts = Counter(objects for _, objects in failed)
        blocked = {objects for objects, count in counts.items() if count >= _OBSTACLE}
        blocked -= {objects for each, objects in tried if each.worked}
    return {each.frame for each, objects in failed if objects not in blocked}


def _count_retries(attempts: Iterable[tuple[Hashable, bool]]) -> Explained:
    """Counts the attempts that follow a failure on the same occasion, and how many worked.

    Each attempt is given as its occasion, and whether it worked.
    """
    last: dict[Hashable, bool] = {}
    again = []
    for occasion, worked in attempts:
        if last.get(occasion) is False:
            again.append(worked)
        last[occasion] = worked
    return Explained(sum(again), len(again))


def count_expected_changes(smoother: Smoother) -> dict[str, Explained]:
    """Returns by predicate the changes that the smoother expects, and how many its rules explain.

    Unlike a replay, this includes changes whose moment is unclear.
    """
    made = smoother.counts.changes.sum(axis=0).round().tolist()
    flips = smoother.counts.flips[:-2, ..., 0].sum(axis=(0, 2)).round().tolist()
    counts = zip(smoother.table.predicates, made, flips, strict=True)
    derived = smoother.types.vocabulary.derived
    return {n: Explained(int(own), int(own + rest)) for n, own, rest in counts if n not in derived}
