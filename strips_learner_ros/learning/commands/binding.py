"""Bind each attempt to the rules that it is evidence for, with their derived parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ...model.operators import Operator
from ...model.steps import GroundAction, Integers
from ..encoding.schema import Schema
from ..perception.lookup import MISSING
from ..perception.retelling import Edits
from .attempts import POSSIBLE, Attempts, Scene
from .naming import references_of
from .passing import RULE, RULE_CHANCE

Bound = tuple[Integers, Integers]  # the frames after some attempts; their objects, by parameter

_RARE = 0.25


def bind(scene: Scene, operator: Operator) -> Bound:
    """The attempts at its command in which all of its parameters have objects."""
    attempts = Attempts(scene, operator.command_key)
    columns = [attempts.objects(term) for term in references_of(operator)]
    objects = np.array(columns, np.int64).reshape(len(columns), attempts.count).T
    typed = np.ones(attempts.count, bool)
    for term, column in zip(operator.signature.parameters, objects.T, strict=True):
        typed &= scene.cast.may_be(term.types)[column]
    return attempts.frames[typed], objects[typed]


def without_siblings_successes(scene: Scene, bound: Bound, rule: int) -> Bound:
    """Where another rule of the command worked, this one neither worked nor left things alone."""
    findings = scene.smoother.beliefs.findings[bound[0]]
    own = (findings[:, RULE] == rule) | (findings[:, RULE_CHANCE] < 0.5)
    return bound[0][own], bound[1][own]


def schema_of(scene: Scene, operator: Operator, bound: Bound) -> Schema:
    """The bits that are true beside some attempt, and those of the operator as it stands."""
    film, vocabulary, signature = scene.film, scene.cast.vocabulary, operator.signature
    schema = Schema.of(
        signature, [*vocabulary.atoms_over(signature.parameters + vocabulary.constants)]
    )
    frames, objects = (each[:: len(each) // 1000 + 1] for each in bound)
    fluents = film.fluents(frames, schema.keys_of(film.hashes[objects]))
    listed, now = fluents != MISSING, scene.smoother.beliefs.now
    cells = [(film.grid.rows[frames + shift, None] + fluents) * listed for shift in (-1, 0)]
    true = (listed & (np.maximum(now[cells[0]], now[cells[1]]) > POSSIBLE)).any(axis=0)
    own = {literal.atom for literal in operator.preconditions + operator.effects}
    return schema.without(np.flatnonzero(~true & [atom not in own for atom in schema.atoms]))


def edits_of(scene: Scene, bindings: Mapping[str, Bound], reworked: Sequence[str]) -> Edits:
    """Attempts at the `reworked` commands give way to those at their rules."""
    film, names = scene.film, list(scene.film.objects)
    attempts = [
        [frame.action] if frame.action and frame.action.name not in reworked else []
        for frame in film.frames
    ]
    for name, (frames, objects) in bindings.items():
        for number, row in zip(frames.tolist(), objects.tolist(), strict=True):
            if command := film.frames[number].action:
                arguments = tuple(names[each] for each in row)
                attempts[number].append(GroundAction(name, arguments, command.outcome))
    for number in _muddled(scene):
        attempts[number] = []
    return Edits(attempts, _strays(scene, attempts))


def _muddled(scene: Scene) -> list[int]:
    """The attempts at which something changed by no rule, where that is rare for their command.
    It was more likely another's doing, and would pass for a success that lacked a precondition."""
    changed = np.isin(np.arange(len(scene.film.frames)), scene.changed_frames)
    by_rule = scene.smoother.beliefs.findings[:, RULE_CHANCE] > 0.5
    found: list[int] = []
    for frames in scene.film.attempts.values():
        muddled = frames[changed[frames] & ~by_rule[frames]]
        found += muddled.tolist() if len(muddled) < _RARE * changed[frames].sum() else []
    return found


def _strays(scene: Scene, attempts: Sequence[Sequence[GroundAction]]) -> dict[int, Integers]:
    film = scene.film
    constants = {term.name for term in scene.cast.vocabulary.constants}
    strays: dict[int, list[int]] = {}
    for frame, fluent in zip(
        scene.changed_frames.tolist(), scene.changed_fluents.tolist(), strict=True
    ):
        named = set(film.atoms[film.atom_numbers[fluent]][1:]) - constants
        if not any(named.issubset(attempt.arguments) for attempt in attempts[frame]):
            strays.setdefault(frame, []).append(fluent)
    for frame in film.frames_of(scene.changes_in_pauses()).tolist():
        strays.setdefault(frame, [])
    return {frame: np.array(fluents, np.int64) for frame, fluents in strays.items()}
