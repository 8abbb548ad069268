"""Completes the groups of the invariants, so that the filter can tell where an unseen thing is.

The filter follows the fluents that states have listed. But an item that no state has shown must
still be somewhere, and each place that is found empty makes the others likelier. So for an
invariant whose groups nearly always have a true member, it follows all of their members.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Mapping

from ...model.fluents import Atom
from ...model.vocabulary import ROOT_TYPE, Term, Vocabulary

_MOST_ATOMS = 2000  # of one predicate; with more, only the listed ones are followed


def list_possible_atoms(
    predicates: Iterable[str],
    listed: Collection[Atom],
    commanded: Mapping[str, Term],
    vocabulary: Vocabulary,
) -> Iterator[Atom]:
    """Yields the atoms of these predicates over all the objects that surely fit their places.

    An object fits a place that it fills in a `listed` atom. Where there are types, it also fits if
    its other places, or the parameter for which it was `commanded`, demand the place's type.
    """
    fillers: dict[tuple[str, int], dict[str, None]] = {}  # ordered sets
    for name, *objects in listed:
        for place, each in enumerate(objects):
            fillers.setdefault((name, place), {})[each] = None
    typed = [
        (vocabulary.predicates[n].parameters[place], own) for (n, place), own in fillers.items()
    ]
    typed += [(slot, {name: None}) for name, slot in commanded.items()]
    for name in predicates:
        places = []
        for place, slot in enumerate(vocabulary.predicates[name].parameters):
            fitting = dict(fillers.get((name, place), {}))
            if vocabulary.parents and slot.types != (ROOT_TYPE,):
                for other, own in typed:
                    if vocabulary.fits(other, slot):
                        fitting |= own
            places.append(fitting)
        if math.prod(map(len, places)) <= _MOST_ATOMS:
            yield from ((name, *objects) for objects in itertools.product(*places))
