"""Predict an attempt's effects, from the rules or from the classifiers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from ...model.answers import Prediction
from ...model.fluents import Atom, format_atom, ground, object_id, object_name
from ...model.operators import Operator
from ...model.steps import UNKNOWN, GroundAction
from ...model.vocabulary import Vocabulary
from ..encoding.schema import Schema
from ..paper.perceptrons import Perceptrons
from ..results import Model
from .beliefs import Belief, judged
from .deriving import Completion, Deriver


class Speller:
    """Writes predicates as the vocabulary does, and objects as the caller did, or else the log."""

    def __init__(
        self, vocabulary: Vocabulary, typed: Iterable[str], logged: Mapping[str, str]
    ) -> None:
        self._vocabulary, self._logged = vocabulary, logged
        self._typed = {object_id(name): name for name in typed}

    def __call__(self, atom: Atom, positive: bool = True) -> str:
        constants = self._vocabulary.spellings
        terms = (
            self._typed.get(term) or constants.get(("term", term)) or self.object(term)
            for term in atom[1:]
        )
        return format_atom((*self._vocabulary.spell_atom(atom[:1]), *terms), positive)

    def object(self, identifier: str) -> str:
        """As the robot would take it in a command."""
        known = self._typed.get(identifier) or self._logged.get(identifier)
        return known or object_name(identifier)


def predict_command(
    model: Model, command: GroundAction, belief: Belief, spell: Speller
) -> Prediction:
    """By whichever of the command's rules comes nearest to applying."""
    predictions = [
        predict_step(each, belief, spell) for each in Deriver(model, belief).completions(command)
    ]
    if not predictions:
        return Prediction(
            False, 0.0, remark=f"no rule of {command.name} takes objects of these types"
        )
    best = max(predictions, key=lambda each: (each.applicable, -len(each.unmet), each.probability))
    return replace(
        best,
        probability=min(sum(each.probability for each in predictions), max(best.probability, 0.99)),
    )


def predict_step(step: Completion, belief: Belief, spell: Speller) -> Prediction:
    operator = step.action.operator
    if not operator.effects:
        return Prediction(
            False, 0.0, remark=f"{operator.signature.name} has never been seen to work"
        )
    if not step.is_whole:
        return _without_an_object(step, spell)
    binding = operator.signature.bind(step.arguments)
    unmet: dict[str, None] = {}  # ordered sets, since two preconditions may name one fluent
    unknown: dict[str, None] = {}
    for literal in operator.preconditions:
        atom = ground(literal.atom, binding)
        value, _ = judged(belief, atom)
        if value is None:
            unknown[spell(atom, literal.positive)] = None
        elif value != literal.positive:
            unmet[spell(atom, literal.positive)] = None
    effects = {} if unmet else operator.ground_effects(step.arguments)
    changes = {atom: new for atom, new in effects.items() if belief.judge(atom)[0] != new}
    probability = operator.reliability * step.applicable_chance(belief)
    return Prediction(not unmet, probability, *_split(changes, spell), tuple(unmet), tuple(unknown))


def _without_an_object(step: Completion, spell: Speller) -> Prediction:
    operator = step.action.operator
    names = [term.name for term in operator.signature.parameters]
    binding = dict(zip(names, step.arguments, strict=False))
    definition = operator.definitions[len(step.arguments) - operator.arity]
    if not definition:
        kind = operator.signature.parameters[len(step.arguments)].types[0]
        return Prediction(False, 0.0, remark=f"the state has no {kind}")
    unmet = tuple(spell(ground(atom, binding)) for atom in definition)
    remark = f"nothing in the state makes {' and '.join(unmet)} true"
    return Prediction(False, 0.0, unmet=unmet, remark=remark)


def predict_from_classifiers(
    schema: Schema,
    perceptrons: Perceptrons,
    operator: Operator | None,
    attempt: GroundAction,
    belief: Belief,
    spell: Speller,
) -> Prediction:
    """A classifier predicts only a change. If the old value is unknown, the operator says which."""
    binding = schema.signature.bind(attempt.arguments)
    atoms = [ground(atom, binding) for atom in schema.atoms]
    values = [belief.judge(atom)[0] for atom in atoms]
    codes = np.array([UNKNOWN if value is None else value for value in values], np.int64)
    shares = perceptrons.vote_shares(codes)
    effects = operator.ground_effects(attempt.arguments) if operator else {}
    changes = {
        atom: effects[atom] if value is None else not value
        for atom, value, share in zip(atoms, values, shares.tolist(), strict=False)
        if share > 0.5 and (value is not None or atom in effects)
    }
    probability = float(shares.max(initial=0))
    return Prediction(probability > 0.5, probability, *_split(changes, spell))


def _split(changes: Mapping[Atom, bool], spell: Speller) -> tuple[tuple[str, ...], tuple[str, ...]]:
    added = sorted(spell(atom) for atom, new in changes.items() if new)
    return tuple(added), tuple(sorted(spell(atom) for atom, new in changes.items() if not new))
