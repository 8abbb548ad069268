"""Marks the derived terms whose object is picked by luck.

The smoother lets any answer of a definition apply, so the score cannot tell a term that the state
settles from one that it leaves open. A planner must be told, or it would pick the object itself.
"""

from __future__ import annotations

from collections.abc import Set

import numpy as np

from ...model.steps import Flags
from ..inference.certainty import FEW, SURELY
from ..inference.smoother import Smoother
from ..rules.rule import (
    ONE,
    SOME,
    Definition,
    Reference,
    Rule,
    collect_definitions,
    get_defined_terms,
)
from ..rules.substitution import substitute, substitute_in_rule
from ..scoring.attempts import Answers, Attempts


def mark_picked_terms(smoother: Smoother) -> list[Rule]:
    """Returns the smoother's rules, with SOME on each definition that the state leaves open."""
    return [
        _mark_definitions(rule, _find_open_definitions(smoother, n))
        for n, rule in enumerate(smoother.rules)
    ]


def _find_open_definitions(smoother: Smoother, number: int) -> set[Definition]:
    """Returns the definitions behind a rule's effects that had several answers when it worked."""
    rule, findings = smoother.rules[number], smoother.findings
    attempts = Attempts.collect(smoother, rule.command)
    worked = findings.changed[attempts.frames] * (findings.rules[attempts.frames] == number)
    worked *= findings.groundings[attempts.frames] > 1.5
    astray = 1 - SURELY + smoother.rates.mishaps.sum()  # the share of states that may mislead

    def several(answers: Answers) -> Flags:
        return np.bincount(answers.attempts, answers.chances > SURELY, attempts.count) > 1

    return {
        each
        for each in collect_definitions(effect.pattern for effect in rule.effects)
        if each[0].takes == ONE and not each[0].kind
        if not smoother.rates.allows_one_answer(each[0])
        if worked @ several(attempts.find_answers(each)) > FEW + astray * worked.sum()
    }


def _mark_definitions(rule: Rule, definitions: Set[Definition]) -> Rule:
    """Returns the rule with SOME on these definitions, wherever they occur in its terms."""
    terms: dict[Reference, Reference] = {}
    for old in (each for each in rule.definitions if each in definitions):
        first, *others = (substitute(each, terms) for each in old)
        marked = first._replace(takes=SOME), *others
        terms |= zip(get_defined_terms(old), get_defined_terms(marked), strict=True)
    return substitute_in_rule(rule, terms)
