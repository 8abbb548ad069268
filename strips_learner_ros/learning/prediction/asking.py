"""Answer what a command or a plan step would change."""

from __future__ import annotations

from collections.abc import Sequence

from ...model.answers import Prediction
from ...model.fluents import normalise_atom
from ...model.operators import Operator
from ...model.steps import GroundAction
from ..encoding.codebook import Codebook, parse_attempt
from ..experience.classifiers import Classifiers
from ..results import ActionModel, Model
from .beliefs import Belief
from .deriving import Completion
from .effects import Speller, predict_command, predict_from_classifiers, predict_step


class Question:
    """Raises `InputError` unless it names a command, or an operator with all of its arguments."""

    def __init__(
        self, model: Model, codebook: Codebook, action: str, arguments: Sequence[str]
    ) -> None:
        atom, vocabulary = parse_attempt(action, arguments), codebook.vocabulary
        name, *objects = normalise_atom(atom)
        self._model, self._vocabulary, self._objects = model, vocabulary, tuple(objects)
        self._rule: ActionModel | None = None  # of a plan step
        learned = model.actions.get(name)
        operator = learned.operator if learned and not learned.operator.is_plain else None
        if operator and len(objects) == len(operator.signature.parameters):
            self._rule = learned
            self.attempt = GroundAction(operator.command_key, self._objects[: operator.arity])
        else:
            known = vocabulary if name in vocabulary.actions else model.domain.vocabulary
            known.signature("action", atom)
            self.attempt = GroundAction(name, self._objects)
        self._spell = Speller(vocabulary, atom[1:], codebook.spellings)

    def by_rules(self, belief: Belief) -> Prediction:
        model, name = self._model, self.attempt.name
        if not self._rule and name in model.domain.rules:
            return predict_command(model, self.attempt, belief, self._spell)
        rule = self._rule or ActionModel(Operator(self._vocabulary.actions[name]))
        return predict_step(model, Completion(rule, self._objects, 1.0), belief, self._spell)

    def by_classifiers(self, classifiers: Classifiers, belief: Belief) -> Prediction:
        """They know only the fluents over a command's own arguments."""
        name = self.attempt.name
        if name not in classifiers.perceptrons:
            return Prediction(False, 0.0, remark=f"no transition of {name} has been seen")
        operator = self._model.operators.get(name)
        return predict_from_classifiers(
            classifiers.schemas[name].irreflexive, classifiers.perceptrons[name],
            operator if operator and operator.is_plain else None, self.attempt, belief, self._spell,
        )  # fmt: skip
