"""A learner that is left running starts from a person's domain, and repairs it."""

from support.drafts import BLOCKS_DRAFT, is_true_domain
from support.live import opened, receive, relearned
from support.worlds import run

from strips_learner_ros import State

HOLDING_A = State(["holding a", "clear b", "on-table b"], closed_world=True)


def test_it_answers_at_once_and_keeps_the_repair_over_a_restart(tmp_path):
    live = opened(tmp_path / "robot.db", None, BLOCKS_DRAFT)
    try:
        assert live.pddl == BLOCKS_DRAFT.read_text()
        assert live.learner.predict("pick-up", ["b"], HOLDING_A).applicable
        assert (relearned(live), live.pddl, live.version) == ("", BLOCKS_DRAFT.read_text(), 1)
        receive(live, run())
        assert relearned(live) == ""
        assert is_true_domain(repaired := live.pddl)
        assert live.learner.predict("pick-up", ["b"], HOLDING_A).unmet == ("(arm-free)",)
        assert live.learner.suggest()
    finally:
        live.close()
    live = opened(tmp_path / "robot.db", None, BLOCKS_DRAFT)
    try:
        assert (live.pddl, live.version) == (repaired, 2)
        live.reset()
        assert live.pddl == BLOCKS_DRAFT.read_text()
    finally:
        live.close()
