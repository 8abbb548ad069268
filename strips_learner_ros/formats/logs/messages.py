"""Converts between events and the two input messages, be they rclpy's or those of rosbags."""

from __future__ import annotations

from typing import Any

from ...model.events import NANOSECONDS, Attempt, Event, ReceivedState, State

STATE_TYPE = "strips_learner_ros/msg/SymbolicState"
ACTION_TYPE = "strips_learner_ros/msg/ExecutedAction"
STATE_TOPIC, ACTION_TOPIC = "symbolic_state", "executed_action"

# For bags that hold no definitions, on machines without ROS. A test compares them with msg/.
_SHARED_FIELDS = "string source\nuint32 episode\nuint64 sequence\n"
DEFINITIONS = {
    STATE_TYPE: (
        "std_msgs/Header header\nstring[] true_fluents\nstring[] false_fluents\n"
        "bool closed_world\n" + _SHARED_FIELDS
    ),
    ACTION_TYPE: (
        "uint8 UNKNOWN=0\nuint8 SUCCEEDED=1\nuint8 FAILED=2\nstd_msgs/Header header\n"
        "builtin_interfaces/Time start\nstring name\nstring[] arguments\nuint8 outcome\n"
        + _SHARED_FIELDS
    ),
}


def message_to_event(message: Any, arrival: int = 0) -> Event:
    """Converts a `SymbolicState` or an `ExecutedAction`. `arrival` stands in for a zero stamp."""
    shared = {
        "stamp": _to_nanoseconds(message.header.stamp) or arrival,
        "source": message.source,
        "episode": message.episode,
        "sequence": message.sequence,
    }
    if hasattr(message, "closed_world"):
        fluents = message.true_fluents, message.false_fluents
        return ReceivedState(*fluents, message.closed_world, **shared)
    start = _to_nanoseconds(message.start)
    return Attempt(message.name, message.arguments, message.outcome, start=start, **shared)


def event_to_fields(event: Event, header_type: Any, time_type: Any) -> dict[str, Any]:
    """Returns the keyword arguments of the event's message, given the library's two classes."""

    def make_time(nanoseconds: int) -> Any:
        return time_type(sec=nanoseconds // NANOSECONDS, nanosec=nanoseconds % NANOSECONDS)

    shared = {
        "header": header_type(stamp=make_time(event.stamp), frame_id=""),
        "source": event.source,
        "episode": event.episode,
        "sequence": event.sequence,
    }
    if isinstance(event, State):
        return shared | {
            "true_fluents": list(event.true_fluents),
            "false_fluents": list(event.false_fluents),
            "closed_world": event.closed_world,
        }
    return shared | {
        "start": make_time(event.start),
        "name": event.name,
        "arguments": list(event.arguments),
        "outcome": int(event.outcome),
    }


def _to_nanoseconds(time: Any) -> int:
    return int(time.sec * NANOSECONDS + time.nanosec)
