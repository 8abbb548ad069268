"""The search loop: where it starts, what it takes from a verdict, and when it stops."""

import random
from dataclasses import replace

from support.commanded import CORRIDOR
from support.seeds import passes
from support.worlds import BLOCKS, fed, mistakes, run, texts

from strips_learner_ros import Attempt, Learner, State
from strips_learner_ros.learning.inference.smoother import Smoother
from strips_learner_ros.learning.rules.naming import operator_to_rule
from strips_learner_ros.learning.scoring.budget import Budget
from strips_learner_ros.learning.search import loop
from strips_learner_ros.learning.search.proposers import propose_first_rules
from strips_learner_ros.learning.search.score import guess_rates


def list_effects(rules):
    return {(rule.command, each.pattern, each.makes) for rule in rules for each in rule.effects}


def test_the_loop_mends_the_rules_that_it_starts_from():
    found = fed(run(noise=0.02)).snapshot().refinement().smoother
    true = [*map(operator_to_rule, BLOCKS.domain.operators.values())]
    spoiled = [replace(rule, clauses=rule.clauses[:-1]) for rule in true]
    smoother = Smoother(found.table, found.types, guess_rates(found.table))
    loop.Search(smoother, may_derive=False, start=spoiled).run()
    assert list_effects(spoiled) != list_effects(smoother.rules) == list_effects(true)


def test_an_edit_that_the_verdict_finds_is_made(monkeypatch):
    def propose_all_but_one_effect(state):
        if state.best.rules:
            return None
        proposal = propose_first_rules(state)
        operators = dict(BLOCKS.domain.operators)
        stack = operators["stack"]
        operators["stack"] = replace(stack, effects=[e for e in stack.effects if e.atom[0] != "on"])
        rules = [operator_to_rule(operators[name]) for name in state.smoother.commands]
        return replace(proposal, fit=state.fitter.fit(rules), commands=[])

    monkeypatch.setattr(loop, "PROPOSERS", [propose_all_but_one_effect])
    model = fed(run()).relearn()
    assert mistakes(model) == {}
    assert model.verdict.fits


def test_a_search_that_runs_out_of_work_says_so(monkeypatch):
    monkeypatch.setattr("strips_learner_ros.learning.scoring.budget._PER_COMMAND", 100_000)
    monkeypatch.setattr("strips_learner_ros.learning.scoring.budget._PER_FRAME", 0)
    monkeypatch.setattr("strips_learner_ros.learning.scoring.budget._SWEEPS", 0)
    learner = Learner(CORRIDOR.vocabulary)
    for event in run(CORRIDOR, 400):
        learner.add(event)
    verdict = learner.relearn().verdict
    assert not verdict.fits
    assert any("limit of work" in note for note in verdict.notes)


def test_a_log_with_no_rule_behind_it_takes_bounded_work(monkeypatch):
    budgets, start = {}, Budget.spend

    def spend(budget, work):
        budgets[budget] = budgets.get(budget, 0) + work
        start(budget, work)

    monkeypatch.setattr(Budget, "spend", spend)
    rng, learner, names = random.Random(0), Learner(), "abcde"
    links = {name: rng.choice(names) for name in names}
    for _ in range(500):
        learner.add(State([f"link {a} {b}" for a, b in links.items()], closed_world=True))
        learner.add(Attempt("stir", [rng.choice(names)]))
        links |= {name: rng.choice(names) for name in rng.sample(names, 2)}
    assert not learner.relearn().verdict.fits
    assert all(work < 1.5 * budget.allowance for budget, work in budgets.items())


@passes(10, of=10)
def test_an_effect_goes_to_the_command_after_which_it_is_read(seed):
    # `carry` always comes before `pour`, and no state between `fill` and `pour` lists `dry`.
    rng, learner = random.Random(seed), Learner(closed_predicates="none")
    for episode in range(25):
        here = rng.choice("abc")
        events = [State(["dry", f"at {here}"], [f"at {e}" for e in "abc" if e != here])]
        for _ in range(3):
            tap, bed = rng.sample([each for each in "abc" if each != here], 2)
            events += [
                Attempt("carry", [here, tap]),
                State([f"at {tap}", "dry"], [f"at {here}"]),
                Attempt("fill", [tap]),
                State([f"at {tap}", "heavy"], ["dry"]),
                Attempt("carry", [tap, bed]),
                State([f"at {bed}", "heavy"], [f"at {tap}"]),
                Attempt("pour", [bed]),
                State([f"at {bed}", "dry"], ["heavy"]),
            ]
            here = bed
        for event in events:
            learner.add(replace(event, episode=episode))
    operators = learner.relearn().operators
    assert texts(operators["pour"].effects) == {"(dry)", "(not (heavy))"}
    assert {each.atom[0] for each in operators["carry"].effects} == {"at"}
