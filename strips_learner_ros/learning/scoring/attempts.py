"""Attempts at one command, and the objects that its terms stand for in each."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...model.steps import Chances, Floats, Integers
from ..encoding.readings import place_of
from ..inference.certainty import POSSIBLE, SURELY
from ..inference.smoother import Smoother
from ..jit.kernels import brief_kernel
from ..readings.lookup import MISSING, find_all
from ..readings.table import FACTORS, NO_OBJECT, OPEN_HASH, OpenIndex, hash_predicate
from ..rules.rule import SOME, UNLESS, Definition, Pattern, Reference, get_defined_terms

SAMPLE = 128  # attempts that say which terms and atoms are worth a look


class Answers(NamedTuple):
    """The objects that may make a definition true, by attempt."""

    attempts: Integers
    objects: Integers  # [answer, slot]
    chances: Floats
    hindsight: Chances  # how far the later readings bear each out
    totals: Floats  # [attempt]: the expected number


class Attempts:
    """Terms are settled by the past. Later readings decide only the rare doubts about a term
    that is in use already, or a rule could pick whatever objects suit it. Where luck picks one, it
    is the one that changed, and the score pays for that choice."""

    def __init__(
        self, smoother: Smoother, command: str, frames: Integers, arguments: Integers
    ) -> None:
        self.smoother, self.command, self.frames = smoother, command, frames
        self.table, self.types, self.count = smoother.table, smoother.types, len(frames)
        self._arguments, blocks = arguments, self.table.grid.blocks[frames]
        self.salts, self.rows_after = self.table.salts[frames], self.table.grid.rows[frames]
        self.rows_before = self.rows_after - self.table.widths[blocks]
        self.arguments = [*map(Reference, range(arguments.shape[1]))]
        self._objects: dict[Reference, Integers] = dict(
            zip(self.arguments, arguments.T, strict=True)
        )
        self._trusted = {each for rule in smoother.rules for each in rule.definitions}
        self._answers: dict[Definition, Answers] = {}
        self._source: tuple[Attempts, Integers] | None = None  # whose rows these are

    @classmethod
    def of(cls, smoother: Smoother, command: str) -> Attempts:
        frames = smoother.table.attempts[command]
        arity = len(smoother.types.vocabulary.actions[command].parameters)
        return cls(smoother, command, frames, smoother.table.arguments[frames, :arity])

    def only(self, rows: Integers) -> Attempts:
        return Attempts(self.smoother, self.command, self.frames[rows], self._arguments[rows])

    def per_answer(self, scope: Definition) -> Attempts:
        """Each attempt once for each answer, which the scope's variables then stand for."""
        answers = self.answers(scope)
        members = self.only(answers.attempts)
        members._objects |= zip(get_defined_terms(scope), answers.objects.T, strict=True)
        members._source = self, answers.attempts
        return members

    def ranges_over(self, pattern: Pattern) -> bool:
        """Whether it stands for several fluents at one attempt."""
        return not self._source and bool(pattern.scope)

    def objects(self, term: Reference) -> Integers:
        """Per attempt, its likeliest object, or NO_OBJECT."""
        if term not in self._objects and self._source:
            self._objects[term] = self._source[0].objects(term)[self._source[1]]
        if term not in self._objects:
            objects: Integers = np.empty(self.count, np.int64)
            objects.fill(self.table.objects.get(term.constant, NO_OBJECT))
            if term.definition and (kind := term.definition[0].kind):
                objects[:] = self.types.sole[kind][self.table.grid.blocks[self.frames]]
            elif term.definition:
                answers = self.answers(term.definition)
                chances = answers.chances
                doubts = np.count_nonzero(answers.totals > 1.5)
                if term.definition[0].takes == SOME:
                    codes = answers.attempts[:, None] * len(self.table.hashes) + answers.objects
                    chances = chances * (1 + 4 * self._changes.ravel()[codes].sum(axis=1))
                elif term.definition in self._trusted and doubts < (1 - SURELY) * self.count:
                    chances = chances * (1 - SURELY + answers.hindsight)
                order = chances.argsort(kind="stable")
                objects[answers.attempts[order]] = answers.objects[order, term.slot]
            self._objects[term] = objects
        return self._objects[term]

    def answers(self, definition: Definition) -> Answers:
        if definition not in self._answers:
            *first, last = definition
            self._answers[definition] = (
                self._narrowed(self.answers((*first,)), last) if first else self._matches(last)
            )
        return self._answers[definition]

    def keys(self, pattern: Pattern) -> Integers:
        """Per attempt, salted, and with the open places left open."""
        keys = self.salts + hash_predicate(pattern.predicate)
        for place, term in enumerate(pattern.terms):
            hashes = OPEN_HASH if isinstance(term, int) else self.table.hashes[self.objects(term)]
            keys += FACTORS[place : place + 1] * hashes
        return keys

    @cached_property
    def _changes(self) -> Floats:
        """As [attempt, object]."""
        return self.changes_by_object(np.arange(self.count))

    def changes_by_object(self, rows: Integers) -> Floats:
        """As [attempt, object]: the largest change in its fluents' chances, in these rows."""
        changes, grid = np.zeros((self.count, len(self.table.hashes))), self.table.grid
        for row in rows.tolist():
            fluents = np.arange(*grid.segments[grid.blocks[self.frames[row]], [0, -1]])
            before = self.smoother.compute_posterior(fluents, self.rows_before[row])
            change = abs(self.smoother.compute_posterior(fluents, self.rows_after[row]) - before)
            moved = change > POSSIBLE
            np.maximum.at(changes[row], self.table.places[fluents[moved]], change[moved, None])
        return changes

    def _members(self, kind: str) -> Answers:
        members, blocks = self.types.members(kind), self.table.grid.blocks[self.frames]
        starts, stops = (np.searchsorted(members[:, 0], blocks, side) for side in ("left", "right"))
        attempts = np.repeat(np.arange(self.count), stops - starts)
        places = np.arange(len(attempts)) + (stops - np.cumsum(stops - starts))[attempts]
        ones = np.ones(len(attempts))
        return self._answers_of(attempts, members[places, 1:], ones, ones.astype(np.float32))

    def _matches(self, pattern: Pattern) -> Answers:
        if pattern.kind:
            return self._members(pattern.kind)
        index = self.table.get_open_index(pattern.predicate, pattern.open_places)
        attempts, fluents, chances = matches(
            index, self.keys(pattern), self.rows_before, self.smoother.beliefs.past
        )
        objects = self.table.places[fluents].take(pattern.open_places, axis=1)
        hindsight = self.smoother.beliefs.future[self.rows_before[attempts] + fluents]
        return self._answers_of(attempts, objects, chances, hindsight)

    def _narrowed(self, answers: Answers, pattern: Pattern) -> Answers:
        objects, chances = answers.objects[:, 0], answers.chances
        if pattern.kind:
            chances = chances * self.types.surely(pattern.kind)[objects]
        else:
            shift = FACTORS[pattern.open_places[0]] * (self.table.hashes[objects] - OPEN_HASH)
            fluents = find_all(self.table.lookup, self.keys(pattern)[answers.attempts] + shift)
            cells = (self.rows_before[answers.attempts] + fluents) * (fluents != MISSING)
            true = self.smoother.beliefs.past[cells] * (fluents != MISSING)
            if pattern.takes == UNLESS:
                slot = self.types.slots(pattern)[pattern.open_places[0]]
                true = (1 - true) * self.types.may_be(slot)[objects]
            chances = chances * true
        kept = chances > POSSIBLE
        attempts, objects, hindsight = answers.attempts, answers.objects, answers.hindsight
        return self._answers_of(attempts[kept], objects[kept], chances[kept], hindsight[kept])

    def _answers_of(
        self, attempts: Integers, objects: Integers, chances: Floats, hindsight: Chances
    ) -> Answers:
        totals = np.asarray(np.bincount(attempts, chances, self.count), float)
        return Answers(attempts, objects, chances, hindsight, totals)


def matches(
    index: OpenIndex, keys: Integers, rows: Integers, past: Chances
) -> tuple[Integers, Integers, Floats]:
    """The possible fluents for each open key, in its row: which key, the fluent and its chance."""
    room = 4 * len(keys)
    while True:
        found, chances = np.empty((2, room), np.int64), np.empty(room)
        if (count := _match(index, keys, rows, past, found, chances)) <= room:
            return found[0, :count], found[1, :count], chances[:count]
        room = count


@brief_kernel
def _match(
    index: OpenIndex,
    keys: Integers,
    rows: Integers,
    past: Chances,
    found: Integers,
    chances: Floats,
) -> int:
    count = 0
    for query in range(len(keys)):
        place = place_of(index.keys, keys[query])
        while place < len(index.keys) and index.keys[place] == keys[query]:
            chance = past[rows[query] + index.fluents[place]]
            if chance > POSSIBLE and count < len(chances):
                found[0, count], found[1, count], chances[count] = (
                    query,
                    index.fluents[place],
                    chance,
                )
            count, place = count + (chance > POSSIBLE), place + 1
    return count


def telling_sample(attempts: Attempts) -> tuple[Attempts, Floats]:
    """With the chance that each changed something. So that a rare attempt is among them, there are
    some with unexplained changes, with unexplained failures, of each rule's successes, and any."""
    findings, frames = attempts.smoother.findings, attempts.frames
    flips, changed, rules = findings.flips[frames], findings.changed[frames], findings.rules[frames]
    successes = [changed * (rules == each) for each in np.unique(rules[rules >= 0])]
    sorts = [flips.clip(0, 1) ** 2, findings.failed[frames], *successes, np.ones(len(frames))]
    lots = np.random.default_rng(0).exponential(size=len(frames))
    share = SAMPLE // len(sorts) + 1
    rows = np.unique([np.argsort(-each / lots, kind="stable")[:share] for each in sorts])
    return attempts.only(rows), (flips + changed)[rows].clip(0, 1)
