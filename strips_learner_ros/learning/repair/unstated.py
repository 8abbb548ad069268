"""Finds the facts that held at all of an action's successes, but are not among its preconditions.

If the robot never tried the action with only such a fact lacking, no failure calls for an edit. The
fact may be needed all the same, or the other preconditions may imply it. Only the person can tell.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...model.edits import PRECONDITION, list_literals
from ...model.fluents import EQUALS
from ...model.operators import Domain, Literal, Operator
from ..inference.certainty import FEW, SURELY
from ..inference.smoother import Smoother
from ..scoring.attempts import SAMPLE, Attempts
from ..scoring.columns import Columns
from .candidates import list_atoms
from .translation import translate


def find_unstated_conditions(
    smoother: Smoother, domain: Domain, operator: Operator
) -> Iterator[Literal]:
    """Yields such facts for a command's only operator, unless they nearly always hold."""
    attempts = Attempts.collect(smoother, operator.command_key)
    worked = np.flatnonzero(smoother.findings.changed[attempts.frames] > SURELY)[-SAMPLE:]
    if len(worked) < FEW:
        return
    own, predicates = translate(operator, smoother, domain.derived), smoother.table.predicates
    stated = {EQUALS, *(each.atom for each in list_literals(operator, PRECONDITION))}
    listed = list_atoms(operator, domain.vocabulary, own.terms, {*predicates} - domain.derived)
    atoms = {own.to_pattern(each): each for each in listed if stated.isdisjoint([each, each[0]])}
    if not atoms:
        return
    columns = Columns(attempts.select(worked), atoms)
    changed = {each.atom for _, effects in operator.outcomes for each in effects}
    for pattern, atom in atoms.items():
        # Later readings say nothing of the value before, if the action changes it.
        true = (columns.cells.before if atom in changed else columns.true)[
            :, columns.places[pattern]
        ]
        is_usual = smoother.rates.prevalence[predicates.index(atom[0])] > SURELY
        if true.mean() > SURELY and true.min() > 1 - SURELY and not is_usual:
            yield Literal(atom)
