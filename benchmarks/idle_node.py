"""The baseline for the learner node: it takes the same messages and requests, and does nothing."""

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from strips_learner_ros import msg, srv
from strips_learner_ros.ros.qos import make_stream_qos

if __name__ == "__main__":
    rclpy.init()
    node, counts = Node("idle"), {"states": 0, "actions": 0}

    def count_state(_: object) -> None:
        """Counts a state, without decoding it."""
        counts["states"] += 1

    def count_action(_: object) -> None:
        """Counts an action, without decoding it."""
        counts["actions"] += 1

    def report() -> None:
        """Publishes the counts as the learner's diagnostics do."""
        values = [KeyValue(key=key, value=str(count)) for key, count in counts.items()]
        name = node.get_fully_qualified_name().lstrip("/")
        array = DiagnosticArray(status=[DiagnosticStatus(name=name, values=values)])
        array.header.stamp = node.get_clock().now().to_msg()
        publisher.publish(array)

    for kind, topic, callback in (
        (msg.SymbolicState, "symbolic_state", count_state),
        (msg.ExecutedAction, "executed_action", count_action),
    ):
        node.create_subscription(
            kind, topic, callback, make_stream_qos(), raw=True
        )  # as the learner's
    node.create_service(srv.PredictEffects, "predict_effects", lambda _, response: response)
    publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
    node.create_timer(1.0, report)
    rclpy.spin(node)
