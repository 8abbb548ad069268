"""Says which of a robot's commands each written operator stands for, and how it finds its objects.

An operator stands for the command of its own name, or `pick--1` for `pick`. Its first parameters
are the command's arguments. The others are *further* ones, which the state must settle.
"""

from __future__ import annotations

from collections.abc import Container, Mapping
from dataclasses import replace

from ...model.fluents import Atom
from ...model.formulas import BUILT_IN
from ...model.operators import Domain, Operator
from ...model.vocabulary import Signature
from ..encoding.plan_steps import parse_command_name


def match_commands(
    domain: Domain, commands: Mapping[str, Signature], attempted: Container[str] = ()
) -> Domain:
    """Returns the domain with each operator as a rule of one of the `commands`, if one fits."""
    operators = domain.operators.items()
    matched = {key: _match_command(each, commands, attempted) for key, each in operators}
    return replace(domain, operators=matched)


def _match_command(
    operator: Operator, commands: Mapping[str, Signature], attempted: Container[str] = ()
) -> Operator:
    """Returns the operator as a rule of one of the `commands`, or as it is if there is none.

    One that the log has `attempted` under its own name is a command by itself.
    """
    key, signature = operator.command_key, operator.signature
    command = commands.get(key)
    if key not in attempted:
        command = commands.get(parse_command_name(key)) or command
    further = len(signature.parameters) - len(command.parameters) if command else 0
    if (
        not command
        or further < 0
        or (not further and command.name.lower() == signature.name.lower())
    ):
        return operator
    definitions = operator.definitions if len(operator.definitions) == further else ((),) * further
    return define_further_parameters(
        replace(operator, command=command.name, definitions=definitions)
    )


def define_further_parameters(operator: Operator) -> Operator:
    """Returns the operator with, for each further parameter, the preconditions that settle it.

    The definitions that its comments give stay while they are preconditions. Otherwise a parameter
    is settled by up to two preconditions that name no later one, or else by one that names the
    fewest. With none, its type alone must do.
    """
    plain = (each for each in operator.preconditions if each.is_simple and each.positive)
    needs = sorted(each.atom for each in plain if each.atom[0] not in BUILT_IN)
    names = [each.name for each in operator.signature.parameters]
    definitions: list[tuple[Atom, ...]] = []
    for place, given in enumerate(operator.definitions, operator.arity):
        later = {*names[place + 1 :]}
        own = [atom for atom in needs if atom.count(names[place]) == 1]
        alone = [atom for atom in own if later.isdisjoint(atom)][:2]
        widest = sorted(own, key=lambda atom: len(later.intersection(atom)))[:1]
        definitions.append(given if given and {*given} <= {*own} else (*(alone or widest),))
    return replace(operator, definitions=tuple(definitions))
