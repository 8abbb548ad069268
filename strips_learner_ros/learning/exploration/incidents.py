"""Remembers the attempts after which a fact of a hazard's predicate became true.

Such an *incident* is found in the readings, so it needs neither a rule nor a relearn. It is taken
to show what its command does with any arguments: if `drop cup` led to `(broken cup)`, then
`drop vase` may lead to `(broken vase)`. It outlives the window, and keeps the readings around it,
so that it can be judged again when more is known of the sensor.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...model.fluents import Atom, ground
from ...model.steps import Interval, Reading, Step, split_into_runs
from ..experience.experience import Experience
from ..results import Model
from .changes import SPAN, estimate_changes, find_true_fluents, weigh_readings

# The chances of a rise from which a command is left out: until the next readings have come, and
# after that. The second is below a half since gaps in the readings may leave two attempts in doubt.
_SUSPECTED, _SHOWN = 0.05, 0.3
_AT_FIRST = 0.01  # the chance that a hazard holds where a stretch of readings begins
_CHUNK = 512  # the steps that are weighed at once, which bounds the memory


class _Incident(NamedTuple):
    """Holds the evidence that an attempt made a fact true."""

    chance: float
    fluent: Mapping[int, Atom]  # only that fact, by its key
    readings: Sequence[Reading | None]
    place: int  # among the readings, that of the one before the attempt


_Consequence = tuple[str, Atom]  # a command and a fact, in which `?0` is the first argument


class IncidentLog:
    """Reads each step of the experience once, and keeps the clearest incident of each kind."""

    def __init__(self, experience: Experience) -> None:
        self._experience = experience
        self._settled: dict[_Consequence, _Incident] = {}
        self._predicates: frozenset[str] = frozenset()  # those that have been looked for
        self._position = 0  # in the window: the first step that has not been read
        self._tails: dict[str, list[Step]] = {}  # each source's last steps before that
        self._recuts = self._weighed = 0  # of the experience and the model, when last read

    def list_consequences(
        self,
        predicates: frozenset[str],
        model: Model,
        pending: Sequence[Interval],
        atoms: Mapping[int, Atom],
    ) -> dict[str, list[Atom]]:
        """Returns, by command, the facts that it has led to. In them, `?0` is its first argument.

        It has those of the `predicates`, and perhaps of others that were asked for earlier.
        """
        if model.weighed != self._weighed:
            self._settled = {key: _judge_again(e, model) for key, e in self._settled.items()}
            self._weighed = model.weighed
        suspected = self._read_new_steps(predicates, model, pending, atoms)
        # Until a relearn has measured the noise, an incident that nothing contradicted stands.
        least = _SHOWN if model.sensing else _SUSPECTED
        shown = [key for key, each in self._settled.items() if each.chance > least]
        found = defaultdict(list)
        for command, fact in dict.fromkeys([*shown, *suspected]):
            found[command].append(fact)
        return found

    def _read_new_steps(
        self,
        predicates: frozenset[str],
        model: Model,
        pending: Sequence[Interval],
        atoms: Mapping[int, Atom],
    ) -> list[_Consequence]:
        """Keeps the incidents whose readings are all there, and returns those that await more."""
        experience, window = self._experience, self._experience.window
        is_stale = (predicates, experience.recuts) != (self._predicates, self._recuts)
        if is_stale or self._position < window.dropped:
            self._predicates, self._recuts = predicates, experience.recuts
            self._position, self._tails = window.dropped, {}
        for step in window.get_steps_since(self._position):
            self._tails.setdefault(step.source, []).append(step)
        self._position, suspected = window.end, []
        preview = experience.streams.preview(pending, present=True)
        for source in dict.fromkeys([*self._tails, *(step.source for step in preview)]):
            final = self._tails.get(source, [])
            runs = [*split_into_runs([*final, *(e for e in preview if e.source == source)])]
            start = 0  # of the run, among the source's steps
            for run in runs:
                for place, key, incident in self._find_incidents(run, model, atoms):
                    if start + place + SPAN >= len(final):
                        suspected.append(key)
                    elif key not in self._settled or incident.chance > self._settled[key].chance:
                        self._settled[key] = incident
                start += len(run)
            self._tails[source] = final[-2 * SPAN :]
        return suspected

    def _find_incidents(
        self, run: Sequence[Step], model: Model, atoms: Mapping[int, Atom]
    ) -> Iterator[tuple[int, _Consequence, _Incident]]:
        """Yields each suspected incident, with its step's place in the run and its consequence.

        The first steps of a run whose beginning is cut off only serve to judge the later ones.
        """
        for begin in range(0 if run[0].fresh else SPAN, len(run), _CHUNK):
            first = max(begin - SPAN, 0)
            readings = [step.reading for step in run[first : begin + _CHUNK + SPAN]]
            true = find_true_fluents(readings, atoms)
            fluents = {key: atom for key, atom in true.items() if atom[0] in self._predicates}
            rises, _ = estimate_changes(weigh_readings(readings, fluents, model), _AT_FIRST)
            for row, column in np.argwhere(rises > _SUSPECTED).tolist():
                place, key, low = first + row, [*fluents][column], max(row - SPAN, 0)
                if begin <= place < begin + _CHUNK and (attempt := run[place].action):
                    around = readings[low : row + SPAN + 1]
                    found = _Incident(rises[row, column], {key: fluents[key]}, around, row - low)
                    names = {name: f"?{n}" for n, name in enumerate(attempt.arguments)}
                    fact = (fluents[key][0], *ground(fluents[key][1:], names))
                    yield place, (attempt.name, fact), found


def _judge_again(incident: _Incident, model: Model) -> _Incident:
    """Returns the incident with the chance that this model's sensor gives it."""
    rises, _ = estimate_changes(
        weigh_readings(incident.readings, incident.fluent, model), _AT_FIRST
    )
    return incident._replace(chance=rises[incident.place, 0])
