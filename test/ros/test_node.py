"""The learner as a process of its own, over real DDS."""

import os
import random
import resource
import signal
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pytest
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.srv import DescribeParameters, SetParameters
from rclpy.parameter import Parameter
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import String
from support.drafts import BLOCKS_DRAFT, is_true_domain
from support.files import ROOT
from support.worlds import BLOCKS_DOMAIN, learn, run

from strips_learner_ros import Attempt, Learner, State, msg, srv
from strips_learner_ros.formats.logs.bags import write_bag
from strips_learner_ros.ros.conversions import event_to_message
from strips_learner_ros.ros.qos import LATCHED

EVENTS = run(steps=300, seen=0.7, noise=0.05)
HOLDING_A = msg.SymbolicState(true_fluents=["holding a", "clear b"], closed_world=True)


def set_parameter(peer, name, value):
    request = SetParameters.Request(parameters=[Parameter(name, value=value).to_parameter_msg()])
    return peer.call(SetParameters, "strips_learner/set_parameters", request).results[0]


def change_state(peer, transition):
    request = ChangeState.Request(transition=Transition(id=transition))
    return peer.call(ChangeState, "strips_learner/change_state", request).success


def lifecycle_state(peer):
    return peer.call(GetState, "strips_learner/get_state", GetState.Request()).current_state.label


def test_it_publishes_what_learn_gives_and_answers_questions(peer):
    learner = peer.start_learner(vocabulary=BLOCKS_DOMAIN, relearn_period=0, journl="j.db")
    assert "'journl'; the nearest known is 'journal'" in learner.log.read_text()
    assert lifecycle_state(peer) == "active"
    peer.send(EVENTS[1::2] + EVENTS[::2])  # one topic far ahead of the other
    assert peer.trigger("relearn").success
    assert peer.trigger("relearn").success
    peer.until(lambda: peer.operators)
    peer.await_values(transitions=300, rejected=0, lost=0, backlog=0, domain_version=1)
    assert peer.domains == [learn(EVENTS).pddl]
    assert float(peer.values["noise"]) == pytest.approx(0.05, abs=0.01)

    late = []
    peer.create_subscription(String, "learned_domain", late.append, LATCHED)
    assert peer.until(lambda: late)[0].data == peer.domains[0]
    stack = peer.operators[-1].operators[2]
    assert (stack.name, list(stack.parameters)) == ("stack", ["?top", "?below"])
    assert {each.fluent for each in stack.preconditions} == {"(holding ?top)", "(clear ?below)"}
    assert all(each.support > 20 and each.confidence > 0.9 for each in stack.effects)

    answer = peer.predict(action="stack", arguments=["a", "b"], state=HOLDING_A)
    assert (answer.ok, answer.applicable, answer.domain_version) == (True, True, 1)
    assert list(answer.deleted) == ["(clear b)", "(holding a)"]
    assert "(on a b)" in peer.predict(action="stack a b", state=HOLDING_A, model=1).added
    assert peer.predict(action="put-down a", use_current_state=True).ok
    refusal = peer.predict(action="stak a b")
    assert (refusal.ok, "the nearest known is 'stack'" in refusal.message) == (False, True)
    request = srv.SuggestAction.Request(use_current_state=True, actions=["stack"], count=3)
    advice = peer.call(srv.SuggestAction, "suggest_action", request)
    assert [each.action for each in advice.suggestions] == ["stack"] * 3
    assert peer.stop(learner) == 0
    assert "Traceback" not in learner.log.read_text()


def test_beside_a_curious_babbler(peer):
    peer.start_learner(vocabulary=BLOCKS_DOMAIN, relearn_period=0.2)
    assert peer.start("babble", steps=300, policy="curious", seen=0.7, noise=0.05).wait(120) == 0
    peer.await_values(transitions=300, lost=0)
    peer.await_domain(learn(EVENTS).pddl)


def test_a_bag_replayed_on_simulated_time(peer, tmp_path):
    write_bag(tmp_path / "bag", EVENTS, "mcap")
    peer.start_learner(use_sim_time="true", method="paper", relearn_period=0.2)
    assert peer.start("replay", bag=tmp_path / "bag", rate=100).wait(120) == 0
    peer.await_domain(learn(EVENTS, None, method="paper").pddl)
    assert peer.until(lambda: peer.operators)[-1].header.stamp.sec <= 61


@pytest.mark.parametrize("paused", ["true", "false"])
def test_zero_stamps_and_remapped_topics(peer, paused):
    peer.start_learner(
        "-r",
        "symbolic_state:=seen",
        vocabulary=BLOCKS_DOMAIN,
        use_sim_time=paused,
        relearn_period=0.2,
    )
    states = peer.create_publisher(msg.SymbolicState, "seen", 1000)
    actions = peer.create_publisher(msg.ExecutedAction, "executed_action", 1000)
    peer.until(lambda: states.get_subscription_count() and actions.get_subscription_count())
    for event in EVENTS:
        publisher = states if isinstance(event, State) else actions
        publisher.publish(event_to_message(replace(event, stamp=0)))
        time.sleep(0.003)  # so that they arrive in this order
    peer.await_values(actions=300, states=301)
    peer.await_domain(learn(EVENTS).pddl)


def test_malformed_input_is_counted_and_harms_nothing(peer):
    learner = peer.start_learner(vocabulary=BLOCKS_DOMAIN)
    rng, bad = random.Random(0), ["", "(on a", "(clear a b)", "(flying a)", "(ü a)", "x" * 999]
    events = []
    for event in EVENTS:
        events += [event, rng.choice([State([rng.choice(bad)]), Attempt(rng.choice(bad))])]
    peer.send(events)
    assert not any(peer.predict(action=text).ok for text in bad)
    assert not peer.predict(action="put-down a", model=9).ok
    assert peer.trigger("relearn").success
    peer.await_values(rejected=len(EVENTS) + len(bad) + 1, transitions=300, lost=0)
    assert peer.domains[-1] == learn(EVENTS).pddl
    assert 1 <= learner.log.read_text().count("rejected") < 20


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL], ids=["stopped", "killed"])
def test_after_a_restart_it_goes_on_where_it_was(peer, tmp_path, number):
    options = {"vocabulary": BLOCKS_DOMAIN, "journal": tmp_path / "j.db", "method": "paper"}
    learner = peer.start_learner(**options)
    peer.send(EVENTS[:301])
    if number == signal.SIGKILL:
        peer.until(lambda: journalled(options["journal"]) == 301)
    assert peer.stop(learner, number) == (0 if number == signal.SIGTERM else -number)
    # DDS takes 20 s to notice a killed subscriber. Until then, it would pass for the new one.
    peer.until(lambda: not peer.sender.has_listener())
    peer.start_learner(**options, relearn_period=0)
    peer.await_domain(learn(EVENTS[:301], method="paper").pddl)
    peer.await_values(transitions=150)
    peer.send(EVENTS[301:])
    peer.await_values(transitions=300, lost=0)
    peer.trigger("relearn")
    peer.await_domain(learn(EVENTS, method="paper").pddl)


def test_what_is_sent_while_it_starts_is_kept_and_each_new_domain_is_logged(peer):
    learner = peer.start("node", vocabulary=BLOCKS_DOMAIN, relearn_period=0)
    peer.send(EVENTS)  # as soon as it has subscribed, which is before it loads its kernels
    assert peer.trigger("relearn").success
    peer.await_values(transitions=300, lost=0)
    log = learner.log.read_text()
    assert "domain version 1, after 300 attempts:" in log
    assert "`stack` is learned: it has had" in log


def test_what_is_sent_while_the_node_is_down_is_not_lost(peer, tmp_path):
    events, journal = run(steps=60), tmp_path / "j.db"
    learner = peer.start_learner(journal=journal)
    peer.send(events[:40])
    peer.await_values(actions=20)
    peer.stop(learner)
    peer.start_learner(journal=journal)
    peer.send(events[60:80])
    peer.await_values(actions=30)
    assert peer.values["lost"] == "0"
    peer.send(events[90:])
    peer.await_values(lost=10)


def journalled(path):
    reader = Learner()
    reader.read(path)
    return reader.counts().states + reader.counts().attempts


def test_a_locked_journal_is_refused_and_a_reset_keeps_the_old_one(peer, tmp_path):
    peer.start_learner(journal=tmp_path / "j.db")
    second = peer.start("node", "-r", "__ns:=/elsewhere", journal=tmp_path / "j.db")
    assert second.wait(120) == 2
    assert "locked by another node" in second.log.read_text()
    peer.send(EVENTS)
    assert "j.1.db" in peer.trigger("reset").message
    peer.await_values(transitions=0)
    assert journalled(tmp_path / "j.1.db") == len(EVENTS)


def test_a_journal_that_cannot_grow_shows_and_learning_goes_on(peer, tmp_path):
    learner = peer.start_learner(vocabulary=BLOCKS_DOMAIN, journal=tmp_path / "j.db")
    resource.prlimit(learner.pid, resource.RLIMIT_FSIZE, (20_000, 20_000))
    peer.send(EVENTS)
    assert peer.await_status("cannot write").level == b"\x02"
    assert peer.trigger("relearn").success
    peer.await_domain(learn(EVENTS).pddl)
    assert peer.stop(learner) == 0


def children(process):
    def parent(stat):
        with suppress(OSError):
            return int(stat.read_text().rpartition(")")[2].split()[1])

    stats = Path("/proc").glob("[0-9]*/stat")
    return [int(stat.parent.name) for stat in stats if parent(stat) == process.pid]


def test_a_killed_worker_shows_and_is_replaced(peer):
    learner = peer.start_learner(vocabulary=BLOCKS_DOMAIN, relearn_period=0)
    peer.send(EVENTS[:101])
    assert peer.trigger("relearn").success
    (worker,) = children(learner)
    os.kill(worker, signal.SIGKILL)
    assert peer.await_status("the relearning process was killed").level == b"\x02"
    assert peer.predict(action="stack a b", state=HOLDING_A).domain_version == 1
    peer.send(EVENTS[101:])
    assert peer.trigger("relearn").success
    peer.await_domain(learn(EVENTS).pddl)
    assert learner.log.read_text().count("the relearning process was killed") == 1


def test_lifecycle_by_hand(peer):
    peer.start("node", autostart="false", vocabulary=BLOCKS_DOMAIN)
    assert lifecycle_state(peer) == "unconfigured"
    for _ in range(2):
        assert change_state(peer, Transition.TRANSITION_CONFIGURE)
        assert change_state(peer, Transition.TRANSITION_ACTIVATE)
        peer.send(EVENTS[:21])
        peer.statuses.clear()
        peer.await_values(transitions=10)
        assert change_state(peer, Transition.TRANSITION_DEACTIVATE)
        peer.until(lambda: not peer.sender.has_listener())
        assert change_state(peer, Transition.TRANSITION_CLEANUP)


def test_parameters(peer, tmp_path):
    text = (ROOT / "config" / "learner.yaml").read_text().replace("name: learned", "name: mine")
    (tmp_path / "c.yaml").write_text(text, "utf-16", newline="\r\n")
    peer.start_learner("--params-file", tmp_path / "c.yaml")
    peer.send(EVENTS)
    assert set_parameter(peer, "method", "paper").successful
    assert set_parameter(peer, "relearn_period", 1).successful
    peer.await_domain(learn(EVENTS, None, method="paper", domain_name="mine").pddl)
    assert "one of refined, paper" in set_parameter(peer, "method", "best").reason
    for name, value in ("window", 500), ("relearn_period", -1.0), ("relearn_period", "x"):
        assert not set_parameter(peer, name, value).successful
    request = DescribeParameters.Request(names=["k"])
    (k,) = peer.call(DescribeParameters, "strips_learner/describe_parameters", request).descriptors
    assert (k.read_only, k.integer_range[0].to_value, bool(k.description)) == (True, 10, True)


@pytest.mark.parametrize(
    ("parameter", "cause"),
    [
        ({"vocabulary": "/no/such"}, "/no/such: No such file"),
        ({"k": 99}, "parameter k"),
        ({"method": "x"}, "one of"),
    ],
)
def test_a_bad_parameter_stops_it_with_the_cause(peer, parameter, cause):
    learner = peer.start("node", **parameter)
    assert learner.wait(120) == 2
    assert cause in learner.log.read_text()
    assert "Traceback" not in learner.log.read_text()


def test_diagnostics_warn_of_loss_qos_and_a_silent_topic(peer):
    learner = peer.start_learner()
    peer.send(e for e in EVENTS[::2] if e.sequence % 10 != 5)
    peer.await_values(lost=30)
    assert peer.await_status("states arrive without actions").level == b"\x01"
    peer.create_publisher(msg.SymbolicState, "symbolic_state", qos_profile_sensor_data)
    peer.await_status("set the parameter qos_reliability to best_effort")
    assert "qos_reliability" in learner.log.read_text()


def test_an_initial_domain_is_published_at_once_and_repaired_beside_the_babbler(peer):
    learner = peer.start_learner(initial_domain=BLOCKS_DRAFT, relearn_period=0.5)
    peer.await_domain(BLOCKS_DRAFT.read_text())
    answer = peer.predict(action="stack a b", state=HOLDING_A)
    assert (answer.applicable, list(answer.deleted)) == (True, ["(holding a)"])
    peer.start("babble", world="blocks", policy="mixed", steps=400, noise=0.05, rate=400.0)
    peer.until(lambda: is_true_domain(peer.domains[-1]))
    assert "(clear b)" in peer.predict(action="stack a b", state=HOLDING_A).deleted
    assert "`pick-up` also needs `(arm-free)`" in learner.log.read_text()
