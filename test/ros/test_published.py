"""The node keeps what it can of a robot's messages."""

from dataclasses import replace

from support.cafe import CAFE, CAFE_FOLDER
from support.worlds import BLOCKS_DOMAIN, learn, run

from strips_learner_ros import Attempt, Learner, State

EVENTS = run(steps=150)


def as_published(event):
    if isinstance(event, Attempt):
        return replace(event, name=f"{event.name}--1", arguments=[*event.arguments, "a"])
    extra = ["(= (charge r1) 99.5)", "(person-near a)"]
    return replace(event, true_fluents=[*event.true_fluents, *extra])


def test_numbers_unknown_predicates_and_plan_steps(peer, tmp_path):
    node = peer.start_learner(vocabulary=BLOCKS_DOMAIN, journal=tmp_path / "j.db")
    peer.send(map(as_published, EVENTS))
    assert peer.trigger("relearn").success
    peer.await_values(transitions=150, rejected=0)
    peer.await_domain(learn(EVENTS).pddl)
    peer.await_status("unknown predicate 'person-near'")
    assert peer.stop(node) == 0
    assert 1 <= node.log.read_text().count("person-near") < 12
    again = Learner(BLOCKS_DOMAIN)
    again.read(tmp_path / "j.db")
    assert again.relearn().pddl == peer.domains[-1]


def test_the_step_of_a_commands_only_rule(peer):
    peer.start_learner(relearn_period=0)
    peer.send(
        event
        for n, room in enumerate("abcbacabcacb", 1)
        for event in (
            Attempt("go", [room], stamp=2 * n),
            State([f"in {room}"], closed_world=True, stamp=2 * n + 1),
        )
    )
    assert peer.trigger("relearn").success
    assert len(peer.until(lambda: peer.operators)[-1].operators[0].parameters) == 2
    peer.send([Attempt("go a b"), Attempt("go a b c")])
    peer.await_values(actions=13, rejected=1)


def test_side_effects_and_luck_are_learned_as_offline(peer):
    events = run(CAFE, 400, noise=0.05, episode_length=100)
    peer.start_learner(vocabulary=CAFE_FOLDER / "domain.pddl", relearn_period=0)
    for part in (events[:301], events[301:]):  # an earlier relearn must leave no trace
        peer.send(part)
        assert peer.trigger("relearn").success
    offline = learn(events, CAFE)
    assert "(forall" in offline.pddl
    assert "It takes luck" in offline.pddl
    peer.await_domain(offline.pddl)
