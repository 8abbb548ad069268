"""A sensor that misses things and makes mistakes: one by one, or as a camera does."""

from __future__ import annotations

import random
from collections.abc import Set

import numpy as np

from ..model.babbling import Babbling
from ..model.errors import unknown_name
from ..model.fluents import Atom, format_atom
from ..model.steps import Flags
from .world import World


class Sensor:
    """Reads every type-correct fluent of a world, with the faults that `babbling` asks for."""

    def __init__(self, world: World, babbling: Babbling, rng: np.random.Generator) -> None:
        self._babbling, self._rng = babbling, rng
        vocabulary, problem = world.domain.vocabulary, world.problem
        atoms = sorted({*vocabulary.list_atoms_over(problem.objects), *problem.initial})
        self._places = {atom: place for place, atom in enumerate(atoms)}
        self._texts = np.array([format_atom(vocabulary.spell_atom(a)) for a in atoms], object)
        for name in (babbling.by_chance, babbling.sight):
            if name and name.lower() not in vocabulary.predicates:
                raise unknown_name("predicate", name, vocabulary.predicates)
        operators = world.domain.operators.values()
        self._changing = {e.atom[0] for o in operators for own in o.outcomes for e in own.effects}
        self._scene = rng.random() if babbling.habits else 0.0  # each episode has its own habits
        self._by_chance = np.array([a[0] == babbling.by_chance.lower() for a in atoms], bool)
        # Fixed, so that not even the number of its true readings says anything.
        initially = self._encode(problem.initial)[self._by_chance]
        self._chance = (initially.sum() + 1) / (len(initially) + 2)
        self._alike = [
            (first.name, second.name)
            for first in (problem.objects if babbling.swaps else ())
            for second in problem.objects
            if first.name < second.name and first.types == second.types
        ]

    def read(self, state: Set[Atom]) -> tuple[list[str], list[str]]:
        """Returns the fluents that it takes for true, and those that it takes for false."""
        babbling, rng, size = self._babbling, self._rng, len(self._texts)
        if self._alike and rng.random() < babbling.swaps:
            first, second = self._alike[rng.integers(len(self._alike))]
            swap = {first: second, second: first}
            state = {(atom[0], *(swap.get(name, name) for name in atom[1:])) for atom in state}
        reading = self._encode(self._drop_missed(state) if babbling.habits else state)
        if babbling.bad_frames and rng.random() < babbling.bad_frames:
            made_up = 0.5 * reading.sum() / max(size - reading.sum(), 1)
            reading = rng.random(size) < np.where(reading, 0.5, made_up)
        reading ^= rng.random(size) < babbling.noise
        if babbling.by_chance:
            reading[self._by_chance] = rng.random(self._by_chance.sum()) < self._chance
        seen = rng.random(size) < babbling.seen
        if babbling.sight:
            seen &= self._flag_in_sight(state)
        false = [] if babbling.detections else self._texts[seen & ~reading].tolist()
        return self._texts[seen & reading].tolist(), false

    def _drop_missed(self, state: Set[Atom]) -> Set[Atom]:
        """Returns the state without the facts that are missed. The same scene gives the same."""
        facts, missed = sorted(atom for atom in state if atom[0] in self._changing), set()
        for fact in facts:
            around = [each for each in facts if {*each[1:]} & {*fact[1:]}]
            if random.Random(f"{self._scene} {fact} {around}").random() < self._babbling.habits:
                missed.add(fact)
        return state - missed

    def _flag_in_sight(self, state: Set[Atom]) -> Flags:
        """Returns, for each fluent, whether it is on the map or about nothing that is elsewhere.

        A thing is elsewhere if it is a place where the robot is not, or a fact ties it to one.
        """
        places = {atom[-1] for atom in self._places if atom[0] == self._babbling.sight.lower()}
        hidden = places - {atom[-1] for atom in state if atom[0] == self._babbling.sight.lower()}
        hidden |= {n for atom in state if hidden & {*atom[1:]} for n in atom[1:] if n not in places}
        flags = (a[0] not in self._changing or hidden.isdisjoint(a[1:]) for a in self._places)
        return np.fromiter(flags, bool)

    def _encode(self, state: Set[Atom]) -> Flags:
        """Returns, for each fluent, whether the state has it."""
        true = np.zeros(len(self._texts), bool)
        true[[self._places[atom] for atom in state if atom in self._places]] = True
        return true
