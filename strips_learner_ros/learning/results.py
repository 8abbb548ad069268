"""Defines what a relearn returns: the `Model`, with the evidence for it and the verdict on it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from ..model.edits import Edit
from ..model.fluents import EQUALS, Atom
from ..model.operators import Domain, Literal, Operator
from ..model.steps import Floats, Place
from ..model.timing import Timing

CONFIDENT = 0.9  # a literal with a lower confidence is in doubt
DOES_NOT_FIT = "the domain does not fit"


@dataclass(frozen=True)
class Sensing:
    """Says how one predicate is seen, and how it behaves when no action touches it."""

    false_positives: float = 0.0  # the chance that a false fluent is read as true
    false_negatives: float = 0.0  # the chance that a true fluent is read as false
    repetition: float = 0.0  # the chance that a reading merely repeats the one before
    drift: float = 0.0  # the chance per step of a change that no action caused
    base_rate: float = 0.5  # the share of its fluents that are true
    seen: float = 1.0  # the share of its fluents that a state gives a value for
    readings: int = 0  # the number of such values in all states


@dataclass(frozen=True, eq=False)
class FailedStates:
    """Records what held of an action's arguments at each of its latest failures."""

    atoms: tuple[Atom, ...]  # lifted, over the action's parameters
    true: Floats  # [failure, atom]: the chance that it was true


@dataclass(frozen=True)
class ActionModel:
    """Holds an operator, with what prediction and exploration need to know of its attempts."""

    operator: Operator
    applicable_rate: float = 0.5  # the share of the attempts in which it applied
    # For each precondition, how often it held in the attempts in which the operator did not apply.
    met_otherwise: tuple[float, ...] = ()
    # What might be a precondition. Here `confidence` is the chance that failures show it needed.
    needs: tuple[Literal, ...] = ()
    failed_states: FailedStates | None = None  # only while the action has hardly ever worked
    barred_because: str = ""  # in plain words, why the operator has no effects
    worked_with: tuple[tuple[str, ...], ...] = ()  # the arguments of its sure successes
    tentative: Operator | None = None  # the likeliest rule, if it is barred and has hardly worked
    rule_number: int = -1  # among the rules that the search found; none if it is barred

    def is_untested(self, precondition: Literal) -> bool:
        """Tells whether no failure shows the precondition to be needed.

        It held at every success, but perhaps only by chance, or because the others imply it. An
        equality never counts as untested.
        """
        needs = (each for each in self.needs if each.atom == precondition.atom)
        return precondition.atom[0] != EQUALS and not any(e.confidence >= CONFIDENT for e in needs)

    @property
    def untested_preconditions(self) -> list[Literal]:
        """The untested preconditions, but for those that it deletes, which it surely needs."""
        doubtful = (each for each in self.operator.preconditions if each.confidence < CONFIDENT)
        return [*filter(self.is_untested, doubtful)]

    @property
    def why_barred(self) -> str:
        """Says why an operator without effects is *barred*, that is, kept out of all plans."""
        tried = self.operator.successes + self.operator.failures > 0
        return self.barred_because or (
            "it was never seen to work" if tried else "it was never tried"
        )


@dataclass(frozen=True)
class EffectRule:
    """Holds one of the paper's per-effect rules: under these conditions, this effect occurs."""

    weight: float  # that the effect's perceptron gives to the conditions
    effect: Literal
    conditions: tuple[Literal, ...]


@dataclass(frozen=True)
class Explained:
    """Counts some changes or attempts, and those of them that went as a domain says."""

    explained: int = 0
    total: int = 0

    def __add__(self, other: Explained) -> Explained:
        return Explained(self.explained + other.explained, self.total + other.total)

    @property
    def unexplained(self) -> int:
        """The number that did not go as the domain says."""
        return self.total - self.explained


@dataclass(frozen=True)
class Tally:
    """Counts the changes that the readings clearly show, and the attempts, against a domain."""

    by_predicate: Mapping[str, Explained] = field(default_factory=dict)  # the changes
    # By command: the changes that clearly happened at one of its attempts.
    by_action: Mapping[str, Explained] = field(default_factory=dict)
    # By command: the attempts that were clearly applicable. The unexplained ones failed.
    failures: Mapping[str, Explained] = field(default_factory=dict)
    unlogged: int = 0  # further changes, between two states with no action between them
    # The same as `failures`, for the attempts whose last try with these objects had failed.
    retries: Mapping[str, Explained] = field(default_factory=dict)
    # By command: further failures, which are excused because its skill was out of order.
    outages: Mapping[str, int] = field(default_factory=dict)
    # By command: all replayed attempts. One is explained if it did what the domain says, or failed.
    attempts: Mapping[str, Explained] = field(default_factory=dict)
    # The same as `retries`, for those before which the state had not changed.
    at_once: Mapping[str, Explained] = field(default_factory=dict)
    # By predicate: further changes, which happened during all commands alike.
    outside: Mapping[str, int] = field(default_factory=dict)

    def __add__(self, other: Tally) -> Tally:
        def add(own: Any, more: Any) -> Any:
            if isinstance(own, Mapping):
                return {**own, **{k: own[k] + n if k in own else n for k, n in more.items()}}
            return own + more

        return Tally(*(add(getattr(self, e.name), getattr(other, e.name)) for e in fields(self)))

    @property
    def changes(self) -> Explained:
        """The changes of all predicates together."""
        return sum(self.by_predicate.values(), Explained())

    @property
    def successes(self) -> Explained:
        """The clearly applicable attempts of all commands. The explained ones worked."""
        return sum(self.failures.values(), Explained())


@dataclass(frozen=True)
class Perception:
    """Says what was found out about the robot's states as a whole."""

    closed: frozenset[str] = frozenset()  # the predicates whose unlisted fluents are false
    # Those of them for which that holds only while they are in sight, and any others with a rule of
    # sight (readings/sight.py).
    in_view: frozenset[str] = frozenset()
    sight: tuple[str, ...] = ()  # the rules of sight, in words
    by_chance: frozenset[str] = frozenset()  # the predicates whose readings hardly beat a guess
    late: float = 0.0  # the share of the states that still show the world before the last attempt
    garbled: float = 0.0  # the share of the states in which many readings are random
    left_out: int = 0  # the number of oldest states that were ignored, to fit in memory
    # The stretches in which the recorder was stuck: where each begins, and its number of states.
    frozen: tuple[tuple[Place, int], ...] = ()

    @property
    def always_listed(self) -> frozenset[str]:
        """The predicates of which each state lists all true fluents."""
        return self.closed - self.in_view


@dataclass(frozen=True)
class Verdict:
    """Says whether a domain fits a log, in sentences for the user and in counts."""

    summary: str
    problems: tuple[str, ...] = ()  # the reasons why it does not fit
    notes: tuple[str, ...] = ()  # what is worth knowing, even if it fits
    tally: Tally = Tally()
    # By problem: descriptions of some attempts that show it.
    examples: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    sure: bool = True  # whether the log can tell if the domain is right
    mistake: str = ""  # what is wrong with the log itself, if anything
    # By their keys: the commands whose attempts show a problem, and those that the log bears out.
    misfit_commands: frozenset[str] = frozenset()
    vouched_commands: frozenset[str] = frozenset()

    @property
    def fits(self) -> bool:
        """Tells whether the log bears the domain out."""
        return self.sure and not self.problems

    def with_mistake(self, mistake: str) -> Verdict:
        """Returns the verdict given a mistake in the log, if any. Such a log confirms no domain."""
        if not mistake:
            return self
        if self.problems:
            return replace(self, problems=(mistake, *self.problems), mistake=mistake)
        summary = f"the log cannot tell whether the domain is right: {mistake}"
        return replace(self, summary=summary, sure=False, mistake=mistake)

    def with_problems(self, problems: Mapping[str, tuple[str, ...]]) -> Verdict:
        """Returns the verdict with these problems before its own. Each comes with its examples."""
        if not problems:
            return self
        texts, examples = (*problems, *self.problems), {**problems, **self.examples}
        return replace(self, summary=DOES_NOT_FIT, problems=texts, examples=examples, sure=True)

    def lines(self) -> list[str]:
        """Returns the notes, an example of each problem, the lesser problems, and the verdict."""
        shown = dict.fromkeys(each[0] for each in self.examples.values() if each)
        return [
            *self.notes,
            *(f"for example, at {each}" for each in shown),
            *(f"a further problem: {each}" for each in self.problems[1:]),
            str(replace(self, problems=self.problems[:1])),
        ]

    def __str__(self) -> str:
        return f"{self.summary}: {'. '.join(self.problems)}" if self.problems else self.summary


@dataclass(frozen=True)
class Repair(Verdict):
    """Holds a repaired domain's text and the edits that were made, with the verdict on it."""

    pddl: str = ""
    edits: tuple[Edit, ...] = ()


@dataclass(frozen=True)
class Model:
    """Holds a learned domain, as data and as PDDL, with all else that the relearn found."""

    domain: Domain
    pddl: str
    actions: Mapping[str, ActionModel]  # by the lower-case names of their operators
    attempts: int = 0  # all that had been made, in the window or before it
    sensing: Mapping[str, Sensing] = field(default_factory=dict)  # by predicate
    # By command: the strongest rules that the paper's method extracted, for the report.
    rules: Mapping[str, tuple[EffectRule, ...]] = field(default_factory=dict)
    perception: Perception = Perception()
    verdict: Verdict | None = None  # on its own domain; only the method `refined` gives one
    # For each type of which no state has two objects: that object, for states that omit it.
    sole: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    timings: Mapping[str, Timing] = field(default_factory=dict)  # by source
    edits: tuple[Edit, ...] = ()  # those that were made, if it began as a written domain
    # The value of `attempts` when the whole window was last learned. Later attempts have been
    # counted, but have not moved the confidences.
    weighed: int = 0
    changed_at: Mapping[str, Place] = field(default_factory=dict)  # by command, if its skill did
    # The operators of earlier domains, by their names and numbers of parameters, as a plan that is
    # under way may still use them.
    retired: Mapping[tuple[str, int], Operator] = field(default_factory=dict)

    def find_operator(self, name: str, arguments: int) -> Operator | None:
        """Returns the present or else the latest operator that takes such a step of a plan."""
        operator = self.operators.get(name)
        if operator and len(operator.signature.parameters) == arguments:
            return operator
        return self.retired.get((name, arguments))

    @property
    def operators(self) -> Mapping[str, Operator]:
        """The learned operators, by their names in lower case."""
        return self.domain.operators

    @property
    def noise(self) -> float | None:
        """The estimated share of wrong readings; None where the method has no estimate."""
        wrong = sum(
            each.readings
            * (each.base_rate * each.false_negatives + (1 - each.base_rate) * each.false_positives)
            for each in self.sensing.values()
        )
        readings = sum(each.readings for each in self.sensing.values())
        return wrong / readings if readings else None
