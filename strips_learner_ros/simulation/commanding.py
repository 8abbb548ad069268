"""Command a true domain with fewer arguments than its actions have."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from ..model.errors import InputError, quoted
from ..model.operators import RULE_MARK, Domain, Operator
from ..model.vocabulary import Signature, Term


def collect_commands(domain: Domain) -> dict[str, Signature]:
    """What a robot with this domain is told. Where rules narrow a type, it is their union."""
    commands = {}
    for key, names in domain.rules.items():
        rules = [domain.operators[name] for name in names]
        places = zip(*(rule.signature.parameters[: rule.arity] for rule in rules), strict=True)
        parameters = tuple(
            Term(terms[0].name, tuple(dict.fromkeys(kind for term in terms for kind in term.types)))
            for terms in places
        )
        commands[key] = Signature(rules[0].command or rules[0].signature.name, parameters)
    return commands


def apply_commands(domain: Domain, commands: Mapping[str, Signature]) -> Domain:
    """An action NAME or NAME--1 becomes a rule of the command NAME. That keeps the parameters of
    the same names or, failing that, the first ones. Other actions stay as they are."""
    operators = {}
    for key, operator in domain.operators.items():
        command = commands.get(key) or commands.get(key.rpartition(RULE_MARK)[0])
        operators[key] = _as_rule(operator, command) if command else operator
    actions = {key: operator.signature for key, operator in operators.items()}
    return Domain(replace(domain.vocabulary, actions=actions), operators)


def _as_rule(operator: Operator, command: Signature) -> Operator:
    name, own = operator.signature.name, {term.name: term for term in operator.signature.parameters}
    hidden = len(own) - len(command.parameters)
    if hidden < 0:
        raise InputError(
            f"the command {quoted(command.name)} has more parameters than {quoted(name)}"
        )
    if not hidden and name.lower() == command.name.lower():
        return operator
    named = [term.name for term in command.parameters]
    order = (
        [*named, *(each for each in own if each not in named)] if own.keys() >= set(named) else own
    )
    signature = Signature(name, tuple(own[each] for each in order))
    return replace(operator, signature=signature, command=command.name, definitions=((),) * hidden)
