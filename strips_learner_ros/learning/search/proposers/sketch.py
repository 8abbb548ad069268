"""Proposes first rules, for a log that has none yet.

A whole rule pays only once the other commands' rules say what the state was, so in a log that is
seen sparsely no single rule can come first. Instead, each atom over a command's arguments gets
chances of rising and of falling: its *tendencies*. Expectation-maximisation raises those of all
commands together from weak hints, and they are then rounded to rules.

A *flip* is a change of a fluent that no rule makes.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....model.steps import Floats
from ...inference.certainty import SURELY
from ...inference.rates import PRIOR_WORTH, RARE
from ...inference.smoother import Smoother
from ...inference.tendency import FALLS, IN_FAILURE, IN_SUCCESS, RISES, USUAL, Tendencies
from ...rules.rule import ANY, Clause, Pattern, Rule
from ...scoring.attempts import Attempts, sample_attempts
from ...scoring.columns import Columns
from ..candidates import Candidates
from ..proposal import Language, Proposal, SearchState
from ..score import guess_rates

_MOST_ROUNDS, _FEWEST_ROUNDS, _MOST_CELLS = 30, 12, 1e8  # the last is for all rounds together
_BLIND_ROUNDS = 4  # before states tell what worked; they would rather sort themselves into clusters
_EFFECTS = 2.5  # that a success is supposed to have at first
_HEAVY_NOISE = 0.1  # the share of wrong readings from which a success may pass for a failure
_MOSTLY = 0.6  # the share of attempts that must seem to work, for the guess that all do
_SETTLED = 0.004  # the most that a chance of change still moves in the last round


def propose_first_rules(state: SearchState) -> Proposal | None:
    """Proposes to search all commands from the sketch and the hints, if there is no rule yet."""
    if state.best.rules:
        return None
    # With no rule to contradict them, a predicate's own error rates would excuse anything.
    state.smoother.restart(replace(state.best.rates, alike=True))
    blank, sketch = state.fitter.fit([], 1), sketch_rules(state.smoother)

    def give_hints(command: str) -> list[Rule]:
        return [*state.hints(command), *(rule for rule in sketch if rule.command == command)]

    return Proposal(blank, state.smoother.commands, Language(), give_hints)


def propose_rules_that_always_work(state: SearchState) -> Proposal | None:
    """Proposes to start afresh from the guess that no attempt failed, if noise leaves that open.

    A failure changes nothing, so it is a cheap excuse for a wrong rule. The search can settle on
    rules that share out one command's effects among the others, and call its attempts failures.
    """
    smoother = state.smoother
    applied = smoother.findings.applied[np.concatenate([*smoother.table.attempts.values()])]
    if smoother.rates.median_error < _HEAVY_NOISE or applied.mean() < _MOSTLY:
        return None
    smoother.restart(replace(guess_rates(smoother.table), alike=True))
    state.fitter.fit([], 1)
    sketch = sketch_rules(smoother, may_fail=False)
    effects = [replace(e, clauses=tuple(e.effects), reliability=1 - RARE) for e in sketch]
    return Proposal(state.fitter.fit(effects), smoother.commands, Language())


def sketch_rules(smoother: Smoother, may_fail: bool = True) -> list[Rule]:
    """Returns at most one rule for each command, and leaves the smoother with matching beliefs."""
    atoms, tendencies = _build_tendencies(smoother)
    commands = np.repeat(np.arange(len(atoms)), [*map(len, atoms)])
    chances = tendencies.chances
    prior = np.minimum(0.25, _EFFECTS / np.bincount(commands)[commands])
    chances[:, RISES] = chances[:, FALLS] = prior
    affordable = int(_MOST_CELLS / len(smoother.table.grid.readings))
    for turn in range(min(max(affordable, _FEWEST_ROUNDS), _MOST_ROUNDS)):
        earlier = _compute_change_shares(chances)
        if not may_fail:
            tendencies.works[:] = 1 - RARE
        smoother.smooth([], 1, tendencies)
        # Or flips would take over the changes before the chances have grown.
        smoother.rates = replace(smoother.rates, flips=smoother.rates.flips.clip(0, RARE))
        _refit(tendencies, smoother, prior / _EFFECTS)
        # Nor do facts that nothing changes: an object may have so many that they outvote the rest.
        changing = tendencies.predicates[
            _compute_change_shares(chances).max(axis=0, initial=0) > 1 - SURELY
        ]
        mute = ~np.isin(tendencies.predicates, changing) | (turn < _BLIND_ROUNDS)
        chances[mute, IN_SUCCESS] = chances[mute, IN_FAILURE] = chances[mute, USUAL]
        if (
            turn > _BLIND_ROUNDS
            and abs(_compute_change_shares(chances) - earlier).max(initial=0) < _SETTLED
        ):
            break
    rules = (
        _round_to_rule(command, atoms[number], chances[commands == number])
        for number, command in enumerate(smoother.commands)
    )
    return [rule for rule in rules if rule.effects]


def _build_tendencies(smoother: Smoother) -> tuple[list[list[Pattern]], Tendencies]:
    """Returns each command's atoms, and blank tendencies for all of them in that order."""
    table, touches = smoother.table, [np.zeros((0, 3), np.int64)]
    atoms: list[list[Pattern]] = []
    for command in smoother.commands:
        attempts = Attempts.collect(smoother, command)
        candidates = Candidates(*sample_attempts(attempts), (), narrow=False).list_atoms()
        own = [p for p in candidates if p.is_fluent and len({*p.terms}) == len(p.terms)]
        cells = Columns(attempts, own).cells
        rows, columns = np.nonzero(cells.first == np.arange(len(own)))
        numbers, fluents = columns + sum(len(each) for each in atoms), cells.fluents[rows, columns]
        touches.append(np.column_stack([attempts.frames[rows], numbers, fluents]))
        atoms.append(own)
    whole = np.concatenate(touches)
    whole = whole[np.argsort(whole[:, 0], kind="stable")]
    predicates = np.array(
        [table.predicates.index(p.predicate) for own in atoms for p in own], np.int64
    )
    return atoms, Tendencies(
        np.searchsorted(whole[:, 0], np.arange(len(table.frames) + 1)),
        whole[:, 1:].copy(),
        predicates,
        np.full(len(atoms), 0.5),
        smoother.rates.prevalence[predicates, None].repeat(5, axis=1),
        np.zeros((len(predicates), 4, 2)),
    )


def _refit(tendencies: Tendencies, smoother: Smoother, prior: Floats) -> None:
    """Updates the tendencies from their counts. `prior` is each atom's prior chance to change."""
    chances, (events, occasions) = tendencies.chances, tendencies.counts.transpose(2, 0, 1)
    true, seen = (each[:, IN_SUCCESS:].sum(axis=1) for each in (events, occasions))
    usual = (true + smoother.rates.prevalence[tendencies.predicates]) / (seen + 1)
    chances[:, :USUAL] = (events + np.column_stack([prior, prior, usual, usual])) / (occasions + 1)
    chances[:, USUAL] = usual
    chances[:, IN_SUCCESS:] = chances[:, IN_SUCCESS:].clip(RARE, 1 - RARE)
    attempts = smoother.table.attempts.values()
    worked = np.array([smoother.findings.applied[each].sum() for each in attempts])
    tried = np.array([*map(len, attempts)])
    works = (worked + PRIOR_WORTH * worked.sum() / tried.sum()) / (tried + PRIOR_WORTH)
    tendencies.works[:] = works.clip(RARE, 1 - RARE)


def _compute_change_shares(chances: Floats) -> Floats:
    """Returns the share of the successes that change each atom, as [value made, atom]."""
    true = chances[:, IN_SUCCESS]
    return np.stack([chances[:, FALLS] * true, chances[:, RISES] * (1 - true)])


def _round_to_rule(command: str, atoms: list[Pattern], chances: Floats) -> Rule:
    """Returns a rule with the atoms that often change, and those that only successes surely had."""
    clauses = []
    for atom, own, changes in zip(atoms, chances, _compute_change_shares(chances).T, strict=True):
        if changes.max() > 1 / 3:
            clauses.append(Clause(atom, int(changes.argmin()), int(changes.argmax())))
        elif own[IN_FAILURE] < SURELY < own[IN_SUCCESS]:
            clauses.append(Clause(atom, 1, ANY))
    return Rule(command, tuple(clauses))
