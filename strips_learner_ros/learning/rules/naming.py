"""Give rules the names and parameters of operators, and read operators as rules."""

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
    Pattern,
    Reference,
    Rule,
    get_defined_terms,
    get_defining_atoms,
)

_LEAST_RELIABILITY, _MOST_RELIABILITY = 0.1, 0.99  # so that no one attempt can refute a rule
_IS_POSITIVE = attrgetter("positive")


def name_rules(command: str, count: int, vocabulary: Vocabulary) -> list[str]:
    spelled = vocabulary.actions[command].name
    numbered = (f"{spelled}{RULE_MARK}{number}" for number in itertools.count(1))
    free = (name for name in numbered if name.lower() not in vocabulary.actions)
    return [spelled] if count == 1 else [*itertools.islice(free, count)]


def make_sort_key(rule: Rule) -> tuple[object, ...]:
    """What a command's rules are numbered by. Effects come first, as they are the first to settle,
    and the plainer rule before the rarer one that may join it later."""
    effects = sorted((each.pattern.predicate, each.makes) for each in rule.effects)
    needs = sorted(
        (each.pattern.predicate, each.needs) for each in rule.all_clauses if each.needs != ANY
    )
    return len(effects), effects, len(rule.definitions), needs, sorted(map(repr, rule.clauses))


class Naming:
    """One rule's terms as parameters."""

    def __init__(self, rule: Rule, types: ObjectTypes) -> None:
        self._rule, self._types, self._vocabulary = rule, types, types.vocabulary
        self._command = self._vocabulary.actions[rule.command]
        self.terms = {Reference(place): term for place, term in enumerate(self._command.parameters)}
        for term in [*self.terms, *_in_order(rule)]:
            kinds = types.infer_types(term, rule)
            if term.definition:
                taken = {each.name for each in self.terms.values()}
                self.terms[term] = Term(next(n for n in _names_for(kinds) if n not in taken), kinds)
            elif set(kinds) != set(self.terms[term].types):
                self.terms[term] = Term(self.terms[term].name, kinds)

    def build_atom(
        self, pattern: Pattern, variables: Mapping[Reference, Term] | None = None
    ) -> Atom:
        terms = {**self.terms, **(variables or {})}
        return (pattern.predicate, *(t.constant or terms[t].name for t in pattern.known))

    def build_literal(
        self, pattern: Pattern, value: int, support: float, confidence: float
    ) -> Literal:
        variables: dict[Reference, Term] = {}
        for term in get_defined_terms(pattern.scope) if pattern.scope else ():
            kinds = self._types.infer_variable_types(term, pattern)
            taken = {each.name for each in (*self.terms.values(), *variables.values())}
            variables[term] = Term(next(n for n in _names_for(kinds) if n not in taken), kinds)
        when = (
            Literal(self.build_atom(a, variables), v) for a, v in pattern.conditions if not a.kind
        )
        atom = self.build_atom(pattern, variables)
        return Literal(atom, bool(value), support, confidence, (*variables.values(),), (*when,))

    def sort_literals(self, effects: Iterable[Literal]) -> tuple[Literal, ...]:
        return tuple(sorted(effects, key=self._place))

    def build_operator(self, needs: Sequence[Literal], effects: Sequence[Literal]) -> Operator:
        signature = Signature(self._command.name, tuple(self.terms.values()))
        definitions = tuple(
            tuple(
                self.build_atom(each)
                for each in get_defining_atoms(term.definition)
                if not each.kind
            )
            for term in self.terms
            if term.definition
        )
        defining = [*itertools.chain(*definitions)]
        return Operator(
            signature,
            tuple(sorted(needs, key=lambda e: ([*defining, e.atom].index(e.atom), self._place(e)))),
            self.sort_literals(effects),
            command="" if signature == self._command else self._command.name,
            definitions=definitions,
            picked=tuple(
                own.name
                for t, own in self.terms.items()
                if t.definition and t.definition[0].takes == SOME
            ),
        )

    def _place(self, literal: Literal) -> tuple[int, ...]:
        """In the vocabulary's order."""
        name, *terms = literal.atom
        known = (*self.terms.values(), *self._vocabulary.constants, *literal.variables)
        names = [each.name for each in known]
        own = [*self._vocabulary.predicates, name].index(name), *map(names.index, terms)
        return *own, *(
            place
            for each in literal.when
            for place in self._place(replace(each, variables=literal.variables))
        )


def _in_order(rule: Rule) -> Iterator[Reference]:
    """Its derived terms, whatever the order of its clauses."""

    def place(definition: tuple[Pattern, ...]) -> tuple[int, str, str]:
        return (
            len(get_defined_terms(definition)[0].lineage),
            definition[0].predicate,
            repr(definition),
        )

    return itertools.chain(*map(get_defined_terms, sorted(rule.definitions, key=place)))


def _names_for(types: tuple[str, ...]) -> Iterator[str]:
    stem = "?y" if types == (ROOT_TYPE,) else f"?{types[0]}"
    yield from [] if stem == "?y" else [stem]
    yield from (f"{stem}{number}" for number in itertools.count(1 + (stem != "?y")))


def operator_to_rule(operator: Operator, types: ObjectTypes | None = None) -> Rule:
    """Converts an operator to a rule, with its derived terms, quantifiers and random outcomes.

    A rule's terms have the widest types that their places allow. If `types` is given, a parameter
    whose type is narrower than that gets a clause that tests the type.
    """
    terms = _parameters_to_terms(operator)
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


def _parameters_to_terms(operator: Operator) -> dict[str, Reference]:
    """Returns the term that each of the operator's parameters stands for, by its name."""
    parameters = operator.signature.parameters
    terms = {each.name: Reference(place) for place, each in enumerate(parameters[: operator.arity])}
    for parameter, atoms in zip(parameters[operator.arity :], operator.definitions, strict=True):
        if parameter.name not in terms:  # one definition may settle two parameters
            atoms = atoms or ((OF_TYPE + parameter.types[0], parameter.name),)
            unknown = [name for name in atoms[0] if name[0] == "?" and name not in terms]
            first, *others = (_atom_to_pattern(atom, terms, unknown) for atom in atoms)
            first = first._replace(takes=SOME if parameter.name in operator.picked else ONE)
            terms |= zip(unknown, get_defined_terms((first, *others)), strict=True)
    return terms


def _literal_to_pattern(literal: Literal, terms: Mapping[str, Reference]) -> Pattern:
    """Converts a literal's atom to a pattern, whose variables carry the literal's conditions.

    The variables range over the true fluents of a positive condition. With no such condition, those
    of a negative literal range over its own true fluents, and the others over their type.
    """
    if not literal.variables:
        return _atom_to_pattern(literal.atom, terms)
    names = [each.name for each in literal.variables]
    scope = [(each.atom, ONE if each.positive else UNLESS) for each in literal.when]
    if not (literal.positive or any(map(_IS_POSITIVE, literal.when))):
        scope.append((literal.atom, ONE))
    scope += [((OF_TYPE + each.types[0], each.name), ONE) for each in literal.variables]
    scope.sort(key=lambda each: each[1] == UNLESS)
    first, *others = (_atom_to_pattern(a, terms, names)._replace(takes=takes) for a, takes in scope)
    variables = get_defined_terms((first._replace(takes=EVERY), *others))
    return _atom_to_pattern(literal.atom, {**terms, **dict(zip(names, variables, strict=True))})


def _atom_to_pattern(
    atom: Atom, terms: Mapping[str, Reference], unknown: Sequence[str] = ()
) -> Pattern:
    """Converts a lifted atom to a pattern, in which the `unknown` names become open places."""
    places = (
        unknown.index(name) if name in unknown else terms.get(name, Reference(constant=name))
        for name in atom[1:]
    )
    return Pattern(atom[0], tuple(places))
