"""Predicts an attempt's effects, from the rules or from the classifiers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from ...model.answers import Prediction
from ...model.fluents import Atom, format_atom, ground, normalise_object, unescape_object
from ...model.operators import Operator
from ...model.steps import UNKNOWN, GroundAction
from ...model.vocabulary import Vocabulary
from ..encoding.schema import Schema
from ..paper.perceptrons import Perceptrons
from ..results import Model
from .beliefs import Belief
from .deriving import Completion, Deriver


class Speller:
    """Writes predicates as the vocabulary does, and objects as the caller did, or else as the
    log."""

    def __init__(
        self, vocabulary: Vocabulary, typed: Iterable[str], logged: Mapping[str, str]
    ) -> None:
        self._vocabulary, self._logged = vocabulary, logged
        self._typed = {normalise_object(name): name for name in typed}

    def __call__(self, atom: Atom, positive: bool = True) -> str:
        """Returns a fluent, or its negation, as PDDL."""
        constants = self._vocabulary.spellings
        terms = (
            self._typed.get(term) or constants.get(("term", term)) or self.object(term)
            for term in atom[1:]
        )
        return format_atom((*self._vocabulary.spell_atom(atom[:1]), *terms), positive)

    def object(self, identifier: str) -> str:
        """Returns an object's name as the robot would take it in a command."""
        known = self._typed.get(identifier) or self._logged.get(identifier)
        return known or unescape_object(identifier)


def predict_command(
    model: Model, command: GroundAction, belief: Belief, spell: Speller
) -> Prediction:
    """Returns the prediction of whichever of the command's rules comes nearest to applying. Its
    probability is that of all rules together."""
    deriver = Deriver(model, belief)
    steps = deriver.complete(command)
    if not steps:
        return Prediction(
            False, 0.0, remark=f"no rule of {command.name} takes objects of these types"
        )
    predictions = [_predict_completion(each, deriver, belief, spell) for each in steps]
    best = max(predictions, key=lambda each: (each.applicable, -len(each.unmet), each.probability))
    if any(each.action.operator.picked for each in steps):
        predictions = [p for p in predictions if (p.added, p.deleted) == (best.added, best.deleted)]
    return replace(
        best,
        probability=min(sum(each.probability for each in predictions), max(best.probability, 0.99)),
    )


def predict_step(model: Model, step: Completion, belief: Belief, spell: Speller) -> Prediction:
    """Returns the prediction for a plan step, which names an operator and all of its arguments."""
    return _predict_completion(step, Deriver(model, belief), belief, spell)


def _predict_completion(
    step: Completion, deriver: Deriver, belief: Belief, spell: Speller
) -> Prediction:
    """Predicts the likeliest outcome that changes something, unless the operator stands for
    another."""
    operator = step.action.operator
    if not operator.effects:
        return Prediction(
            False, 0.0, remark=f"{operator.signature.name} has never been seen to work"
        )
    if not step.is_whole:
        return _explain_missing_object(step, spell)
    unmet, unknown = _find_doubts(step, deriver, spell)
    probability = operator.reliability * step.estimate_applicability(deriver)
    if unmet:
        return Prediction(False, probability, unmet=unmet, unknown=unknown)

    def spell_changes(effects: Mapping[Atom, bool]) -> tuple[tuple[str, ...], tuple[str, ...]]:
        return _spell_adds_and_deletes(
            {a: new for a, new in effects.items() if belief.judge(a)[0] != new}, spell
        )

    chances: dict[tuple[tuple[str, ...], tuple[str, ...]], float] = {}
    for chance, effects in step.ground_outcomes(deriver):
        spelled = spell_changes(effects)
        chances[spelled] = chances.get(spelled, 0.0) + chance
    likeliest = max(chances, key=lambda each: (any(each), chances[each]))
    if operator.is_sideline:
        likeliest = spell_changes(deriver.ground_effects(operator, step.arguments))
    return Prediction(True, probability * chances[likeliest], *likeliest, (), unknown)


def _find_doubts(
    step: Completion, deriver: Deriver, spell: Speller
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Returns the preconditions that the state contradicts, and those that it leaves open."""
    binding = step.action.operator.signature.bind(step.arguments)
    unmet: dict[str, None] = {}  # ordered sets, since two preconditions may name one fluent
    unknown: dict[str, None] = {}
    for literal in step.action.operator.preconditions:
        for atom in deriver.state.instantiate(literal, binding):
            value, _ = deriver.judge(atom)
            if value != literal.positive:
                (unknown if value is None else unmet)[spell(atom, literal.positive)] = None
        if not (literal.is_simple or deriver.is_complete(literal)):
            unknown[spell(ground(literal.atom, binding), literal.positive)] = None
    return tuple(unmet), tuple(unknown)


def _explain_missing_object(step: Completion, spell: Speller) -> Prediction:
    """Returns the prediction for a rule whose next derived parameter has no object."""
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
    """Returns the changes that the paper's classifiers vote for.

    A classifier predicts only that a fluent changes. If its old value is unknown, the simple
    effects of the command's plain `operator` say in which direction.
    """
    binding = schema.signature.bind(attempt.arguments)
    atoms = [ground(atom, binding) for atom in schema.atoms]
    values = [belief.judge(atom)[0] for atom in atoms]
    codes = np.array([UNKNOWN if value is None else value for value in values], np.int64)
    shares = perceptrons.compute_vote_shares(codes)
    simple = [each for each in (operator.effects if operator else ()) if each.is_simple]
    effects = {
        ground(e.atom, binding): e.positive for e in sorted(simple, key=lambda e: e.positive)
    }
    changes = {
        atom: effects[atom] if value is None else not value
        for atom, value, share in zip(atoms, values, shares.tolist(), strict=False)
        if share > 0.5 and (value is not None or atom in effects)
    }
    probability = float(shares.max(initial=0))
    return Prediction(probability > 0.5, probability, *_spell_adds_and_deletes(changes, spell))


def _spell_adds_and_deletes(
    changes: Mapping[Atom, bool], spell: Speller
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    added = sorted(spell(atom) for atom, new in changes.items() if new)
    return tuple(added), tuple(sorted(spell(atom) for atom, new in changes.items() if not new))
