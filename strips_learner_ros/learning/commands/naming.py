"""Give rules the names and parameters of operators, and read operators as rules."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

from ...model.fluents import Atom
from ...model.operators import RULE_MARK, Literal, Operator
from ...model.vocabulary import ROOT_TYPE, Signature, Term, Vocabulary
from .cast import Cast
from .rules import OF_TYPE, Claim, Pattern, Reference, Rule


def operators_of(rules: Sequence[Rule], cast: Cast) -> dict[str, Operator]:
    """Of one command's rules, in their order."""
    names = rule_names(rules[0].command, len(rules), cast.vocabulary)
    return {
        name.lower(): _operator(rule, name, cast) for rule, name in zip(rules, names, strict=True)
    }


def rule_names(command: str, count: int, vocabulary: Vocabulary) -> list[str]:
    spelled = vocabulary.actions[command].name
    numbered = (f"{spelled}{RULE_MARK}{number}" for number in itertools.count(1))
    free = (name for name in numbered if name.lower() not in vocabulary.actions)
    return [spelled] if count == 1 else [*itertools.islice(free, count)]


def _operator(rule: Rule, name: str, cast: Cast) -> Operator:
    command = cast.vocabulary.actions[rule.command]
    terms = {Reference(place): term for place, term in enumerate(command.parameters)}
    for term in [*terms, *rule.derived]:
        types = cast.types_of(term, rule)
        if term.definition:
            taken = {each.name for each in terms.values()}
            terms[term] = Term(next(n for n in _names_for(types) if n not in taken), types)
        elif set(types) != set(terms[term].types):
            terms[term] = Term(terms[term].name, types)

    def atom(pattern: Pattern) -> Atom:
        return (pattern.predicate, *(t.constant or terms[t].name for t in pattern.known))

    def literals(claims: Sequence[Claim]) -> tuple[Literal, ...]:
        kept = (claim for claim in claims if not claim.pattern.predicate.startswith(OF_TYPE))
        return tuple(Literal(atom(pattern), value, rule.successes) for pattern, value in kept)

    return Operator(
        Signature(name, tuple(terms.values())),
        literals(rule.needs),
        literals(rule.effects),
        rule.successes,
        reliability=rule.reliability,
        command=command.name,
        definitions=tuple(tuple(atom(p.about(t)) for p in t.definition) for t in rule.derived),
    )


def _names_for(types: tuple[str, ...]) -> Iterator[str]:
    stem = "?y" if types == (ROOT_TYPE,) else f"?{types[0]}"
    yield from [] if stem == "?y" else [stem]
    yield from (f"{stem}{number}" for number in itertools.count(1 + (stem != "?y")))


def references_of(operator: Operator) -> list[Reference]:
    """What each of its parameters stands for."""
    parameters = operator.signature.parameters
    terms = {term.name: Reference(place) for place, term in enumerate(parameters[: operator.arity])}
    for term, atoms in zip(parameters[operator.arity :], operator.definitions, strict=True):
        definition = tuple(
            Pattern(
                name,
                tuple(
                    None if n == term.name else terms.get(n, Reference(constant=n)) for n in names
                ),
            )
            for name, *names in atoms
        )
        terms[term.name] = Reference(definition=definition, kinds=term.types)
    return list(terms.values())


def rule_of(operator: Operator) -> Rule:
    """Of an operator with no derived parameters."""
    terms = {
        term.name: Reference(place) for place, term in enumerate(operator.signature.parameters)
    }

    def claims(literals: Sequence[Literal]) -> tuple[Claim, ...]:
        return tuple(
            Claim(
                Pattern(name, tuple(terms.get(n, Reference(constant=n)) for n in names)),
                each.positive,
            )
            for each in literals
            for name, *names in [each.atom]
        )

    conditions, effects = claims(operator.preconditions), claims(operator.effects)
    return Rule(
        operator.command_key, conditions, effects, reliability=min(operator.reliability, 0.9)
    )
