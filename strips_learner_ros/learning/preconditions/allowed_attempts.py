"""Makes up attempts that a rule would have allowed, in a sample of the log's states.

A *frame* is one time step of the log: a state, and the attempt that led to it.
"""

from __future__ import annotations

import numpy as np

from ...model.steps import Integers
from ..inference.certainty import SURELY
from ..readings.table import FACTORS, NO_OBJECT, OPEN_HASH, hash_predicate
from ..rules.rule import Pattern, Reference, Rule
from ..scoring.attempts import SAMPLE, Attempts, match_open_keys

_PER_STATE = 8  # the groundings that are sampled for each state, on average


def sample_allowed_attempts(attempts: Attempts, rule: Rule, successes: Integers) -> Attempts:
    """Returns made-up attempts whose arguments meet the rule's positive conditions.

    Some states are drawn from the whole log, and some from the frames of the rule's `successes`.
    The conditions are joined one by one, first those that only test
    objects, and then the narrowest. Arguments that none names are drawn
    at random.
    """
    table, rng = attempts.table, np.random.default_rng(0)
    anywhere = np.concatenate([*table.attempts.values()])
    frames = np.union1d(_sample(anywhere, SAMPLE, rng), _sample(successes, _PER_STATE, rng))
    bound: dict[Reference, Integers] = {}
    waiting = [c.pattern for c in rule.all_clauses if c.needs == 1 and c.pattern.is_fluent]
    waiting = [each for each in waiting if not each.scope]
    while waiting and len(frames):
        tests = (each for each in waiting if all(t.constant or t in bound for t in each.known))
        pattern = next(tests, None) or min(
            waiting, key=lambda each: _estimate_answers(attempts, each, bound)
        )
        waiting.remove(pattern)
        rows, found = _join(attempts, pattern, frames, bound)
        kept = _sample(np.arange(len(rows)), SAMPLE**2, rng)
        frames = frames[rows[kept]]
        bound = {term: own[rows[kept]] for term, own in bound.items()}
        bound |= {term: own[kept] for term, own in found.items()}
    rows = np.arange(len(frames)).repeat(1 if bound.keys() >= {*attempts.arguments} else _PER_STATE)
    rows = _sample(rows, _PER_STATE * SAMPLE, rng)
    arguments = np.full((len(rows), len(attempts.arguments)), NO_OBJECT)
    for place, term in enumerate(attempts.arguments if len(rows) else ()):
        free = term not in bound
        arguments[:, place] = (
            _draw_objects(attempts, term, frames[rows], rng) if free else bound[term][rows]
        )
    return Attempts(attempts.smoother, attempts.command, frames[rows], arguments)


def _sample(items: Integers, count: int, rng: np.random.Generator) -> Integers:
    """Returns up to `count` random items. Evenly spaced ones could keep time with the episodes."""
    return items if len(items) <= count else np.sort(rng.choice(items, count, replace=False))


def _estimate_answers(
    attempts: Attempts, pattern: Pattern, bound: dict[Reference, Integers]
) -> float:
    """Returns about how many true fluents match the atom, given the terms that are `bound`."""
    table = attempts.table
    sizes = table.fillers[pattern.predicate].sum(axis=1)
    free = [not term.constant and term not in bound for term in pattern.known]
    return float(
        attempts.smoother.rates.prevalence[table.predicates.index(pattern.predicate)]
        * sizes[free].prod(dtype=float)
    )


def _join(
    attempts: Attempts, pattern: Pattern, frames: Integers, bound: dict[Reference, Integers]
) -> tuple[Integers, dict[Reference, Integers]]:
    """Finds each way to make the atom surely true before these frames, given the `bound` objects.

    Returns, for each way, the row of `frames` that it extends, and the objects of the newly bound
    terms.
    """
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
    rows, fluents, chances = match_open_keys(index, keys, before, attempts.smoother.beliefs.past)
    found = {pattern.known[place]: table.places[fluents, place] for place in places}
    kept = chances > SURELY
    for place in places:
        kept &= found[pattern.known[place]] == table.places[fluents, place]
    return rows[kept], {term: own[kept] for term, own in found.items()}


def _draw_objects(
    attempts: Attempts, term: Reference, frames: Integers, rng: np.random.Generator
) -> Integers:
    """Returns, for each frame, a random object there that this argument has ever been."""
    blocks, objects = attempts.types.block_objects[
        np.isin(attempts.types.block_objects[:, 1], attempts.find_objects(term))
    ].T
    own = attempts.table.grid.blocks[frames]
    starts, stops = (np.searchsorted(blocks, own, side) for side in ("left", "right"))
    places = starts + (rng.random(len(frames)) * (stops - starts)).astype(int)
    return np.where(stops > starts, objects.take(places, mode="clip"), NO_OBJECT)
