"""Rules as flat arrays, and the kernel that finds the ways in which they could apply."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.fluents import EQUALS
from ...model.steps import Floats, Integers
from ..compiled import inlined, kernel
from ..encoding.keys import PLACE_FACTORS, name_hash, wrapped
from ..perception.film import Film, Flags, predicate_key
from ..perception.lookup import MISSING, find, table_of
from .cast import Cast
from .rules import OF_TYPE, Pattern, Reference, Rule

Chances = NDArray[np.float32]

# What a literal of a rule does. An OPEN one finds the next derived term.
OPEN, NEEDS, MAKES, SAME = range(4)
ROLE, VALUE, OFFSET = range(3)  # a literal's columns
ANY = -1  # in place of the value that a fluent needs or gets
MOST_WAYS = 48
_NEGLIGIBLE = 1e-4


class Index(NamedTuple):
    """Finds a fluent by its key, or all that share a key with one place left open."""

    exact: Integers
    partial: Integers
    partial_keys: Integers  # sorted
    fluents: Integers  # beside them
    objects: Integers  # beside them: what fills the open place
    hashes: Integers  # [object]


class Program(NamedTuple):
    rule_starts: Integers  # [command + 1]
    literal_starts: Integers  # [rule + 1]
    arities: Integers  # [rule]
    reliabilities: Floats  # [rule]
    allowed: Flags  # [rule, term, object]
    literals: Integers  # [literal, column]
    factors: Integers  # [literal, term]
    unlisted: Floats  # [literal]: its likelihood, where the run never lists its fluent


class Ways(NamedTuple):
    """Groundings of a command's rules. Each touches some fluents, each fluent once."""

    rules: Integers  # [way]
    sizes: Integers  # [way]
    touches: Integers  # [way, touch, the fluent or the value needed or the value made]
    chances: Floats  # [way, 2]: from unlisted fluents, that it is applicable and that it applied
    terms: Integers  # [2, way, term]: scratch
    scores: Floats  # [2, way]: scratch


def index_of(film: Film, among: Flags) -> Index:
    fluents, places = np.nonzero((film.places >= 0) & among[:, None])
    objects = film.places[fluents, places]
    keys = film.salted_keys[fluents] - np.array(PLACE_FACTORS)[places + 1] * film.hashes[objects]
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    return Index(film.table, table_of(keys), keys, fluents[order], objects[order], film.hashes)


def program_of(
    rules: Sequence[Rule],
    commands: Sequence[str],
    cast: Cast,
    unlisted: dict[str, tuple[float, float]],
) -> Program:
    """`rules` are in the order of `commands`. `unlisted` has, per predicate, the chance that a
    fluent which is never listed is true, and the likelihood of that after it is made true."""
    arities = [len(cast.vocabulary.actions[rule.command].parameters) for rule in rules]
    width = max((n + len(rule.derived) for n, rule in zip(arities, rules, strict=True)), default=0)
    allowed = np.zeros((len(rules), width, len(cast.may_be(()))), bool)
    literals, factors, chances, starts = [], [], [], [0]
    for number, (rule, arity) in enumerate(zip(rules, arities, strict=True)):
        terms = [*map(Reference, range(arity)), *rule.derived]
        allowed[number, : len(terms)] = np.reshape(
            [cast.may_be(cast.types_of(term, rule)) for term in terms], (-1, allowed.shape[2])
        )
        steps = [(OPEN, term.definition[0], True) for term in rule.derived]
        steps += [(SAME if p.predicate == EQUALS else NEEDS, p, value) for p, value in rule.needs]
        steps += [(MAKES, *claim) for claim in sorted(rule.effects, key=lambda e: e.positive)]
        for role, pattern, value in steps:
            if not pattern.predicate.startswith(OF_TYPE):
                offset, own = _key_parts(pattern, terms)
                true, if_made = unlisted.get(pattern.predicate, (0.5, 1.0))
                literals.append((role, value, offset))
                factors.append(own + [0] * (width - len(own)))
                chances.append((1.0, if_made)[value] if role == MAKES else abs(true - (not value)))
        starts.append(len(literals))
    counts = [sum(rule.command == command for rule in rules) for command in commands]
    return Program(
        np.cumsum([0, *counts], dtype=np.int64),
        np.array(starts, np.int64),
        np.array(arities, np.int64),
        np.array([rule.reliability for rule in rules], float),
        allowed,
        np.array(literals, np.int64).reshape(-1, 3),
        np.array(factors, np.int64).reshape(len(literals), width),
        np.array(chances, float),
    )


def _key_parts(pattern: Pattern, terms: Sequence[Reference]) -> tuple[int, list[int]]:
    """Its key is the offset, plus each term's factor times its object's hash. That of an equality
    is zero where it holds."""
    equality = pattern.predicate == EQUALS
    offset, factors = 0 if equality else predicate_key(pattern.predicate), [0] * len(terms)
    for factor, term in zip(
        (1, -1) if equality else PLACE_FACTORS[1:], pattern.terms, strict=False
    ):
        if term and term.constant:
            offset += factor * name_hash(term.constant)
        elif term:
            factors[terms.index(term)] += factor
    return wrapped(offset), [*map(wrapped, factors)]


def blank_ways(program: Program) -> Ways:
    touches = int(np.diff(program.literal_starts).max(initial=1))
    most = MOST_WAYS * int(np.diff(program.rule_starts).max(initial=1))
    return Ways(
        np.zeros(most, np.int64),
        np.zeros(most, np.int64),
        np.zeros((most, touches, 3), np.int64),
        np.zeros((most, 2)),
        np.zeros((2, MOST_WAYS, program.factors.shape[1]), np.int64),
        np.zeros((2, MOST_WAYS)),
    )


@kernel
def find_ways(
    program: Program,
    index: Index,
    command: int,
    arguments: Integers,
    salt: int,
    first_fluent: int,
    plausible: Floats,
    ways: Ways,
) -> int:
    """Fill in the groundings whose definitions are `plausible[fluent]`, and count them."""
    count = 0
    for rule in range(program.rule_starts[command], program.rule_starts[command + 1]):
        term, side, size = program.arities[rule], 0, 1
        ways.scores[0, 0] = 1.0
        for place in range(term):
            ways.terms[0, 0, place] = arguments[place]
            size *= program.allowed[rule, place, arguments[place]]
        literal = program.literal_starts[rule]
        while program.literals[literal, ROLE] == OPEN:
            grown = 0
            for row in range(size):
                key = salt + _key(program, index, literal, ways, side, row)
                place = find(index.partial, key)
                while 0 <= place < len(index.fluents) and index.partial_keys[place] == key:
                    score = ways.scores[side, row] * plausible[index.fluents[place] - first_fluent]
                    if score > _NEGLIGIBLE and program.allowed[rule, term, index.objects[place]]:
                        grown = _keep(ways, side, row, grown, term, index.objects[place], score)
                    place += 1
            term, side, size, literal = term + 1, 1 - side, grown, literal + 1
        for row in range(size):
            ways.rules[count], ways.sizes[count] = rule, 0
            ways.chances[count, 0] = ways.chances[count, 1] = 1.0
            for each in range(literal, program.literal_starts[rule + 1]):
                key = _key(program, index, each, ways, side, row)
                _touch(program, index, each, key, salt, first_fluent, ways, count)
            count += ways.chances[count, 0] > 0
    return count


@inlined
def _key(program: Program, index: Index, literal: int, ways: Ways, side: int, row: int) -> int:
    key: int = program.literals[literal, OFFSET]
    for term in range(program.factors.shape[1]):
        key += program.factors[literal, term] * index.hashes[ways.terms[side, row, term]]
    return key


@inlined
def _keep(ways: Ways, side: int, row: int, count: int, term: int, found: int, score: float) -> int:
    """Add a longer grounding to the other side. When that is full, the least likely gives way."""
    slot = count
    if count == MOST_WAYS:
        slot = 0
        for other in range(count):
            slot = other if ways.scores[1 - side, other] < ways.scores[1 - side, slot] else slot
        if ways.scores[1 - side, slot] > score:
            return count
    for earlier in range(term):
        ways.terms[1 - side, slot, earlier] = ways.terms[side, row, earlier]
    ways.terms[1 - side, slot, term], ways.scores[1 - side, slot] = found, score
    return max(count, slot + 1)


@inlined
def _touch(
    program: Program,
    index: Index,
    literal: int,
    key: int,
    salt: int,
    first: int,
    ways: Ways,
    way: int,
) -> None:
    role, value = program.literals[literal, ROLE], program.literals[literal, VALUE]
    if role == SAME:
        ways.chances[way, 0] *= (key == 0) == value
        return
    fluent, column = find(index.exact, key + salt), 1 if role == NEEDS else 2
    if fluent == MISSING:
        ways.chances[way, column - 1] *= program.unlisted[literal]
        return
    touch = 0
    while touch < ways.sizes[way] and ways.touches[way, touch, 0] != fluent - first:
        touch += 1
    if touch == ways.sizes[way]:
        ways.sizes[way] += 1
        ways.touches[way, touch, 0] = fluent - first
        ways.touches[way, touch, 1] = ways.touches[way, touch, 2] = ANY
    if role == NEEDS and ways.touches[way, touch, 1] == 1 - value:
        ways.chances[way, 0] = 0.0
    ways.touches[way, touch, column] = value  # adds come last, so they win
