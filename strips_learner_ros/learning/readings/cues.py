"""Finds the facts that tell whether an object is in sight, which are called its *cues*.

A *rule of sight* says that a predicate is read only while the object in one of its places has one
of some cues:

    (in ?block ?box)  only while  (open ?box)
    (lit ?lamp)       only while  (hangs ?lamp ?room) and (robot-at ?room)

The cues are chosen to cover the frames that list the predicate, and few others. A *frame* is one
time step of the log: a state, and the attempt that led to it. sight.py decides which rules to keep.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...model.fluents import format_atom
from ...model.steps import FALSE, TRUE, UNKNOWN, Flags, Integers
from ...model.vocabulary import Vocabulary
from .table import Table

_LEAST_HITS = 5  # listings that a cue must cover
_MOSTLY = 0.7  # of all listings: those that the cues must cover together
_SELDOM = 0.25  # of the best cue's precision: the least that a further one may have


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


class ListedFacts:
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
        changing = (name for name in arities if name not in maps or self._stays_false(name))
        direct = [Cue(name, place) for name in changing for place in range(arities[name])]
        yield from direct
        for name, further in itertools.product(maps, direct):
            for place, link in itertools.permutations(range(arities[name]), 2):
                linkable = self.table.fillers[name][link]
                if linkable @ self.table.fillers[further.predicate][further.place]:
                    yield Cue(name, place, link, further)

    def _stays_false(self, predicate: str) -> bool:
        """Tells whether a fluent that is read false mostly is so in the next frame too.

        A fact that is seldom false, such as an open lid, then differs from one that is only missed.
        """
        views = ListedFacts(self.table, self._first_block).iter_readings(
            predicate, self.table.grid.readings
        )
        later = np.concatenate([view[1:][view[:-1] == FALSE] for _, _, view in views])
        return bool((later == FALSE).sum() > max(_MOSTLY * len(later), _LEAST_HITS))

    def flag_in_sight(self, rule: SightRule, frames: Integers, fluents: Integers) -> Flags:
        """Returns, by frame and fluent, whether the rule lets the fluent be seen."""
        count, seen = len(self.table.hashes), np.zeros((len(frames), len(fluents)), bool)
        for codes in map(self.find_codes, rule.cues):
            own = codes[slice(*codes.searchsorted([frames[0] * count, (frames[-1] + 1) * count]))]
            seen |= np.isin(frames[:, None] * count + self.table.places[fluents, rule.place], own)
        return seen


def choose_cues(facts: ListedFacts, target: Cue, cues: Sequence[Cue]) -> tuple[Cue, ...]:
    """Returns cues of which an object has one whenever it has the `target` cue, or else none.

    They are chosen greedily. Once they cover most listings, a cue is left out if the target holds
    far less often with it than with those before it, as it then says little of what is in sight.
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
        is_needless = covered > _MOSTLY * len(listed) and precision < _SELDOM * best_precision
        if hits[best] < _LEAST_HITS or is_needless:
            break
        chosen.append(best)
        covered, best_precision = covered + hits[best], max(best_precision, precision)
        options = {cue: np.setdiff1d(each, options[best], True) for cue, each in options.items()}
    return (*chosen,) if covered > _MOSTLY * len(listed) else ()
