"""Plan with the learned domain, check each step, and reach a goal in a simulated world.

    python planner_node.py TRUE_DOMAIN PROBLEM [COMMANDS] [--ros-args ...]

It needs the `planner` extra. Only the simulated world reads the true domain; on a robot, replace
`SimulatedRobot` with your own. COMMANDS is the vocabulary of a robot that is told fewer arguments.
"""

import sys
from pathlib import Path

import rclpy
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.utilities import remove_ros_args
from std_msgs.msg import String
from unified_planning.io import PDDLReader
from unified_planning.shortcuts import OneshotPlanner, SequentialSimulator, get_environment

from strips_learner_ros import command_of
from strips_learner_ros.msg import SymbolicState
from strips_learner_ros.srv import PredictEffects

Step = tuple[str, list[str]]
LEAST_PROBABILITY = 0.5


class SimulatedRobot:
    def __init__(self, domain: str, problem: str, commands: str = "") -> None:
        self._commands = PDDLReader().parse_problem_string(commands or domain)
        self._problem = PDDLReader().parse_problem_string(domain, problem)
        self._simulator = SequentialSimulator(self._problem)
        self._state = self._simulator.get_initial_state()

    def true_fluents(self) -> list[str]:
        fluents = self._problem.initial_values
        true = (each for each in fluents if self._state.get_value(each).is_true())
        return [" ".join([each.fluent().name, *map(str, each.args)]) for each in true]

    def execute(self, name: str, arguments: tuple[str, ...]) -> bool:
        told = [each.name for each in self._commands.action(name).parameters]
        for action, objects in self._simulator.get_applicable_actions(self._state):
            named = {p.name: str(o) for p, o in zip(action.parameters, objects, strict=True)}
            if action.name.partition("--")[0] == name and [named[p] for p in told] == [*arguments]:
                self._state = self._simulator.apply(self._state, action, objects)
                return True
        return False

    def at_goal(self) -> bool:
        return self._simulator.is_goal(self._state)


class Planner(Node):
    def __init__(self, robot: SimulatedRobot, problem: str) -> None:
        super().__init__("planner")
        self._robot, self._problem = robot, problem
        self._domains: list[String] = []
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.create_subscription(String, "learned_domain", self._domains.append, latched)
        self._predict = self.create_client(PredictEffects, "predict_effects")

    def reach_goal(self) -> None:
        """Where there is no plan, or a step is refused or fails, wait for a better domain."""
        while not self._robot.at_goal():
            rclpy.spin_once(self, timeout_sec=5.0)
            if not self._domains:
                continue
            domain = self._domains[-1].data
            for name, arguments in self._plan(domain):
                command = command_of(domain, name, arguments)
                worked = self._is_likely(name, arguments) and self._robot.execute(*command)
                self.get_logger().info(
                    f"{name} {' '.join(arguments)}: {'done' if worked else 'no'}"
                )
                if not worked:
                    break
        self.get_logger().info("goal reached")

    def _plan(self, domain: str) -> list[Step]:
        problem = PDDLReader().parse_problem_string(domain, self._problem)
        now = set(self._robot.true_fluents())
        for fluent in list(problem.initial_values):
            text = " ".join([fluent.fluent().name, *map(str, fluent.args)])
            problem.set_initial_value(fluent, text in now)
        with OneshotPlanner(name="fast-downward") as planner:
            plan = planner.solve(problem, timeout=20).plan
        steps = plan.actions if plan else []
        return [(step.action.name, list(map(str, step.actual_parameters))) for step in steps]

    def _is_likely(self, name: str, arguments: list[str]) -> bool:
        state = SymbolicState(true_fluents=self._robot.true_fluents(), closed_world=True)
        self._predict.wait_for_service()
        future = self._predict.call_async(
            PredictEffects.Request(action=name, arguments=arguments, state=state)
        )
        rclpy.spin_until_future_complete(self, future)
        answer = future.result()
        return answer.applicable and answer.probability >= LEAST_PROBABILITY


if __name__ == "__main__":
    get_environment().credits_stream = None
    texts = [Path(name).read_text() for name in remove_ros_args(sys.argv)[1:]]
    rclpy.init()
    Planner(SimulatedRobot(*texts), texts[1]).reach_goal()
