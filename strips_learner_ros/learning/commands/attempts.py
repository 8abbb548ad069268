"""One command's attempts, as the smoothed states show them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model.fluents import EQUALS
from ...model.steps import Floats, Integers
from ..encoding.keys import PLACE_FACTORS
from ..perception.film import NO_OBJECT, Flags, predicate_key
from ..perception.lookup import MISSING, find_all
from .passing import FAITHFUL, RULE, RULE_CHANCE
from .program import index_of
from .rules import OF_TYPE, Claim, Pattern, Reference
from .smoothing import Smoother

POSSIBLE, _CLEAR = 0.25, 0.9  # chances of an answer
_SUSPECT = 0.1  # where a fluent is out of view, its change is spread over several pauses
_IMAGINED = 1500
FACTORS = np.array(PLACE_FACTORS[1:])  # by place


class Answers(NamedTuple):
    """The objects that may make a definition true, by attempt."""

    attempts: Integers
    objects: Integers
    chances: Floats

    def where(self, kept: Flags) -> Answers:
        return Answers(self.attempts[kept], self.objects[kept], self.chances[kept])

    def several(self) -> float:
        """The share of the attempts with a clear answer that have another."""
        counts = np.bincount(self.attempts[self.chances > _CLEAR])
        return int(np.count_nonzero(counts > 1)) / (int(np.count_nonzero(counts)) or 1)


class Scene:
    """What all commands need of the smoothed states."""

    def __init__(self, smoother: Smoother) -> None:
        film = self.film = smoother.film
        self.smoother, self.cast = smoother, smoother.cast
        ever_true = np.zeros(len(film.keys), bool)
        changes = []
        for frames, fluents, now in film.blocks(smoother.beliefs.now):
            ever_true[fluents] = now.max(axis=0) > POSSIBLE
            found = np.argwhere(abs(np.diff(now, axis=0)) > 0.5)
            changes.append(found + np.array([frames.start + 1, fluents.start]))
        self.changed_frames, self.changed_fluents = np.concatenate(changes).T
        self.index = index_of(film, ever_true)
        self.fillers: dict[str, Flags] = {}  # [place, object]: whether it is ever true of it
        for number, name in enumerate(film.predicates):
            places = film.places[ever_true & (film.grid.predicates == number)]
            arity = len(self.cast.vocabulary.predicates[name].parameters)
            if len(places):
                self.fillers[name] = np.zeros((arity, len(film.hashes)), bool)
                self.fillers[name][np.arange(arity), places[:, :arity]] = True
        self.unlisted = {name: true for name, (true, _) in smoother.unlisted().items()}

    def changes_in_pauses(self) -> Integers:
        """The cells whose fluents may have changed where no action was logged."""
        film, cells = self.film, [np.zeros(0, np.int64)]
        for frames, fluents, now in film.blocks(self.smoother.beliefs.now):
            pauses = np.flatnonzero(film.pauses[frames])
            rows, columns = np.nonzero(abs(now[pauses] - now[pauses - 1]) > _SUSPECT)
            cells.append(film.grid.rows[frames.start + pauses[rows]] + fluents.start + columns)
        return np.concatenate(cells)


class Attempts:
    def __init__(
        self, scene: Scene, command: str, moments: tuple[Integers, Integers] | None = None
    ) -> None:
        """`moments` are the frames after the attempts, and those whose arguments they had."""
        self.scene, self.command, self.cast = scene, command, scene.cast
        film = self._film = scene.film
        self.frames, named = moments or (film.attempts[command],) * 2
        self.count, self._salts = len(self.frames), film.salts[self.frames]
        vocabulary = self.cast.vocabulary
        self.arguments = [*map(Reference, range(len(vocabulary.actions[command].parameters)))]
        self._objects: dict[Reference, Integers] = {
            term: film.arguments[named, term.argument] for term in self.arguments
        }
        self._answers: dict[Pattern, Answers] = {}
        own = np.isin(scene.changed_frames, [] if moments else self.frames)
        self.change_attempts = np.searchsorted(self.frames, scene.changed_frames[own])
        self.change_fluents = scene.changed_fluents[own]
        self.changed: Flags = np.bincount(self.change_attempts, minlength=self.count) > 0

    def imagined(self, among: Flags) -> Attempts:
        """These attempts, made at other moments of their runs."""
        grid, rng = self._film.grid, np.random.default_rng(0)
        named = rng.choice(self.frames[among] if among.any() else self.frames, _IMAGINED)
        runs = grid.runs[named]
        frames = rng.integers(grid.frame_starts[runs] + 1, grid.frame_starts[runs + 1])
        return Attempts(self.scene, self.command, (frames, named))

    def chances_of_rule(self, number: int) -> Floats:
        """That it applied, where it is the likeliest of the smoother's rules; else zero."""
        findings = self.scene.smoother.beliefs.findings[self.frames]
        return np.asarray(findings[:, RULE_CHANCE] * (findings[:, RULE] == number))

    def meets(self, claim: Claim) -> Flags:
        true, bound = self.holds(claim.pattern)
        return bound & (true if claim.positive else ~true)

    def would_change(self, effects: Sequence[Claim]) -> Flags:
        """Whether the effects' terms have objects, and some effect does not hold yet."""
        true, bound = np.array([self.holds(pattern) for pattern, _ in effects]).transpose(1, 2, 0)
        return np.asarray(bound.all(axis=1) & (true != [e.positive for e in effects]).any(axis=1))

    def objects(self, term: Reference) -> Integers:
        """Per attempt, its likeliest object, or NO_OBJECT."""
        if term not in self._objects:
            objects = np.full(self.count, self._film.objects.get(term.constant, NO_OBJECT))
            if term.definition:
                answers = self.answers(term)
                order = np.argsort(answers.chances, kind="stable")
                objects[answers.attempts[order]] = answers.objects[order]
            self._objects[term] = objects
        return self._objects[term]

    def answers(self, term: Reference) -> Answers:
        answers = self._matches(term.definition[0])
        if term.kinds:
            answers = answers.where(self.cast.may_be(term.kinds)[answers.objects])
        for pattern in term.definition[1:]:
            other, size = self._matches(pattern), len(self._film.hashes)
            first, second = [each.attempts * size + each.objects for each in (answers, other)]
            _, own, theirs = np.intersect1d(first, second, assume_unique=True, return_indices=True)
            chances = answers.chances[own] * other.chances[theirs]
            answers = Answers(answers.attempts[own], answers.objects[own], chances)
        return answers

    def fluents(self, pattern: Pattern) -> tuple[Integers, Flags]:
        """Per attempt: its fluent, and whether its terms have objects of the right types."""
        bound = np.ones(self.count, bool)
        for term, types in zip(pattern.known, self.cast.slots(pattern), strict=True):
            bound &= self.cast.may_be(types)[self.objects(term)]
        return find_all(self._film.table, self._keys(pattern)), bound

    def holds(self, pattern: Pattern) -> tuple[Flags, Flags]:
        """Per attempt: whether it was true before, and whether its terms have objects."""
        if pattern.predicate.startswith(OF_TYPE):
            objects = self.objects(pattern.known[0])
            return self.cast.surely(pattern.predicate[1:])[objects], objects != NO_OBJECT
        if pattern.predicate == EQUALS:
            first, second = map(self.objects, pattern.known)
            return first == second, (first != NO_OBJECT) & (second != NO_OBJECT)
        fluents, bound = self.fluents(pattern)
        return self.chances(pattern, fluents, self.scene.smoother.beliefs.now, -1) > 0.5, bound

    def chances(self, pattern: Pattern, fluents: Integers, cells: np.ndarray, shift: int) -> Floats:
        """From beliefs per cell, at the frame after the attempt or, shifted, the one before."""
        found = cells[(self._film.grid.rows[self.frames + shift] + fluents) * (fluents != MISSING)]
        return np.where(fluents == MISSING, self.scene.unlisted[pattern.predicate], found)

    def testimony(self, pattern: Pattern, fluents: Integers) -> tuple[Floats, Floats]:
        """The chance of true before the attempt, by the past alone; and the likelihood of all that
        follows, as [attempt, 2 * before + after]."""
        smoother, grid, listed = self.scene.smoother, self._film.grid, fluents != MISSING
        before = self.chances(pattern, fluents, smoother.beliefs.past, -1)
        after = self.chances(pattern, fluents, smoother.beliefs.future, 0).clip(1e-6, 1 - 1e-6)
        earlier, reading = (
            grid.readings[(grid.rows[self.frames + s] + fluents) * listed] for s in (-1, 0)
        )
        sensor = (
            smoother.script.sensors[self.frames],
            self._film.predicates.index(pattern.predicate),
        )
        seen = smoother.sensor()[sensor[0], sensor[1], earlier, reading]
        faithful = smoother.frame_kinds(self.frames)[:, [FAITHFUL]] * listed[:, None]
        return before, seen**faithful * np.column_stack([1 - after, after, 1 - after, after])

    def _keys(self, pattern: Pattern) -> Integers:
        keys = self._salts + predicate_key(pattern.predicate)
        for factor, term in zip(FACTORS, pattern.terms, strict=False):
            if term:
                keys += factor * self._film.hashes[self.objects(term)]
        return keys

    def _matches(self, pattern: Pattern) -> Answers:
        if pattern not in self._answers:
            index, keys = self.scene.index, self._keys(pattern)
            starts = find_all(index.partial, keys)
            rows = np.flatnonzero(starts != MISSING)
            sizes = np.searchsorted(index.partial_keys, keys[rows], "right") - starts[rows]
            places = np.arange(sizes.sum()) + np.repeat(
                starts[rows] - np.cumsum(sizes) + sizes, sizes
            )
            rows = np.repeat(rows, sizes)
            cells = self._film.grid.rows[self.frames[rows] - 1] + index.fluents[places]
            chances = self.scene.smoother.beliefs.now[cells].astype(float)
            answers = Answers(rows, index.objects[places], chances)
            self._answers[pattern] = answers.where(chances > POSSIBLE)
        return self._answers[pattern]
