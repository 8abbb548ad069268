"""The attempts at one command, and the object that each term stands for at each of them.

A term is an argument of the command, a constant, or a derived term: an object that makes a
definition true in the state before the attempt, such as "the room that the robot is in". Each
object that may do so is an *answer* of the definition.

A *frame* is one time step of the log: a state, and the attempt that led to it. A *flip* is a change
of a fluent that no rule makes. *Luck* is whatever the world decides at random: an outcome, or one
object among several.
"""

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
    """The answers of one definition. All fields but the last have a row for each answer."""

    attempts: Integers
    objects: Integers  # [answer, slot]
    chances: Floats
    hindsight: Chances  # how far the later readings bear each out
    totals: Floats  # [attempt]: the expected number


class Attempts:
    """Finds, and remembers, the objects of any term at some attempts, under the smoother's beliefs.

    The readings before an attempt settle its terms, or a rule could pick whatever objects suit it.
    Later readings decide only the rare doubts about a term that a rule already has. Where luck
    picks the object, it is the one that changed, and the score pays for that choice.
    """

    def __init__(
        self, smoother: Smoother, command: str, frames: Integers, arguments: Integers
    ) -> None:
        """Takes the frame that follows each attempt, and its `arguments[attempt, place]`."""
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
    def collect(cls, smoother: Smoother, command: str) -> Attempts:
        """Returns all attempts at the command that the smoother's table has."""
        frames = smoother.table.attempts[command]
        arity = len(smoother.types.vocabulary.actions[command].parameters)
        return cls(smoother, command, frames, smoother.table.arguments[frames, :arity])

    def select(self, rows: Integers) -> Attempts:
        """Returns the attempts with these numbers."""
        return Attempts(self.smoother, self.command, self.frames[rows], self._arguments[rows])

    def repeat_per_answer(self, scope: Definition) -> Attempts:
        """Returns each attempt once for each answer of a quantifier's scope.

        In the result, the scope's variables stand for that answer's objects, like any other term.
        """
        answers = self.find_answers(scope)
        members = self.select(answers.attempts)
        members._objects |= zip(get_defined_terms(scope), answers.objects.T, strict=True)
        members._source = self, answers.attempts
        return members

    def is_quantified(self, pattern: Pattern) -> bool:
        """Tells whether the atom stands for several fluents at one attempt."""
        return not self._source and bool(pattern.scope)

    def find_objects(self, term: Reference) -> Integers:
        """Returns the term's likeliest object at each attempt, or NO_OBJECT where it has none."""
        if term not in self._objects and self._source:
            self._objects[term] = self._source[0].find_objects(term)[self._source[1]]
        if term not in self._objects:
            objects: Integers = np.empty(self.count, np.int64)
            objects.fill(self.table.objects.get(term.constant, NO_OBJECT))
            if term.definition and (kind := term.definition[0].kind):
                objects[:] = self.types.sole[kind][self.table.grid.blocks[self.frames]]
            elif term.definition:
                answers = self.find_answers(term.definition)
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

    def find_answers(self, definition: Definition) -> Answers:
        """Returns the possible answers of a definition. Later atoms narrow those of the first."""
        if definition not in self._answers:
            *first, last = definition
            self._answers[definition] = (
                self._narrow(self.find_answers((*first,)), last)
                if first
                else self._match_atom(last)
            )
        return self._answers[definition]

    def hash_fluents(self, pattern: Pattern) -> Integers:
        """Returns the key of the atom's fluent at each attempt. Its open places stay open."""
        keys = self.salts + hash_predicate(pattern.predicate)
        for place, term in enumerate(pattern.terms):
            hashes = (
                OPEN_HASH if isinstance(term, int) else self.table.hashes[self.find_objects(term)]
            )
            keys += FACTORS[place : place + 1] * hashes
        return keys

    @cached_property
    def _changes(self) -> Floats:
        """What `measure_changes` gives for all attempts."""
        return self.measure_changes(np.arange(self.count))

    def measure_changes(self, rows: Integers) -> Floats:
        """Returns, as [attempt, object], the largest change of belief in any fluent of the object.

        Only the attempts in `rows` are measured. The others get zeros.
        """
        changes, grid = np.zeros((self.count, len(self.table.hashes))), self.table.grid
        for row in rows.tolist():
            fluents = np.arange(*grid.segments[grid.blocks[self.frames[row]], [0, -1]])
            before = self.smoother.compute_posterior(fluents, self.rows_before[row])
            change = abs(self.smoother.compute_posterior(fluents, self.rows_after[row]) - before)
            moved = change > POSSIBLE
            np.maximum.at(changes[row], self.table.places[fluents[moved]], change[moved, None])
        return changes

    def _list_members(self, kind: str) -> Answers:
        """Returns, as answers, the objects of this type that are present at each attempt."""
        members, blocks = self.types.find_members(kind), self.table.grid.blocks[self.frames]
        starts, stops = (np.searchsorted(members[:, 0], blocks, side) for side in ("left", "right"))
        attempts = np.repeat(np.arange(self.count), stops - starts)
        places = np.arange(len(attempts)) + (stops - np.cumsum(stops - starts))[attempts]
        ones = np.ones(len(attempts))
        return self._gather_answers(attempts, members[places, 1:], ones, ones.astype(np.float32))

    def _match_atom(self, pattern: Pattern) -> Answers:
        """Returns the objects that may make an atom with open places true."""
        if pattern.kind:
            return self._list_members(pattern.kind)
        index = self.table.get_open_index(pattern.predicate, pattern.open_places)
        attempts, fluents, chances = match_open_keys(
            index, self.hash_fluents(pattern), self.rows_before, self.smoother.beliefs.past
        )
        objects = self.table.places[fluents].take(pattern.open_places, axis=1)
        hindsight = self.smoother.beliefs.future[self.rows_before[attempts] + fluents]
        return self._gather_answers(attempts, objects, chances, hindsight)

    def _narrow(self, answers: Answers, pattern: Pattern) -> Answers:
        """Returns those of the answers that may also meet a further atom."""
        objects, chances = answers.objects[:, 0], answers.chances
        if pattern.kind:
            chances = chances * self.types.find_certain(pattern.kind)[objects]
        else:
            shift = FACTORS[pattern.open_places[0]] * (self.table.hashes[objects] - OPEN_HASH)
            fluents = find_all(
                self.table.lookup, self.hash_fluents(pattern)[answers.attempts] + shift
            )
            cells = (self.rows_before[answers.attempts] + fluents) * (fluents != MISSING)
            true = self.smoother.beliefs.past[cells] * (fluents != MISSING)
            if pattern.takes == UNLESS:
                slot = self.types.get_place_types(pattern)[pattern.open_places[0]]
                true = (1 - true) * self.types.find_possible(slot)[objects]
            chances = chances * true
        kept = chances > POSSIBLE
        attempts, objects, hindsight = answers.attempts, answers.objects, answers.hindsight
        return self._gather_answers(attempts[kept], objects[kept], chances[kept], hindsight[kept])

    def _gather_answers(
        self, attempts: Integers, objects: Integers, chances: Floats, hindsight: Chances
    ) -> Answers:
        totals = np.asarray(np.bincount(attempts, chances, self.count), float)
        return Answers(attempts, objects, chances, hindsight, totals)


def match_open_keys(
    index: OpenIndex, keys: Integers, rows: Integers, past: Chances
) -> tuple[Integers, Integers, Floats]:
    """Finds the possibly true fluents that match each key with open places.

    `rows` gives, for each key, the row of `past` to look in. Returns three arrays with an entry for
    each match: the number of the key, the fluent, and its chance of being true.
    """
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
    """Writes as many matches as fit into `found` and `chances`, and returns how many there are."""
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


def sample_attempts(attempts: Attempts) -> tuple[Attempts, Floats]:
    """Returns about SAMPLE of the attempts, and the chance that each changed something.

    So that rare kinds of attempt are in it, the sample draws equally from those with unexplained
    changes, those with unexplained failures, each rule's successes, and all attempts.
    """
    findings, frames = attempts.smoother.findings, attempts.frames
    flips, changed, rules = findings.flips[frames], findings.changed[frames], findings.rules[frames]
    successes = [changed * (rules == each) for each in np.unique(rules[rules >= 0])]
    sorts = [flips.clip(0, 1) ** 2, findings.failed[frames], *successes, np.ones(len(frames))]
    lots = np.random.default_rng(0).exponential(size=len(frames))
    share = SAMPLE // len(sorts) + 1
    rows = np.unique([np.argsort(-each / lots, kind="stable")[:share] for each in sorts])
    return attempts.select(rows), (flips + changed)[rows].clip(0, 1)
