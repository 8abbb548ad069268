"""Compiles rules to flat arrays, which the smoother's kernels can run.

Each random outcome of a rule becomes a list of *instructions*, one for each atom. They are run on a
*binding*, which gives an object to each of the rule's terms: its arguments, then its derived terms,
and last the variables of a quantifier. inference/groundings.py is the interpreter.

A ground fluent is found by its key, which is linear in the hashes of its objects:

    key = the instruction's offset + sum over the terms of factor * hash(the term's object)

An atom with open places has a key too, under which its *answers* are listed: the fluents that match
it, with their objects in those places.

A *derived term* is a parameter that the command does not name. It is defined by an atom with *open
places*, as `(at _)` defines where the robot is. A *block* is a stretch of the log that has its own
numbering of fluents (see readings/table.py).
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...model.fluents import EQUALS
from ...model.steps import Flags, Floats, Integers
from ..encoding.keys import PLACE_FACTORS, hash_name, wrap_to_int64
from ..readings.lookup import MISSING
from ..readings.table import NO_OBJECT, OPEN_HASH, Table, hash_predicate
from .object_types import ObjectTypes
from .rule import (
    ANY,
    Branch,
    Clause,
    Pattern,
    Reference,
    Rule,
    get_defined_terms,
    get_defining_atoms,
)

# An instruction FINDS the objects of derived terms, TOUCHES a fluent that the rule needs or
# changes, or COMPARES two objects. One that RANGES makes the next TOUCHES stand for all of its
# answers, and one that NARROWS may come between them with a further condition.
FINDS, TOUCHES, COMPARES, RANGES, NARROWS = range(5)
ROLE, PREDICATE, OFFSET, NEEDS, MAKES = range(5)  # an instruction's columns
MOST_OPEN = 2  # the most objects that one atom finds


class Program(NamedTuple):
    """All commands' compiled rules. Each comment gives an array's indices."""

    outcome_starts: Integers  # [command + 1]: where its outcomes start
    instruction_starts: Integers  # [outcome + 1]: where its instructions start
    rules: Integers  # [outcome]: the rule that it belongs to
    chances: Floats  # [outcome]: its share of the rule's successes
    arities: Integers  # [rule]: the number of its command's arguments
    reliabilities: Floats  # [rule]: the chance that it works where it is applicable
    aims: Floats  # [rule]: how much likelier its command is to be tried where some rule applies
    allowed: Flags  # [rule, term, object]: whether the object may have the term's type
    sole: Integers  # [rule, term, block]: its object, where it is the only one of its type
    instructions: Integers  # [instruction, column]
    factors: Integers  # [instruction, term]
    targets: Integers  # [instruction, open place]: the term that it settles, or ANY
    has_type: Flags  # [instruction, open place, object]: whether it has the variable's type
    open_keys: Integers  # [answer], sorted: the key of the open atom that it matches
    answers: Integers  # [answer, its fluent or MISSING, and then each open place's object]
    lookup: Integers  # `Table.lookup`, the hash table that finds a fluent by its key
    hashes: Integers  # [object]: the hash of its name


class _Instruction(NamedTuple):
    role: int
    pattern: Pattern
    needs: int = ANY
    makes: int = ANY
    found: Sequence[Reference] = ()  # the terms to which it gives objects
    quantified: Pattern | None = None  # if it RANGES: the atom that is quantified


def compile_rules(
    rules: Sequence[Rule], commands: Sequence[str], table: Table, types: ObjectTypes
) -> Program:
    """Returns the program for the rules, which must be in the order of `commands`.

    Two commands with no rule are added, which stand for a pause and for the start of a run.
    """
    arities = [len(types.vocabulary.actions[rule.command].parameters) for rule in rules]
    width = max((n + len(rule.derived) for n, rule in zip(arities, rules, strict=True)), default=0)
    width += MOST_OPEN * any(each.scope for rule in rules for each in rule.patterns)
    allowed = np.ones((len(rules), width, len(table.hashes)), bool)
    sole = np.full((len(rules), width, len(table.widths)), NO_OBJECT)
    instructions: list[tuple[_Instruction, list[Reference]]] = []
    outcomes, starts = [], [0]
    for number, (rule, arity) in enumerate(zip(rules, arities, strict=True)):
        terms = [*map(Reference, range(arity)), *rule.derived]
        for place, term in enumerate(terms):
            allowed[number, place] = types.find_possible(types.infer_types(term, rule))
            if term.definition and (kind := term.definition[0].kind):
                sole[number, place] = types.sole.get(kind, NO_OBJECT)
        for pattern in (clause.pattern for clause in rule.all_clauses if clause.pattern.kind):
            allowed[number, terms.index(pattern.known[0])] &= types.find_certain(pattern.kind)
        for outcome in rule.outcomes:
            instructions += [(each, terms) for each in _list_instructions(rule, outcome)]
            outcomes.append((number, outcome.chance))
            starts.append(len(instructions))
    counts = [sum(rules[n].command == name for n, _ in outcomes) for name in (*commands, "", "")]
    return Program(
        np.cumsum([0, *counts], dtype=np.int64),
        np.array(starts, np.int64),
        np.array([number for number, _ in outcomes], np.int64),
        np.array([chance for _, chance in outcomes], float),
        np.array(arities, np.int64),
        np.array([rule.reliability for rule in rules], float),
        np.array([rule.aim for rule in rules], float),
        allowed,
        sole,
        *_encode_instructions(instructions, width, table, types),
        *_index_answers(
            [instruction.pattern for instruction, _ in instructions if instruction.found],
            table,
            types,
        ),
        table.lookup,
        table.hashes,
    )


def _list_instructions(rule: Rule, outcome: Branch) -> Iterator[_Instruction]:
    """Yields an outcome's instructions: the definitions first, and the quantifiers last."""
    for each in rule.definitions:
        if not each[0].kind:
            yield _Instruction(FINDS, each[0], found=get_defined_terms(each))
    for clause in sorted(
        (*rule.all_clauses, *outcome.effects), key=lambda c: bool(c.pattern.scope)
    ):
        if clause.pattern.scope:
            yield from _list_quantifier_instructions(clause)
        if not clause.pattern.kind:
            yield _Instruction(TOUCHES if clause.pattern.is_fluent else COMPARES, *clause)


def _list_quantifier_instructions(clause: Clause) -> Iterator[_Instruction]:
    """Yields the RANGES instruction of a quantified clause, and a NARROWS if it has one."""
    scope, conditions = clause.pattern.scope, dict(clause.pattern.conditions)
    first, *others = get_defining_atoms(scope)
    needs = 1 if first in conditions else ANY
    yield _Instruction(RANGES, scope[0], needs, ANY, get_defined_terms(scope), clause.pattern)
    yield from (
        _Instruction(NARROWS, a, conditions[a]) for a in others if a in conditions and not a.kind
    )


def _encode_instructions(
    instructions: Sequence[tuple[_Instruction, list[Reference]]],
    width: int,
    table: Table,
    types: ObjectTypes,
) -> tuple[Integers, Integers, Integers, Flags]:
    """Returns the program's four arrays for these instructions, each with its rule's terms."""
    columns, factors = (np.zeros((len(instructions), n), np.int64) for n in (MAKES + 1, width))
    targets = np.full((len(instructions), MOST_OPEN), ANY)
    has_type = np.ones((len(instructions), MOST_OPEN, len(table.hashes)), bool)
    for number, ((role, pattern, needs, makes, found, quantified), terms) in enumerate(
        instructions
    ):
        places = {
            term: width - MOST_OPEN + term.slot if term.is_variable else terms.index(term)
            for term in (*pattern.known, *found)
            if not term.constant
        }
        offset, factors[number] = _split_key(pattern, places, width)
        predicate = table.predicates.index(pattern.predicate) if pattern.is_fluent else 0
        columns[number] = role, predicate, offset, needs, makes
        for slot, term in enumerate(found):
            targets[number, slot] = places[term]
            if quantified:
                has_type[number, slot] = types.find_possible(
                    types.infer_variable_types(term, quantified)
                )
    return columns, factors, targets, has_type


def _index_answers(
    patterns: Sequence[Pattern], table: Table, types: ObjectTypes
) -> tuple[Integers, Integers]:
    """Returns the program's `open_keys` and `answers` for these atoms with open places."""
    keys, answers = [np.zeros(0, np.int64)], [np.zeros((0, 1 + MOST_OPEN), np.int64)]
    for pattern in {(each.predicate, each.open_places): each for each in patterns}.values():
        if pattern.kind:
            blocks, objects = np.hsplit(types.find_members(pattern.kind), 2)
            own = table.compute_salts(blocks[:, 0]) + _split_key(pattern, {}, 0)[0]
            fluents = np.full(len(own), MISSING)
        else:
            own, fluents = table.get_open_index(pattern.predicate, pattern.open_places)
            objects = table.places[fluents].take(pattern.open_places, axis=1)
        keys.append(own)
        answers.append(np.column_stack([fluents, objects[:, 0], objects[:, -1]]))
    order = np.argsort(np.concatenate(keys), kind="stable")
    return np.concatenate(keys)[order], np.concatenate(answers)[order]


def _split_key(
    pattern: Pattern, terms: Mapping[Reference, int], width: int
) -> tuple[int, list[int]]:
    """Returns the offset and the factors of a key. That of an equality is zero where it holds."""
    equality = pattern.predicate == EQUALS
    offset, factors = 0 if equality else hash_predicate(pattern.predicate), [0] * width
    places = (1, -1) if equality else PLACE_FACTORS[1:]
    for factor, term in zip(places, pattern.terms, strict=False):
        if isinstance(term, int):
            offset += factor * OPEN_HASH
        elif term.constant:
            offset += factor * hash_name(term.constant)
        else:
            factors[terms[term]] += factor
    return wrap_to_int64(offset), [*map(wrap_to_int64, factors)]
