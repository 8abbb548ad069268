"""Finds the doubtful parts of a model, and says what further data would settle them."""

from __future__ import annotations

from ..formats.pddl.literals import format_condition
from ..learning.experience.intake import Counts
from ..learning.results import CONFIDENT, Model
from ..model.operators import Literal

_FEW_SUCCESSES = 4.5  # counts of successes are expectations, so this is what rounds to under five
_RARELY_SEEN = 0.05  # as a share of a predicate's fluents in a state


def is_doubtful(literal: Literal) -> bool:
    """Tells whether the literal has low confidence, or the support of only a few successes."""
    return literal.confidence < CONFIDENT or literal.support < _FEW_SUCCESSES


def describe_missing_data(model: Model, counts: Counts) -> list[str]:
    """Returns a sentence for each action, predicate or loss of messages that needs more data."""
    vocabulary, found = model.domain.vocabulary, []
    for action in model.actions.values():
        operator = action.operator
        name, attempts = operator.signature.name, round(operator.successes + operator.failures)
        untested = [each for each in operator.preconditions if action.is_untested(each)]
        if not attempts:
            found.append(f"{name} was never attempted.")
        elif not operator.effects:
            found.append(f"{name} is barred after {attempts} attempt(s): {action.why_barred}.")
        elif operator.successes < _FEW_SUCCESSES:
            found.append(f"{name} worked only {operator.successes:.0f} time(s).")
        elif operator.failures < 0.5:
            found.append(f"{name} never failed, so none of its preconditions is tested.")
        elif untested:
            literals = ", ".join(format_condition(vocabulary, each) for each in untested)
            found.append(f"{name} needs attempts that lack only one of: {literals}.")
    for key, predicate in vocabulary.predicates.items() if model.sensing else ():
        if key not in model.sensing or model.sensing[key].seen < _RARELY_SEEN:
            found.append(
                f"{predicate.name} is seldom or never seen beside an action that could use it."
            )
    if counts.attempts - counts.transitions - counts.ignored > 0:
        found.append("Some attempts have no state right before them, or none right after.")
    if counts.lost or counts.rejected:
        found.append(f"{counts.lost} message(s) were lost, and {counts.rejected} rejected.")
    return found
