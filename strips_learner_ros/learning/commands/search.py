"""Smooth the states under the rules, and learn the rules from the states, in turn."""

from __future__ import annotations

from collections.abc import Sequence

from .attempts import Attempts, Scene
from .conditions import ConditionSearch, ConditionTable
from .effects import EffectTable
from .patterns import Patterns
from .references import References
from .rules import Reference, Rule
from .smoothing import Smoother
from .tightening import tightened

_FIRST_SWEEPS, _SWEEPS, _MOST_ROUNDS = 5, 2, 8


def search_rules(smoother: Smoother, start: Sequence[Rule], derive: bool) -> None:
    """Leaves the smoother with the rules, and the states under them. Unless it is to `derive`, a
    command has one rule, over its arguments."""
    smoother.improve(start, _FIRST_SWEEPS)
    for _ in range(_MOST_ROUNDS):
        scene = Scene(smoother)
        rules = [
            rule for name in smoother.commands for rule in rules_of(Attempts(scene, name), derive)
        ]
        settled = set(rules) == set(smoother.rules)
        smoother.improve(rules, _SWEEPS)
        if settled:
            break
    smoother.improve(tightened(Scene(smoother)), _SWEEPS, complete=True)


def rules_of(attempts: Attempts, derive: bool) -> list[Rule]:
    if not attempts.changed.any():
        return []
    references = References(attempts, listed := Patterns(attempts), derive)
    references.find_changing()
    atoms = (each for shift in (-1, 0) for each in listed.true(references.changing, 1, shift))
    outcomes = EffectTable(attempts, dict.fromkeys(atoms)).outcomes()
    if not outcomes:
        return []
    table = ConditionTable(attempts, references, listed)
    main = max(outcomes, key=lambda each: each.shown.sum())
    rules = [r for each in outcomes for r in ConditionSearch(table, each).rules(each is not main)]
    if not derive:
        declared = attempts.cast.vocabulary.actions[attempts.command].parameters
        rules = [
            rule
            for rule in rules
            if all(
                attempts.cast.types_of(Reference(n), rule) == t.types
                for n, t in enumerate(declared)
            )
        ]
    return sorted(rules, key=lambda rule: -rule.successes)[: None if derive else 1]
