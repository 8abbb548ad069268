"""What is doubtful in a model, and what data it lacks."""

from __future__ import annotations

from ..formats.pddl.literals import format_condition
from ..learning.experience.intake import Counts
from ..learning.results import ActionModel, Model
from ..model.fluents import EQUALS
from ..model.operators import Literal

FEW_SUCCESSES = 5
_CONFIDENT, _RARELY_SEEN = 0.9, 0.05


def is_doubtful(literal: Literal) -> bool:
    return literal.confidence < _CONFIDENT or literal.support < FEW_SUCCESSES - 0.5


def is_untested(action: ActionModel, precondition: Literal) -> bool:
    """Whether no failure shows it to be needed. It may merely come with the others."""
    needs = (each for each in action.needs if each.atom == precondition.atom)
    return precondition.atom[0] != EQUALS and not any(e.confidence >= _CONFIDENT for e in needs)


def missing_data(model: Model, counts: Counts) -> list[str]:
    vocabulary, found = model.domain.vocabulary, []
    for action in model.actions.values():
        operator = action.operator
        name, attempts = operator.signature.name, round(operator.successes + operator.failures)
        untested = [each for each in operator.preconditions if is_untested(action, each)]
        if not attempts:
            found.append(f"{name} was never attempted.")
        elif not operator.effects:
            found.append(f"{name} is barred after {attempts} attempt(s): {action.why_barred}.")
        elif operator.successes < FEW_SUCCESSES - 0.5:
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
