"""One relearn, on a copy of the learner's experience, so that it can run on any thread."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ..formats.pddl_output import format_domain
from ..model.operators import Domain, Operator
from ..model.settings import Settings
from ..model.steps import Interval
from ..model.vocabulary import Vocabulary
from .encoding.readings import pooled_step
from .experience.experience import Experience
from .experience.window import History, KeptAttempt, Past
from .paper.operators import learn_action
from .paper.perceptrons import Perceptrons
from .refined.refinement import Refinement
from .results import ActionModel, EffectRule, Model

Extracted = dict[tuple[object, ...], tuple[ActionModel, tuple[EffectRule, ...]]]


@dataclass(frozen=True)
class Relearned:
    model: Model
    history: History
    extracted: Extracted


@dataclass(frozen=True)
class Relearning:
    settings: Settings
    vocabulary: Vocabulary
    experience: Experience
    pending: Sequence[Interval]
    extracted: Extracted  # by the last relearn: only actions with new data need it again

    def settled(self) -> Relearning:
        return replace(self, pending=())

    def run(self) -> Relearned:
        experience = self.experience
        experience.history.slide(retained)
        settled = experience.history.copy()  # the pending intervals may still change
        for interval in self.pending:
            experience.add(pooled_step(interval), self.vocabulary)
        experience.history.slide(retained)
        extracted: Extracted = {}
        actions, rules = {}, {}
        for name, perceptrons in experience.classifiers.perceptrons.items():
            schema = experience.classifiers.schemas[name].irreflexive
            data = _digest(perceptrons)
            key = (name, data, self.settings.accept_precondition, self.settings.accept_effect)
            extracted[key] = self.extracted.get(key) or learn_action(
                schema, perceptrons, self.settings
            )
            actions[name], rules[name] = extracted[key]
        if self.settings.method == "refined" and experience.attempts:
            model = self.refine({name: each.operator for name, each in actions.items()})
        else:
            model = model_of(self.vocabulary, self.settings, actions)
        model = replace(model, attempts=experience.attempts, rules=rules)
        return Relearned(model, settled, extracted)

    def refine(self, seeds: Mapping[str, Operator]) -> Model:
        history, schemas = self.experience.history, self.experience.classifiers.schemas
        refinement = Refinement(Past(self.vocabulary, schemas, history.kept, history.steps), seeds)
        model = model_of(self.vocabulary, self.settings, refinement.actions())
        return replace(model, sensing=refinement.sensing(), report_odds=refinement.report_odds())


def retained(past: Past, dropped_steps: int) -> tuple[KeptAttempt, ...]:
    return Refinement(past, {}).kept_without(dropped_steps)


def _digest(perceptrons: Perceptrons) -> bytes:
    return hashlib.blake2b(perceptrons.priors.tobytes() + perceptrons.changes.tobytes()).digest()


def model_of(
    vocabulary: Vocabulary, settings: Settings, learned: Mapping[str, ActionModel]
) -> Model:
    """The vocabulary's other actions have never been seen to work."""
    actions = {
        name: learned.get(name, ActionModel(Operator(signature)))
        for name, signature in vocabulary.actions.items()
    }
    domain = Domain(vocabulary, {name: each.operator for name, each in actions.items()})
    return Model(domain, format_domain(domain, settings.durative), actions)
