"""Count the changes and failures that the readings clearly show, and that a domain explains."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...model.fluents import EQUALS
from ...model.operators import Literal, Operator
from ...model.steps import Floats, Integers
from ..commands.binding import Bound
from ..encoding.keys import name_hash
from ..encoding.schema import Schema
from ..perception.film import Bytes, Film, Flags
from ..perception.lookup import MISSING
from ..perception.noise import Noise
from ..results import Explained, Tally
from .scans import BY_ITSELF, MAKES_FALSE, TOUCHED, clear_changes, evidence_beside

_CLEAR, _VERY_CLEAR = 4.0, 8.0  # in log odds


@dataclass(frozen=True)
class _Grounded:
    """Literals in each attempt at one operator, as [attempt, literal]."""

    fluents: Integers
    wanted: Flags  # [literal]
    unlisted: Floats  # the log odds of true, where the run never lists the fluent


class Check:
    """`closed` are the predicates whose fluents are false where a run never lists them."""

    def __init__(
        self, film: Film, noise: Noise, closed: Iterable[str], repetition: float = 0.0
    ) -> None:
        self._film, self._odds, self._closed = film, noise.log_odds(), set(closed)
        self._odds *= (1 - repetition) / (1 + repetition)
        self._states, self._by_itself = (film.grid, self._odds), np.zeros(0, np.int64)
        # So that noise alone shows less than one change in the whole film.
        self._threshold = math.log(noise.readings.sum() + 1) + 1

    def rely_on(self, denoised: Film, by_itself: Integers) -> None:
        """Judge attempts by these states. `by_itself` are the cells that changed with no action."""
        self._states = (
            denoised.grid,
            np.tile([-2 * _VERY_CLEAR, 2 * _VERY_CLEAR, 0.0], (len(self._odds), 1)),
        )
        self._by_itself = by_itself

    def tally(self, operators: Iterable[tuple[Operator, Bound]]) -> Tally:
        film = self._film
        marks = np.zeros(len(film.grid.readings), np.int8)
        marks[self._by_itself] = BY_ITSELF | TOUCHED
        tried = [(o, b, self._grounded(o, o.effects, b)) for o, b in operators if o.effects]
        for _, (frames, _), effects in tried:
            self._mark(marks, frames, effects.fluents, TOUCHED)
        failures: dict[str, Explained] = defaultdict(Explained)
        retries: dict[str, Explained] = defaultdict(Explained)
        for operator, bound, effects in tried:
            clear, worked = self._judge(operator, bound, effects, marks)
            failures[operator.command_key] += Explained(int(worked.sum()), len(worked))
            retries[operator.command_key] += _retries(film, bound, clear, worked)
        frames, fluents, causes = clear_changes(film.grid, self._odds, marks, self._threshold).T
        unlogged = (causes == BY_ITSELF) | ((causes == 0) & film.pauses[frames] & (frames >= 0))
        names = [film.predicates[number] for number in film.grid.predicates[fluents].tolist()]
        actions = [film.frames[frame].action if frame >= 0 else None for frame in frames.tolist()]
        commands = [action.name if action else "" for action in actions]
        by_action = _explained(commands, causes > 0, ~unlogged)
        by_action.pop("", None)
        by_predicate = _explained(names, causes > 0, ~unlogged)
        return Tally(by_predicate, by_action, {**failures}, int(unlogged.sum()), {**retries})

    def _judge(
        self, operator: Operator, bound: Bound, effects: _Grounded, marks: Bytes
    ) -> tuple[Flags, Flags]:
        """Mark the effects of the attempts that may have been applicable. Returns those that
        clearly were, and had a clear outcome; and which of them worked."""
        frames, plain = bound[0], [e for e in operator.preconditions if e.atom[0] != EQUALS]
        met = self._evidence(self._grounded(operator, plain, bound), frames - 1, -1, marks)
        met = np.where(
            self._equalities_hold(operator, bound), met.min(axis=1, initial=np.inf), -np.inf
        )
        possible = met > -_VERY_CLEAR
        self._mark(
            marks, frames[possible], effects.fluents[possible], MAKES_FALSE << effects.wanted
        )
        adds = effects.fluents[:, None, effects.wanted]
        counts = effects.wanted | ~(effects.fluents[:, :, None] == adds).any(axis=2)
        before, after = (self._evidence(effects, frames + s, 2 * s + 1, marks) for s in (-1, 0))
        shown = np.where(counts & (before < -_CLEAR), after, 0.0).sum(axis=1)
        clear = (met > _CLEAR) & (abs(shown) > _CLEAR)
        return clear, shown[clear] > 0

    def _grounded(self, operator: Operator, literals: Iterable[Literal], bound: Bound) -> _Grounded:
        literals, (frames, objects) = list(literals), bound
        keys = Schema.of(operator.signature, [each.atom for each in literals]).keys_of(
            self._film.hashes[objects]
        )
        unlisted = [-_VERY_CLEAR * (each.atom[0] in self._closed) for each in literals]
        wanted = np.array([each.positive for each in literals], bool)
        return _Grounded(self._film.fluents(frames, keys), wanted, np.array(unlisted, float))

    def _equalities_hold(self, operator: Operator, bound: Bound) -> Flags:
        names = [term.name for term in operator.signature.parameters]
        hashes = dict(zip(names, self._film.hashes[bound[1]].T, strict=True))
        hold = np.ones(len(bound[0]), bool)
        for each in operator.preconditions:
            if each.atom[0] == EQUALS:
                first, second = (hashes.get(name, name_hash(name)) for name in each.atom[1:])
                hold &= (first == second) == each.positive
        return hold

    def _evidence(self, literals: _Grounded, frames: Integers, step: int, marks: Bytes) -> Floats:
        """The log odds that each literal holds at these frames."""
        odds = np.tile(literals.unlisted, (len(frames), 1))
        grid, says = self._states
        evidence_beside(grid, says, marks, frames, literals.fluents, step, _VERY_CLEAR, odds)
        return np.where(literals.wanted, odds, -odds)

    def _mark(
        self, marks: Bytes, frames: Integers, fluents: Integers, mark: int | Integers
    ) -> None:
        listed = fluents != MISSING
        cells = (self._film.grid.rows[frames, None] + fluents)[listed]
        np.bitwise_or.at(marks, cells, np.broadcast_to(mark, listed.shape)[listed].astype(np.int8))


def _retries(film: Film, bound: Bound, clear: Flags, worked: Flags) -> Explained:
    frames, objects = bound[0][clear], bound[1][clear]
    occasions = np.column_stack([film.grid.runs[frames], objects])
    order = np.lexsort([frames, *occasions.T])
    again = ~np.diff(occasions[order], axis=0).any(axis=1) & ~worked[order][:-1]
    return Explained(int(worked[order][1:][again].sum()), int(again.sum()))


def _explained(names: list[str], explained: Flags, counted: Flags) -> dict[str, Explained]:
    totals = Counter(name for name, counts in zip(names, counted, strict=True) if counts)
    hits = Counter(name for name, hit in zip(names, explained & counted, strict=True) if hit)
    return {name: Explained(hits[name], totals[name]) for name in sorted(totals)}
