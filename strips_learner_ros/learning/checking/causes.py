"""Reports what is wrong with the log itself, whatever the domain."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Set

import numpy as np

from ..inference.rates import RARE
from ..inference.smoother import Smoother
from ..results import Perception
from .measurements import Measurement
from .misfits import Misfit
from .tolerance import LEAST
from .wording import Wording, join_words


def report_poor_sensors(
    smoother: Smoother, perception: Perception, measured: Set[str], say: Wording
) -> Iterator[Misfit]:
    """Yields a misfit for each predicate that is read no better than by chance.

    The sensor is blamed only if it also misreads other predicates. The `measured` ones are left
    out, since their fault is that they have a number for an object. So are the derived ones.
    """
    by_chance = perception.by_chance - smoother.types.vocabulary.derived.keys()
    others = smoother.counts.readings[~np.isin(smoother.table.predicates, [*by_chance]), :2]
    wrong, read = others.sum(axis=(0, 1))
    noisy = wrong > LEAST + RARE * read
    for name in sorted(by_chance - measured):
        text = "differs from state to state in a way that no rule explains"
        if noisy:
            text = "is read little better than by chance, so its preconditions and effects may be "
            text += "wrong or missing; mend that sensor"
        if name in perception.closed:
            text += "; if it is listed only when it matters, leave it out of closed_predicates"
        yield Misfit(f"{say.name_predicate(name)} {text}", [])


def report_numbers_as_objects(
    in_states: Iterable[Measurement], in_commands: Iterable[Measurement], say: Wording
) -> Iterator[str]:
    """Yields a sentence for each predicate and command that has a measurement for an argument."""
    for each in in_states:
        yield (
            f"{_describe_arguments(each, say.name_predicate(each.name))} a number that seldom "
            f"repeats, as in {say.name_fluent(each.example)}; leave out scores and coordinates, "
            "and list what is true of named objects"
        )
    for each in in_commands:
        yield (
            f"{_describe_arguments(each, say.name_action(each.name))} a number that no state "
            f"names, as in {say.name_command(each.example)}; give the name of the place or "
            "object, as the states do"
        )


def _describe_arguments(measurement: Measurement, name: str) -> str:
    places = join_words(map(str, measurement.places))
    if measurement.places[1:]:
        return f"arguments {places} of {name} are each"
    return f"argument {places} of {name} is"
