"""Rules as flat arrays, for the smoother's kernels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model.fluents import EQUALS
from ...model.steps import Flags, Floats, Integers
from ..encoding.keys import PLACE_FACTORS, name_hash, wrapped
from ..readings.table import NO_OBJECT, OPEN_HASH, OpenIndex, Table, predicate_key
from .object_types import ObjectTypes
from .rule import ANY, Pattern, Reference, Rule, defined_by

FINDS, TOUCHES, COMPARES = range(3)  # what a step of a rule does
ROLE, PREDICATE, OFFSET, NEEDS, MAKES = range(5)  # a step's columns


class Program(NamedTuple):
    """A step's key is its offset, plus each term's factor times the hash of its object."""

    rule_starts: Integers  # [command + 1]
    step_starts: Integers  # [rule + 1]
    arities: Integers  # [rule]
    reliabilities: Floats  # [rule]
    aims: Floats  # [rule]
    allowed: Flags  # [rule, term, object]
    sole: Integers  # [rule, term, block]: its object, where it is the only one of its type
    steps: Integers  # [step, column]
    factors: Integers  # [step, term]
    targets: Integers  # [step, place]: the term that the place settles, or ANY
    open_keys: Integers  # the OpenIndex of all steps that find objects
    open_fluents: Integers
    lookup: Integers  # these three as in the table
    hashes: Integers
    places: Integers


def program_of(rules: Sequence[Rule], table: Table, types: ObjectTypes) -> Program:
    """`rules` are in the order of the table's commands, which a pause and a start follow."""
    arities = [len(types.vocabulary.actions[rule.command].parameters) for rule in rules]
    width = max((n + len(rule.derived) for n, rule in zip(arities, rules, strict=True)), default=0)
    allowed = np.ones((len(rules), width, len(table.hashes)), bool)
    sole = np.full((len(rules), width, len(table.widths)), NO_OBJECT)
    steps, factors, targets, starts = [], [], [], [0]
    indices: dict[object, OpenIndex] = {None: OpenIndex(*np.zeros((2, 0), np.int64))}
    for number, (rule, arity) in enumerate(zip(rules, arities, strict=True)):
        terms = [*map(Reference, range(arity)), *rule.derived]
        for place, term in enumerate(terms):
            allowed[number, place] = types.may_be(types.types_of(term, rule))
            if term.definition and (kind := term.definition[0].kind):
                sole[number, place] = types.sole.get(kind, NO_OBJECT)
        finding = [(each[0], 1, ANY, defined_by(each)) for each in rule.definitions]
        for pattern, needs, makes, found in [*finding, *((*each, []) for each in rule.whole)]:
            if pattern.kind:
                for term in pattern.known:
                    allowed[number, terms.index(term)] &= types.surely(pattern.kind)
                continue
            role = FINDS if found else TOUCHES if pattern.is_fluent else COMPARES
            offset, own = _key_parts(pattern, terms)
            predicate = table.predicates.index(pattern.predicate) if pattern.is_fluent else 0
            steps.append((role, predicate, offset, needs, makes))
            factors.append(own + [0] * (width - len(own)))
            targets.append([ANY] * table.places.shape[1])
            for place, term in zip(pattern.open_places, found, strict=True):
                targets[-1][place] = terms.index(term)
                key = pattern.predicate, pattern.open_places
                indices[key] = table.open_index(*key)
        starts.append(len(steps))
    counts = [sum(rule.command == name for rule in rules) for name in (*table.attempts, "", "")]
    keys, fluents = (np.concatenate(each) for each in zip(*indices.values(), strict=True))
    order = np.argsort(keys, kind="stable")
    return Program(
        np.cumsum([0, *counts], dtype=np.int64),
        np.array(starts, np.int64),
        np.array(arities, np.int64),
        np.array([rule.reliability for rule in rules], float),
        np.array([rule.aim for rule in rules], float),
        allowed,
        sole,
        np.array(steps, np.int64).reshape(-1, MAKES + 1),
        np.array(factors, np.int64).reshape(len(steps), width),
        np.array(targets, np.int64).reshape(len(steps), table.places.shape[1]),
        keys[order],
        fluents[order],
        table.lookup,
        table.hashes,
        table.places,
    )


def _key_parts(pattern: Pattern, terms: Sequence[Reference]) -> tuple[int, list[int]]:
    """The offset and the factors. The key of an equality is zero where it holds."""
    equality = pattern.predicate == EQUALS
    offset, factors = 0 if equality else predicate_key(pattern.predicate), [0] * len(terms)
    places = (1, -1) if equality else PLACE_FACTORS[1:]
    for factor, term in zip(places, pattern.terms, strict=False):
        if isinstance(term, int):
            offset += factor * OPEN_HASH
        elif term.constant:
            offset += factor * name_hash(term.constant)
        else:
            factors[terms.index(term)] += factor
    return wrapped(offset), [*map(wrapped, factors)]
