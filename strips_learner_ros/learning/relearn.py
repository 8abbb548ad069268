"""One relearn, on a copy of the learner's experience, so that it can run on any thread."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from ..formats.pddl.plain_strips import remove_extensions
from ..formats.pddl.writer import format_domain
from ..model.fluents import Atom, unescape_object
from ..model.limits import MAX_EXTRACTION_WORK
from ..model.operators import Domain, Operator
from ..model.settings import Settings
from ..model.steps import Interval, Step
from ..model.vocabulary import Vocabulary
from .experience.experience import Experience
from .experience.window import Past, Retain, Window
from .inference.filter import Dynamics
from .inference.rates import Rates
from .inference.smoother import Smoother
from .jit.threads import in_background
from .paper.extraction import estimate_extraction_work
from .paper.operators import learn_action
from .paper.perceptrons import Perceptrons
from .refinement import Proposed, Refinement
from .results import ActionModel, EffectRule, Model, Verdict
from .rules.naming import operator_to_rule
from .types.typed_domain import discover_types

Rules = tuple[EffectRule, ...]
Extracted = dict[tuple[object, ...], tuple[ActionModel, Rules]]

_TOO_WIDE = (
    "so many of its fluents seem to change that the paper's rule extraction could take hours; "
    "use the method `refined`, or narrower types"
)


@dataclass(frozen=True)
class _Paper:
    """What the paper's method gives, by action; and the same by what it depends on."""

    actions: dict[str, ActionModel]
    rules: dict[str, Rules]
    extracted: Extracted

    @cached_property
    def operators(self) -> dict[str, Operator]:
        return {name: each.operator for name, each in self.actions.items()}


@dataclass(frozen=True)
class Relearned:
    model: Model
    dynamics: Dynamics
    window: Window
    extracted: Extracted


@dataclass(frozen=True)
class Relearning:
    settings: Settings
    vocabulary: Vocabulary
    experience: Experience
    pending: Sequence[Interval]
    extracted: Extracted  # by the last relearn: only actions with new data need it again
    atoms: Mapping[int, Atom]
    spellings: Mapping[str, str]  # of the objects, by id
    mistake: str = ""  # in the sources or stamps, which the steps do not show

    def run(self) -> Relearned:
        experience, settled = self.experience, self._catch_up()
        paper = in_background(self._extract)
        if self.settings.method == "refined" and experience.attempts:
            found = self.refinement(lambda: paper.result().operators)
            model = self.build_model(found)
            dynamics = _build_dynamics(model, found.smoother)
            if self.settings.discover_types and not self.vocabulary.parents:
                model = replace(model, pddl=self._typed_pddl(model))
        else:
            model = model_of(self.vocabulary, self.settings, paper.result().actions)
            dynamics = _build_dynamics(model)
        model = replace(
            model, attempts=experience.attempts, rules=paper.result().rules,
            timings=experience.streams.timings,
        )  # fmt: skip
        return Relearned(model, dynamics, settled, paper.result().extracted)

    def _extract(self) -> _Paper:
        classifiers, settings = self.experience.classifiers, self.settings
        extracted: Extracted = {}
        actions, rules = {}, {}
        for name, perceptrons in classifiers.perceptrons.items():
            schema = classifiers.schemas[name].irreflexive
            if estimate_extraction_work(perceptrons) > MAX_EXTRACTION_WORK[settings.method]:
                unlearned = Operator(schema.signature, failures=perceptrons.count)
                actions[name] = ActionModel(unlearned, barred_because=_TOO_WIDE)
                continue
            key = (name, _digest(perceptrons), settings.accept_precondition, settings.accept_effect)
            extracted[key] = self.extracted.get(key) or learn_action(schema, perceptrons, settings)
            actions[name], rules[name] = extracted[key]
        return _Paper(actions, rules, extracted)

    def refinement(self, proposed: Proposed = dict) -> Refinement:
        past = self.experience.window.collect_past(self.vocabulary)
        return Refinement(replace(past, atoms=self.atoms), self.settings, proposed)

    def build_model(self, found: Refinement) -> Model:
        model = model_of(self.vocabulary, self.settings, found.publish_actions())
        published = remove_extensions(model.domain) if self.settings.plain_strips else model.domain
        verdict = found.judge_own_domain(published)
        if verdict.problems and found.adopt_edits(model.domain):
            return self.build_model(found)
        return replace(
            model,
            sensing=found.sensing,
            perception=found.perception,
            sole=found.smoother.types.name_sole_objects(),
            verdict=self._qualified(verdict),
        )

    def check(self, domain: Domain) -> Verdict:
        """The states are those that the learner's own rules and sensor make likeliest."""
        self._catch_up()
        return self._qualified(
            self.refinement().replay(domain.distinct_operators, domain.derived).judge()
        )

    def _qualified(self, verdict: Verdict) -> Verdict:
        return verdict.with_mistake(self.mistake) if self.mistake else verdict

    def _catch_up(self) -> Window:
        """Take in the pending intervals. They may still change, so the result lacks them."""
        experience, retain = self.experience, retention(self.atoms, self.settings)
        experience.window.slide(retain)
        settled = experience.window.copy()
        for interval in self.pending:
            experience.add(interval, self.vocabulary, self.atoms)
        experience.review(self.vocabulary, self.atoms)
        experience.window.slide(retain)
        return settled

    def _typed_pddl(self, model: Model) -> str:
        past = self.experience.window.collect_past(self.vocabulary)
        domain, types = discover_types(model, past.steps, self.atoms)
        spelled = {self.spellings.get(n) or unescape_object(n): kind for n, kind in types.items()}
        return format_domain(domain, self.settings, spelled)


def retention(atoms: Mapping[int, Atom], settings: Settings) -> Retain:
    def retain(past: Past, dropped_steps: int) -> tuple[Step, ...]:
        return Refinement(replace(past, atoms=atoms), settings).select_kept_attempts(dropped_steps)

    return retain


def _build_dynamics(model: Model, smoother: Smoother | None = None) -> Dynamics:
    """Returns what the filter runs on: the published rules, and the smoother's rates, if any.

    A barred command has no effects, so its attempts move no belief.
    """
    commands = smoother.commands if smoother else [*model.domain.rules]
    aims = {rule.command: rule.aim for rule in smoother.rules} if smoother else {}
    types = smoother.types if smoother else None
    rules = [
        replace(operator_to_rule(operator, types), aim=aims.get(command, 1.0))
        for command in commands
        for operator in (model.operators[name] for name in model.domain.rules[command])
        if operator.effects and not operator.is_sideline
    ]
    if smoother is None:
        return Dynamics(rules, Rates.make_empty(len(commands)), commands)
    always_listed = model.perception.always_listed
    return Dynamics(
        rules,
        smoother.rates,
        commands,
        smoother.table.predicates,
        always_listed,
        len(smoother.table.frames),
    )


def _digest(perceptrons: Perceptrons) -> bytes:
    return hashlib.blake2b(perceptrons.priors.tobytes() + perceptrons.changes.tobytes()).digest()


def model_of(
    vocabulary: Vocabulary, settings: Settings, learned: Mapping[str, ActionModel]
) -> Model:
    """The vocabulary's other actions have never been seen to work."""
    rules: dict[str, dict[str, ActionModel]] = {name: {} for name in vocabulary.actions}
    for name, action in learned.items():
        rules[action.operator.command_key][name] = action
    actions: dict[str, ActionModel] = {}
    for name, signature in vocabulary.actions.items():
        actions |= rules[name] or {name: ActionModel(Operator(signature))}
    operators = {name: each.operator for name, each in actions.items()}
    signatures = {name: each.signature for name, each in operators.items()}
    domain = Domain(replace(vocabulary, actions=signatures), operators)
    return Model(domain, format_domain(domain, settings), actions)
