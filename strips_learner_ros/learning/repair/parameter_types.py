"""Finds the parameters whose declared type leaves out objects with which the action worked."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...model.edits import TYPE, Edit
from ...model.operators import Operator
from ...model.vocabulary import Term, Vocabulary
from ..checking.tolerance import LEAST
from ..inference.smoother import Smoother
from .candidates import list_reorderings


def find_type_edit(smoother: Smoother, operator: Operator, vocabulary: Vocabulary) -> Edit | None:
    """Returns the edit after which a command's only operator takes the objects of its successes.

    That is another order of its parameters if one will do, and else a wider type for one of them.
    """
    findings, frames = smoother.findings, smoother.table.attempts[operator.command_key]
    worked = frames[findings.changed[frames] + findings.flips[frames] > 0.5]
    arguments = smoother.table.arguments[worked, : operator.arity].T

    def list_misfits(parameters: tuple[Term, ...]) -> Iterator[tuple[int, list[int]]]:
        """Yields each place that has enough objects of other types, with those objects."""
        for place, (term, objects) in enumerate(zip(parameters, arguments, strict=False)):
            strays = objects[~smoother.types.find_possible(term.types)[objects]]
            if len(strays) >= LEAST:
                yield place, strays.tolist()

    parameters = operator.signature.parameters
    for place, strays in list_misfits(parameters):
        for edit in list_reorderings(operator):
            if not any(list_misfits(edit.parameters)):
                return replace(edit, mended=len(strays))
        names = (smoother.table.names[number] for number in np.unique(strays).tolist())
        kinds = [*parameters[place].types, *(e for n in names for e in smoother.types.get_types(n))]
        wider = Term(parameters[place].name, (vocabulary.find_common_type(kinds),))
        edited = (*parameters[:place], wider, *parameters[place + 1 :])
        return Edit(operator, TYPE, parameters=edited, mended=len(strays))
    return None


def is_well_typed(operator: Operator, vocabulary: Vocabulary) -> bool:
    """Tells whether each parameter fits every place that the operator's plain literals give it."""
    terms = {each.name: each for each in operator.signature.parameters}
    return all(
        vocabulary.fits(terms[name], slot)
        for literal in operator.literals
        if literal.is_simple and (predicate := vocabulary.predicates.get(literal.atom[0]))
        for name, slot in zip(literal.atom[1:], predicate.parameters, strict=True)
        if name in terms
    )
