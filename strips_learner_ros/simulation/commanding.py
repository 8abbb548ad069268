"""Lets a true domain be commanded with fewer arguments than its actions have."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from ..model.errors import InputError, quoted
from ..model.operators import RULE_MARK, Domain, Operator
from ..model.vocabulary import Signature


def apply_commands(domain: Domain, commands: Mapping[str, Signature]) -> Domain:
    """Returns the domain with each action NAME or NAME--1 as a rule of the command NAME.

    Other actions stay as they are.
    """
    operators = {}
    for key, operator in domain.operators.items():
        command = commands.get(key) or commands.get(key.rpartition(RULE_MARK)[0])
        operators[key] = _convert_to_rule(operator, command) if command else operator
    actions = {key: operator.signature for key, operator in operators.items()}
    return replace(
        domain, vocabulary=replace(domain.vocabulary, actions=actions), operators=operators
    )


def _convert_to_rule(operator: Operator, command: Signature) -> Operator:
    """Returns the operator with the command's parameters first.

    Those are the ones of the same names or, failing that, the first ones.
    """
    name, own = operator.signature.name, {term.name: term for term in operator.signature.parameters}
    hidden = len(own) - len(command.parameters)
    if hidden < 0:
        raise InputError(
            f"the command {quoted(command.name)} has more parameters than {quoted(name)}"
        )
    if not hidden and name.lower() == command.name.lower():
        return operator
    named = [term.name for term in command.parameters]
    order = dict.fromkeys([*named, *own]) if own.keys() >= set(named) else own
    signature = Signature(name, tuple(own[each] for each in order))
    return replace(operator, signature=signature, command=command.name, definitions=((),) * hidden)
