"""Tabulates what the smoother believes of some lifted atoms, around each attempt at one command.

The table has a row for each attempt and a *column* for each atom. Rules are scored on this table
alone, so trying an edit needs no new pass over the log.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.fluents import EQUALS
from ...model.steps import Chances, Flags, Floats, Integers
from ..inference.arrays import SURE, Beliefs, Inputs, Parameters
from ..inference.certainty import SURELY
from ..inference.sensor import weigh_around
from ..jit.kernels import inlined, kernel
from ..readings.lookup import MISSING, find
from ..readings.table import FACTORS, Grid, hash_predicate
from ..rules.rule import (
    ANY,
    Definition,
    Pattern,
    Reference,
    collect_definitions,
    get_defining_atoms,
)
from .attempts import Attempts

UNBOUND = -1  # in place of a column: some term has no object of the right type
_EQUALITY, _TYPE = -1, -2  # in place of a predicate
# A rule that takes over a command's flips makes them rare, so they must not hide its worth.
_MOST_FLIPS = 0.01
_BLURRING = 3  # with so many flips of a predicate, earlier readings no longer settle its values
# The shares of its successes in which an effect may be supposed to find something to change.
_NOW_AND_THEN = np.array([0.1, 0.01])


class Cells(NamedTuple):
    """The table, as arrays for the kernels. The first four fields are indexed [attempt, column].

    A quantified atom stands for several fluents, its *members*. Its own cell says only whether its
    terms have objects, and the next four fields list the members.
    """

    first: NDArray[np.int32]  # the first column that names the same fluent, or UNBOUND
    fluents: NDArray[np.int32]  # the fluent's number in the table of readings, or MISSING
    before: Chances  # the chance that it was true before the attempt, by the earlier readings
    after: Chances  # the normalised likelihood of the later readings, if it was true afterwards
    groups: Integers  # [column]: its row of `starts`, or ANY if it is not quantified
    starts: Integers  # [group, attempt + 1]: where the attempt's members start
    members: NDArray[np.int32]  # [member]: the fluent
    ends: Chances  # [member, before or after or the chance that its conditions hold]
    scratch: Integers  # [column + fluent]: working memory for `weights.find_touch`


class _Atoms(NamedTuple):
    """The atoms as arrays, from which `_fill` computes the key of each cell's fluent."""

    predicates: Integers  # [column]
    offsets: Integers  # [column]
    terms: Integers  # [column, place]; -1 past its last
    kinds: Integers  # [column, place]: the row of `fitting` for the place's type
    fitting: Flags  # [type, object]
    objects: Integers  # [attempt, term]
    frames: Integers
    hashes: Integers
    factors: Integers
    lookup: Integers


class Columns:
    """The table for some atoms, and for those that define their terms."""

    def __init__(self, attempts: Attempts, patterns: Iterable[Pattern], far: bool = True) -> None:
        """Fills the table. If `far` is false, only the next reading shows what an attempt did."""
        self.attempts, smoother = attempts, attempts.smoother
        own = [*dict.fromkeys(patterns)]
        self.definitions = {each: number for number, each in enumerate(collect_definitions(own))}
        defining = [atom for each in self.definitions for atom in get_defining_atoms(each)]
        self.patterns = [*dict.fromkeys(own + defining)]
        self.places = {pattern: column for column, pattern in enumerate(self.patterns)}
        self._signs: dict[tuple[int, int], Floats] = {}
        shape = attempts.count, len(self.patterns)
        self.quantified = np.array([attempts.is_quantified(each) for each in self.patterns], bool)
        first, fluents = np.empty((2, *shape), np.int32)
        before, after = np.empty((2, *shape), np.float32)
        scratch = np.zeros(len(self.patterns) + len(attempts.table.keys), np.int64)
        self.cells = Cells(first, fluents, before, after, *self._collect_members(far), scratch)
        rates = smoother.parameters
        rates = rates._replace(flips=rates.flips.clip(0, _MOST_FLIPS))
        grid, claims = attempts.table.grid, np.full(len(attempts.table.keys), -1)
        atoms = self._encode_atoms()
        _fill(grid, smoother.inputs, rates, smoother.beliefs, atoms, far, claims, self.cells)

    @cached_property
    def true(self) -> Floats:
        """As [attempt, column], the chance of true by all readings, had nothing changed."""
        before, after = self.cells.before.astype(float), self.cells.after
        return np.asarray(before * after / (before * after + (1 - before) * (1 - after)))

    @cached_property
    def sizes(self) -> Integers:
        """For each column, how many members it has at all attempts. Only a quantified one has."""
        starts = self.cells.starts
        return np.append(starts[:, -1] - starts[:, 0], 0)[self.cells.groups]

    def find_shared(self, column: int) -> Flags:
        """Returns, as [attempt, column], which cells may name a fluent that this column names."""
        same: Flags = self.cells.first == self.cells.first[:, [column]]
        if self.quantified[column]:
            same[:] = self._predicates == self._predicates[column]
        return same

    def find_entangled(self, columns: Integers) -> Integers:
        """Returns the columns that may share a fluent with one of these through a quantifier."""
        if not len(self.cells.starts):
            return columns[:0].copy()
        same = self._predicates[:, None] == self._predicates[columns]
        return np.flatnonzero((same & (self.quantified[:, None] | self.quantified[columns])).any(1))

    @cached_property
    def _predicates(self) -> Integers:
        """For each column, a number that stands for its predicate."""
        return np.unique([each.predicate for each in self.patterns], return_inverse=True)[1]

    def get_base_rate(self, column: int, makes: int = ANY) -> float:
        """Returns the share of the fluents like this column's that are true.

        An effect that `makes` a value shifts that share itself. So for an effect, the share among
        new fluents is used instead if that gives the effect less credit.
        """
        pattern, rates = self.patterns[column], self.attempts.smoother.rates
        number = self.attempts.table.predicates.index(pattern.predicate)
        reflexive = len({*pattern.terms}) < len(pattern.terms)
        first, overall = rates.first[int(reflexive), number], rates.prevalence[number]
        if makes == ANY:
            return float(first if reflexive else overall)
        return float(min(first, overall) if makes else max(first, overall))

    def weigh_signs_of_change(self, column: int, makes: int) -> Floats:
        """Returns the evidence that an effect sometimes finds its fluent with the other value.

        The result holds log odds against "never", as [share, attempt], for the two shares in
        `_NOW_AND_THEN`. It rests on the earlier readings alone, less the predicate's base rate.
        While such fluents also flip that way with no cause, those readings are too blurred to say,
        and the result is zero, unless they also give the effect its objects.
        """
        if self.quantified[column]:
            return np.zeros((2, self.attempts.count))
        if (column, makes) not in self._signs:
            usual = self.get_base_rate(column, makes)
            before = self.cells.before[:, column].astype(float)
            odds = (before / (1 - before) * (1 - usual) / usual) ** (-1 if makes else 1)
            number = self.attempts.table.predicates.index(self.patterns[column].predicate)
            flips = self.attempts.smoother.counts.flips[:, number, 1 - makes, 0].sum()
            telling = flips < _BLURRING or any(t.definition for t in self.patterns[column].known)
            self._signs[column, makes] = np.log1p(_NOW_AND_THEN[:, None] * (odds - 1)) * telling
        return self._signs[column, makes]

    def count_clear_changes(self, column: int, makes: int) -> Floats:
        """Returns, for each attempt, how many members of a quantified atom surely took this value.

        The belief before the attempt must be firmer than the predicate's base rate alone would make
        it.
        """
        bounds = self.cells.starts[self.cells.groups[column]]
        before, after, chances = self.cells.ends.T
        doubt = min(1 - SURELY, abs(1 - makes - self.get_base_rate(column, makes)) / 2)
        had, has = abs(1 - makes - before), abs(1 - makes - after)
        clear = (had < doubt) & (has > SURELY) & (chances > 0.5)
        return np.asarray(np.diff(np.append(0.0, np.cumsum(clear))[bounds]))

    def _collect_members(self, far: bool) -> tuple[Integers, Integers, NDArray[np.int32], Chances]:
        """Returns the fields `groups`, `starts`, `members` and `ends` of the cells."""
        by_scope: dict[Definition, list[int]] = {}
        for column in np.flatnonzero(self.quantified).tolist():
            by_scope.setdefault(self.patterns[column].scope, []).append(column)
        groups, starts, count = np.full(len(self.patterns), ANY), list[Integers](), 0
        fluents, ends = [np.zeros(0, np.int32)], [np.zeros((0, 3), np.float32)]
        for scope, columns in by_scope.items():
            answers, patterns = (
                self.attempts.find_answers(scope),
                [self.patterns[c] for c in columns],
            )
            cells = Columns(self.attempts.repeat_per_answer(scope), patterns, far).cells
            for own, (column, pattern) in enumerate(zip(columns, patterns, strict=True)):
                before, kept = cells.before[:, own], cells.first[:, own] != UNBOUND
                itself = len(pattern.conditions) < len(scope)
                chances = (answers.chances / before).clip(0, 1) if itself else answers.chances
                groups[column] = len(starts)
                rows = np.arange(self.attempts.count + 1)
                starts.append(count + np.searchsorted(answers.attempts[kept], rows))
                fluents.append(cells.fluents[kept, own])
                ends.append(
                    np.stack([before, cells.after[:, own], chances], 1, dtype=np.float32)[kept]
                )
                count += len(fluents[-1])
        bounds = np.array(starts, np.int64).reshape(-1, self.attempts.count + 1)
        return groups, bounds, np.concatenate(fluents), np.concatenate(ends)

    def _encode_atoms(self) -> _Atoms:
        attempts, table, types = self.attempts, self.attempts.table, self.attempts.types
        numbers = {name: number for number, name in enumerate(table.predicates)}
        numbers[EQUALS] = _EQUALITY
        predicates = np.array([numbers.get(p.predicate, _TYPE) for p in self.patterns], np.int64)
        predicates[self.quantified] = _TYPE
        demands = [
            [
                (term, slot)
                for term, slot in types.list_type_demands(pattern)
                if not term.is_variable
            ]
            if quantified
            else [*zip(pattern.known, types.get_place_types(pattern), strict=True)]
            for pattern, quantified in zip(self.patterns, self.quantified.tolist(), strict=True)
        ]
        places, kinds = np.full((2, len(demands), max(map(len, demands), default=0)), -1)
        terms: dict[Reference, int] = {}
        rows: dict[tuple[str, tuple[str, ...]], int] = {("", ()): 0}
        for column, (pattern, own) in enumerate(zip(self.patterns, demands, strict=True)):
            for place, (term, slot) in enumerate(own):
                places[column, place] = terms.setdefault(term, len(terms))
                kinds[column, place] = rows.setdefault((pattern.kind, slot), len(rows))
        fitting = [
            types.find_certain(kind) if kind else types.find_possible(slot) for kind, slot in rows
        ]
        objects = np.array([*map(attempts.find_objects, terms)], np.int64).reshape(
            len(terms), attempts.count
        )
        return _Atoms(
            predicates,
            np.array([hash_predicate(each.predicate) for each in self.patterns], np.int64),
            places, kinds, np.array(fitting), objects.T.copy(), attempts.frames, table.hashes,
            FACTORS, table.lookup,
        )  # fmt: skip


@kernel
def _fill(
    grid: Grid, inputs: Inputs, rates: Parameters, beliefs: Beliefs, atoms: _Atoms, far: bool,
    claims: Integers, cells: Cells,
) -> None:  # fmt: skip
    """Fills in the first four fields of `cells`.

    `claims` is scratch space. For each fluent it holds the number of the last cell that named it.
    """
    for row in range(len(atoms.frames)):
        _fill_row(grid, inputs, rates, beliefs, atoms, far, claims, cells, row)


@inlined
def _fill_row(
    grid: Grid, inputs: Inputs, rates: Parameters, beliefs: Beliefs, atoms: _Atoms, far: bool,
    claims: Integers, cells: Cells, row: int,
) -> None:  # fmt: skip
    frame, start = atoms.frames[row], row * len(atoms.predicates)
    for column in range(len(atoms.predicates)):
        p, key, bound = atoms.predicates[column], inputs.salts[frame] + atoms.offsets[column], True
        for place in range(atoms.terms.shape[1]):
            if atoms.terms[column, place] >= 0:
                found = atoms.objects[row, atoms.terms[column, place]]
                key += atoms.factors[place] * atoms.hashes[found]
                bound &= atoms.fitting[atoms.kinds[column, place], found]
        first, f, before, after = (
            column if bound else UNBOUND,
            MISSING,
            1 - SURE if bound else SURE,
            0.5,
        )
        if bound and p >= 0:
            f = find(atoms.lookup, key)
            before, after = weigh_around(grid, inputs, rates, beliefs, frame, p, f, far)
            if f != MISSING:
                claims[f] = claims[f] if claims[f] >= start else start + column
                first = claims[f] - start
        elif bound and p == _EQUALITY:
            one, other = atoms.terms[column, 0], atoms.terms[column, 1]
            before = 1 - SURE if atoms.objects[row, one] == atoms.objects[row, other] else SURE
        cells.first[row, column], cells.fluents[row, column] = first, f
        cells.before[row, column], cells.after[row, column] = before, after
