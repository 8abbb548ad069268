"""What a relearn gives."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ..model.fluents import Atom
from ..model.operators import Domain, Literal, Operator
from ..model.steps import Floats
from ..model.timing import Timing


@dataclass(frozen=True)
class Sensing:
    """How one predicate is seen, and how it behaves when no action touches it."""

    false_positives: float = 0.0
    false_negatives: float = 0.0
    repetition: float = 0.0  # the chance that a reading merely repeats the one before
    drift: float = 0.0  # the chance per step of a change that no action caused
    base_rate: float = 0.5
    seen: float = 1.0
    readings: int = 0


@dataclass(frozen=True, eq=False)
class FailedStates:
    atoms: tuple[Atom, ...]
    true: Floats  # [failure, atom]


@dataclass(frozen=True)
class ActionModel:
    """An operator, and how the robot's attempts at it were spread."""

    operator: Operator
    applicable_rate: float = 0.5
    met_otherwise: tuple[float, ...] = ()  # per precondition: how often it held when inapplicable
    # What might be a precondition. Here `confidence` is the chance that failures show it needed.
    needs: tuple[Literal, ...] = ()
    failed_states: FailedStates | None = None  # while the action has hardly ever worked
    barred_because: str = ""  # in plain words, why the operator has no effects
    worked_with: tuple[tuple[str, ...], ...] = ()  # the arguments of its sure successes
    tentative: Operator | None = None  # the likeliest rule, if it is barred and has hardly worked

    @property
    def why_barred(self) -> str:
        tried = self.operator.successes + self.operator.failures > 0
        return self.barred_because or (
            "it was never seen to work" if tried else "it was never tried"
        )


@dataclass(frozen=True)
class EffectRule:
    """One of the paper's per-effect rules."""

    weight: float
    effect: Literal
    conditions: tuple[Literal, ...]


@dataclass(frozen=True)
class Explained:
    explained: int = 0
    total: int = 0

    def __add__(self, other: Explained) -> Explained:
        return Explained(self.explained + other.explained, self.total + other.total)

    @property
    def unexplained(self) -> int:
        return self.total - self.explained


@dataclass(frozen=True)
class Tally:
    """The changes that the readings clearly show, and how many a domain explains."""

    by_predicate: Mapping[str, Explained] = field(default_factory=dict)
    by_action: Mapping[str, Explained] = field(default_factory=dict)  # where the moment is clear
    # By command: of the attempts that were clearly applicable, those that worked.
    failures: Mapping[str, Explained] = field(default_factory=dict)
    unlogged: int = 0  # further changes, between states with no action
    # The same as `failures`, for the attempts whose last try with these objects had failed.
    retries: Mapping[str, Explained] = field(default_factory=dict)
    outages: Mapping[str, int] = field(default_factory=dict)  # further failures, while it was stuck
    # By command: of all that were replayed, those that changed what the domain says, or nothing.
    attempts: Mapping[str, Explained] = field(default_factory=dict)
    at_once: Mapping[str, Explained] = field(default_factory=dict)  # retries in the same state

    @property
    def changes(self) -> Explained:
        return sum(self.by_predicate.values(), Explained())

    @property
    def successes(self) -> Explained:
        return sum(self.failures.values(), Explained())


@dataclass(frozen=True)
class Perception:
    """What was found out about the states as a whole."""

    closed: frozenset[str] = frozenset()  # the predicates whose unlisted fluents are false
    in_view: frozenset[str] = frozenset()  # among them: only while a state mentions the objects
    by_chance: frozenset[str] = frozenset()  # the predicates that are read little better
    late: float = 0.0  # the share of the states
    garbled: float = 0.0
    left_out: int = 0  # the oldest states, where all would not fit in memory

    @property
    def always_listed(self) -> frozenset[str]:
        return self.closed - self.in_view


@dataclass(frozen=True)
class Verdict:
    summary: str
    problems: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    tally: Tally = Tally()
    examples: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # attempts, by problem
    sure: bool = True  # whether the log can tell
    mistake: str = ""  # in the log itself

    @property
    def fits(self) -> bool:
        return self.sure and not self.problems

    def with_mistake(self, mistake: str) -> Verdict:
        """A log with this mistake in it vouches for no domain."""
        if self.problems:
            return replace(self, problems=(mistake, *self.problems), mistake=mistake)
        summary = f"the log cannot tell whether the domain is right: {mistake}"
        return replace(self, summary=summary, sure=False, mistake=mistake)

    def lines(self) -> list[str]:
        """The notes, the first attempt that shows each problem, and last the verdict itself."""
        shown = dict.fromkeys(each[0] for each in self.examples.values() if each)
        return [*self.notes, *(f"for example, at {each}" for each in shown), str(self)]

    def __str__(self) -> str:
        return f"{self.summary}: {'. '.join(self.problems)}" if self.problems else self.summary


@dataclass(frozen=True)
class Model:
    """`pddl` and `operators` are the learned domain."""

    domain: Domain
    pddl: str
    actions: Mapping[str, ActionModel]
    attempts: int = 0  # all that had been made, in the window or before it
    sensing: Mapping[str, Sensing] = field(default_factory=dict)
    rules: Mapping[str, tuple[EffectRule, ...]] = field(default_factory=dict)
    perception: Perception = Perception()
    verdict: Verdict | None = None  # only `refined` checks itself
    # By type of which a state never has two: the object, for states that do not mention it.
    sole: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    timings: Mapping[str, Timing] = field(default_factory=dict)  # by source

    @property
    def operators(self) -> Mapping[str, Operator]:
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
