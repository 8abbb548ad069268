"""Runs one relearn on a copy of the learner's experience, so that it can run in any process.

The paper's method extracts an operator from each action's perceptrons. With the method `refined`,
those are only hints to a search over the whole window (see refinement.py), and the two run side by
side.
"""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

from ..formats.pddl.writer import format_domain
from ..formats.pddl.written import WrittenDomain
from ..model.fluents import Atom, unescape_object
from ..model.limits import MAX_EXTRACTION_WORK
from ..model.operators import Domain, Operator
from ..model.settings import Settings
from ..model.steps import Interval, Step
from ..model.vocabulary import Vocabulary
from .checking.invariants import select_invariants
from .experience.experience import Experience
from .experience.window import Past, Window
from .inference.filter import Dynamics
from .inference.rates import Rates
from .inference.smoother import Smoother
from .jit.threads import in_background
from .paper.extraction import estimate_extraction_work
from .paper.operators import learn_action
from .readings.frames import steps_to_frames
from .refinement import Proposed, Refinement
from .repair.edit_search import EditSearch
from .repair.review import Review
from .repair.written_model import domain_to_model, review_to_model
from .results import ActionModel, EffectRule, Model
from .rules.naming import operator_to_rule
from .rules.rule import Rule
from .types.typed_domain import discover_types

_TOO_WIDE = (
    "so many of its fluents seem to change that the paper's rule extraction could take hours; "
    "use the method `refined`, or narrower types"
)


class Extraction(NamedTuple):
    """Holds what the paper's method gave for one action."""

    action: ActionModel
    rules: tuple[EffectRule, ...] = ()
    inputs: tuple[object, ...] = ()  # a digest of the examples, and the settings that were used


@dataclass(frozen=True)
class Relearned:
    """Holds the result of a relearn, for the learner to adopt."""

    model: Model
    dynamics: Dynamics  # for the filter that tracks the present state
    window: Window  # after any sliding that was due
    extractions: Mapping[str, Extraction]  # by action


@dataclass(frozen=True)
class Relearning:
    """Holds all that one relearn needs. Running it changes `experience`, which must be a copy."""

    settings: Settings
    vocabulary: Vocabulary
    experience: Experience
    pending: Sequence[Interval]  # those held back from the experience until their order is sure
    extractions: Mapping[str, Extraction]  # of the last relearn, which may be reused
    atoms: Mapping[int, Atom]  # the ground atom of each fluent key
    spellings: Mapping[str, str]  # how each object was typed, by its normalised name
    mistake: str = ""  # what is wrong with the sources or stamps, which the steps do not show
    declared: Mapping[str, Set[str]] = field(default_factory=dict)  # objects' types, from traces
    initial: str = ""  # the text of a written domain, to repair in place of learning one

    def run(self) -> Relearned:
        """Learns a model by the method that the settings name, or repairs the initial domain."""
        experience, window = self.experience, self._add_pending()
        names = experience.classifiers.perceptrons
        paper = in_background(lambda: {name: self._extract(name) for name in names})
        if self.initial:
            model, dynamics = self._repair_initial_domain()
        elif self.settings.method == "refined" and experience.attempts:
            found = self.refinement(
                lambda: {n: e.action.operator for n, e in paper.result().items()}
            )
            model = self.build_model(found)
            dynamics = _build_dynamics(model, found.smoother)
            if self.settings.discover_types and not self.vocabulary.parents:
                model = replace(model, pddl=self._format_with_types(model))
        else:
            actions = {name: each.action for name, each in paper.result().items()}
            model = assemble_model(self.vocabulary, self.settings, actions)
            dynamics = _build_dynamics(model)
        rules = {name: each.rules for name, each in paper.result().items()}
        timings = experience.streams.timings
        model = replace(model, attempts=experience.attempts, rules=rules, timings=timings)
        return Relearned(model, dynamics, window, paper.result())

    def refinement(self, proposed: Proposed = dict) -> Refinement:
        """Searches the window for rules. `proposed` returns operators to take as hints."""
        return Refinement(self._get_past(), self.settings, proposed)

    def build_model(self, found: Refinement) -> Model:
        """Returns the model with the rules that were found, and with the verdict on its domain.

        If the verdict finds problems and the search accepts edits that mend them, it starts again.
        """
        model = assemble_model(self.vocabulary, self.settings, found.publish_actions())
        verdict = found.judge_own_domain(model.domain, model.actions.values())
        if verdict.problems and found.adopt_edits(model.domain):
            return self.build_model(found)
        if self.settings.plain_strips:
            verdict = found.judge_plain_form(model.domain, verdict)
        invariants = select_invariants(found.smoother, model.domain.distinct_operators)
        domain = replace(model.domain, invariants=invariants)
        return replace(
            model,
            domain=domain,
            pddl=format_domain(domain, self.settings),
            sensing=found.sensing,
            perception=found.perception,
            sole=found.smoother.types.name_sole_objects(),
            verdict=verdict.with_mistake(self.mistake),
        )

    def review(self, written: WrittenDomain) -> Review:
        """Finds the edits that all of the experience calls for in a written domain."""
        self._add_pending()
        return self._review(written)

    def _repair_initial_domain(self) -> tuple[Model, Dynamics]:
        """Returns the model of the initial domain as repaired, and what the filter runs on."""
        written = _parse_initial_domain(self.initial)
        if not any(
            each.reading and each.action for each in steps_to_frames(self._get_past().steps)
        ):
            return domain_to_model(written, self.vocabulary), Dynamics([], Rates.make_empty(), [])
        review = self._review(written)
        model, smoother = review_to_model(review), review.found.smoother
        return model, _add_sensor(smoother.rules, smoother, model)

    def _review(self, written: WrittenDomain) -> Review:
        found = EditSearch(self._get_past(), self.settings, written, self.declared)
        return Review(found, self.mistake)

    def _get_past(self) -> Past:
        return Past(self.vocabulary, self.experience.window.list_steps(), self.atoms)

    def _extract(self, name: str) -> Extraction:
        """Runs the paper's method for one action, unless the last result still holds."""
        classifiers, settings = self.experience.classifiers, self.settings
        schema, perceptrons = classifiers.schemas[name].irreflexive, classifiers.perceptrons[name]
        if estimate_extraction_work(perceptrons) > MAX_EXTRACTION_WORK[settings.method]:
            unlearned = Operator(schema.signature, failures=perceptrons.count)
            return Extraction(ActionModel(unlearned, barred_because=_TOO_WIDE))
        examples = perceptrons.priors.tobytes() + perceptrons.changes.tobytes()
        digest = hashlib.blake2b(examples).digest()
        inputs = digest, settings.accept_precondition, settings.accept_effect
        if (last := self.extractions.get(name)) and last.inputs == inputs:
            return last
        return Extraction(*learn_action(schema, perceptrons, settings), inputs)

    def _add_pending(self) -> Window:
        """Adds the pending intervals to the experience, and returns the window without them.

        That is the window for the learner to adopt, since the pending intervals may still change.
        """
        experience = self.experience
        slide_window(experience.window, self.atoms, self.settings)
        final = experience.window.copy()
        for interval in self.pending:
            experience.add(interval, self.vocabulary, self.atoms)
        experience.review(self.vocabulary, self.atoms)
        slide_window(experience.window, self.atoms, self.settings)
        return final

    def _format_with_types(self, model: Model) -> str:
        """Returns the model's domain as PDDL, with types that are discovered from the window."""
        domain, types = discover_types(model, self.experience.window.list_steps(), self.atoms)
        spelled = {self.spellings.get(n) or unescape_object(n): kind for n, kind in types.items()}
        return format_domain(domain, self.settings, spelled)


@lru_cache(maxsize=1)
def _parse_initial_domain(text: str) -> WrittenDomain:
    """Parses the text once, so that its warnings do not come again with each relearn."""
    return WrittenDomain(text, "initial_domain")


def slide_window(window: Window, atoms: Mapping[int, Atom], settings: Settings) -> None:
    """Slides the window if that is due. It learns rules, to tell which old attempts to keep."""

    def retain(vocabulary: Vocabulary, steps: Sequence[Step], dropped: int) -> tuple[Step, ...]:
        return Refinement(Past(vocabulary, steps, atoms), settings).select_kept_attempts(dropped)

    window.slide(retain)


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
    return _add_sensor(rules, smoother, model)


def _add_sensor(rules: Sequence[Rule], smoother: Smoother, model: Model) -> Dynamics:
    """Returns what the filter runs on for these rules, with all that is known of the sensor."""
    table, listed, commands = smoother.table, model.perception.always_listed, smoother.commands
    return Dynamics(rules, smoother.rates, commands, table.predicates, listed, len(table.frames))


def assemble_model(
    vocabulary: Vocabulary, settings: Settings, learned: Mapping[str, ActionModel]
) -> Model:
    """Returns a model with the learned operators. Each other command gets one with no effects."""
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
