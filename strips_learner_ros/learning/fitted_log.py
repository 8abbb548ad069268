"""Holds one window's readings with a search over them, for learning or for reviewing a domain."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set
from dataclasses import replace

from ..model.operators import Operator
from ..model.settings import Settings
from .checking.believed_states import BelievedState, StateMaker
from .checking.sensing import find_chance_predicates, summarize_sensing
from .checking.verdict import DomainCheck
from .checking.wording import Wording
from .experience.window import Past
from .inference.rates import Rates
from .inference.smoother import Smoother
from .readings.cues import describe_sight_rule
from .readings.frames import steps_to_frames
from .readings.interpretation import Interpretation
from .readings.table import Table
from .results import Perception, Sensing
from .rules.object_types import ObjectTypes
from .rules.rule import Rule
from .search.loop import Search
from .search.proposal import Hints, give_no_hints
from .search.score import guess_rates


class FittedLog:
    """The table of one window's `readings`, and a `search` that begins with no rules.

    `declared` gives the types that traces declare for objects, and `hints` rules that are worth
    trying.
    """

    def __init__(
        self,
        past: Past,
        settings: Settings,
        declared: Mapping[str, Set[str]] | None = None,
        hints: Hints = give_no_hints,
    ) -> None:
        self.vocabulary, self.settings = past.vocabulary, settings
        self._listed, self._declared, self._hints = past.atoms.values(), declared, hints
        self.readings = Interpretation(steps_to_frames(past.steps), past.atoms, settings)
        self.search = self._start_search(self.readings.table, guess_rates(self.readings.table))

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
        say = Wording(self.vocabulary)
        return DomainCheck(
            self.smoother, self.perception, self.sensing, operators, make_state, say, self._listed
        )

    def restart_on_dense_table(self) -> None:
        """Starts a new search, from the present rules and rates, with a column for every atom.

        A sensor whose mistakes last may miss a fact for as long as it holds. The fact then needs a
        column to be believed in.
        """
        table = self.readings.build_dense_table()
        self.search = self._start_search(table, self.smoother.rates, self.smoother.rules)

    def _start_search(self, table: Table, rates: Rates, rules: Sequence[Rule] = ()) -> Search:
        smoother = Smoother(table, ObjectTypes(table, self.vocabulary, self._declared), rates)
        return Search(smoother, self.settings.derive_parameters, rules, self._hints)
