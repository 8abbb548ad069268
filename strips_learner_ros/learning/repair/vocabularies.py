"""Brings together the names of a written domain and those under which a log was taken in."""

from __future__ import annotations

from dataclasses import replace

from ...formats.pddl.written import WrittenDomain
from ...model.errors import InputError, quoted
from ...model.vocabulary import Signature, Term, Vocabulary


def check_agreement(written: WrittenDomain, logged: Vocabulary) -> None:
    """Raises `InputError` unless the domain's names suit the log's.

    An action may have further parameters after those of its command.
    """
    domain, origin = written.domain, written.origin
    for name, own in domain.vocabulary.predicates.items():
        if len(logged.predicates.get(name, own).parameters) != len(own.parameters):
            raise InputError(f"{origin}: the log has {quoted(own.name)} with other arguments")
    for operator in domain.operators.values():
        command, own = logged.actions.get(operator.command_key, Signature("")), operator.signature
        if len(command.parameters) > len(own.parameters):
            raise InputError(f"{origin}: the log has {quoted(own.name)} with more arguments")


def merge_vocabularies(written: WrittenDomain, logged: Vocabulary) -> Vocabulary:
    """Returns the domain's vocabulary with the log's commands, and with any further predicates.

    What only the log has keeps its types if the domain declares them. A command whose types the log
    does not give has those of the domain's action.
    """
    own, commands = written.domain.vocabulary, written.domain.commands

    def convert(signature: Signature) -> Signature:
        terms = (
            e if own.parents.keys() >= {*e.types} else Term(e.name) for e in signature.parameters
        )
        return Signature(signature.name, tuple(terms))

    actions = {key: convert(each) for key, each in logged.actions.items()}
    for key, each in actions.items():
        if key in commands and all(term == Term(term.name) for term in each.parameters):
            actions[key] = Signature(each.name, commands[key].parameters[: len(each.parameters)])
    further = {key: convert(e) for key, e in logged.predicates.items() if key not in own.predicates}
    return replace(own, predicates={**own.predicates, **further}, actions=actions)
