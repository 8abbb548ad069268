"""Attempts that a rule would have allowed, in a sample of the states that the robot was in."""

from __future__ import annotations

import numpy as np

from ...model.steps import Integers
from ..inference.certainty import SURELY
from ..readings.table import FACTORS, NO_OBJECT, OPEN_HASH, hash_predicate
from ..rules.rule import Pattern, Reference, Rule
from ..scoring.attempts import SAMPLE, Attempts, matches

_PER_STATE = 8  # groundings, on average


def imagined(attempts: Attempts, rule: Rule, successes: Integers) -> Attempts:
    """The states are some of all, and some of those in which the rule worked. The arguments meet
    the rule's positive conditions there, as far as those name them."""
    table, rng = attempts.table, np.random.default_rng(0)
    anywhere = np.concatenate([*table.attempts.values()])
    frames = np.union1d(_some(anywhere, SAMPLE, rng), _some(successes, _PER_STATE, rng))
    bound: dict[Reference, Integers] = {}
    waiting = [c.pattern for c in rule.whole if c.needs == 1 and c.pattern.is_fluent]
    waiting = [each for each in waiting if not each.scope]
    while waiting and len(frames):
        pattern = min(waiting, key=lambda each: _breadth(attempts, each, bound))
        waiting.remove(pattern)
        rows, found = _joined(attempts, pattern, frames, bound)
        kept = _some(np.arange(len(rows)), SAMPLE**2, rng)
        frames = frames[rows[kept]]
        bound = {term: own[rows[kept]] for term, own in bound.items()}
        bound |= {term: own[kept] for term, own in found.items()}
    rows = np.arange(len(frames)).repeat(1 if bound.keys() >= {*attempts.arguments} else _PER_STATE)
    rows = _some(rows, _PER_STATE * SAMPLE, rng)
    arguments = np.full((len(rows), len(attempts.arguments)), NO_OBJECT)
    for place, term in enumerate(attempts.arguments if len(rows) else ()):
        free = term not in bound
        arguments[:, place] = (
            _drawn(attempts, term, frames[rows], rng) if free else bound[term][rows]
        )
    return Attempts(attempts.smoother, attempts.command, frames[rows], arguments)


def _some(items: Integers, count: int, rng: np.random.Generator) -> Integers:
    """A random sample, since even steps could keep time with the episodes."""
    return items if len(items) <= count else np.sort(rng.choice(items, count, replace=False))


def _breadth(attempts: Attempts, pattern: Pattern, bound: dict[Reference, Integers]) -> float:
    """About how many answers it has."""
    table = attempts.table
    sizes = table.fillers[pattern.predicate].sum(axis=1)
    free = [not term.constant and term not in bound for term in pattern.known]
    return float(
        attempts.smoother.rates.prevalence[table.predicates.index(pattern.predicate)]
        * sizes[free].prod(dtype=float)
    )


def _joined(
    attempts: Attempts, pattern: Pattern, frames: Integers, bound: dict[Reference, Integers]
) -> tuple[Integers, dict[Reference, Integers]]:
    """For each way to make the atom surely true: the row that it extends, and its new objects."""
    table = attempts.table
    keys, places = table.salts[frames] + hash_predicate(pattern.predicate), []
    for place, term in enumerate(pattern.known):
        if term.constant or term in bound:
            keys += (
                FACTORS[place]
                * table.hashes[
                    bound.get(term, [table.objects[term.constant]] if term.constant else [])
                ]
            )
        else:
            keys += FACTORS[place : place + 1] * OPEN_HASH
            places.append(place)
    before = table.grid.rows[frames] - table.widths[table.grid.blocks[frames]]
    index = table.get_open_index(pattern.predicate, (*places,))
    rows, fluents, chances = matches(index, keys, before, attempts.smoother.beliefs.past)
    found = {pattern.known[place]: table.places[fluents, place] for place in places}
    kept = chances > SURELY
    for place in places:
        kept &= found[pattern.known[place]] == table.places[fluents, place]
    return rows[kept], {term: own[kept] for term, own in found.items()}


def _drawn(
    attempts: Attempts, term: Reference, frames: Integers, rng: np.random.Generator
) -> Integers:
    """Per frame, one of the objects there that the command was ever given in this place."""
    blocks, objects = attempts.types.present[
        np.isin(attempts.types.present[:, 1], attempts.objects(term))
    ].T
    own = attempts.table.grid.blocks[frames]
    starts, stops = (np.searchsorted(blocks, own, side) for side in ("left", "right"))
    places = starts + (rng.random(len(frames)) * (stops - starts)).astype(int)
    return np.where(stops > starts, objects.take(places, mode="clip"), NO_OBJECT)
