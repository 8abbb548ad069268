"""Smooth the states under the rules, and learn the rules from the states, in turn."""

from __future__ import annotations

import math
from collections.abc import Sequence, Set

import numpy as np

from ...model.steps import Integers
from ..perception.film import Film
from ..perception.noise import Noise
from .attempts import Attempts, Scene
from .cast import Cast
from .conditions import ConditionSearch, ConditionTable
from .effects import EffectTable, Outcome
from .fleeting import with_fleeting_effects
from .patterns import Patterns
from .references import References
from .rules import Claim, Reference, Rule
from .smoothing import Smoother
from .tightening import tightened

_FIRST_SWEEPS, _SWEEPS = 5, 2
_PATIENCE, _PROGRESS = 5, 0.8  # rounds in which the stray flips may fail to fall to this share
_UNEXPLAINED, _FLICKER = 0.3, 0.05  # stray flips, per flip and per frame
_NOISIER, _LASTING, _MUCH_THE_SAME = 2.0, 0.7, 0.02


def search_rules(
    film: Film, cast: Cast, noise: Noise, closed: Set[str], start: Sequence[Rule], derive: bool
) -> Scene:
    """The rules, and the states under them. Unless it is to `derive`, a command has one rule, over
    its arguments.

    At first all that flickers is taken for change. Where no rule explains it, it is the sensor's
    doing after all, and the search starts again with that in mind.
    """
    scene = _searched(Smoother(film, cast, noise, closed), start, derive)
    first = scene.smoother
    if first.stray_flips.sum() < _FLICKER * len(film.frames):
        return scene
    if lasting := _with_lasting_mistakes(Smoother(film, cast, noise, closed), first):
        return _searched(lasting, lasting.rules, derive)
    flips = np.bincount(film.grid.predicates[scene.changed_fluents], minlength=len(film.predicates))
    flickers = first.stray_flips > np.maximum(_UNEXPLAINED * flips, _FLICKER * len(film.frames))
    flickers &= noise.wrong.sum(axis=1) > _NOISIER * np.median(first.wrong.sum(axis=1))
    if not flickers.any():
        return scene
    noisy = set(np.compress(flickers, film.predicates).tolist())
    return _searched(Smoother(film, cast, noise, closed, noisy), start, derive)


def with_plain_rules(scene: Scene, commands: Set[str]) -> Scene:
    """Each of these commands gets one rule, over its arguments. This uses the scene up."""
    smoother, rules = scene.smoother, []
    for name in smoother.commands:
        own = smoother.own_rules(name)
        rules += rules_of(Attempts(scene, name), False) if name in commands else own
    smoother.improve(rules, _SWEEPS, complete=True)
    return _finished(Scene(smoother))


def _finished(scene: Scene) -> Scene:
    scene.smoother.improve(tightened(scene), _SWEEPS, complete=True)
    return Scene(scene.smoother)


def _with_lasting_mistakes(smoother: Smoother, first: Smoother) -> Smoother | None:
    """If mistakes that last from frame to frame explain the readings better than events do."""
    smoother.repetition, smoother.wrong = _LASTING, smoother.wrong.clip(0.03)
    smoother.events[:] = 0.01
    best = {rule.command: rule for rule in reversed(first.rules)}
    rules = [best[name] for name in smoother.commands if name in best]
    smoother.improve(rules, _FIRST_SWEEPS, complete=True)
    better = smoother.repetition > _LASTING / 2 and smoother.evidence() > first.evidence()
    return smoother if better else None


def _searched(smoother: Smoother, start: Sequence[Rule], derive: bool) -> Scene:
    smoother.improve(start, _FIRST_SWEEPS)
    rounds = _Rounds(smoother, derive)
    scene = rounds.settled()
    if (rules := with_fleeting_effects(scene)) != smoother.rules:
        smoother.improve(rules, _FIRST_SWEEPS)
        scene = rounds.settled()
    return _finished(scene)


class _Rounds:
    def __init__(self, smoother: Smoother, derive: bool) -> None:
        self._smoother, self._derive = smoother, derive
        self._confirmed: dict[str, tuple[Integers, list[Rule]]] = {}  # with the changes in view

    def settled(self) -> Scene:
        """Until the rules are as they have been before, or explain no more."""
        smoother, earlier = self._smoother, [set(self._smoother.rules)]
        fewest, idle = math.inf, 0
        while idle < _PATIENCE:
            scene = Scene(smoother)
            rules = [rule for name in smoother.commands for rule in self._rules(scene, name)]
            smoother.improve(rules, _SWEEPS)
            if set(rules) in earlier:
                break
            earlier.append(set(rules))
            strays = smoother.stray_flips.sum() + 1
            fewest, idle = (strays, 0) if strays < _PROGRESS * fewest else (fewest, idle + 1)
        return Scene(smoother)

    def _rules(self, scene: Scene, command: str) -> list[Rule]:
        """Rules that were found twice are sought again only once the changes look different."""
        attempts = Attempts(scene, command)
        changes = attempts.change_fluents * attempts.count + attempts.change_attempts
        if command in self._confirmed:
            then, rules = self._confirmed[command]
            if len(np.setxor1d(changes, then)) <= _MUCH_THE_SAME * len(changes):
                return rules
            del self._confirmed[command]
        rules = rules_of(attempts, self._derive)
        if rules and set(rules) == set(self._smoother.own_rules(command)):
            self._confirmed[command] = changes, rules
            self._smoother.doubt_events(command)
        return rules


def rules_of(attempts: Attempts, derive: bool) -> list[Rule]:
    if not attempts.changed.any():
        return []
    references = References(attempts, listed := Patterns(attempts), derive)
    references.find_changing()
    atoms = (each for shift in (-1, 0) for each in listed.true(references.changing, 1, shift))
    effects = EffectTable(attempts, dict.fromkeys(atoms))
    if not (outcomes := effects.outcomes()):
        return []
    table = ConditionTable(attempts, references, listed)
    found = _rules_by_effects(table, outcomes)
    # A coincidence that makes no rule must not keep the others from their successes.
    idle = [each for each, own in found.items() if not own]
    if 0 < len(idle) < len(found):
        found = _rules_by_effects(table, effects.outcomes(without=idle))
    rules = [rule for own in found.values() for rule in own]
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


def _rules_by_effects(
    table: ConditionTable, outcomes: Sequence[Outcome]
) -> dict[tuple[Claim, ...], list[Rule]]:
    main = max(outcomes, key=lambda each: each.shown.sum())
    return {each.effects: ConditionSearch(table, each).rules(each is not main) for each in outcomes}
