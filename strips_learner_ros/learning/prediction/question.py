"""Reads a question about one attempt, and answers it from the operators or the perceptrons."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...model.answers import Prediction
from ...model.fluents import ground, normalise_atom
from ...model.renaming import restore_object
from ...model.steps import UNKNOWN, GroundAction
from ..encoding.codebook import Codebook, parse_attempt
from ..experience.classifiers import Classifiers
from ..results import Model
from .beliefs import Belief
from .deriving import Completion, Deriver
from .effects import predict_command, predict_step, reject
from .spelling import Speller


class Question:
    """Asks what an attempt would change.

    The attempt is a command, such as `drop`, or a plan step, which is an operator with all of its
    arguments, such as `drop--2 cup`. A step of an earlier domain's operator is answered as its
    command. Anything else raises `InputError`.
    """

    def __init__(
        self, model: Model, codebook: Codebook, action: str, arguments: Sequence[str]
    ) -> None:
        atom, vocabulary = parse_attempt(action, arguments), codebook.vocabulary
        atom = (atom[0], *map(restore_object, atom[1:]))
        self._model, self._vocabulary = model, vocabulary
        self._spell = Speller(vocabulary, atom[1:], codebook.spellings)
        self._plan_step: Completion | None = None
        name, *objects = normalise_atom(atom)
        operator = model.find_operator(name, len(objects))
        if operator and not operator.is_plain:
            if operator is model.operators.get(name):
                self._plan_step = Completion(model.actions[name], tuple(objects))
            name, objects = operator.command_key, objects[: operator.arity]
        else:
            known = vocabulary if name in vocabulary.actions else model.domain.vocabulary
            known.signature("action", atom)  # checks the name and the number of arguments
        self.command = GroundAction(name, tuple(objects))

    def answer_by_rules(self, belief: Belief) -> Prediction:
        """Returns what the learned operators predict in this state."""
        deriver, name = Deriver(self._model, belief), self.command.name
        if self._plan_step:
            return predict_step(self._plan_step, deriver, self._spell)
        if name not in self._model.domain.rules:  # it was discovered after the last relearn
            return reject(f"{self._vocabulary.actions[name].name} has never been seen to work")
        return predict_command(self.command, deriver, self._spell)

    def answer_by_classifiers(self, classifiers: Classifiers, belief: Belief) -> Prediction:
        """Returns the changes that the paper's perceptrons vote for in this state.

        They know only the fluents over a command's own arguments, and predict only that a fluent
        changes. If its old value is unknown, the simple effects of the command's operator say in
        which direction.
        """
        name = self.command.name
        if name not in classifiers.perceptrons:
            return reject(f"no transition of {name} has been seen")
        schema = classifiers.schemas[name].irreflexive
        binding = schema.signature.bind(self.command.arguments)
        atoms = [ground(atom, binding) for atom in schema.atoms]
        values = [belief.judge(atom)[0] for atom in atoms]
        codes = np.array([UNKNOWN if value is None else value for value in values], np.int64)
        shares = classifiers.perceptrons[name].compute_vote_shares(codes)
        operator = self._model.operators.get(name)
        learned = operator.effects if operator and operator.is_plain else ()
        simple = sorted((e for e in learned if e.is_simple), key=lambda e: e.positive)  # adds win
        effects = {ground(each.atom, binding): each.positive for each in simple}
        changes = {
            atom: effects[atom] if value is None else not value
            for atom, value, share in zip(atoms, values, shares.tolist(), strict=False)
            if share > 0.5 and (value is not None or atom in effects)
        }
        probability = float(shares.max(initial=0))
        return Prediction(probability > 0.5, probability, *self._spell.format_changes(changes))
