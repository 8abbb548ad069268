"""The node's belief, its problems, and the status of each command."""

import json

from diagnostic_msgs.msg import DiagnosticArray
from support.worlds import BLOCKS_DOMAIN, run

from strips_learner_ros import State, msg, srv


def test_the_belief_the_problem_and_the_statuses(peer):
    peer.start_learner(vocabulary=BLOCKS_DOMAIN, relearn_period=0)
    request = srv.GetProblem.Request(goal=["on a b"])
    early = peer.call(srv.GetProblem, "get_problem", request)
    assert (early.awaits_state, "no state has come" in early.message) == (True, True)
    events = run(steps=200)
    peer.send(events)
    peer.trigger("relearn")

    beliefs, arrays = [], []
    peer.create_subscription(msg.BelievedState, "believed_state", beliefs.append, 10)
    peer.create_subscription(DiagnosticArray, "/diagnostics", arrays.append, 10)
    peer.until(lambda: beliefs)
    assert {*beliefs[0].true_fluents} == {*events[-1].true_fluents}
    facts = ["(arm-free)", "(clear a)", "(clear b)", "(on-table a)", "(on-table b)"]
    peer.send([State(facts, closed_world=True, episode=9, stamp=events[-1].stamp + 1)])
    peer.until(lambda: list(beliefs[-1].true_fluents) == facts)
    assert (list(beliefs[-1].objects), list(beliefs[-1].object_types)) == (
        ["a", "b"],
        ["block"] * 2,
    )
    assert len(beliefs[-1].chances) == len(beliefs[-1].fluents)

    answer = peer.call(srv.GetProblem, "get_problem", request)
    assert (answer.ok, answer.reached, list(answer.unreachable)) == (True, False, [])
    assert "(on-table a)" in answer.problem
    assert (answer.domain, answer.domain_version) == (peer.until(lambda: peer.domains)[-1], 1)
    for goal in ("on a c", "(or (on a b) (on a c))"):
        refusal = peer.call(srv.GetProblem, "get_problem", srv.GetProblem.Request(goal=[goal]))
        assert (refusal.ok, refusal.awaits_state, refusal.unknown_name) == (False, False, "c")
        assert "object 'c'" in refusal.message

    name = f"commands{peer.namespace}/stack"
    status = peer.until(lambda: next((s for a in arrays for s in a.status if s.name == name), None))
    values = {each.key: each.value for each in status.values}
    assert (values["status"], json.loads(values["untested"])) == ("fits", [])
    assert int(values["successes"]) > 10
