"""What a relearn gives."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..model.fluents import Atom
from ..model.operators import Domain, Literal, Operator
from ..model.steps import Floats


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


@dataclass(frozen=True)
class EffectRule:
    """One of the paper's per-effect rules."""

    weight: float
    effect: Literal
    conditions: tuple[Literal, ...]


@dataclass(frozen=True)
class Model:
    """`pddl` and `operators` are the learned domain."""

    domain: Domain
    pddl: str
    actions: Mapping[str, ActionModel]
    attempts: int = 0  # all that had been made, in the window or before it
    sensing: Mapping[str, Sensing] = field(default_factory=dict)
    rules: Mapping[str, tuple[EffectRule, ...]] = field(default_factory=dict)
    report_odds: tuple[float, ...] = (1.0, 1.0, 1.0)  # by outcome: its weight in favour of success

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
