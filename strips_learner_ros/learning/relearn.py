"""Runs one relearn on a copy of the learner's experience, so that it can run in any process.

The paper's method extracts an operator from each action's perceptrons. With the method `refined`,
those are only hints to a search over the whole window (see basis.py and refinement.py), and the two
run side by side. Neither runs if the new attempts hold no news (see increments.py).
"""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..formats.pddl.writer import format_domain
from ..formats.pddl.written import WrittenDomain
from ..model.fluents import Atom, unescape_object
from ..model.limits import MAX_EXTRACTION_WORK
from ..model.operators import Domain, Operator
from ..model.settings import Settings
from ..model.steps import Interval, Step
from ..model.timing import describe_timings
from ..model.vocabulary import Vocabulary
from .basis import Basis, make_basis, search_window, slide_window
from .checking.invariants import select_invariants
from .checking.verdict import DomainCheck
from .experience.experience import Experience
from .experience.window import Past, Window
from .increments import Ledger, count_evidence, find_anchors, weigh_increment
from .inference.filter import Dynamics
from .inference.rates import Rates
from .jit.threads import in_background
from .paper.extraction import estimate_extraction_work
from .paper.operators import learn_action
from .prediction.dynamics import build_dynamics, model_to_dynamics
from .readings.frames import steps_to_frames
from .refinement import Proposed, Refinement
from .repair.edit_search import EditSearch
from .repair.review import Review
from .repair.written_model import domain_to_model, review_to_model
from .results import ActionModel, EffectRule, Model
from .types.typed_domain import discover_types

_FEW_ATTEMPTS = 500  # with fewer, any attempt may hold news, and the whole window costs little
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
    """Holds the result of a relearn, for the learner to adopt and for the next to go on from."""

    model: Model
    dynamics: Dynamics = field(default_factory=Dynamics)  # for the filter of the present state
    extractions: Mapping[str, Extraction] = field(default_factory=dict)  # by action
    basis: Basis | None = None
    # These two are of the window, after any sliding that was due.
    dropped: int = 0
    kept: tuple[Step, ...] = ()


@dataclass(frozen=True)
class Relearning:
    """Holds all that one relearn needs. Running it changes `experience`, which must be a copy."""

    settings: Settings
    vocabulary: Vocabulary
    experience: Experience
    pending: Sequence[Interval]  # those held back from the experience until their order is sure
    last: Relearned
    atoms: Mapping[int, Atom]  # the ground atom of each fluent key
    spellings: Mapping[str, str]  # how each object was typed, by its normalised name
    mistake: str = ""  # what is wrong with the sources or stamps, which the steps do not show
    declared: Mapping[str, Set[str]] = field(default_factory=dict)  # objects' types, from traces
    initial: str = ""  # the text of a written domain, to repair in place of learning one

    def run(self) -> Relearned:
        """Learns a model by the method that the settings name, or repairs the initial domain."""
        experience = self.experience
        final, past, basis = self._add_pending()
        result = self._add_increment(past, basis) or self._learn_window(past, basis)
        model = replace(result.model, attempts=experience.attempts)
        if self.settings.discover_types and model.verdict and not self.initial:
            model = model if self.vocabulary.parents else self._add_types(model)
        return replace(result, model=model, dropped=final.dropped, kept=final.kept)

    def refinement(self, proposed: Proposed = dict) -> Refinement:
        """Searches the window for rules, from nothing. `proposed` returns operators as hints."""
        return search_window(self._get_past(), self.settings, None, proposed)

    def build_model(self, found: Refinement) -> tuple[Model, DomainCheck]:
        """Returns the model with the rules that were found and the verdict on them, and its replay.

        If the verdict finds problems and the search accepts edits that mend them, it starts again.
        """
        last = self.last.model.domain
        actions = found.publish_actions([*last.operators.values()])
        model = assemble_model(self.vocabulary, self.settings, actions)
        check = found.replay(model.domain.distinct_operators)
        verdict = found.judge_own_domain(check, model.domain, model.actions.values())
        if verdict.problems and found.adopt_edits(check, model.domain):
            return self.build_model(found)
        if self.settings.plain_strips:
            verdict = found.judge_plain_form(model.domain, verdict)
        # The invariants follow from the operators, so the same operators keep those that they had.
        domain = replace(model.domain, invariants=last.invariants)
        if format_domain(domain) != format_domain(last):
            operators = domain.distinct_operators
            domain = replace(domain, invariants=select_invariants(found.smoother, operators))
        return replace(
            model,
            domain=domain,
            pddl=format_domain(domain, self.settings),
            sensing=found.sensing,
            perception=found.perception,
            sole=found.smoother.types.name_sole_objects(),
            verdict=verdict.with_mistake(self.mistake),
            changed_at=found.changed_at,
        ), check

    def review(self, written: WrittenDomain) -> Review:
        """Finds the edits that all of the experience calls for in a written domain."""
        self._add_pending()
        return self._review(written)

    def _add_increment(self, past: Past, basis: Basis | None) -> Relearned | None:
        """Returns the last result with the new attempts counted, or None if they hold news."""
        model, experience = self.last.model, self.experience
        if not (basis and basis.ledger and model.verdict) or basis.is_spent(past.end):
            return None
        circumstances = self.vocabulary, self.mistake, describe_timings(experience.streams.timings)
        if circumstances != basis.ledger.circumstances or experience.attempts < _FEW_ATTEMPTS:
            return None
        operators = model.domain.distinct_operators
        increment = weigh_increment(
            past, basis.seen, basis.ledger, basis.estimate, operators, self.settings
        )
        if increment is None or increment.ledger.has_news:
            return None
        basis = replace(basis, seen=past.end, ledger=increment.ledger)
        return replace(self.last, model=increment.add_to(model), basis=basis)

    def _learn_window(self, past: Past, basis: Basis | None) -> Relearned:
        """Learns from the whole window."""
        experience = self.experience
        names = experience.classifiers.perceptrons
        # A search that goes on from published rules needs no new hints.
        known = (
            self.last.extractions if basis and basis.ledger and not basis.is_spent(past.end) else {}
        )
        paper = in_background(lambda: {n: known.get(n) or self._extract(n) for n in names})
        if self.initial:
            model, dynamics = self._repair_initial_domain()
        elif self.settings.method == "refined" and experience.attempts:
            model, dynamics, basis = self._refine(
                past, basis, lambda: {n: e.action.operator for n, e in paper.result().items()}
            )
        else:
            actions = {name: each.action for name, each in paper.result().items()}
            model = assemble_model(self.vocabulary, self.settings, actions)
            dynamics = model_to_dynamics(model)
        last = self.last.model
        used = {(n, len(e.signature.parameters)): e for n, e in last.operators.items() if e.command}
        model = replace(
            model,
            rules={name: each.rules for name, each in paper.result().items()},
            timings=experience.streams.timings,
            weighed=experience.attempts,
            retired={**last.retired, **used},
        )
        return Relearned(model, dynamics, paper.result(), basis)

    def _refine(
        self, past: Past, last: Basis | None, proposed: Proposed
    ) -> tuple[Model, Dynamics, Basis]:
        """Runs the method `refined`, and opens a ledger for the attempts that will follow."""
        found = search_window(past, self.settings, last, proposed)
        model, check = self.build_model(found)
        smoother, basis = found.smoother, make_basis(found, past, last)
        everything, numbers = np.ones(len(smoother.table.frames), bool), range(len(smoother.rules))
        ledger = Ledger(
            (self.vocabulary, self.mistake, describe_timings(self.experience.streams.timings)),
            found.readings.conventions,
            count_evidence(smoother, check.replayed, everything, numbers),
            find_anchors(smoother, past),
        )
        return model, model_to_dynamics(model, found), replace(basis, ledger=ledger)

    def _repair_initial_domain(self) -> tuple[Model, Dynamics]:
        """Returns the model of the initial domain as repaired, and what the filter runs on."""
        written = _parse_initial_domain(self.initial)
        if not any(
            each.reading and each.action for each in steps_to_frames(self._get_past().steps)
        ):
            return domain_to_model(written, self.vocabulary), Dynamics([], Rates.make_empty(), [])
        review = self._review(written)
        return review_to_model(review), build_dynamics(review.found.smoother.rules, review.found)

    def _review(self, written: WrittenDomain) -> Review:
        found = EditSearch(self._get_past(), self.settings, written, self.declared)
        return Review(found, self.mistake)

    def _get_past(self) -> Past:
        window = self.experience.window
        return window.get_past(self.vocabulary, self.atoms, window.end)

    def _extract(self, name: str) -> Extraction:
        """Runs the paper's method for one action, unless the last result still holds."""
        classifiers, settings = self.experience.classifiers, self.settings
        schema, perceptrons = classifiers.schemas[name].irreflexive, classifiers.perceptrons[name]
        if estimate_extraction_work(perceptrons) > MAX_EXTRACTION_WORK[settings.method]:
            unlearned = Operator(schema.signature, failures=perceptrons.count)
            return Extraction(ActionModel(unlearned, barred_because=_TOO_WIDE))
        examples = perceptrons.priors.tobytes() + perceptrons.changes.tobytes()
        digest = hashlib.blake2b(examples).digest()
        tolerances = settings.accept_precondition, settings.accept_effect
        inputs = digest, tolerances, settings.paper_as_printed
        if (last := self.last.extractions.get(name)) and last.inputs == inputs:
            return last
        return Extraction(*learn_action(schema, perceptrons, settings), inputs)

    def _add_pending(self) -> tuple[Window, Past, Basis | None]:
        """Adds the pending intervals to the experience, and slides its window if that is due.

        It returns the window as it was before them, for the learner to adopt, since they may still
        change. Then come all the steps, and the basis on which to learn from them.
        """
        experience, window = self.experience, self.experience.window
        basis = slide_window(window, self.atoms, self.settings, self.last.basis)
        final = window.copy()
        for interval in self.pending:
            experience.add(interval, self.vocabulary, self.atoms)
        experience.review(self.vocabulary, self.atoms)
        basis = slide_window(window, self.atoms, self.settings, basis)
        return final, replace(self._get_past(), final=min(final.end, window.end)), basis

    def _add_types(self, model: Model) -> Model:
        """Returns the model with types in its PDDL, which are discovered from the window."""
        domain, types = discover_types(model, self.experience.window.list_steps(), self.atoms)
        spelled = {self.spellings.get(n) or unescape_object(n): kind for n, kind in types.items()}
        return replace(model, pddl=format_domain(domain, self.settings, spelled))


@lru_cache(maxsize=1)
def _parse_initial_domain(text: str) -> WrittenDomain:
    """Parses the text once, so that its warnings do not come again with each relearn."""
    return WrittenDomain(text, "initial_domain")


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
