"""Finds a short way to a state in which an attempt would teach more than any does now.

It is a breadth-first search from the likeliest state, with the published operators. In each state
that it reaches, attempts are scored as they would be if the robot were there: as tests and
successes of known rules, and as probes for unknown ones. Each step on the way discounts the score.

The search is kept small. Of moves with objects that look alike, only one is followed in the whole
search. A layer that is too wide keeps a random part, and the number of states is bounded.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...model.evaluation import Changes
from ...model.fluents import Atom
from ...model.steps import Flags, GroundAction
from ..encoding.keys import compute_key
from .context import RankingContext
from .precondition_tests import GroundRule
from .probing import Prober
from .situations import Scene

_DISCOUNT = 0.85  # per step
_MOST_STEPS, _WIDEST = 9, 24  # the layers, and the states in each
# These bound the time of a search: the facts in all of its states, and the probes that it scores.
_MOST_FACTS, _MOST_PROBES = 6000, 600


class Route(NamedTuple):
    """Holds the steps to a state, and the discounted score of the best attempt there."""

    steps: tuple[GroundAction, ...]
    score: float
    purpose: str  # of that attempt, in words


class _Node(NamedTuple):
    """Holds a state that the search has reached."""

    scene: Scene
    true: Flags  # for each fluent that the rules mention
    steps: tuple[GroundAction, ...] = ()
    weight: float = 1.0  # the discount, times the chance that all steps work
    touched: frozenset[str] = frozenset()  # the objects of the last step's changes


class LookAhead:
    """Searches from one scene. Only the `rules` are moves, and only the `commands` are probed."""

    def __init__(
        self,
        scene: Scene,
        rules: Sequence[GroundRule],
        prober: Prober,
        commands: Sequence[str],
        context: RankingContext,
    ) -> None:
        self._rules, self._prober, self._context = rules, prober, context
        self._bounds = {name: prober.bound_score(name) for name in commands}
        self._probes_left = _MOST_PROBES
        keys = np.unique(np.concatenate([np.zeros(0, np.int64), *(e.keys.ravel() for e in rules)]))
        self._columns = [keys.searchsorted(each.keys) for each in rules]
        self._places = dict(zip(keys.tolist(), range(len(keys)), strict=True))
        self._atom_places: dict[Atom, int | None] = {}
        true = self._apply(np.zeros(len(keys), bool), dict.fromkeys(scene.facts, True))
        self._root = _Node(scene, true)

    def find_route(self, least: float, along: Sequence[GroundAction] = ()) -> Route | None:
        """Returns the best route that scores over `least`, among the steps `along` if any."""
        layer, best = [self._root], Route((), least, "")
        seen: set[Hashable] = {self._root.scene.facts}  # states, and kinds of moves
        budget = _MOST_FACTS // max(len(self._root.scene.facts), _WIDEST)
        for depth in range(_MOST_STEPS + 1):
            moves: list[list[tuple[GroundRule, int]]] = [[] for _ in layer]
            shows: list[dict[GroundAction, bool]] = [{} for _ in layer]
            states = np.array([node.true for node in layer])
            for rule, columns in zip(self._rules, self._columns, strict=True):
                for number, row, score, applies in rule.tester.assess_ahead(
                    rule, states[:, columns]
                ):
                    node = layer[number]
                    if applies and _meets_unlisted(node.scene, rule, row):
                        moves[number].append((rule, row))
                        shows[number][rule.get_command(row)] = score > 0
                    if depth and score * node.weight > best.score and self._allows(node, rule, row):
                        purpose = rule.tester.describe_ahead(node.true[columns[row]])
                        best = Route(node.steps, score * node.weight, purpose)
            for node, known in zip(layer, shows, strict=True):
                if depth and self._probes_left:
                    best = self._probe(node, known, best)
            options = [(n, *move) for n, own in zip(layer, moves, strict=True) for move in own]
            if along:
                options = [e for e in options if e[1].get_command(e[2]) in along[depth : depth + 1]]
            layer = [*self._expand(options, seen, min(budget, _WIDEST))]
            budget -= len(layer)
            if not layer:
                break
        return best if best.steps else None

    def _probe(self, node: _Node, shows: Mapping[GroundAction, bool], best: Route) -> Route:
        """Returns the route to the node if a probe there beats the `best`, and else that.

        `shows` has the attempts at which a rule applies, and whether it changes something. Others
        are tried only near the last step's changes, since elsewhere they were as good before it.
        """
        scene, prober, context = node.scene, self._prober, self._context
        near = scene.add_neighbours(scene.add_neighbours(node.touched))
        attempts = [
            attempt
            for name, bound in self._bounds.items()
            for attempt in prober.list_attempts(name, scene, near, context)
            if shows.get(attempt, bound * node.weight > best.score)
        ]
        for attempt in attempts[: self._probes_left]:
            self._probes_left -= 1
            hope = prober.weigh_attempt(attempt, scene, shows.get(attempt), context)
            is_better = hope and hope.score * node.weight > best.score
            if hope and is_better and context.guard.allows(attempt.name, attempt.arguments, scene):
                best = Route(node.steps, hope.score * node.weight, hope.reason)
        return best

    def _expand(
        self, options: Sequence[tuple[_Node, GroundRule, int]], seen: set[Hashable], most: int
    ) -> Iterator[_Node]:
        """Yields up to `most` new states that the moves lead to, and adds them to `seen`."""
        for option in self._context.rng.permutation(len(options)).tolist():
            if not most:
                return
            node, rule, row = options[option]
            scene, operator, arguments = node.scene, rule.operator, rule.groundings[row]
            changes = scene.ground_effects(operator.effects, operator.signature.bind(arguments))
            facts = scene.facts.difference(changes).union(e for e in changes if changes[e])
            if facts in seen:
                continue
            kind = operator.signature.name, _describe_move(scene, arguments)
            if kind in seen or not self._allows(node, rule, row):
                continue
            seen.update((kind, facts))
            most -= 1
            yield _Node(
                scene.with_facts(facts),
                self._apply(node.true, changes),
                (*node.steps, rule.get_command(row)),
                node.weight * _DISCOUNT * rule.weight,
                frozenset(name for atom in changes for name in atom[1:]).union(arguments),
            )

    def _allows(self, node: _Node, rule: GroundRule, row: int) -> bool:
        """Tells whether an attempt is safe, and meets the preconditions that have no bits."""
        name, arguments, _ = rule.get_command(row)
        if not _meets_unlisted(node.scene, rule, row):
            return False
        context = self._context
        return context.guard.allows(name, arguments, node.scene if node.steps else context.cautious)

    def _apply(self, true: Flags, changes: Changes) -> Flags:
        """Returns a copy of a state's flags with the changes made."""
        true = true.copy()
        for atom, value in changes.items():
            if atom not in self._atom_places:
                self._atom_places[atom] = self._places.get(compute_key(atom))
            if (place := self._atom_places[atom]) is not None:
                true[place] = value
        return true


def _meets_unlisted(scene: Scene, rule: GroundRule, row: int) -> bool:
    """Tells whether the preconditions that have no bits hold for a row."""
    unlisted, signature = rule.unlisted, rule.operator.signature
    return not unlisted or scene.holds(unlisted, signature.bind(rule.groundings[row]))


def _describe_move(scene: Scene, arguments: Sequence[str]) -> Hashable:
    """Returns a value that is equal for moves whose arguments and anchors look alike."""

    def describe(name: str) -> Hashable:
        related = ((fact[0], *map(scene.get_traits, fact[1:])) for fact in scene.about[name])
        return frozenset(related)

    anchors = frozenset(map(describe, scene.roles))
    return *map(describe, arguments), anchors, frozenset(e for e in scene.facts if len(e) == 1)
