"""What is wrong with the log itself, whatever the domain."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Set

import numpy as np

from ..inference.rates import RARE
from ..inference.smoother import Smoother
from ..results import Explained
from .measurements import Measurement
from .misfits import LEAST, Misfit, beyond
from .notes import SELDOM
from .wording import Wording, listed


def poorly_read(
    smoother: Smoother, by_chance: Set[str], measured: Set[str], say: Wording
) -> Iterator[Misfit]:
    """Where the other predicates are read exactly, the sensor is not known to be at fault. Nor is
    it for the `measured`, which have a number for an object."""
    others = smoother.counts.readings[~np.isin(smoother.table.predicates, [*by_chance]), :2]
    wrong, read = others.sum(axis=(0, 1))
    noisy = wrong > LEAST + RARE * read
    for name in map(say.predicate, sorted(by_chance - measured)):
        if noisy:
            text = "is read little better than by chance, so its preconditions and effects "
            yield Misfit(f"{name} {text}may be wrong or missing; mend that sensor", [])
        else:
            yield Misfit(f"{name} differs from state to state in a way that no rule explains", [])


def find_vanishing_predicates(changes: Mapping[str, Explained]) -> frozenset[str]:
    """The predicates that so often change unexplained that they may only be leaving the view."""
    return frozenset(beyond(changes, SELDOM, LEAST))


def numbers_as_objects(
    in_states: Iterable[Measurement], in_commands: Iterable[Measurement], say: Wording
) -> Iterator[str]:
    for each in in_states:
        yield (
            f"{_arguments(each, say.predicate(each.name))} a number that seldom repeats, as in "
            f"{say.fluent(each.example)}; leave out scores and coordinates, and list what is true "
            "of named objects"
        )
    for each in in_commands:
        yield (
            f"{_arguments(each, say.action(each.name))} a number that no state names, as in "
            f"{say.command(each.example)}; give the name of the place or object, as the states do"
        )


def _arguments(measurement: Measurement, name: str) -> str:
    places = listed(map(str, measurement.places))
    if measurement.places[1:]:
        return f"arguments {places} of {name} are each"
    return f"argument {places} of {name} is"
