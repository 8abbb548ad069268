"""Propose terms for the objects that a command does not name, and the atoms over them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from ...model.fluents import EQUALS
from ...model.limits import MAX_ATOMS_PER_COMMAND
from ...model.steps import TRUE, Floats, Integers
from ...model.vocabulary import Term
from ..jit.kernels import brief_kernel
from ..readings.lookup import MISSING, find_all
from ..readings.table import FACTORS, NO_OBJECT, OPEN_HASH, hash_predicate
from ..rules.prices import price_definition
from ..rules.rule import (
    OF_TYPE,
    SOME,
    Definition,
    Pattern,
    Reference,
    collect_definitions,
    get_defined_terms,
    get_defining_atoms,
)
from ..scoring.attempts import Attempts, matches

DEPTH = 3  # definitions in a row, beyond those that the rules have already
_BREADTH = 10  # terms kept at each depth
_MOST_COMBINATIONS = 20_000  # per predicate; beyond it, the last terms are left out
_TWINS = 0.9  # the agreement from which a term adds nothing to an earlier one

Choices = list[list[Reference | int]]  # per place


class Candidates:
    """What is worth a look, by a sample of the attempts. `weights` are their chances to have
    changed something."""

    def __init__(
        self, sample: Attempts, weights: Floats, known: Iterable[Reference], narrow: bool
    ) -> None:
        """`known` are derived terms to start from. Unless it may `narrow` an argument's type, that
        fills only the places that all of its objects fit."""
        self._sample, self._weights, self._narrow = sample, weights + 1 / len(weights), narrow
        self._table, self._vocabulary = sample.table, sample.types.vocabulary
        constants = (c.name for c in self._vocabulary.constants if c.name in self._table.objects)
        self._constants = [Reference(constant=name) for name in constants]
        self.terms = [*dict.fromkeys([*sample.arguments, *known])]
        self._given = {each for term in self.terms for each in term.lineage}
        self._loose: list[Definition] = []  # with several answers: they can only be said to exist

    def add_derived_terms(self, depth: int = DEPTH, soles: bool = True) -> None:
        kinds = self._sample.types.sole if soles else ()
        self.terms += self._distinct([(Pattern(OF_TYPE + kind, (0,)),) for kind in kinds])
        seen: set[Definition] = set(self._given)
        for _ in range(depth):
            settled, loose = self._split([each for each in self._definitions() if each not in seen])
            seen.update(settled, loose)
            loose = sorted(loose, key=self._rank)[:_BREADTH]
            narrowed, still_loose = self._split([*self._narrowings(loose)])
            self._loose += loose + sorted(still_loose, key=self._rank)[:_BREADTH]
            distinct = self._distinct(settled + narrowed)
            self.terms += sorted(distinct, key=self._promise, reverse=True)[:_BREADTH]

    def add_lucky_terms(self) -> None:
        """Objects that luck may pick among several."""
        loose = ((first._replace(takes=SOME), *rest) for first, *rest in self._loose)
        terms = [
            term for each in loose if each not in self._given for term in get_defined_terms(each)
        ]
        self.terms += sorted(terms, key=self._promise, reverse=True)[: _BREADTH // 2]

    def nearest_terms(self) -> list[Reference]:
        """The least far-fetched, and some constants."""
        own = [term for term in self.terms if all(d[0].takes != SOME for d in term.lineage)]
        count = len(self._sample.arguments) + _BREADTH
        return sorted(own, key=self._steps)[:count] + self._constants[:_BREADTH]

    def atoms(self, most: int = MAX_ATOMS_PER_COMMAND) -> list[Pattern]:
        """Where there are too many, those that change come first, then the simplest that vary."""
        lists = [*self._choices(self.terms + self._constants, 0)]
        sizes = [math.prod(map(len, choices)) for _, choices in lists]
        kept = np.ones(sum(sizes), bool)
        if len(kept) > most or self.terms[len(self._sample.arguments) :]:
            worth = np.concatenate([np.zeros(0), *(self._worth(*each) for each in lists)])
            kept = np.isfinite(worth)
            kept[np.argsort(-worth, kind="stable")[most:]] = False
        flags = iter(kept.tolist())
        found = [
            Pattern(name, terms)
            for name, choices in lists
            for terms in itertools.compress(itertools.product(*choices), flags)
        ]
        return [
            *found,
            *(get_defining_atoms(each)[0] for each in self._loose),
            *self._comparisons(),
        ]

    def _comparisons(self) -> Iterator[Pattern]:
        sample = self._sample
        own = [term for term in self.terms if self._given.issuperset(term.lineage)]
        for first, second in itertools.combinations(own + self._constants[:_BREADTH], 2):
            if not first.constant and (sample.objects(first) == sample.objects(second)).any():
                yield Pattern(EQUALS, (first, second))
        for term in own if self._narrow else ():
            objects = sample.objects(term)
            for kind in self._vocabulary.parents:
                if 0 < sample.types.surely(kind)[objects].sum() < (objects != NO_OBJECT).sum():
                    yield Pattern(OF_TYPE + kind, (term,))

    def _worth(self, predicate: str, choices: Choices) -> Floats:
        sample, keys = self._sample, self._keys(predicate, choices)
        fluents = find_all(self._table.lookup, keys)
        worth = np.full(len(fluents), -np.inf)
        fluents = fluents[listed := (fluents != MISSING).any(axis=1)]
        before, after = (
            sample.smoother.compute_posterior(fluents, r)
            for r in (sample.rows_before, sample.rows_after)
        )
        read = self._table.grid.readings[(sample.rows_after + fluents) * (fluents != MISSING)]
        # A change that is soon undone shows only in the readings.
        unbelieved = ((read == TRUE) & (fluents != MISSING) & (after < 0.5)).mean(axis=1)
        noise = self._sample.smoother.rates.wrong[self._table.predicates.index(predicate), 0]
        brief = unbelieved > 2 * noise + 3 / sample.count
        changes = abs(after - before) @ self._weights + brief * self._weights.sum()
        true = ((before > 0.5) | (after > 0.5)).any(axis=1) | brief
        steps = np.zeros(1)
        for choice in choices:
            steps = (steps[:, None] + [*map(self._steps, choice)]).ravel()
        worth[listed] = np.where(true, np.log1p(changes) - steps[listed], -np.inf)
        return worth

    def _steps(self, term: Reference | int) -> float:
        """How far-fetched it is."""
        if isinstance(term, int):
            return 0
        return bool(term.constant) + sum(each not in self._given for each in term.lineage)

    def _definitions(self) -> Iterator[Definition]:
        found = self.answered(self.terms + self._constants[:_BREADTH], self._weights)
        return ((pattern,) for pattern in found[:MAX_ATOMS_PER_COMMAND])

    def answered(self, terms: Sequence[Reference], weights: Floats) -> list[Pattern]:
        """The atoms with open places that have an answer in attempts of some weight, the least
        far-fetched first."""
        sample, found = self._sample, []
        for name, choices in itertools.chain(*(self._choices(terms, n) for n in (1, 2))):
            places = tuple(place for place, own in enumerate(choices) if isinstance(own[0], int))
            keys = self._keys(name, choices)
            rows = np.tile(sample.rows_before, len(keys))
            queries, _, chances = matches(
                self._table.get_open_index(name, places),
                keys.ravel(),
                rows,
                sample.smoother.beliefs.past,
            )
            answered = np.bincount(queries, chances, keys.size).reshape(keys.shape).clip(0, 1)
            kept = (answered @ weights > 0.5).tolist()
            found += [
                Pattern(name, t) for t in itertools.compress(itertools.product(*choices), kept)
            ]
        return sorted(found, key=self.remoteness)

    def remoteness(self, pattern: Pattern) -> float:
        return sum(map(self._steps, pattern.terms))

    def _narrowings(self, loose: Sequence[Definition]) -> Iterator[Definition]:
        single = [pattern for (pattern,) in loose if len(pattern.open_places) == 1]
        yield from itertools.combinations(single, 2)
        for pattern in single:
            slot = self._sample.types.slots(pattern)[pattern.open_places[0]]
            for kind in self._sample.types.narrower(slot):
                yield pattern, Pattern(OF_TYPE + kind, (0,))

    def _split(
        self, definitions: Sequence[Definition]
    ) -> tuple[list[Definition], list[Definition]]:
        """Of those with answers: the ones that mostly have one, and the ones with several."""
        settled: list[Definition] = []
        loose: list[Definition] = []
        for definition in definitions:
            totals = self._totals(definition)
            answered = totals.clip(0, 1) @ self._weights
            if answered > 0.5:
                (settled if totals @ self._weights < 1.5 * answered else loose).append(definition)
        return settled, loose

    def _totals(self, definition: Definition) -> Floats:
        """Per attempt, the expected number of answers."""
        if definition[0].kind:
            return np.ones(self._sample.count)
        return self._sample.answers(definition).totals

    def _rank(self, definition: Definition) -> tuple[float, float]:
        """The simplest first, and among those the one that most surely has one answer."""
        lineage = (*collect_definitions(definition), definition)
        price = sum(price_definition(each) for each in lineage if each not in self._given)
        return price + len(definition[0].open_places) / 2, abs(self._totals(definition) - 1).sum()

    def _distinct(self, definitions: Sequence[Definition]) -> list[Reference]:
        """Where something changed, that is. Elsewhere an atom over the earlier term says more."""
        sample, distinct, count = self._sample, [], len(self.terms)
        earlier = np.empty((count + 2 * len(definitions), sample.count), np.int64)
        earlier[:count] = np.reshape([*map(sample.objects, self.terms)], (-1, sample.count))
        for terms in map(get_defined_terms, sorted(definitions, key=self._rank)):
            objects = [*map(sample.objects, terms)]
            if all(_agreement(earlier[:count], each, self._weights) < _TWINS for each in objects):
                distinct += terms
                earlier[count : count + len(terms)], count = objects, count + len(terms)
        return distinct

    def _promise(self, term: Reference) -> float:
        """How often it names an object that changes, or at least some object."""
        merits = self._merits[np.arange(self._sample.count), self._sample.objects(term)]
        return float(merits @ self._weights) / (1 + self._steps(term))

    @cached_property
    def _merits(self) -> Floats:
        """As [attempt, object]: more for one that seems to change."""
        changes = self._sample.changes_by_object(np.flatnonzero(self._weights > 0.5))
        merits = np.where(changes > 0.25, 4.0, 1.0)
        merits[:, NO_OBJECT] = 0
        return merits

    def _choices(
        self, terms: Sequence[Reference], open_places: int
    ) -> Iterator[tuple[str, Choices]]:
        objects = np.reshape([*map(self._sample.objects, terms)], (-1, self._sample.count))
        for name, fillers in self._table.fillers.items():
            fits = np.asarray(fillers[:, objects.astype(np.int64)].any(axis=2))
            slots = self._vocabulary.predicates[name].parameters
            own = [
                [t for t in itertools.compress(terms, fitting) if self._may_fill(t, slot)]
                for fitting, slot in zip(fits, slots, strict=True)
            ]
            for places in itertools.combinations(range(len(own)), open_places):
                choices: Choices = [
                    [places.index(place)] if place in places else [*each]
                    for place, each in enumerate(own)
                ]
                while math.prod(map(len, choices)) > _MOST_COMBINATIONS:
                    max(choices, key=len).pop()
                if all(choices):
                    yield name, choices

    def _may_fill(self, term: Reference, slot: Term) -> bool:
        if self._narrow or term.argument < 0:
            return True
        parameter = self._vocabulary.actions[self._sample.command].parameters[term.argument]
        return self._vocabulary.fits(parameter, slot)

    def _keys(self, predicate: str, choices: Choices) -> Integers:
        """As [combination, attempt]."""
        sample = self._sample
        keys = sample.salts[None, :] + hash_predicate(predicate)
        for factor, choice in zip(FACTORS, choices, strict=False):
            hashes = [
                [OPEN_HASH] if isinstance(term, int) else self._table.hashes[sample.objects(term)]
                for term in choice
            ]
            keys = (keys[:, None, :] + factor * np.array(hashes)[None]).reshape(-1, sample.count)
        return keys


@brief_kernel
def _agreement(earlier: Integers, objects: Integers, weights: Floats) -> float:
    """The largest share of the attempts with an object in which one earlier term has the same."""
    best = whole = 0.0
    for row in range(len(objects)):
        whole += weights[row] * (objects[row] != NO_OBJECT)
    for other in earlier:
        same = 0.0
        for row in range(len(objects)):
            same += weights[row] * (objects[row] != NO_OBJECT) * (objects[row] == other[row])
        best = max(best, same)
    return best / whole if whole else 1.0
