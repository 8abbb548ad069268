"""Converts between rules, whose terms carry definitions, and operators, whose terms have names.

`Naming` goes from a rule to an operator, and `operator_to_rule` goes back. Names and order follow
from the rule's content alone, so that the same rule is always written the same way.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from operator import attrgetter

from ...model.fluents import Atom
from ...model.operators import RULE_MARK, Literal, Operator
from ...model.vocabulary import ROOT_TYPE, Signature, Term, Vocabulary
from .object_types import ObjectTypes
from .rule import (
    ANY,
    EVERY,
    OF_TYPE,
    ONE,
    SOME,
    UNLESS,
    Branch,
    Clause,
    Definition,
    Pattern,
    Reference,
    Rule,
    collect_definitions,
    get_defined_terms,
    get_defining_atoms,
)

_LEAST_RELIABILITY, _MOST_RELIABILITY = 0.1, 0.99  # so that no one attempt can refute a rule
_IS_POSITIVE = attrgetter("positive")


def number_rules(command: str, vocabulary: Vocabulary) -> Iterator[str]:
    """Yields names for the rules of a command that has several: `go--1`, `go--2` and so on."""
    spelled = vocabulary.actions[command].name
    numbered = (f"{spelled}{RULE_MARK}{number}" for number in itertools.count(1))
    return (name for name in numbered if name.lower() not in vocabulary.actions)


def make_sort_key(rule: Rule) -> tuple[object, ...]:
    """Returns the key by which a command's rules are numbered.

    So that numbers seldom change between relearns, effects count first, since they are the first to
    be learned. A plainer rule comes before a rarer one, which may be found later.
    """
    effects = sorted((each.pattern.predicate, each.makes) for each in rule.effects)
    needs = sorted((c.pattern.predicate, c.needs) for c in rule.all_clauses if c.needs != ANY)
    return len(effects), effects, len(rule.definitions), needs, sorted(map(repr, rule.clauses))


class Naming:
    """Gives one rule's terms the names and types of parameters, and writes its parts with those.

    `terms` has the parameter for each term: the command's arguments, and then the derived terms.
    """

    def __init__(self, rule: Rule, types: ObjectTypes) -> None:
        self._types, self._vocabulary = types, types.vocabulary
        self._command = self._vocabulary.actions[rule.command]
        self.terms: dict[Reference, Term] = {}
        for place, declared in enumerate(self._command.parameters):
            kinds = types.infer_types(Reference(place), rule)
            is_narrower = set(kinds) != set(declared.types)
            self.terms[Reference(place)] = Term(declared.name, kinds) if is_narrower else declared
        for definition in sorted(rule.definitions, key=_rank_definition):
            for term in get_defined_terms(definition):
                self.terms[term] = _make_parameter(types.infer_types(term, rule), self.terms)

    def build_atom(self, pattern: Pattern) -> Atom:
        """Converts a pattern without variables to a lifted atom."""
        return _pattern_to_atom(pattern, self.terms)

    def build_literal(
        self, pattern: Pattern, value: int, support: float, confidence: float
    ) -> Literal:
        """Converts a pattern with this value to a literal, with its `forall` and `when`, if any."""
        terms = self.terms.copy()
        for term in get_defined_terms(pattern.scope) if pattern.scope else ():
            terms[term] = _make_parameter(self._types.infer_variable_types(term, pattern), terms)
        variables = tuple(each for term, each in terms.items() if term.is_variable)
        conditions = ((atom, needed) for atom, needed in pattern.conditions if not atom.kind)
        when = tuple(Literal(_pattern_to_atom(atom, terms), needed) for atom, needed in conditions)
        atom = _pattern_to_atom(pattern, terms)
        return Literal(atom, bool(value), support, confidence, variables, when)

    def sort_literals(self, literals: Iterable[Literal]) -> tuple[Literal, ...]:
        """Returns the literals in the order of the vocabulary's predicates and the parameters."""
        return tuple(sorted(literals, key=self._rank_literal))

    def build_operator(self, needs: Sequence[Literal], effects: Sequence[Literal]) -> Operator:
        """Returns the operator with these literals. The defining preconditions come first."""
        signature = Signature(self._command.name, tuple(self.terms.values()))
        derived = {own.name: term.definition for term, own in self.terms.items() if term.definition}
        definitions = tuple(
            tuple(self.build_atom(atom) for atom in get_defining_atoms(each) if not atom.kind)
            for each in derived.values()
        )
        defining = [*itertools.chain(*definitions)]
        needs = sorted(self.sort_literals(needs), key=lambda e: [*defining, e.atom].index(e.atom))
        return Operator(
            signature,
            tuple(needs),
            self.sort_literals(effects),
            command="" if signature == self._command else self._command.name,
            definitions=definitions,
            picked=tuple(name for name, each in derived.items() if each[0].takes == SOME),
        )

    def _rank_literal(self, literal: Literal) -> list[int]:
        """Returns the numbers of the predicate and the terms in its atom and in each condition."""
        known = (*self.terms.values(), *self._vocabulary.constants, *literal.variables)
        names, rank = [each.name for each in known], []
        for predicate, *terms in (each.atom for each in (literal, *literal.when)):
            rank.append([*self._vocabulary.predicates, predicate].index(predicate))  # `=` is last
            rank += map(names.index, terms)
        return rank


def _rank_definition(definition: Definition) -> tuple[int, str, str]:
    """Returns a sort key that puts a definition after those that it builds on."""
    return len(collect_definitions(definition)), definition[0].predicate, repr(definition)


def _make_parameter(types: tuple[str, ...], terms: Mapping[Reference, Term]) -> Term:
    """Returns a parameter that `terms` lacks: `?room`, `?room2`, ..., or untyped `?y1`, `?y2`."""
    stem = "?y" if types == (ROOT_TYPE,) else f"?{types[0]}"
    further = (f"{stem}{number}" for number in itertools.count(2))
    names = itertools.chain(["?y1" if stem == "?y" else stem], further)
    taken = {each.name for each in terms.values()}
    return Term(next(name for name in names if name not in taken), types)


def _pattern_to_atom(pattern: Pattern, terms: Mapping[Reference, Term]) -> Atom:
    """Converts a pattern to a lifted atom, with the parameter that `terms` gives for each term."""
    return (pattern.predicate, *(term.constant or terms[term].name for term in pattern.known))


def operator_to_rule(operator: Operator, types: ObjectTypes | None = None) -> Rule:
    """Converts an operator to a rule, with its derived terms, quantifiers and random outcomes.

    A rule's terms have the widest types that their places allow. If `types` is given, a parameter
    whose type is narrower than that gets a clause that tests the type.
    """
    terms = parameters_to_terms(operator)
    needs = {_literal_to_pattern(e, terms): int(e.positive) for e in operator.preconditions}
    outcomes = [
        # An add wins over a delete, so it comes last.
        {_literal_to_pattern(e, terms): int(e.positive) for e in sorted(effects, key=_IS_POSITIVE)}
        for _, effects in operator.outcomes
    ]
    sure = {
        pattern: value
        for pattern, value in outcomes[0].items()
        if all(each.get(pattern) == value for each in outcomes)
    }
    clauses = tuple(
        Clause(pattern, need, ANY if sure.get(pattern) == need else sure.get(pattern, ANY))
        for pattern in needs | sure
        for need in [needs.get(pattern, ANY)]
    )
    branches = tuple(
        Branch(chance, tuple(Clause(each, ANY, makes[each]) for each in makes if each not in sure))
        for (chance, _), makes in zip(operator.outcomes, outcomes, strict=True)
        if makes != sure
    )
    reliability = min(max(operator.reliability, _LEAST_RELIABILITY), _MOST_RELIABILITY)
    rule = Rule(operator.command_key, clauses, reliability, branches=branches)
    type_tests = (
        Clause(Pattern(OF_TYPE + each.types[0], (terms[each.name],)), needs=1)
        for each in operator.signature.parameters
        if types and set(types.infer_types(terms[each.name], rule)) != set(each.types)
    )
    return replace(rule, clauses=(*clauses, *type_tests))


def parameters_to_terms(operator: Operator) -> dict[str, Reference]:
    """Returns the term that each of the operator's parameters stands for, by its name."""
    parameters = operator.signature.parameters
    terms = {each.name: Reference(place) for place, each in enumerate(parameters[: operator.arity])}
    for parameter, atoms in zip(parameters[operator.arity :], operator.definitions, strict=True):
        if parameter.name not in terms:  # one definition may settle two parameters
            atoms = atoms or ((OF_TYPE + parameter.types[0], parameter.name),)
            unknown = [name for name in atoms[0] if name[0] == "?" and name not in terms]
            first, *others = (atom_to_pattern(atom, terms, unknown) for atom in atoms)
            first = first._replace(takes=SOME if parameter.name in operator.picked else ONE)
            terms |= zip(unknown, get_defined_terms((first, *others)), strict=True)
    return terms


def _literal_to_pattern(literal: Literal, terms: Mapping[str, Reference]) -> Pattern:
    """Converts a literal's atom to a pattern, whose variables carry the literal's conditions.

    The variables range over the true fluents of a positive condition. With no such condition, those
    of a negative literal range over its own true fluents, and the others over their type.
    """
    if not literal.variables:
        return atom_to_pattern(literal.atom, terms)
    names = [each.name for each in literal.variables]
    scope = [(each.atom, ONE if each.positive else UNLESS) for each in literal.when]
    if not (literal.positive or any(map(_IS_POSITIVE, literal.when))):
        scope.append((literal.atom, ONE))
    scope += [((OF_TYPE + each.types[0], each.name), ONE) for each in literal.variables]
    scope.sort(key=lambda each: each[1] == UNLESS)
    first, *others = (atom_to_pattern(a, terms, names)._replace(takes=takes) for a, takes in scope)
    variables = get_defined_terms((first._replace(takes=EVERY), *others))
    return atom_to_pattern(literal.atom, {**terms, **dict(zip(names, variables, strict=True))})


def atom_to_pattern(
    atom: Atom, terms: Mapping[str, Reference], unknown: Sequence[str] = ()
) -> Pattern:
    """Converts a lifted atom to a pattern, in which the `unknown` names become open places."""
    places = (
        unknown.index(name) if name in unknown else terms.get(name, Reference(constant=name))
        for name in atom[1:]
    )
    return Pattern(atom[0], tuple(places))
