"""Propose first rules, from chances of change that can grow out of weak hints.

A whole rule pays only once the other commands' rules say what the state was. Chances need no such
leap: expectation-maximisation raises those of all commands together.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...model.steps import Floats
from ..inference.certainty import SURELY
from ..inference.rates import PRIOR_WORTH, RARE
from ..inference.smoother import Smoother
from ..inference.tendency import FALLS, IN_FAILURE, IN_SUCCESS, RISES, USUAL, Tendencies
from ..rules.rule import ANY, Clause, Pattern, Rule
from ..scoring.attempts import Attempts, telling_sample
from ..scoring.columns import Columns
from .candidates import Candidates

_MOST_ROUNDS, _FEWEST_ROUNDS, _MOST_CELLS = 30, 12, 1e8  # the last is for all rounds together
_BLIND_ROUNDS = 4  # before states tell what worked; they would rather sort themselves into clusters
_EFFECTS = 2.5  # that a success is supposed to have at first
_SETTLED = 0.004  # the most that a chance of change still moves in the last round


def sketched(smoother: Smoother) -> list[Rule]:
    """Leaves the smoother with the beliefs that go with them."""
    atoms, tendencies = _tendencies_of(smoother)
    commands = np.repeat(np.arange(len(atoms)), [*map(len, atoms)])
    chances = tendencies.chances
    prior = np.minimum(0.25, _EFFECTS / np.bincount(commands)[commands])
    chances[:, RISES] = chances[:, FALLS] = prior
    affordable = int(_MOST_CELLS / len(smoother.table.grid.readings))
    for turn in range(min(max(affordable, _FEWEST_ROUNDS), _MOST_ROUNDS)):
        earlier = _changes(chances)
        smoother.smooth([], 1, tendencies)
        # Or flips would take over the changes before the chances have grown.
        smoother.rates = replace(smoother.rates, flips=smoother.rates.flips.clip(0, RARE))
        _refit(tendencies, smoother, prior / _EFFECTS)
        # Nor do facts that nothing changes: an object may have so many that they outvote the rest.
        changing = tendencies.predicates[_changes(chances).max(axis=0, initial=0) > 1 - SURELY]
        mute = ~np.isin(tendencies.predicates, changing) | (turn < _BLIND_ROUNDS)
        chances[mute, IN_SUCCESS] = chances[mute, IN_FAILURE] = chances[mute, USUAL]
        if turn > _BLIND_ROUNDS and abs(_changes(chances) - earlier).max(initial=0) < _SETTLED:
            break
    rules = (
        _rule(command, atoms[number], chances[commands == number])
        for number, command in enumerate(smoother.commands)
    )
    return [rule for rule in rules if rule.effects]


def _tendencies_of(smoother: Smoother) -> tuple[list[list[Pattern]], Tendencies]:
    """With the atoms of each command."""
    table, touches = smoother.table, [np.zeros((0, 3), np.int64)]
    atoms: list[list[Pattern]] = []
    for command in smoother.commands:
        attempts = Attempts.of(smoother, command)
        candidates = Candidates(*telling_sample(attempts), (), narrow=False).atoms()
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


def _changes(chances: Floats) -> Floats:
    """As [value made, atom]: the share of the successes that change it so."""
    true = chances[:, IN_SUCCESS]
    return np.stack([chances[:, FALLS] * true, chances[:, RISES] * (1 - true)])


def _rule(command: str, atoms: list[Pattern], chances: Floats) -> Rule:
    clauses = []
    for atom, own, changes in zip(atoms, chances, _changes(chances).T, strict=True):
        if changes.max() > 1 / 3:
            clauses.append(Clause(atom, int(changes.argmin()), int(changes.argmax())))
        elif own[IN_FAILURE] < SURELY < own[IN_SUCCESS]:
            clauses.append(Clause(atom, 1, ANY))
    return Rule(command, tuple(clauses))
