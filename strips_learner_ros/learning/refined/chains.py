"""Stage 1: pool evidence over time.

By the scope assumption, a ground fluent changes only at an attempt whose arguments cover it: a
*touch*. A fluent's touches form a chain, and all its readings between two touches, a *segment*,
are readings of one value.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.steps import UNKNOWN, VALUE_BITS, Floats, GroundAction, Integers, Step, runs_of
from ..compiled import inlined, kernel
from ..encoding.keys import name_hash
from ..encoding.schema import Schema
from ..experience.window import KeptAttempt

Counts = NDArray[np.int32]

# A segment's columns. RISE and FALL count the false and the true readings before the likeliest
# moment of an uncaused change. A flip is a reading that differs from the one before.
FALSES, TRUES, RISE, FALL, STEPS, FLIPS, FLIPS_FOLLOWED, FLIPS_UNDONE = 0, 1, 2, 4, 6, 7, 8, 9
_LAST, _JUST_FLIPPED, _COLUMNS = 10, 11, 12
FIRST, KEPT, ALIAS = -1, -2, -3  # in place of a previous touch


class Links(NamedTuple):
    """Attempt t has one touch per bit, from `starts[t]`. Segment i comes before touch i.

    Of the touches that name one fluent, the first is in the chain, and the rest are its aliases.
    """

    starts: Integers  # [attempt + 1]
    actions: Integers  # [attempt]
    outcomes: Integers  # [attempt]
    bit_starts: Integers  # [action + 1]: all actions' bits are numbered in one row
    previous: Integers  # [touch]
    following: Integers  # [touch]: the segment after it; past the touches if it ends the chain
    leaders: Integers  # [touch]: itself, or the touch that it is an alias of
    next_alias: Integers  # [touch]: -1 if none


class Run(NamedTuple):
    """Steps that follow from each other."""

    steps: Sequence[Step]
    attempts: range
    fluents: Integers  # [chain]: the sorted keys of all that it touches
    chain_of: Counts  # [touch], from its first


@dataclass(frozen=True)
class Chains:
    schemas: Mapping[str, Schema]
    attempts: Sequence[GroundAction]
    kept: Sequence[KeptAttempt]  # the first of the attempts
    positions: Integers  # [attempt]: its index among the steps, or -1 if kept
    links: Links
    segments: Counts
    predicates: tuple[str, ...]
    touch_bits: Integers
    bit_predicates: Integers
    segment_predicates: Integers
    runs: Sequence[Run]  # without the kept attempts

    @cached_property
    def readings(self) -> Floats:
        """Per predicate."""
        counts = self.segments[:, FALSES] + self.segments[:, TRUES]
        return np.bincount(self.segment_predicates, counts, len(self.predicates)).astype(float)

    @cached_property
    def shares_seen(self) -> Floats:
        """Per predicate."""
        steps = np.bincount(self.segment_predicates, self.segments[:, STEPS], len(self.predicates))
        shares: Floats = self.readings / steps.clip(1)
        return shares

    def bits_of(self, action: int) -> slice:
        return slice(*self.links.bit_starts[action : action + 2])

    def unread_bits(self) -> NDArray[np.bool_]:
        """The bits with no reading beside any of their touches. Nothing can be said of them."""
        links = self.links
        read = self.segments[:, FALSES] + self.segments[:, TRUES] > 0
        near = read[: len(links.previous)] | read[links.following] | (links.previous == KEPT)
        counts = np.bincount(self.touch_bits, near[links.leaders], len(self.bit_predicates))
        return np.asarray(counts == 0)

    def parameterless_bits(self) -> NDArray[np.bool_]:
        return ~np.concatenate([each.factors.any(axis=0) for each in self.schemas.values()])

    def touches_of(self, action: int) -> tuple[Integers, Integers]:
        """An action's attempts, and their touches as [attempt, bit]."""
        attempts = np.flatnonzero(self.links.actions == action)
        bits = np.arange(self.links.bit_starts[action + 1] - self.links.bit_starts[action])
        return attempts, self.links.starts[attempts, None] + bits


def build_chains(
    schemas: Mapping[str, Schema], kept: Sequence[KeptAttempt], steps: Sequence[Step]
) -> Chains:
    schemas = dict(sorted(schemas.items()))
    order = sorted(range(len(steps)), key=lambda index: steps[index].source)
    positions = [-1] * len(kept) + [index for index in order if steps[index].action]
    ordered = [steps[index] for index in order]
    attempts = [each.action for each in kept] + [step.action for step in ordered if step.action]
    numbers = {name: number for number, name in enumerate(schemas)}
    actions = np.array([numbers[attempt.name] for attempt in attempts], np.int64)
    sizes = np.array([len(schema.atoms) for schema in schemas.values()], np.int64)
    starts, bit_starts = _offsets(sizes[actions]), _offsets(sizes)
    outcomes = np.array([attempt.outcome for attempt in attempts], np.int64)
    blank = (np.full(starts[-1], -1, np.int64) for _ in range(4))
    links = Links(starts, actions, outcomes, bit_starts, *blank)
    keys = _touch_keys(schemas, attempts, links)
    segments, tails, runs = _link(links, keys, len(kept), ordered)
    names = [atom[0] for schema in schemas.values() for atom in schema.atoms]
    predicates, bit_predicates = np.unique(np.array(names, str), return_inverse=True)
    bits = np.arange(starts[-1]) + np.repeat(bit_starts[actions] - starts[:-1], sizes[actions])
    segment_predicates = bit_predicates[np.append(bits, bits[tails])]
    return Chains(
        schemas, attempts, kept, np.array(positions, np.int64), links, segments,
        tuple(predicates.tolist()), bits, bit_predicates, segment_predicates, runs,
    )  # fmt: skip


def _offsets(sizes: Sequence[int] | Integers) -> Integers:
    return np.append(0, np.cumsum(sizes, dtype=np.int64))


def _touch_keys(
    schemas: Mapping[str, Schema], attempts: Sequence[GroundAction], links: Links
) -> Integers:
    keys = np.zeros(links.starts[-1], np.int64)
    for number, schema in enumerate(schemas.values()):
        members = np.flatnonzero(links.actions == number)
        hashes = [name_hash(name) for t in members.tolist() for name in attempts[t].arguments]
        table = np.array(hashes, np.int64).reshape(len(members), len(schema.factors))
        keys[links.starts[members, None] + np.arange(len(schema.atoms))] = schema.keys_of(table)
    return keys


def _link(
    links: Links, keys: Integers, kept: int, steps: Sequence[Step]
) -> tuple[Counts, Integers, list[Run]]:
    """Fill in the links. Returns the segments, the last touch of each chain, and the runs."""
    lone = [[Step("", True, None, GroundAction("", ()))]] * kept
    segments = [np.zeros((len(keys), _COLUMNS), np.int32)]
    tails, attempt, segment_count = [np.zeros(0, np.int64)], 0, len(keys)
    nothing, runs = np.zeros(0, np.int64), []
    for run in (*lone, *runs_of(steps)):
        acted = _offsets([step.action is not None for step in run])
        starts = links.starts[attempt + acted]
        fluents, chain_of = np.unique(keys[starts[0] : starts[-1]], return_inverse=True)
        codes = [step.reading.codes if step.reading else nothing for step in run]
        unlisted = [step.reading.unlisted if step.reading else UNKNOWN for step in run]
        open_segments = np.zeros((len(fluents), _COLUMNS), np.int32)
        last_touch = np.full(len(fluents), FIRST, np.int64)
        follow_run(
            np.concatenate(codes), _offsets([len(each) for each in codes]), np.array(unlisted),
            starts, fluents, chain_of, links, segments[0], open_segments, last_touch,
        )  # fmt: skip
        links.following[last_touch] = segment_count + np.arange(len(fluents))
        segment_count += len(fluents)
        runs.append(
            Run(run, range(attempt, attempt + acted[-1]), fluents, chain_of.astype(np.int32))
        )
        attempt += acted[-1]
        segments.append(open_segments)
        tails.append(last_touch)
    of_kept = links.previous[: links.starts[kept]]
    of_kept[of_kept == FIRST] = KEPT
    return np.concatenate(segments), np.concatenate(tails), runs[kept:]


@kernel
def follow_run(
    codes: Integers,
    code_starts: Integers,
    unlisted: Integers,
    touch_starts: Integers,
    fluents: Integers,
    chain_of: Integers,
    links: Links,
    segments: Counts,
    open_segments: Counts,
    last_touch: Integers,
) -> None:
    """Count each step's readings into the open segments, then close those that it touches."""
    opened_at = np.zeros(len(fluents), np.int64)
    for step in range(len(unlisted)):
        place, end = code_starts[step], code_starts[step + 1]
        for chain in range(len(fluents)):
            while place < end and codes[place] < fluents[chain]:
                place += 1
            listed = place < end and codes[place] & ~VALUE_BITS == fluents[chain]
            value = codes[place] & VALUE_BITS if listed else unlisted[step]
            if value != UNKNOWN:
                _count(open_segments, chain, value)
        for touch in range(touch_starts[step], touch_starts[step + 1]):
            chain = chain_of[touch - touch_starts[0]]
            last = last_touch[chain]
            if last >= touch_starts[step]:
                links.previous[touch], links.leaders[touch] = ALIAS, last
                links.next_alias[touch], links.next_alias[last] = links.next_alias[last], touch
                continue
            links.previous[touch], links.leaders[touch] = last, touch
            if last >= 0:
                links.following[last] = touch
            open_segments[chain, STEPS] = step + 1 - opened_at[chain]
            for column in range(_COLUMNS):
                segments[touch, column], open_segments[chain, column] = (
                    open_segments[chain, column],
                    0,
                )
            last_touch[chain], opened_at[chain] = touch, step + 1
    for chain in range(len(fluents)):
        open_segments[chain, STEPS] = len(unlisted) - opened_at[chain]


@inlined
def _count(segments: Counts, row: int, value: int) -> None:
    flipped = segments[row, FALSES] + segments[row, TRUES] > 0 and value != segments[row, _LAST]
    segments[row, FLIPS] += flipped
    segments[row, FLIPS_FOLLOWED] += segments[row, _JUST_FLIPPED]
    segments[row, FLIPS_UNDONE] += segments[row, _JUST_FLIPPED] * flipped
    segments[row, _LAST], segments[row, _JUST_FLIPPED] = value, flipped
    segments[row, value] += 1
    falses, trues = segments[row, FALSES], segments[row, TRUES]
    if falses - trues > segments[row, RISE] - segments[row, RISE + 1]:
        segments[row, RISE], segments[row, RISE + 1] = falses, trues
    if trues - falses > segments[row, FALL + 1] - segments[row, FALL]:
        segments[row, FALL], segments[row, FALL + 1] = falses, trues
