"""Converts between ROS messages and the core's plain data."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from builtin_interfaces.msg import Time
from rclpy.serialization import deserialize_message
from std_msgs.msg import Header

from .. import msg
from ..formats.logs.messages import event_to_fields, message_to_event
from ..formats.pddl.literals import format_condition, format_effect, format_type
from ..model.answers import Prediction, Suggestion
from ..model.events import Event, State
from ..model.fluents import format_atom
from ..model.operators import Domain, Literal
from ..model.vocabulary import Vocabulary


def deserialise_event(data: bytes, kind: Any) -> Event:
    """Converts a serialised `SymbolicState` or `ExecutedAction`, as `kind` says, to an event."""
    return message_to_event(deserialize_message(data, kind))


def event_to_message(event: Event) -> Any:
    """Converts a state to a `SymbolicState`, or an attempt to an `ExecutedAction`."""
    kind = msg.SymbolicState if isinstance(event, State) else msg.ExecutedAction
    return kind(**event_to_fields(event, Header, Time))


def read_requested_state(request: Any) -> State | None:
    """Returns the state that a request gives, or None if it asks for the learner's own estimate."""
    state = request.state
    if request.use_current_state:
        return None
    return State(state.true_fluents, state.false_fluents, state.closed_world)


def fill_prediction(response: Any, prediction: Prediction) -> None:
    """Copies a prediction into a `PredictEffects` response."""
    response.applicable, response.probability = prediction.applicable, prediction.probability
    response.added, response.deleted = list(prediction.added), list(prediction.deleted)
    response.unmet, response.unknown = list(prediction.unmet), list(prediction.unknown)
    response.message = prediction.remark


def suggestion_to_message(each: Suggestion) -> Any:
    """Converts a suggestion to its message."""
    return msg.Suggestion(
        action=each.action, arguments=list(each.arguments), score=each.score, reason=each.reason
    )


def domain_to_message(domain: Domain, version: int, stamp: Time) -> Any:
    """Converts a learned domain to `LearnedOperators`, with the names as the user typed them."""
    vocabulary = domain.vocabulary

    def convert_literal(each: Literal, format_whole: Callable[[Vocabulary, Literal], str]) -> Any:
        atom = format_atom(vocabulary.spell_atom(each.atom))
        return msg.LearnedLiteral(
            fluent=atom if each.is_simple else format_whole(vocabulary, each),
            positive=each.positive,
            support=float(each.support),
            confidence=each.confidence,
        )

    operators = [
        msg.LearnedOperator(
            name=each.signature.name,
            parameters=[vocabulary.spell("term", term.name) for term in each.signature.parameters],
            parameter_types=[format_type(vocabulary, term) for term in each.signature.parameters],
            preconditions=[convert_literal(own, format_condition) for own in each.preconditions],
            effects=[convert_literal(own, format_effect) for own in each.effects],
            successes=float(each.successes),
            failures=float(each.failures),
            reliability=each.reliability,
        )
        for each in domain.operators.values()
    ]
    return msg.LearnedOperators(header=Header(stamp=stamp), version=version, operators=operators)
