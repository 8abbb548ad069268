"""Learns when a sensor can see a fact, so that one out of sight is not taken for false.

A detector lists nothing of a room that the robot has left, or of what is in a closed box. Taken
literally, leaving or closing would delete those facts. But they come back as they were, which
nothing that was really deleted does, as the world would have no way to remember it.

Often the state itself says what is in sight. A *rule of sight* says that a predicate is read only
while the object in one of its places has one of some *cues*:

    (in ?block ?box)  only while  (open ?box)
    (lit ?lamp)       only while  (hangs ?lamp ?room) and (robot-at ?room)

The cues are chosen to cover the frames that list the predicate, and few others. The rule is kept if
the fluents have the same values after a stretch out of sight as before it.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model.fluents import format_atom
from ...model.steps import FALSE, TRUE, UNKNOWN, Flags, Integers
from ...model.vocabulary import Vocabulary
from .table import NO_OBJECT, Table

_MOST_CELLS = 300_000  # the latest so many are searched for facts that come back
_MOST_CUES, _MOST_FRAMES = 200, 500  # the cues that are tried, on a sample of so many frames
_LEAST_RETURNS = 5  # of a fact that was out of sight
_LEAST_GAP = 2  # frames; a single one may be a miss
_MOSTLY = 0.7  # of the listings that the cues must cover, and of the facts that must come back
_SELDOM = 0.25  # of the rate at which a fact comes back: that at which a false one may turn true


class Cue(NamedTuple):
    """An object has this cue while a true fact of `predicate` names it in `place`.

    If there is a `further` cue, the fact's object in the place `link` must have that one.
    """

    predicate: str
    place: int
    link: int = 0
    further: Cue | None = None


class SightRule(NamedTuple):
    """A predicate is read only while its object in `place` has one of the `cues`."""

    place: int
    cues: tuple[Cue, ...]


def describe_sight_rule(predicate: str, rule: SightRule, vocabulary: Vocabulary) -> str:
    """Returns, for example, "(in ?any ?x) is read only while (open ?x)"."""

    def format_fact(name: str, terms: Mapping[int, str]) -> str:
        signature = vocabulary.predicates[name]
        places = range(len(signature.parameters))
        return format_atom((signature.name, *(terms.get(place, "?any") for place in places)))

    def describe_cue(cue: Cue) -> str:
        if not cue.further:
            return format_fact(cue.predicate, {cue.place: "?x"})
        link = format_fact(cue.predicate, {cue.place: "?x", cue.link: "?y"})
        return f"{link} and {format_fact(cue.further.predicate, {cue.further.place: '?y'})}"

    cues = ", or ".join(map(describe_cue, rule.cues))
    return f"{format_fact(predicate, {rule.place: '?x'})} is read only while {cues}"


def find_sight_rules(table: Table) -> dict[str, SightRule]:
    """Returns a rule of sight for each predicate that is reported false when out of sight."""
    cells = np.cumsum((table.widths * np.diff(table.grid.frame_starts))[::-1])[::-1]
    first_block = min(int((cells > _MOST_CELLS).sum()), len(cells) - 1)
    facts, rules = _ListedFacts(table, first_block), {}
    is_changing = table.counts.sum(axis=0)[:, :UNKNOWN].all(axis=1)
    suspects = [
        name
        for name in itertools.compress(
            table.predicates, table.grid.closed.any(axis=0) & is_changing
        )
        if len(table.fillers[name])
        and facts.count_returns(name, SightRule(0, ()))[TRUE, TRUE] >= _LEAST_RETURNS
    ]
    frames = len(table.frames) - table.grid.frame_starts[first_block]
    sample = _ListedFacts(table, first_block, stride=1 + frames // _MOST_FRAMES)
    cues = [*itertools.islice(sample.list_cues(), _MOST_CUES)] if suspects else []
    for name in suspects:
        most = _LEAST_RETURNS - 1
        for place in range(len(table.fillers[name])):
            rule = SightRule(place, _choose_cues(sample, Cue(name, place), cues))
            counts = facts.count_returns(name, rule) if rule.cues else np.zeros((2, 2), np.int64)
            if_false, if_true = counts[:, TRUE] / counts.sum(axis=1).clip(1)
            is_remembered = if_true > _MOSTLY and if_false < _SELDOM * if_true
            if (
                is_remembered
                and counts[TRUE, TRUE] > most
                and counts[FALSE, FALSE] >= _LEAST_RETURNS
            ):
                rules[name], most = rule, counts[TRUE, TRUE]
    return rules


def mark_unseen_as_unknown(table: Table, rules: Mapping[str, SightRule]) -> Table:
    """Returns a table in which no fluent is read false while it is out of sight."""
    if not rules:
        return table
    facts, readings = _ListedFacts(table, 0), table.grid.readings.copy()
    for name, rule in rules.items():
        for frames, fluents, block in facts.iter_readings(name, readings):
            block[(block == FALSE) & ~facts.flag_in_sight(rule, frames, fluents)] = UNKNOWN
    return replace(table, grid=table.grid._replace(readings=readings))


class _ListedFacts:
    """The facts that the frames list as true, from one block onward, in every `stride`th frame.

    An object at a frame is written as one *code*, the frame times the number of objects plus the
    object.
    """

    def __init__(self, table: Table, first_block: int, stride: int = 1) -> None:
        self.table, self._first_block, self._stride = table, first_block, stride
        self._codes: dict[Cue, Integers] = {}
        self._facts: dict[str, tuple[Integers, Integers]] = {}

    def iter_readings(
        self, predicate: str, cells: np.ndarray
    ) -> Iterator[tuple[Integers, Integers, np.ndarray]]:
        """Yields each block's frames, the predicate's fluents, and a view of their `cells`."""
        number = self.table.predicates.index(predicate)
        blocks = zip(self.table.iter_blocks(cells), self.table.grid.segments, strict=True)
        for (frames, _, view), segments in itertools.islice(blocks, self._first_block, None):
            start, stop = segments[number : number + 2]
            own = view[:: self._stride, start - segments[0] : stop - segments[0]]
            yield np.arange(frames.start, frames.stop, self._stride), np.arange(start, stop), own

    def list_facts(self, predicate: str) -> tuple[Integers, Integers]:
        """Returns the frame and the fluent of each reading of true."""
        if predicate not in self._facts:
            found = [
                np.stack([frames[rows], fluents[columns]])
                for frames, fluents, block in self.iter_readings(
                    predicate, self.table.grid.readings
                )
                for rows, columns in [np.nonzero(block == TRUE)]
            ]
            self._facts[predicate] = (*np.hstack(found),)
        return self._facts[predicate]

    def find_codes(self, cue: Cue) -> Integers:
        """Returns the sorted codes of the objects that have the cue."""
        if cue not in self._codes:
            frames, fluents = self.list_facts(cue.predicate)
            codes = frames[:, None] * len(self.table.hashes) + self.table.places[fluents]
            if cue.further:
                codes = codes[np.isin(codes[:, cue.link], self.find_codes(cue.further))]
            self._codes[cue] = np.unique(codes[:, cue.place])
        return self._codes[cue]

    def list_cues(self) -> Iterator[Cue]:
        """Yields the cues of the facts that change, and then those that a map links to them."""
        arities = {name: len(places) for name, places in self.table.fillers.items()}
        falses, trues = self.table.counts.sum(axis=0)[:, :UNKNOWN].T
        maps = [*itertools.compress(self.table.predicates, falses < (1 - _MOSTLY) * trues)]
        changing = (name for name in arities if name not in maps)
        direct = [Cue(name, place) for name in changing for place in range(arities[name])]
        yield from direct
        for name, further in itertools.product(maps, direct):
            for place, link in itertools.permutations(range(arities[name]), 2):
                linkable = self.table.fillers[name][link]
                if linkable @ self.table.fillers[further.predicate][further.place]:
                    yield Cue(name, place, link, further)

    def flag_in_sight(self, rule: SightRule, frames: Integers, fluents: Integers) -> Flags:
        """Returns, by frame and fluent, whether the rule lets the fluent be seen."""
        count, seen = len(self.table.hashes), np.zeros((len(frames), len(fluents)), bool)
        for codes in map(self.find_codes, rule.cues):
            own = codes[slice(*codes.searchsorted([frames[0] * count, (frames[-1] + 1) * count]))]
            seen |= np.isin(frames[:, None] * count + self.table.places[fluents, rule.place], own)
        return seen

    def count_returns(self, predicate: str, rule: SightRule) -> Integers:
        """Counts the stretches in which a fluent was out of sight, by its value before and after.

        One that ends at an attempt which names all of the fluent's objects is not counted, since a
        plain effect could have made the fluent true again.
        """
        table, counts = self.table, np.zeros(4, np.int64)
        for frames, fluents, block in self.iter_readings(predicate, table.grid.readings):
            listed, times = block == TRUE, np.arange(len(frames), dtype=np.int32)[:, None]
            seen = listed | self.flag_in_sight(rule, frames, fluents)
            last_seen = np.maximum.accumulate(np.where(seen, times, -1))[:-1]
            was_false = block[:-1] == FALSE
            is_back = (
                seen[1:] & was_false & (last_seen >= 0) & (last_seen <= times[:-1] - _LEAST_GAP)
            )
            rows, columns = np.nonzero(is_back)
            objects, named = table.places[fluents[columns]], table.arguments[frames[rows + 1]]
            is_named = (objects[:, :, None] == named[:, None]).any(axis=2) | (objects == NO_OBJECT)
            pairs = 2 * listed[last_seen[rows, columns], columns] + listed[rows + 1, columns]
            counts += np.bincount(pairs[~is_named.all(axis=1)], minlength=4)
        return counts.reshape(2, 2)


def _choose_cues(facts: _ListedFacts, target: Cue, cues: Sequence[Cue]) -> tuple[Cue, ...]:
    """Returns cues of which an object has one whenever it has the `target` cue, or else none.

    They are chosen greedily. A cue is left out if the target holds far less often with it than with
    those before it, as it then says little of what is in sight.
    """
    table, listed = facts.table, facts.find_codes(target)
    fits = table.fillers[target.predicate][target.place]
    options = {
        cue: codes[fits[codes % len(table.hashes)]]
        for cue in cues
        if target.predicate not in (cue.predicate, (cue.further or cue).predicate)
        for codes in [facts.find_codes(cue)]
    }
    chosen: list[Cue] = []
    covered, best_precision = 0, 0.0
    while options := {cue: codes for cue, codes in options.items() if len(codes)}:
        hits = {cue: np.isin(codes, listed, True).sum() for cue, codes in options.items()}
        best = max(options, key=lambda cue: hits[cue] ** 2 / len(options[cue]))
        precision = hits[best] / len(options[best])
        if hits[best] < _LEAST_RETURNS or precision < _SELDOM * best_precision:
            break
        chosen.append(best)
        covered, best_precision = covered + hits[best], max(best_precision, precision)
        options = {cue: np.setdiff1d(each, options[best], True) for cue, each in options.items()}
    return (*chosen,) if covered > _MOSTLY * len(listed) else ()
