"""Makes a `Model` of a written domain, so that a node can publish it and predict with it."""

from __future__ import annotations

from dataclasses import replace

from ...formats.pddl.written import WrittenDomain
from ...model.operators import Domain
from ...model.vocabulary import Vocabulary
from ..results import ActionModel, Model
from .commands import match_commands
from .review import Review

_EVEN = 0.5  # how often a precondition is taken to hold where its operator does not apply


def domain_to_model(written: WrittenDomain, logged: Vocabulary) -> Model:
    """Returns the model of a written domain as it is, for a robot with the `logged` names."""
    return _build_model(match_commands(written.domain, logged.actions), written.text)


def _build_model(domain: Domain, pddl: str) -> Model:
    """Returns the model of a written domain with this text, with nothing known of the sensor."""
    actions = {
        # The person vouches for each precondition, so none counts as untested.
        key: ActionModel(
            each, met_otherwise=(_EVEN,) * len(each.preconditions), needs=each.preconditions
        )
        for key, each in domain.operators.items()
    }
    signatures = {key: each.signature for key, each in domain.operators.items()}
    return Model(
        replace(domain, vocabulary=replace(domain.vocabulary, actions=signatures)), pddl, actions
    )


def review_to_model(review: Review) -> Model:
    """Returns the model of the repaired domain, with what is known of it and of the sensor."""
    repair, found, operators = review.repair(), review.found, {}
    for key, each in found.edited.domain.operators.items():
        tried = repair.tally.failures.get(each.command_key)
        if tried and tried.total:
            reliability = (tried.explained + 1) / (tried.total + 1)
            each = replace(
                each, successes=tried.explained, failures=tried.unexplained, reliability=reliability
            )
        operators[key] = each
    return replace(
        _build_model(replace(found.original, operators=operators), repair.pddl),
        sensing=found.sensing,
        perception=found.perception,
        sole=found.smoother.types.name_sole_objects(),
        verdict=repair,
        edits=repair.edits,
    )
