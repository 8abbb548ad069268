"""Holds one window's readings with a search over them, for learning or for reviewing a domain."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set
from dataclasses import replace

from ..model.operators import Operator
from ..model.settings import Settings
from .checking.believed_states import BelievedState, StateMaker
from .checking.sensing import find_chance_predicates, summarize_sensing
from .checking.verdict import DomainCheck
from .experience.window import Past
from .inference.estimate import Estimate
from .inference.smoother import Smoother
from .readings.cues import describe_sight_rule
from .readings.eras import SkillChange, split_into_eras
from .readings.frames import steps_to_frames
from .readings.interpretation import Interpretation
from .results import Perception, Sensing
from .rules.object_types import ObjectTypes
from .rules.rule import Rule
from .search.loop import Search
from .search.proposal import Hints, give_no_hints
from .search.score import guess_rates


class FittedLog:
    """The table of one window's `readings`, and a `search` that begins with no rules.

    `declared` gives the types that traces declare for objects, and `hints` rules that are worth
    trying. `changes` are the known moments at which a skill changed.
    """

    def __init__(
        self,
        past: Past,
        settings: Settings,
        declared: Mapping[str, Set[str]] | None = None,
        hints: Hints = give_no_hints,
        changes: Sequence[SkillChange] = (),
    ) -> None:
        self.vocabulary, self.settings, self.changes = past.vocabulary, settings, changes
        self._listed, self._declared, self._hints = past.atoms.values(), declared, hints
        self.readings = Interpretation(steps_to_frames(past.steps), past.atoms, settings)
        self._first, self._table = past.first, self.readings.table
        self.restart()

    @property
    def smoother(self) -> Smoother:
        """The smoother, which holds the best rules and the beliefs under them."""
        return self.search.smoother

    @property
    def perception(self) -> Perception:
        """What was found out about how states are reported."""
        late, garbled = self.smoother.rates.mishaps.tolist()
        sight = self.readings.sight_rules.items()
        return replace(
            self.readings.perception,
            sight=tuple(describe_sight_rule(*each, self.vocabulary) for each in sight),
            by_chance=find_chance_predicates(self.smoother),
            late=late,
            garbled=garbled,
        )

    @property
    def sensing(self) -> dict[str, Sensing]:
        """How often, and how well, each predicate is read."""
        return summarize_sensing(self.smoother)

    def replay(
        self,
        operators: Sequence[Operator],
        make_state: StateMaker = BelievedState,
    ) -> DomainCheck:
        """Replays any domain's operators over the beliefs."""
        return DomainCheck(
            self.smoother, self.perception, self.sensing, operators, make_state, self._listed
        )

    def restart(self, estimate: Estimate | None = None) -> None:
        """Starts a new search, with the present `changes`, from an estimate or from nothing."""
        table, vocabulary = split_into_eras(self._table, self.vocabulary, self.changes, self._first)
        self.changes = tuple(each for each in self.changes if each.earlier_era in table.attempts)
        smoother = Smoother(
            table, ObjectTypes(table, vocabulary, self._declared), guess_rates(table)
        )
        rules: Sequence[Rule] = ()
        if estimate:
            smoother.rates = estimate.transfer_rates(smoother)
            rules = [*estimate.transfer_rules(smoother).values()]
        self.search = Search(smoother, self.settings.derive_parameters, rules, self._hints)

    def restart_on_dense_table(self, estimate: Estimate | None = None) -> None:
        """Starts a new search from an estimate, or the present one, with a column for every atom.

        A sensor whose mistakes last may miss a fact for as long as it holds. The fact then needs a
        column to be believed in.
        """
        self._table = self.readings.build_dense_table()
        self.restart(estimate or Estimate.take(self.smoother))

    def resume(self, estimate: Estimate) -> None:
        """Starts a new search from an estimate, on the table that its sensor needs."""
        (self.restart_on_dense_table if estimate.rates.errors else self.restart)(estimate)

    def make_change(self, frame: int) -> SkillChange:
        """Returns the change of a skill that first shows at the attempt that led to this frame."""
        own = self.smoother.table.frames[frame]
        assert own.action
        return SkillChange(own.action.name, self._first + own.step, own.place)
