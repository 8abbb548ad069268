"""Give rules the names and parameters of operators, and read operators as rules."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from ...model.fluents import Atom
from ...model.operators import RULE_MARK, Literal, Operator
from ...model.vocabulary import ROOT_TYPE, Signature, Term, Vocabulary
from .object_types import ObjectTypes
from .rule import (
    ANY,
    OF_TYPE,
    SOME,
    Clause,
    Pattern,
    Reference,
    Rule,
    get_defined_terms,
    get_defining_atoms,
)


def name_rules(command: str, count: int, vocabulary: Vocabulary) -> list[str]:
    spelled = vocabulary.actions[command].name
    numbered = (f"{spelled}{RULE_MARK}{number}" for number in itertools.count(1))
    free = (name for name in numbered if name.lower() not in vocabulary.actions)
    return [spelled] if count == 1 else [*itertools.islice(free, count)]


def make_sort_key(rule: Rule) -> tuple[object, ...]:
    """What a command's rules are numbered by. Effects come first, as they are the first to settle,
    and the plainer rule before the rarer one that may join it later."""
    effects = sorted((each.pattern.predicate, each.makes) for each in rule.effects)
    needs = sorted((each.pattern.predicate, each.needs) for each in rule.whole if each.needs != ANY)
    return len(effects), effects, len(rule.definitions), needs, sorted(map(repr, rule.clauses))


class Naming:
    """One rule's terms as parameters."""

    def __init__(self, rule: Rule, types: ObjectTypes) -> None:
        self._rule, self._types, self._vocabulary = rule, types, types.vocabulary
        self._command = self._vocabulary.actions[rule.command]
        self.terms = {Reference(place): term for place, term in enumerate(self._command.parameters)}
        for term in [*self.terms, *_in_order(rule)]:
            kinds = types.types_of(term, rule)
            if term.definition:
                taken = {each.name for each in self.terms.values()}
                self.terms[term] = Term(next(n for n in _names_for(kinds) if n not in taken), kinds)
            elif set(kinds) != set(self.terms[term].types):
                self.terms[term] = Term(self.terms[term].name, kinds)

    def atom(self, pattern: Pattern, variables: Mapping[Reference, Term] | None = None) -> Atom:
        terms = {**self.terms, **(variables or {})}
        return (pattern.predicate, *(t.constant or terms[t].name for t in pattern.known))

    def literal(self, pattern: Pattern, value: int, support: float, confidence: float) -> Literal:
        variables: dict[Reference, Term] = {}
        for term in get_defined_terms(pattern.scope) if pattern.scope else ():
            kinds = self._types.types_in(term, pattern)
            taken = {each.name for each in (*self.terms.values(), *variables.values())}
            variables[term] = Term(next(n for n in _names_for(kinds) if n not in taken), kinds)
        when = (Literal(self.atom(a, variables), v) for a, v in pattern.conditions if not a.kind)
        atom = self.atom(pattern, variables)
        return Literal(atom, bool(value), support, confidence, (*variables.values(),), (*when,))

    def in_order(self, effects: Iterable[Literal]) -> tuple[Literal, ...]:
        return tuple(sorted(effects, key=self._place))

    def operator(self, needs: Sequence[Literal], effects: Sequence[Literal]) -> Operator:
        signature = Signature(self._command.name, tuple(self.terms.values()))
        definitions = tuple(
            tuple(self.atom(each) for each in get_defining_atoms(term.definition) if not each.kind)
            for term in self.terms
            if term.definition
        )
        defining = [*itertools.chain(*definitions)]
        return Operator(
            signature,
            tuple(sorted(needs, key=lambda e: ([*defining, e.atom].index(e.atom), self._place(e)))),
            self.in_order(effects),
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


def operator_to_rule(operator: Operator) -> Rule:
    """Of a STRIPS operator."""
    parameters = operator.signature.parameters
    terms = {term.name: Reference(place) for place, term in enumerate(parameters[: operator.arity])}

    def pattern(atom: Atom, unknown: Sequence[str] = ()) -> Pattern:
        own = (
            unknown.index(n) if n in unknown else terms.get(n, Reference(constant=n))
            for n in atom[1:]
        )
        return Pattern(atom[0], tuple(own))

    for term, atoms in zip(parameters[operator.arity :], operator.definitions, strict=True):
        if term.name not in terms:
            unknown = [
                n for n in (atoms[0] if atoms else [term.name]) if n[0] == "?" and n not in terms
            ]
            sole = (Pattern(OF_TYPE + term.types[0], (0,)),)
            definition = tuple(pattern(atom, unknown) for atom in atoms) or sole
            terms |= dict(zip(unknown, get_defined_terms(definition), strict=True))
    needs = {each.atom: int(each.positive) for each in operator.preconditions}
    makes = {e.atom: int(e.positive) for e in sorted(operator.effects, key=lambda e: e.positive)}
    clauses = (
        Clause(pattern(atom), need, ANY if makes.get(atom) == need else makes.get(atom, ANY))
        for atom in needs | makes
        for need in [needs.get(atom, ANY)]
    )
    return Rule(operator.command_key, tuple(clauses), min(max(operator.reliability, 0.1), 0.99))
