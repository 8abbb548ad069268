"""Rule combination, with the weights and F-scores given."""

from strips_learner_ros.learning.paper.combination import Combination
from strips_learner_ros.learning.paper.extraction import ExtractedRule
from strips_learner_ros.learning.paper.vectors import Vector


def vector(text):
    result = Vector()
    for bit, value in enumerate(text.split()):
        result = result.replace_bit(bit, {"1": True, "-1": False, "*": None}[value])
    return result


class Judge:
    def __init__(self, weight=lambda *_: 1, f_score=lambda *_: 1):
        self.weigh, self.compute_f_score = weight, f_score


def combination(precondition, effects, **judgements):
    return Combination(Judge(**judgements), 0.95, 0.5, vector(precondition), effects)


def test_the_step_of_section_6_3():
    def f_score(precondition, effect):
        return 0.1 if effect == 2 else 0.3 if precondition.get(8) else 0.9

    rule = combination("* -1 -1 1 -1 1 1 * *", {1: False, 3: True, 5: True}, f_score=f_score)
    new = ExtractedRule(1, 2, False, vector("* * -1 * -1 * -1 * 1"))
    candidate = rule.combine_preconditions(new)
    assert candidate == vector("* -1 -1 1 -1 1 * * 1")
    assert rule.locks == 1 << 6
    assert rule.simplify_preconditions(candidate) == vector("* -1 -1 1 -1 1 * * *")
    rule.locks = 0
    rule.absorb(new)
    assert rule.precondition == vector("* -1 -1 1 -1 1 * * *")
    assert set(rule.effects) == {1, 3, 5}


def test_a_rule_that_adds_no_precondition_still_gives_its_effect():
    rule = combination("* *", {})
    rule.combine_rules(
        [ExtractedRule(2, 0, True, vector("1 -1")), ExtractedRule(1, 1, False, vector("1 -1"))]
    )
    assert rule.effects == {0: True, 1: False}


def test_a_conflicting_effect_rejects_the_rule():
    rule = combination("1 *", {0: True})
    rule.absorb(ExtractedRule(1, 0, False, vector("-1 1")))
    assert (rule.precondition, rule.effects) == (vector("1 *"), {0: True})


def test_a_locked_bit_stays_open():
    rule = combination("1 1", {0: True})
    rule.absorb(ExtractedRule(2, 0, True, vector("1 -1")))
    rule.absorb(ExtractedRule(1, 0, True, vector("1 1")))
    assert rule.precondition == vector("1 *")


def test_a_conflict_goes_to_the_heavier_value_where_the_bit_is_needed():
    weights = {None: -1, True: 2, False: 5}
    rule = combination("1 1", {0: True}, weight=lambda v, _: weights[v.get(1)])
    assert rule.combine_preconditions(ExtractedRule(1, 0, True, vector("1 -1"))) == vector("1 -1")
    assert not rule.locks


def test_a_conflict_with_no_acceptable_value_rejects_the_rule():
    rule = combination("1 1", {0: True}, weight=lambda *_: -1)
    assert rule.combine_preconditions(ExtractedRule(1, 0, True, vector("1 -1"))) is None


def test_a_precondition_may_lose_a_twentieth_of_its_f_score():
    scores = {vector("1 *"): 1.0, vector("1 1"): 0.96, vector("1 -1"): 0.94}
    rule = combination("1 *", {0: True}, f_score=lambda v, _: scores[v])
    assert rule.accept_preconditions(vector("1 *"), vector("1 1"))
    assert not rule.accept_preconditions(vector("1 *"), vector("1 -1"))


def test_an_effect_under_half_as_good_as_another_is_removed():
    rule = combination("1", dict.fromkeys(range(3), True), f_score=lambda _, e: (1, 0.51, 0.49)[e])
    rule.simplify_effects()
    assert set(rule.effects) == {0, 1}
