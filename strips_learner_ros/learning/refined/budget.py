"""Keep a fit's memory within bounds. It takes a few hundred bytes per attempt and bit."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from ...model.limits import MAX_FITTED_BITS, MAX_MEAN_BITS
from ...model.steps import FALSE, TRUE, UNKNOWN, VALUE_BITS, Integers, Reading, Step
from ..encoding.keys import hashes_of
from ..encoding.readings import values_of
from ..encoding.schema import Schema
from ..experience.window import KeptAttempt, Past

Flags = NDArray[np.bool_]

_BATCH = 256  # states or attempts that are looked at together
_LISTED_PER_BIT = 25  # fluents in states that take the memory of one bit of a fit
_LEAST_NOISE = 1e-12
_SURE = 0.99  # of a kept attempt's belief
_log = logging.getLogger(__name__)


class Budget:
    """`past` is as much as fits: if need be without the idle bits, and then the oldest steps."""

    def __init__(self, whole: Past) -> None:
        self._schemas, self._live = whole.schemas, live_bits(whole)
        schemas = _narrowed(whole.schemas, self._live)
        kept = [self._narrowed(each) for each in whole.kept]
        room = _allowed(whole) - sum(len(each.before) for each in kept)
        fitting = int(np.searchsorted(_widths(schemas, whole.steps)[::-1].cumsum(), room, "right"))
        self.skipped_steps = len(whole.steps) - fitting
        self.past = replace(
            whole, schemas=schemas, kept=kept, steps=whole.steps[self.skipped_steps :]
        )
        if self.skipped_steps:
            _warn_once(max(schemas.values(), key=lambda each: len(each.atoms)).signature.name)

    def widened(self, kept: KeptAttempt) -> KeptAttempt:
        """With all of its action's bits again."""
        if (live := self._live.get(kept.action.name)) is None:
            return kept
        before, after = np.full((2, len(live)), 0.5)
        before[live], after[live] = kept.before, kept.after
        return KeptAttempt(kept.action, before, after)

    def _narrowed(self, kept: KeptAttempt) -> KeptAttempt:
        if (live := self._live.get(kept.action.name)) is None:
            return kept
        live = live[: len(kept.before)]
        return KeptAttempt(kept.action, kept.before[live], kept.after[live])


def affordable_schemas(past: Past) -> dict[str, Schema]:
    return _narrowed(past.schemas, live_bits(past))


def live_bits(past: Past) -> dict[str, Flags]:
    """Of the wide actions; of all, if they do not fit otherwise. A bit is idle if it never named a
    true fluent, or if it is a fact about constants that never was false."""
    crowded = _widths(past.schemas, past.steps).sum() + _kept_widths(past) > _allowed(past)
    schemas = {name: each for name, each in past.schemas.items() if crowded or each.is_wide}
    if not schemas:
        return {}
    tried = {(step.action.name, step.action.arguments) for step in past.steps if step.action}
    tallies = _Tallies([step.reading for step in past.steps if step.reading])
    live = {}
    for name, schema in schemas.items():
        own = sorted(arguments for action, arguments in tried if action == name)
        was = tallies.values_had(_named_fluents(schema, own), len(schema.atoms))
        was[TRUE] |= tallies.often(*_read_beside_attempts(name, schema, past.steps))
        for kept in (each for each in past.kept if each.action.name == name):
            was[FALSE, : len(kept.before)] |= np.minimum(kept.before, kept.after) < 1 - _SURE
            was[TRUE, : len(kept.before)] |= np.maximum(kept.before, kept.after) > _SURE
        live[name] = was[TRUE] & (was[FALSE] | ~schema.about_constants)
    return live


class _Tallies:
    """Per value and fluent: its readings, and the most in a row. The last fluent stands for all
    that were never read true."""

    def __init__(self, readings: Sequence[Reading]) -> None:
        self._keys, self._noise = _ever_read_true(readings), _LEAST_NOISE
        self._counts, self._longest, streaks = np.zeros((3, 2, len(self._keys) + 1), np.int32)
        for reading in readings:
            read = np.append(values_of(reading, self._keys), FALSE) == [[FALSE], [TRUE]]
            streaks = (streaks + read) * ~read[::-1]
            self._counts += read
            np.maximum(self._longest, streaks, out=self._longest)

    def values_had(self, batches: Iterable[Integers], bits: int) -> Flags:
        """As [value, bit]: whether noise cannot explain it. The keys are as [attempt, bit]."""
        had, beyond_noise = np.zeros((2, bits), bool), None
        for keys in batches:
            places = np.searchsorted(self._keys, keys)
            places[np.append(self._keys, 0)[places] != keys] = len(self._keys)
            if beyond_noise is None:
                beyond_noise = self._beyond_noise(places)
            had |= beyond_noise[:, places].any(axis=1)
        return had

    def often(self, counts: np.ndarray, readings: np.ndarray) -> Flags:
        """Whether so many of these readings are more than the noise would give."""
        expected = self._noise * readings
        return np.asarray(counts > expected + np.sqrt(2 * self._surprise * expected))

    @cached_property
    def _surprise(self) -> float:
        """In nats: what happens once among all readings."""
        return math.log(self._counts.sum() + 1)

    def _beyond_noise(self, sample: Integers) -> Flags:
        """Most fluents of so wide an action never change, so the typical one shows the noise."""
        readings = self._counts.sum(axis=0)
        typical = np.median((self._counts.min(axis=0) / readings.clip(1))[sample])
        self._noise = max(float(typical), _LEAST_NOISE)
        lasting = self._longest * -math.log(self._noise) > self._surprise
        return np.asarray(self.often(self._counts, readings) | lasting)


def _read_beside_attempts(
    name: str, schema: Schema, steps: Sequence[Step]
) -> tuple[Integers, Integers]:
    """Per bit, its true readings and all its readings. Where a robot passes through many places,
    each is true too briefly to stand out, but `(at ?from)` is true at most attempts."""
    trues, readings = np.zeros((2, len(schema.atoms)), np.int64)
    bits = np.flatnonzero(schema.factors.any(axis=0))
    varying = schema.without(np.flatnonzero(~schema.factors.any(axis=0)))
    for index, step in enumerate(steps):
        if step.action and step.action.name == name:
            keys = varying.keys(step.action.arguments)
            for reading in filter(None, (each.reading for each in steps[index : index + 2])):
                values = values_of(reading, keys)
                trues[bits] += values == TRUE
                readings[bits] += values != UNKNOWN
    return trues, readings


def _ever_read_true(readings: Sequence[Reading]) -> Integers:
    keys = np.zeros(0, np.int64)
    for start in range(0, len(readings), _BATCH):
        codes = np.concatenate([each.codes for each in readings[start : start + _BATCH]])
        keys = np.union1d(keys, codes[codes & VALUE_BITS == TRUE] - TRUE)
    return keys


def _named_fluents(schema: Schema, tried: Sequence[tuple[str, ...]]) -> Iterator[Integers]:
    for start in range(0, len(tried) if schema.atoms else 0, _BATCH):
        yield schema.keys_of(np.array([hashes_of(each) for each in tried[start : start + _BATCH]]))


def _narrowed(schemas: Mapping[str, Schema], live: Mapping[str, Flags]) -> dict[str, Schema]:
    return {**schemas} | {n: schemas[n].without(np.flatnonzero(~each)) for n, each in live.items()}


def _widths(schemas: Mapping[str, Schema], steps: Sequence[Step]) -> Integers:
    return np.array([len(schemas[s.action.name].atoms) if s.action else 0 for s in steps], np.int64)


def _kept_widths(past: Past) -> int:
    return sum(len(past.schemas[each.action.name].atoms) for each in past.kept)


def _allowed(past: Past) -> int:
    """Whoever sets a longer window also has the memory for it. Around a wide action the states
    are large too, and take up to half of the room."""
    attempts = sum(step.action is not None for step in past.steps)
    room = max(MAX_FITTED_BITS, MAX_MEAN_BITS * attempts)
    if not any(each.is_wide for each in past.schemas.values()):
        return room
    listed = sum(len(step.reading.codes) for step in past.steps if step.reading)
    return max(room - listed // _LISTED_PER_BIT, room // 2)


@cache
def _warn_once(action: str) -> None:
    _log.warning(
        "so many fluents vary around %s that only the latest attempts fit in memory, and older "
        "ones are left out; narrower types or fewer constants would let more of them count", action,
    )  # fmt: skip
