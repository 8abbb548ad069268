"""Suggests the next step of a route that `lookahead.py` has found, and keeps to that route.

A search costs far more than the rest of a suggestion, and two searches may prefer different routes.
So a route is only checked again while it lasts, and a new one is sought when it may be of use.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ...model.answers import Suggestion
from ...model.steps import GroundAction
from .context import RankingContext
from .lookahead import LookAhead, Route
from .precondition_tests import PreconditionTester
from .probing import Prober
from .situations import Scene

_PATIENCE = 6  # the attempts after which a search is due, however good the present ones are
_STILL_GOOD = 0.7  # the share of its score that a route must keep


class Navigator:
    """Remembers the route that the robot is on."""

    def __init__(self, prober: Prober) -> None:
        self._prober = prober
        self._route = Route((), 0.0, "")  # the last that was found, less the steps made since
        self._since_search = _PATIENCE  # in attempts

    def note_attempt(self, attempt: GroundAction) -> None:
        """Moves along the route if the attempt was its next step."""
        self._since_search += 1
        if self._route.steps[:1] == (attempt._replace(outcome=0),):
            self._route = self._route._replace(steps=self._route.steps[1:])

    def suggest(
        self,
        scene: Scene,
        testers: Sequence[PreconditionTester],
        commands: Sequence[str],
        context: RankingContext,
        rival: float,
    ) -> Iterator[Suggestion]:
        """Yields the first step of a route, if one may beat the score `rival`."""
        last, route = self._route, None
        is_due = not 0 < self._since_search < _PATIENCE
        if not is_due and rival * _STILL_GOOD >= last.score * (1 if last.steps else _STILL_GOOD):
            return
        rules = [rule for each in testers if (rule := each.ground(context))]
        search = LookAhead(scene, rules, self._prober, commands, context)
        if last.steps:
            route = search.find_route(_STILL_GOOD * last.score, along=last.steps)
        if not route:
            route, self._since_search = search.find_route(_STILL_GOOD * rival), 0
        self._route = route or Route((), _STILL_GOOD * rival, "")
        if route:
            name, arguments, _ = route.steps[0]
            reason = f"leads in {len(route.steps)} step(s) to a state where {route.purpose}"
            yield Suggestion(
                self._prober.vocabulary.actions[name].name, arguments, route.score, reason
            )
