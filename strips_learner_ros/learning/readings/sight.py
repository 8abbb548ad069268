"""Learns when a sensor can see a fact, and so what it means that a fluent is not listed.

Silence can mislead in two ways. Both are mended by a *rule of sight* (see cues.py), under which an
unlisted fluent is false while it is in sight, and else unknown.

- Where unlisted means false, leaving a room would seem to delete its facts. But they come back as
  they were, which nothing that was really deleted does.
- Where unlisted means unknown, nothing would ever say that a cup is not in this room, since the
  sensor speaks only of cups that it sees. But a cup that is here stays listed until the robot
  leaves.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Set
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...model.steps import FALSE, TRUE, UNKNOWN, Flags, Integers
from .cues import Cue, ListedFacts, SightRule, choose_cues
from .opposites import find_opposites
from .table import NO_OBJECT, Table

_MOST_CELLS = 300_000  # the latest so many are searched
_MOST_CUES, _MOST_FRAMES = 200, 500  # the cues that are tried, on a sample of so many frames
_LEAST_RETURNS = 5  # of a fact that was out of sight
_LEAST_GAP = 2  # frames; a single one may be a miss
_MOSTLY = 0.7  # of the facts: those that must come back
_STEADY = 1.5  # a fact that is listed must stay so this many times as often as by random sampling
_SELDOM = 0.25  # of the rate at which a fact comes back: that at which a false one may turn true
_ALIKE = 10  # the least odds ratio between the values before and after
_IN_SIGHT = 0.1  # of the facts that vanish: those that may do so while they are in sight
_NO_RULE = SightRule(0, ())  # by which nothing is ever in sight


def find_hiding_rules(table: Table) -> dict[str, SightRule]:
    """Returns a rule of sight for each predicate that is reported false when out of sight."""
    finder, rules = _RuleFinder(table), {}
    names = finder.list_changing(np.asarray(table.grid.closed.any(axis=0)))
    for name in names:
        most = _LEAST_RETURNS - 1
        if finder.count_returns(name, _NO_RULE)[TRUE, TRUE] <= most:
            continue
        for propose in (finder.propose_rules, finder.propose_opposites):
            for rule in propose(name):
                counts = finder.count_returns(name, rule)
                are_many = counts[TRUE, TRUE] > most and counts[FALSE, FALSE] >= _LEAST_RETURNS
                if _is_remembered(counts) and are_many and finder.hides_facts(name, rule):
                    rules[name], most = rule, counts[TRUE, TRUE]
            if name in rules:
                break
    # Once a thing is known to go out of sight, its other facts need no returns to go with it.
    hidden = dict(rules)
    for name in (each for each in names if each not in hidden):
        for rule in finder.propose_hidden_things(name, hidden):
            fell, stayed_true = finder.count_returns(name, rule)[TRUE]
            if stayed_true >= fell and finder.hides_facts(name, rule):
                rules[name] = rule
    return rules


def _is_remembered(counts: Integers) -> bool:
    """Tells whether fluents come back into sight as they were, by the counts of [before, after].

    A fact that is missed just before it goes out of sight seems to have turned true meanwhile. As
    many are missed on coming back, so that many are not held against the rule.
    """
    (stayed_false, rose), (fell, stayed_true) = counts.tolist()
    risen = max(rose - fell, 0)
    if_false, if_true = (
        risen / max(risen + stayed_false, 1),
        stayed_true / max(fell + stayed_true, 1),
    )
    are_alike = stayed_false * stayed_true > _ALIKE * rose * fell
    return bool(are_alike and if_true > _MOSTLY and if_false < _SELDOM * if_true)


def find_revealing_rules(table: Table, closed: Set[str]) -> dict[str, SightRule]:
    """Returns a rule of sight for each other predicate whose true fluents in sight are all listed.

    That matters only if most of its fluents are unlisted, and many of those in sight too.
    """
    finder, rules, counts = _RuleFinder(table), {}, table.counts.sum(axis=0)
    silence = counts[:, UNKNOWN] / counts.sum(axis=1).clip(1)
    for name in finder.list_changing((silence > 0.5) & ~np.isin(table.predicates, [*closed])):
        vanished, stayed, _ = finder.count_vanishing(name, None)
        listed = 1 - silence[table.predicates.index(name)]
        if vanished < _LEAST_RETURNS or stayed < _STEADY * listed * (stayed + vanished):
            continue
        for rule in finder.propose_rules(name):
            in_sight, _, silent = finder.count_vanishing(name, rule)
            if in_sight < _IN_SIGHT * vanished and silent > _SELDOM:
                rules[name] = rule
    return rules


def mark_unseen_as_unknown(table: Table, rules: Mapping[str, SightRule]) -> Table:
    """Returns a table in which no fluent is read false while it is out of sight."""
    if not rules:
        return table
    facts, readings = ListedFacts(table, 0), table.grid.readings.copy()
    for name, rule in rules.items():
        for frames, fluents, block in facts.iter_readings(name, readings):
            block[(block == FALSE) & ~facts.flag_in_sight(rule, frames, fluents)] = UNKNOWN
    return replace(table, grid=table.grid._replace(readings=readings))


def mark_revealed_as_false(table: Table, rules: Mapping[str, SightRule]) -> Table:
    """Returns a table in which an unlisted fluent is read false while it is surely in sight."""
    if not rules:
        return table
    facts, readings = ListedFacts(table, 0), table.grid.readings.copy()
    for name, rule in rules.items():
        for frames, fluents, block in facts.iter_readings(name, readings):
            seen = _keep_steady(facts.flag_in_sight(rule, frames, fluents))
            block[(block == UNKNOWN) & seen] = FALSE
    closed = table.grid.closed | np.isin(table.predicates, [*rules])
    return replace(table, grid=table.grid._replace(readings=readings, closed=closed))


def _keep_steady(seen: Flags) -> Flags:
    """Returns the flags that last for two frames in a row, since a cue may be misread in one."""
    steady = np.pad(seen[1:] & seen[:-1], ((1, 1), (0, 0)))
    return np.asarray(steady[1:] | steady[:-1])


class _RuleFinder:
    """Proposes rules of sight for the latest part of a table, and counts the evidence for them."""

    def __init__(self, table: Table) -> None:
        cells = np.cumsum((table.widths * np.diff(table.grid.frame_starts))[::-1])[::-1]
        first_block = min(int((cells > _MOST_CELLS).sum()), len(cells) - 1)
        frames = len(table.frames) - table.grid.frame_starts[first_block]
        self._table, self._facts = table, ListedFacts(table, first_block)
        self._sample = ListedFacts(table, first_block, stride=1 + frames // _MOST_FRAMES)

    @cached_property
    def _cues(self) -> list[Cue]:
        return [*itertools.islice(self._sample.list_cues(), _MOST_CUES)]

    def list_changing(self, wanted: Flags) -> list[str]:
        """Returns the `wanted` predicates that have arguments, and are read both true and false."""
        is_changing = self._table.counts.sum(axis=0)[:, :UNKNOWN].all(axis=1)
        names = itertools.compress(self._table.predicates, wanted & is_changing)
        return [name for name in names if len(self._table.fillers[name])]

    def propose_rules(self, predicate: str) -> Iterator[SightRule]:
        """Yields a rule for each of the predicate's places whose objects have telling cues."""
        for place in range(len(self._table.fillers[predicate])):
            if cues := choose_cues(self._sample, Cue(predicate, place), self._cues):
                yield SightRule(place, cues)

    def propose_opposites(self, predicate: str) -> Iterator[SightRule]:
        """Yields any rule by which an object is in sight while a fact or an opposite is listed."""
        if opposites := find_opposites(self._facts, predicate):
            yield SightRule(0, tuple(Cue(name, 0) for name in (predicate, *opposites)))

    def propose_hidden_things(
        self, predicate: str, hidden: Mapping[str, SightRule]
    ) -> Iterator[SightRule]:
        """Yields any rule by which a thing is in sight while another listed fact names it.

        A *thing* is an object that one of the `hidden` predicates hides because of another object,
        as `lies` hides a cup because of its room.
        """
        fillers = self._table.fillers
        for place, fitting in enumerate(fillers[predicate] if hidden else ()):
            direct = (cue for cue in self._cues if not cue.further and cue.predicate != predicate)
            cues = [cue for cue in direct if fitting @ fillers[cue.predicate][cue.place]]
            if any(e.predicate in hidden and e.place != hidden[e.predicate].place for e in cues):
                yield SightRule(place, (*cues,))

    def count_returns(self, predicate: str, rule: SightRule) -> Integers:
        """Counts the stretches in which a fluent was out of sight, by its value before and after.

        One that ends at an attempt which names all of the fluent's objects is not counted, since a
        plain effect could have made the fluent true again.
        """
        table, counts = self._table, np.zeros(4, np.int64)
        for frames, fluents, block in self._facts.iter_readings(predicate, table.grid.readings):
            listed, times = block == TRUE, np.arange(len(frames), dtype=np.int32)[:, None]
            seen = listed | _keep_steady(self._facts.flag_in_sight(rule, frames, fluents))
            last_seen = np.maximum.accumulate(np.where(seen, times, -1))[:-1]
            was_false = block[:-1] == FALSE
            is_back = (
                seen[1:] & was_false & (last_seen >= 0) & (last_seen <= times[:-1] - _LEAST_GAP)
            )
            rows, columns = np.nonzero(is_back)
            is_named = self._flag_named(frames[rows + 1], fluents[columns])
            pairs = 2 * listed[last_seen[rows, columns], columns] + listed[rows + 1, columns]
            counts += np.bincount(pairs[~is_named], minlength=4)
        return counts.reshape(2, 2)

    def hides_facts(self, predicate: str, rule: SightRule) -> bool:
        """Tells whether facts vanish out of sight more often than they stay or turn up there.

        If not, the cue only goes with the fact, as an open door does with the robot in that room.
        As with returns, one that vanishes at an attempt which names all its objects does not count.
        """
        vanished = stayed = 0
        for frames, fluents, block in self._facts.iter_readings(
            predicate, self._table.grid.readings
        ):
            seen, listed = self._facts.flag_in_sight(rule, frames, fluents), block == TRUE
            is_out = ~seen[1:-1] & ~seen[2:]  # for two frames, since the cue may be missed in one
            was_shown = listed[:-2] & seen[:-2]
            rows, columns = np.nonzero(is_out & was_shown & ~listed[1:-1] & ~listed[2:])
            vanished += int((~self._flag_named(frames[rows + 1], fluents[columns])).sum())
            stayed += (is_out & (was_shown | ~listed[:-2]) & listed[1:-1] & listed[2:]).sum()
        return vanished > stayed

    def count_vanishing(self, predicate: str, rule: SightRule | None) -> tuple[int, int, float]:
        """Counts the facts in sight that go unlisted in the next frame, and those that stay listed.

        It also returns the share of all fluents in sight that are unlisted. Without a `rule`, all
        are in sight. A fact does not count as vanished if the attempt names one of its objects.
        """
        table, vanished, stayed, silent, cells = self._table, 0, 0, 0, 1
        for frames, fluents, block in self._facts.iter_readings(predicate, table.grid.readings):
            seen = np.ones(block.shape, bool)
            if rule:
                seen = self._facts.flag_in_sight(rule, frames, fluents)
            was_true, is_silent = seen[1:] & (block[:-1] == TRUE), block[1:] == UNKNOWN
            rows, columns = np.nonzero(was_true & is_silent)
            objects, named = table.places[fluents[columns]], table.arguments[frames[rows + 1]]
            is_named = (objects[:, :, None] == named[:, None]) & (objects != NO_OBJECT)[:, :, None]
            vanished += int((~is_named.any(axis=(1, 2))).sum())
            stayed += int((was_true & ~is_silent).sum())
            silent, cells = silent + (seen[1:] & is_silent).sum(), cells + seen[1:].sum()
        return vanished, stayed, float(silent / cells)

    def _flag_named(self, frames: Integers, fluents: Integers) -> Flags:
        """Tells for each pair whether the frame's attempt names all of the fluent's objects."""
        objects, named = self._table.places[fluents], self._table.arguments[frames]
        is_named = (objects[:, :, None] == named[:, None]).any(axis=2) | (objects == NO_OBJECT)
        return np.asarray(is_named.all(axis=1))
