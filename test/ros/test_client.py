"""The client, against the real node."""

import itertools
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import pytest
import rclpy
from rcl_interfaces.srv import SetParameters
from rclpy.executors import MultiThreadedExecutor, SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from support.ros import Peer
from support.simulated import SimulatedRobot
from support.worlds import BLOCKS_DOMAIN, run

from strips_learner_ros import Client, InputError, Outcome, State, msg
from strips_learner_ros.formats.logs.messages import message_to_event

GOAL = ["(on a b)", "not on-table a"]
SOURCES = (f"robot{number}" for number in itertools.count())


@pytest.fixture(scope="module")
def taught(tmp_path_factory):
    """A peer whose learner has seen the blocks world through noise, and relearns only if asked."""
    peer = Peer(tmp_path_factory.mktemp("client"))
    peer.learner = peer.start_learner(vocabulary=BLOCKS_DOMAIN, relearn_period=0)
    peer.send(run(steps=300, noise=0.03))
    yield peer
    peer.close()


@pytest.fixture
def node(taught):
    own = rclpy.create_node("robot", namespace=taught.namespace)
    yield own
    own.destroy_node()


@pytest.fixture
def robot():
    return SimulatedRobot()


def connect(node, robot, **options):
    functions = {"sense": robot.sense, "execute": robot.execute}
    return Client(node, **(functions | options), source=next(SOURCES))


@contextmanager
def repeating(work):
    done = threading.Event()

    def repeat():
        while not done.wait(0.005):
            work()

    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def listen(peer):
    """Returns a list that collects the events on the two topics, while the peer spins."""
    events = []
    for kind, topic in (
        (msg.SymbolicState, "symbolic_state"),
        (msg.ExecutedAction, "executed_action"),
    ):
        peer.create_subscription(kind, topic, lambda m: events.append(message_to_event(m)), 100)
    return events


def test_events_are_stamped_and_numbered_also_when_the_skill_raises(peer):
    events, reports = listen(peer), iter([True, False, None, 0])
    client = Client(peer, lambda: ["lit a"], lambda *_: next(reports), source="r2")
    outcomes = [client.attempt("flip", ["A"]) for _ in range(3)]
    assert outcomes == [Outcome.SUCCEEDED, Outcome.FAILED, Outcome.UNKNOWN]
    with pytest.raises(InputError, match="execute must return"):
        client.attempt("flip a")
    with pytest.raises(StopIteration):
        client.attempt("flip a")
    client.begin_episode()
    client.observe(State(false_fluents=["lit a"]))
    peer.until(lambda: len(events) == 11)
    *old, last = events = sorted(events, key=lambda each: each.stamp)
    states, attempts = events[::2], events[1::2]
    assert [each.sequence for each in states] == [1, 2, 3, 4, 5, 6]
    assert [(e.sequence, e.outcome) for e in attempts] == [*enumerate([1, 2, 0, 0, 2], 1)]
    assert all(s.stamp < a.start < a.stamp for s, a in zip(states, attempts, strict=False))
    assert {(each.source, each.episode) for each in old} == {("r2", 0)}
    assert (states[0].closed_world, last.closed_world, last.episode > 0) == (True, False, True)


def test_stamps_follow_a_simulated_clock_that_no_executor_delivers(peer):
    events, clock = listen(peer), peer.create_publisher(Clock, "sim_clock", 1)
    arguments = ["--ros-args", "-r", "/clock:=sim_clock", "-p", "use_sim_time:=true"]
    node = rclpy.create_node("robot", namespace=peer.namespace, cli_args=arguments)

    def advance(seconds):
        for _ in range(10):
            clock.publish(Clock(clock=Time(seconds=seconds).to_msg()))
            time.sleep(0.02)

    client = Client(node, list, lambda *_: advance(9), patience=0.5)
    with pytest.raises(TimeoutError, match="no time has come on /clock"):
        client.observe()
    advance(5)
    client.attempt("wait")
    peer.until(lambda: len(events) == 3)
    before, attempt, after = sorted(events, key=lambda each: each.stamp)
    stamps = [before.stamp, attempt.start, attempt.stamp, after.stamp]
    assert stamps == [5 * 10**9, 5 * 10**9 + 1, 9 * 10**9, 9 * 10**9 + 1]
    node.destroy_node()


def test_what_is_missing_is_named(peer, robot, monkeypatch):
    client = connect(peer, robot, patience=0.1)
    with pytest.raises(TimeoutError, match=f"nothing subscribes to {peer.namespace}/symbolic"):
        client.attempt("pick-up", ["a"])
    with pytest.raises(TimeoutError, match=f"{peer.namespace}/get_problem is not offered"):
        client.reach(GOAL)
    result = connect(peer, robot).reach(GOAL, timeout=0.1)
    assert (result.status, "get_problem is not offered" in result.message) == ("out_of_time", True)
    monkeypatch.setitem(sys.modules, "up_fast_downward", None)
    with pytest.raises(ModuleNotFoundError, match="pip install up-fast-downward"):
        client.reach(GOAL)
    assert not robot.told


def test_importing_the_package_needs_neither_ros_nor_numba():
    program = """if True:
        import sys
        sys.modules["rclpy"] = sys.modules["numba"] = None
        import strips_learner_ros
        print("Client" in strips_learner_ros.__all__)
        from strips_learner_ros import Client"""
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (ended.stdout, "Client needs ROS 2" in ended.stderr) == ("False\n", True)


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda client: client.observe("(on a b)"), "list of strings"),
        (lambda client: client.observe({"on a b": False}), "list of strings"),
        (lambda client: client.observe(["(on a"]), "cannot read"),
        (lambda client: client.attempt("pick-up", "a"), "list of strings"),
        (lambda client: client.reach(GOAL, actions=[]), "actions is empty"),
        (lambda client: client.reach(GOAL, timeout=0), "timeout must be"),
        (lambda client: client.reach("on a z"), "unknown object 'z'"),
        (lambda client: client.reach("on a z", objects=["z"], actions=["fly"]), "action 'fly'"),
    ],
)
def test_bad_input_moves_nothing(taught, robot, call, complaint):
    with pytest.raises(InputError, match=complaint):
        call(connect(taught, robot))
    assert not robot.told


@pytest.mark.parametrize("in_callback", [False, True])
@pytest.mark.parametrize("kind", [SingleThreadedExecutor, MultiThreadedExecutor])
def test_a_goal_is_reached_beside_an_executor(node, robot, kind, in_callback):
    client, executor, results = connect(node, robot), kind(), []
    executor.add_node(node)

    def reach():
        timer.cancel()
        results.append(client.reach("holding b", explore=False, timeout=60))

    timer = node.create_timer(0.01 if in_callback else 1000, reach)
    with repeating(lambda: executor.spin_once(0.05)):
        if not in_callback:
            reach()
        deadline = time.monotonic() + 70
        while not results and time.monotonic() < deadline:
            time.sleep(0.02)
    executor.shutdown()
    assert [(each.status, each.attempts) for each in results] == [("reached", 1)]
    assert ("holding", "b") in robot.state


def test_remappings_are_followed_and_states_may_come_from_another_thread(taught, robot):
    names = ["symbolic_state", "executed_action", "get_problem", "predict_effects", "relearn"]
    rules = [word for name in names for word in ("-r", f"{name}:={taught.namespace}/{name}")]
    node = rclpy.create_node("robot", namespace="/elsewhere", cli_args=["--ros-args", *rules])
    client = connect(node, robot, sense=None)
    with repeating(lambda: client.observe(robot.sense())):
        assert client.reach("holding e", explore=False)
    assert ("holding", "e") in robot.state
    node.destroy_node()


def test_it_plans_again_after_a_slip_that_the_skill_does_not_report(node, robot):
    slips, plans = iter([True]), []
    client = connect(node, robot, execute=lambda *c: None if next(slips, 0) else robot.execute(*c))
    assert client.reach(GOAL, explore=False, on_plan=plans.append)
    assert len(plans) == 2
    assert robot.told == [(name, *arguments) for name, arguments in plans[1]]
    assert ("on", "a", "b") in robot.state


def test_a_goal_that_someone_has_undone_is_not_claimed(node, robot):
    client = connect(node, robot)
    assert client.reach("on b e")
    robot.state = robot.world.problem.initial
    assert not client.reach("on b e", max_attempts=0)
    assert client.reach("on b e", explore=False)
    assert ("on", "b", "e") in robot.state


@pytest.mark.parametrize("goal", [GOAL, "(exists (?b - block) (on a ?b))"])
def test_a_goal_that_a_few_wrong_readings_show_is_not_claimed(node, robot, goal):
    looks = itertools.count()
    tower = ["(arm-free)", "(on-table b)", "(on a b)", "(clear a)"]
    client = connect(node, robot, sense=lambda: tower if next(looks) < 3 else robot.sense())
    result = client.reach(goal, max_attempts=0)
    assert (result.status, "readings contradict" in result.message) == ("out_of_attempts", True)


def test_a_formula_is_reached_and_objects_keep_their_spelling(node):
    names = {"b": "Box/1"}
    robot = SimulatedRobot()

    def sense():
        return [" ".join(names.get(word, word) for word in fact) for fact in robot.state]

    def execute(name, arguments):
        return robot.execute(name, ["b" if each == "Box/1" else each for each in arguments])

    goal = ["(forall (?b - block) (not (on ?b a)))", "holding Box/1"]
    assert connect(node, robot, sense=sense, execute=execute).reach(goal, explore=False)
    assert ("holding", "b") in robot.state


def test_a_learner_that_hangs_is_not_waited_for_without_end(taught, robot):
    client = connect(taught, robot, patience=0.1)
    taught.learner.send_signal(signal.SIGSTOP)
    try:
        with pytest.raises(TimeoutError, match="relearn has not answered"):
            client.reach(GOAL)
    finally:
        taught.learner.send_signal(signal.SIGCONT)


def test_it_says_why_there_is_no_plan(node, robot):
    client = connect(node, robot)
    cycle = client.reach(["on a b", "on b a"], explore=False)
    assert (cycle.status, "proved" in cycle.message, bool(cycle)) == ("no_plan", True, False)
    client.begin_episode()
    robot.state = frozenset([("on-table", "a"), ("on-table", "b")])
    gap = client.reach("on a b", explore=False)
    assert (gap.status, "no chain of operators reaches (on a b)" in gap.message) == (
        "no_plan",
        True,
    )
    assert not robot.told


def test_a_durative_domain_is_planned_with(taught, node, robot):
    def set_durative(value):
        parameters = [Parameter("durative", value=value).to_parameter_msg()]
        request = SetParameters.Request(parameters=parameters)
        taught.call(SetParameters, "strips_learner/set_parameters", request)

    set_durative(True)
    result = connect(node, robot).reach(GOAL, explore=False)
    set_durative(False)
    assert (result.status, ":durative-action" in result.domain) == ("reached", True)
    assert ("on", "a", "b") in robot.state


def test_exploring_keeps_to_its_limits_and_uses_an_object_that_no_state_lists(node, robot):
    limits = {"actions": ["pick-up"], "objects": ["Z - block"], "max_attempts": 3}
    result = connect(node, robot).reach("holding Z", **limits)
    assert (result.status, robot.told) == ("out_of_attempts", [("pick-up", "Z")] * 3)


def test_a_skill_that_keeps_failing_ends_it(node, robot):
    result = connect(node, robot, execute=lambda *_: False).reach("holding b", explore=False)
    assert (result.status, result.attempts) == ("stuck", 8)
    assert "(unstack b a) failed" in result.message


def test_a_second_caller_is_refused_and_a_skills_own_error_is_passed_on(node, robot):
    client = connect(node, robot, execute=lambda *_: client.attempt("pick-up a"))
    with pytest.raises(RuntimeError, match="one thing at a time"):
        client.reach("holding b")
