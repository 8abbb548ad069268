"""Joins a robot to the learner: explore, plan with the learned domain, act, and plan again.

Copy this file. Your robot needs `objects`, `sense` and `execute`, as in `robot.py`.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import rclpy
from planner import find_plan
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String
from std_srvs.srv import Trigger

from strips_learner_ros import command_of
from strips_learner_ros.msg import ExecutedAction, SymbolicState
from strips_learner_ros.srv import SuggestAction

EXPLORE, PLANS = 20, 8  # in each round, so many suggestions are followed, then so many plans
LOOKS = 7  # a plan starts from what most of these readings say


class Adapter(Node):
    def __init__(self, robot: Any) -> None:
        super().__init__("robot")
        self.robot, self.attempts, self.domain = robot, 0, ""
        self._states = self.create_publisher(SymbolicState, "symbolic_state", 1000)
        self._actions = self.create_publisher(ExecutedAction, "executed_action", 1000)
        self._suggest = self.create_client(SuggestAction, "suggest_action")
        self._relearn = self.create_client(Trigger, "relearn")
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.create_subscription(String, "learned_domain", self._take_domain, latched)

    def reach(self, goal: Mapping[str, bool], most_attempts: int) -> bool:
        """Whether it sees the goal hold. It begins no new round after `most_attempts`."""
        while not all(each.get_subscription_count() for each in (self._states, self._actions)):
            rclpy.spin_once(self, timeout_sec=0.1)
        self.publish_state()
        while self.attempts < most_attempts:
            for _ in range(EXPLORE):
                self.explore()
            for _ in range(PLANS):
                state = self._look()
                if all((fluent in state) == value for fluent, value in goal.items()):
                    return True
                if not (commands := self.plan(state, goal)):
                    break
                for command, arguments in commands:
                    if not self.attempt(command, arguments):
                        break
        return False

    def explore(self) -> None:
        objects = [f"{name} - {kind}" for name, kind in self.robot.objects.items()]
        request = SuggestAction.Request(use_current_state=True, objects=objects, count=1)
        while not (advice := self._call(self._suggest, request)).suggestions:
            self.get_logger().info(f"no suggestion: {advice.message}", throttle_duration_sec=5.0)
            rclpy.spin_once(self, timeout_sec=0.1)
        self.attempt(advice.suggestions[0].action, advice.suggestions[0].arguments)

    def plan(self, state: set[str], goal: Mapping[str, bool]) -> list[tuple[str, Sequence[str]]]:
        self._call(self._relearn, Trigger.Request())
        rclpy.spin_once(self, timeout_sec=0.05)  # for a domain that its answer overtook
        steps = find_plan(self.domain, self.robot.objects, state, goal) if self.domain else []
        return [command_of(self.domain, step) for step in steps]

    def attempt(self, command: str, arguments: Sequence[str]) -> bool:
        """Failures are published too: they show what a command needs."""
        worked = self.robot.execute(command, arguments)
        self.attempts += 1
        outcome = ExecutedAction.SUCCEEDED if worked else ExecutedAction.FAILED
        message = ExecutedAction(name=command, arguments=arguments, outcome=outcome)
        self._send(self._actions, message)
        self.publish_state()
        return worked

    def publish_state(self) -> None:
        self._send(self._states, SymbolicState(true_fluents=self.robot.sense(), closed_world=True))

    def _look(self) -> set[str]:
        votes = Counter(fluent for _ in range(LOOKS) for fluent in self.robot.sense())
        return {fluent for fluent, count in votes.items() if 2 * count > LOOKS}

    def _take_domain(self, message: String) -> None:
        self.domain = message.data

    def _send(self, publisher: Any, message: Any) -> None:
        message.header.stamp = self.get_clock().now().to_msg()
        publisher.publish(message)

    def _call(self, client: Any, request: Any) -> Any:
        while not client.service_is_ready():
            rclpy.spin_once(self, timeout_sec=0.1)
        future = client.call_async(request)
        rclpy.spin_until_future_complete(self, future)
        return future.result()
