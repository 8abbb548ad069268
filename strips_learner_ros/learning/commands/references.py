"""Propose terms for the objects that a command does not name, and choose those that it changes."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..perception.film import NO_OBJECT, Flags
from .attempts import Answers, Attempts
from .patterns import Patterns
from .rules import Reference

_SEVERAL = 0.1  # a term is settled if it has several answers at most this often
_TWINS = 0.97  # the agreement from which a term adds nothing to an earlier one
_ECHO = 0.8  # the same, with an argument
_MOST_PARENTS, _MOST_PROPOSALS, _MOST_CHANGED, _MOST_CONSTANTS = 24, 500, 12, 8
_DEPTH = 6
_USUAL_DEPTH, _UNUSUAL_REST = 3, 0.15  # deeper only while that share of the changes is unnamed
_STEP_COST = 0.02  # of what a term covers, for each further term that it takes to find it


class References:
    """`named` are the arguments and constants, and `changing` the terms for effects."""

    def __init__(self, attempts: Attempts, patterns: Patterns, derive: bool) -> None:
        self._attempts, self._patterns = attempts, patterns
        film = attempts.scene.film
        objects = film.places[attempts.change_fluents]
        targets = np.unique(
            (attempts.change_attempts[:, None] * len(film.hashes) + objects)[objects >= 0]
        )
        self._target_attempts, self._target_objects = np.divmod(targets, len(film.hashes))
        self.least = min(3, max(1, (attempts.changed.sum() + 1) // 2))
        self._derive = derive
        self._rates: dict[Reference, float] = {}
        self._covers: dict[Reference, Flags] = {}
        constants = attempts.cast.vocabulary.constants
        self._constants = [Reference(constant=c.name) for c in constants if c.name in film.objects]
        self.named = attempts.arguments + self._constants * (
            len(self._constants) <= _MOST_CONSTANTS
        )
        self._settled: list[Reference] = []
        self.changing = list(attempts.arguments)

    def find_changing(self) -> None:
        """Go deeper for as long as changes are left that no term names."""
        parents = list(self.named)
        for depth in range(1, _DEPTH + 1):
            if (left := self._choose_changing()) < self.least or not self._derive:
                return
            if depth > _USUAL_DEPTH and left < _UNUSUAL_REST * self._attempts.changed.sum():
                break
            settled, loose = self._children(parents)
            self._settled += settled
            if depth <= _USUAL_DEPTH and self._choose_changing() >= self.least:
                rest = self._uncovered(self.changing)
                useful = [term for term in loose if self._reaches(term, rest)]
                settled += (pairs := self._split(self._pairs(useful))[0])
                self._settled += pairs
            parents += self._distinct(self._by_use(settled), parents)[:_MOST_PARENTS]
        self._choose_changing()

    def for_conditions(self) -> tuple[list[Reference], list[Reference]]:
        """Terms that conditions may be about; and loose ones, which can only be said to exist."""
        own = [*self.named, *(each for term in self.changing for each in term.lineage or (term,))]
        terms = [*dict.fromkeys(own)]
        loose: list[Reference] = []
        for _ in range(2 * self._derive):
            settled, more = self._children(terms)
            pairs, loose_pairs = self._split(self._pairs(more[: _MOST_PARENTS // 2]))
            loose = loose or more + loose_pairs
            terms += self._distinct(self._by_use(settled + pairs), terms)[: _MOST_PARENTS // 2]
        return terms, loose

    def _children(self, parents: Sequence[Reference]) -> tuple[list[Reference], list[Reference]]:
        """The settled terms that one atom over the parents defines, and the others."""
        attempts, known = self._attempts, set(parents)
        patterns = sorted(
            self._patterns.open(parents, self.least),
            key=lambda pattern: sum(len(term.lineage) for term in pattern.known),
        )
        terms = (Reference(definition=(pattern,)) for pattern in patterns[:_MOST_PROPOSALS])
        settled, loose = self._split(term for term in terms if term not in known)
        typed = (
            Reference(definition=term.definition, kinds=(kind,))
            for term in loose
            for pattern in term.definition
            for kind in attempts.cast.narrower(
                attempts.cast.slots(pattern)[pattern.terms.index(None)]
            )
        )
        return settled + self._split(typed)[0], loose

    def _pairs(self, loose: Sequence[Reference]) -> Iterator[Reference]:
        for first, second in itertools.combinations(loose[:_MOST_PARENTS], 2):
            yield Reference(definition=first.definition + second.definition)

    def _split(self, terms: Iterable[Reference]) -> tuple[list[Reference], list[Reference]]:
        """Of those with answers where something changed: the settled ones, and the others."""
        rates = [(term, self._several(term)) for term in terms]
        settled = [term for term, rate in rates if 0 <= rate <= _SEVERAL]
        return settled, [term for term, rate in rates if rate > _SEVERAL / 10]

    def _several(self, term: Reference) -> float:
        """How often it has several answers; negative if it has too few, or is of no use."""
        if term not in self._rates:
            answers = self._attempts.answers(term)
            where_changed = answers.where(self._attempts.changed[answers.attempts])
            exists = len(where_changed.attempts) >= self.least
            useful = exists and not self._echoes_an_argument(answers, where_changed)
            self._rates[term] = max(answers.several(), where_changed.several()) if useful else -1.0
        return self._rates[term]

    def _echoes_an_argument(self, answers: Answers, where_changed: Answers) -> bool:
        """Then it seems to differ only where the state is misjudged."""
        for argument in self._attempts.arguments:
            objects = self._attempts.objects(argument)
            usually, at_changes = (
                np.count_nonzero(objects[each.attempts] == each.objects) / len(each.objects)
                for each in (answers, where_changed)
            )
            if max(usually, at_changes) > _ECHO and at_changes > 1 - _ECHO:
                return True
        return False

    def _by_use(self, terms: Sequence[Reference]) -> list[Reference]:
        """The simplest first, and among those the ones that exist most where something changed."""

        def rank(term: Reference) -> tuple[int, int]:
            found = self._attempts.objects(term)[self._attempts.changed] != NO_OBJECT
            return len(term.lineage) + len(term.definition), -int(found.sum())

        return sorted(terms, key=rank)

    def _distinct(
        self, terms: Sequence[Reference], earlier: Sequence[Reference]
    ) -> list[Reference]:
        """Where something changed, that is. Elsewhere a literal over the earlier term says more."""
        changed = np.flatnonzero(self._attempts.changed)
        table = np.reshape(
            [self._attempts.objects(t)[changed] for t in earlier], (-1, len(changed))
        )
        distinct: list[Reference] = []
        for term in terms:
            if len(distinct) == _MOST_PARENTS:
                break
            objects = self._attempts.objects(term)[changed]
            found = objects != NO_OBJECT
            agreeing = ((table == objects) & found).sum(axis=1).max(initial=0)
            if agreeing < _TWINS * found.sum():
                distinct.append(term)
                table = np.vstack([table, objects])
        return distinct

    def _choose_changing(self) -> int:
        """Cover the changed objects greedily. Returns how many are left."""
        chosen, candidates = list(self._attempts.arguments), self._constants + self._settled
        covers = np.reshape(
            [*map(self._cover, candidates)], (len(candidates), len(self._target_objects))
        )
        rest = self._uncovered(chosen)
        while candidates and len(chosen) < len(self._attempts.arguments) + _MOST_CHANGED:
            known = {each for term in chosen for each in term.lineage}
            steps = [
                sum(len(e.definition) for e in term.lineage if e not in known)
                for term in candidates
            ]
            gains = covers[:, rest].sum(axis=1)
            best = int(np.argmax(gains * (1 - _STEP_COST * np.array(steps))))
            if gains[best] < self.least:
                break
            chosen.append(candidates[best])
            rest &= ~covers[best]
        self.changing = chosen
        # What a rare coincidence covers may yet have a term of its own.
        return int(self._uncovered([t for t in chosen if self._is_regular(t)]).sum())

    def _is_regular(self, term: Reference) -> bool:
        """Whether its object changed in most of the changes in which it had one."""
        found = self._attempts.objects(term)[self._attempts.changed] != NO_OBJECT
        return term.argument >= 0 or bool(self._cover(term).sum() > 0.8 * found.sum())

    def _cover(self, term: Reference) -> Flags:
        if term not in self._covers:
            objects = self._attempts.objects(term)[self._target_attempts]
            self._covers[term] = objects == self._target_objects
        return self._covers[term]

    def _uncovered(self, terms: Iterable[Reference]) -> Flags:
        rest = np.ones(len(self._target_objects), bool)
        for term in terms:
            rest &= ~self._cover(term)
        return rest

    def _reaches(self, term: Reference, targets: Flags) -> bool:
        """Whether the changed objects are often among its answers."""
        answers, size = self._attempts.answers(term), len(self._attempts.scene.film.hashes)
        wanted = (self._target_attempts * size + self._target_objects)[targets]
        reached = np.isin(wanted, answers.attempts * size + answers.objects).sum()
        return bool(reached >= max(self.least, 0.1 * len(wanted)))
