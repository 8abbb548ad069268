"""Lists the terms and atoms that a command's rules may use.

Beside its arguments, a rule may use derived terms: objects that a definition finds in the state,
such as "the room that the robot is in". A definition is an atom with open places, which a second
atom may narrow. There are far too many to score, so a sample of the attempts picks some.

A *price* is a description length in nats, which is taken off the log likelihood. *Luck* is whatever
the world decides at random: an outcome, or one object among several.
"""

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
from ..scoring.attempts import Attempts, match_open_keys

DEPTH = 3  # definitions in a row, beyond those that the rules have already
_BREADTH = 10  # terms kept at each depth
_MOST_COMBINATIONS = 20_000  # per predicate; beyond it, the last terms are left out
_LAST = 100.0  # more than any two ranks of atoms differ
_DUPLICATE = 0.9  # the agreement from which a term adds nothing to an earlier one

Choices = list[list[Reference | int]]  # per place


class Candidates:
    """The terms that are worth scoring for one command, and the atoms over them."""

    def __init__(
        self, sample: Attempts, weights: Floats, known: Iterable[Reference], narrow: bool
    ) -> None:
        """Starts with the command's arguments and the `known` derived terms.

        `weights` gives each sampled attempt's chance of having changed something. Unless a rule may
        `narrow` an argument's type, the argument fills only the places that all objects of its type
        fit.
        """
        self._sample, self._weights, self._narrow = sample, weights + 1 / len(weights), narrow
        self._table, self._vocabulary = sample.table, sample.types.vocabulary
        constants = (c.name for c in self._vocabulary.constants if c.name in self._table.objects)
        self._constants = [Reference(constant=name) for name in constants]
        self.terms = [*dict.fromkeys([*sample.arguments, *known])]
        self._given = {each for term in self.terms for each in term.lineage}
        self._loose: list[Definition] = []  # with several answers: they can only be said to exist

    def add_derived_terms(self, depth: int = DEPTH, soles: bool = True) -> None:
        """Adds the most promising derived terms that need up to `depth` further definitions.

        With `soles`, the only object of a type is a term too.
        """
        kinds = self._sample.types.sole if soles else ()
        self.terms += self._drop_duplicates([(Pattern(OF_TYPE + kind, (0,)),) for kind in kinds])
        seen: set[Definition] = set(self._given)
        for _ in range(depth):
            settled, loose = self._split_by_answers(
                [each for each in self._list_definitions() if each not in seen]
            )
            seen.update(settled, loose)
            loose = sorted(loose, key=self._rank)[:_BREADTH]
            narrowed, still_loose = self._split_by_answers([*self._list_narrowings(loose)])
            self._loose += loose + sorted(still_loose, key=self._rank)[:_BREADTH]
            distinct = self._drop_duplicates(settled + narrowed)
            self.terms += sorted(distinct, key=self._rate_term, reverse=True)[:_BREADTH]

    def add_lucky_terms(self) -> None:
        """Adds terms for objects that luck may pick among a definition's several answers."""
        is_unique = self._sample.smoother.rates.allows_one_answer
        loose = ((e[0]._replace(takes=SOME), *e[1:]) for e in self._loose if not is_unique(e[0]))
        terms = [
            term for each in loose if each not in self._given for term in get_defined_terms(each)
        ]
        self.terms += sorted(terms, key=self._rate_term, reverse=True)[: _BREADTH // 2]

    def list_nearest_terms(self) -> list[Reference]:
        """Returns the terms that need the fewest new definitions, and some constants."""
        own = [term for term in self.terms if all(d[0].takes != SOME for d in term.lineage)]
        count = len(self._sample.arguments) + _BREADTH
        return sorted(own, key=self._count_new_definitions)[:count] + self._constants[:_BREADTH]

    def list_atoms(self, most: int = MAX_ATOMS_PER_COMMAND) -> list[Pattern]:
        """Returns up to `most` fluent atoms over the terms, and then equalities and tests of type.

        Where there are too many, those that change come first, and then those with the simplest
        terms.
        """
        lists = [*self._list_choices(self.terms + self._constants, 0)]
        sizes = [math.prod(map(len, choices)) for _, choices in lists]
        kept = np.ones(sum(sizes), bool)
        if len(kept) > most or self.terms[len(self._sample.arguments) :]:
            worth = np.concatenate([np.zeros(0), *(self._rate_atoms(*each) for each in lists)])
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
            *self._list_comparisons(),
        ]

    def _list_comparisons(self) -> Iterator[Pattern]:
        """Yields the equalities that ever hold, and the tests of type that only sometimes do."""
        sample = self._sample
        own = [term for term in self.terms if self._given.issuperset(term.lineage)]
        for first, second in itertools.combinations(own + self._constants[:_BREADTH], 2):
            if (
                not first.constant
                and (sample.find_objects(first) == sample.find_objects(second)).any()
            ):
                yield Pattern(EQUALS, (first, second))
        for term in own if self._narrow else ():
            objects = sample.find_objects(term)
            for kind in self._vocabulary.parents:
                if (
                    0
                    < sample.types.find_certain(kind)[objects].sum()
                    < (objects != NO_OBJECT).sum()
                ):
                    yield Pattern(OF_TYPE + kind, (term,))

    def _rate_atoms(self, predicate: str, choices: Choices) -> Floats:
        """Returns a rank for each combination of terms, or minus infinity if it is never true."""
        sample, keys = self._sample, self._hash_fluents(predicate, choices)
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
            steps = (steps[:, None] + [*map(self._count_new_definitions, choice)]).ravel()
        # An atom that always holds can explain no failure, so it ranks below all that vary.
        ranks = np.log1p(changes) - steps[listed] - _LAST * (np.minimum(before, after) > 0.5).all(1)
        worth[listed] = np.where(true, ranks, -np.inf)
        return worth

    def _count_new_definitions(self, term: Reference | int) -> float:
        """Returns how many definitions, or constants, a term would add to a rule."""
        if isinstance(term, int):
            return 0
        return bool(term.constant) + sum(each not in self._given for each in term.lineage)

    def _list_definitions(self) -> Iterator[Definition]:
        """Yields the one-atom definitions over the present terms that have answers."""
        found = self.list_answered_atoms(self.terms + self._constants[:_BREADTH], self._weights)
        return ((pattern,) for pattern in found[:MAX_ATOMS_PER_COMMAND])

    def list_answered_atoms(self, terms: Sequence[Reference], weights: Floats) -> list[Pattern]:
        """Returns the atoms with one or two open places that have answers, the simplest first.

        The attempts at which an atom has an answer must have `weights` that add up to more than a
        half.
        """
        sample, found = self._sample, []
        for name, choices in itertools.chain(*(self._list_choices(terms, n) for n in (1, 2))):
            places = tuple(place for place, own in enumerate(choices) if isinstance(own[0], int))
            keys = self._hash_fluents(name, choices)
            rows = np.tile(sample.rows_before, len(keys))
            queries, _, chances = match_open_keys(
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
        return sorted(found, key=self.count_new_terms)

    def count_new_terms(self, pattern: Pattern) -> float:
        """Returns how many definitions and constants an atom's terms would add to a rule."""
        return sum(map(self._count_new_definitions, pattern.terms))

    def _list_narrowings(self, loose: Sequence[Definition]) -> Iterator[Definition]:
        """Yields each definition with several answers, narrowed by another one or by a type."""
        single = [pattern for (pattern,) in loose if len(pattern.open_places) == 1]
        yield from itertools.combinations(single, 2)
        for pattern in single:
            slot = self._sample.types.get_place_types(pattern)[pattern.open_places[0]]
            for kind in self._sample.types.list_subtypes(slot):
                yield pattern, Pattern(OF_TYPE + kind, (0,))

    def _split_by_answers(
        self, definitions: Sequence[Definition]
    ) -> tuple[list[Definition], list[Definition]]:
        """Returns the definitions that mostly have one answer, and those that have several."""
        settled: list[Definition] = []
        loose: list[Definition] = []
        for definition in definitions:
            totals = self._count_answers(definition)
            answered = totals.clip(0, 1) @ self._weights
            if answered > 0.5:
                (settled if totals @ self._weights < 1.5 * answered else loose).append(definition)
        return settled, loose

    def _count_answers(self, definition: Definition) -> Floats:
        """Returns the expected number of answers at each attempt."""
        if definition[0].kind:
            return np.ones(self._sample.count)
        return self._sample.find_answers(definition).totals

    def _rank(self, definition: Definition) -> tuple[float, float]:
        """Returns a sort key: the cheapest first, and then the surest to have one answer."""
        lineage = (*collect_definitions(definition), definition)
        price = sum(price_definition(each) for each in lineage if each not in self._given)
        return price + len(definition[0].open_places) / 2, abs(
            self._count_answers(definition) - 1
        ).sum()

    def _drop_duplicates(self, definitions: Sequence[Definition]) -> list[Reference]:
        """Returns the definitions' terms, but for those that mostly name an earlier term's object.

        Only attempts that changed something count. At the others, an atom over the earlier term
        says more.
        """
        sample, distinct, count = self._sample, [], len(self.terms)
        earlier = np.empty((count + 2 * len(definitions), sample.count), np.int64)
        earlier[:count] = np.reshape([*map(sample.find_objects, self.terms)], (-1, sample.count))
        for terms in map(get_defined_terms, sorted(definitions, key=self._rank)):
            objects = [*map(sample.find_objects, terms)]
            if all(
                _measure_agreement(earlier[:count], each, self._weights) < _DUPLICATE
                for each in objects
            ):
                distinct += terms
                earlier[count : count + len(terms)], count = objects, count + len(terms)
        return distinct

    def _rate_term(self, term: Reference) -> float:
        """Returns how often a term names an object that changes, or at least some object."""
        merits = self._merits[np.arange(self._sample.count), self._sample.find_objects(term)]
        return float(merits @ self._weights) / (1 + self._count_new_definitions(term))

    @cached_property
    def _merits(self) -> Floats:
        """As [attempt, object], what naming the object is worth: more if it seems to change."""
        changes = self._sample.measure_changes(np.flatnonzero(self._weights > 0.5))
        merits = np.where(changes > 0.25, 4.0, 1.0)
        merits[:, NO_OBJECT] = 0
        return merits

    def _list_choices(
        self, terms: Sequence[Reference], open_places: int
    ) -> Iterator[tuple[str, Choices]]:
        """Yields each predicate with the terms that may fill each of its places.

        A predicate comes once for each way of leaving `open_places` of them open.
        """
        objects = np.reshape([*map(self._sample.find_objects, terms)], (-1, self._sample.count))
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
        """Tells whether the term's declared type lets it fill this place of a predicate."""
        if self._narrow or term.argument < 0:
            return True
        parameter = self._vocabulary.actions[self._sample.command].parameters[term.argument]
        return self._vocabulary.fits(parameter, slot)

    def _hash_fluents(self, predicate: str, choices: Choices) -> Integers:
        """Returns the key of each combination's fluent, as [combination, attempt]."""
        sample = self._sample
        keys = sample.salts[None, :] + hash_predicate(predicate)
        for factor, choice in zip(FACTORS, choices, strict=False):
            hashes = [
                [OPEN_HASH]
                if isinstance(term, int)
                else self._table.hashes[sample.find_objects(term)]
                for term in choice
            ]
            keys = (keys[:, None, :] + factor * np.array(hashes)[None]).reshape(-1, sample.count)
        return keys


@brief_kernel
def _measure_agreement(earlier: Integers, objects: Integers, weights: Floats) -> float:
    """Returns the largest share of the attempts at which one `earlier` term has these `objects`.

    `earlier` is indexed [term, attempt]. Attempts with no object do not count.
    """
    best = whole = 0.0
    for row in range(len(objects)):
        whole += weights[row] * (objects[row] != NO_OBJECT)
    for other in earlier:
        same = 0.0
        for row in range(len(objects)):
            same += weights[row] * (objects[row] != NO_OBJECT) * (objects[row] == other[row])
        best = max(best, same)
    return best / whole if whole else 1.0
