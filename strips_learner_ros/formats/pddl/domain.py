"""Reads a whole PDDL domain, with what its actions do, for `check`, `simulate` and `evaluate`."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...model.errors import InputError, quoted
from ...model.formulas import restrict
from ...model.operators import Domain, Literal, Operator, Possibility
from ...model.vocabulary import Signature, Vocabulary
from ..text import read_text
from .commands import read_command
from .formulas import FormulaReader
from .luck import find_other_outcomes
from .syntax import Expression
from .vocabulary import (
    ACTION_SECTIONS,
    build_vocabulary,
    parse_definition,
    read_action_fields,
    read_terms,
)

_log = logging.getLogger(__name__)


def read_domain(path: Path) -> Domain:
    """Reads the domain in this file."""
    return parse_domain(read_text(path), str(path))


def parse_domain(text: str, origin: str = "<text>") -> Domain:
    """Converts PDDL text to a domain, and warns of what it skips. `origin` names it in messages."""
    name, sections = parse_definition(text, origin, "domain")
    vocabulary = build_vocabulary(name, sections)
    reader, _ = FormulaReader(vocabulary, {}).enter(vocabulary.constants)
    operators = {
        each.items[1].word.lower(): _read_action(each, reader, text, origin)
        for each in sections
        if each.head in ACTION_SECTIONS
    }
    axioms = tuple(_read_axiom(each, reader) for each in sections if each.head == ":derived")
    _warn_of_skipped(sections, reader.comparisons)
    return Domain(vocabulary, operators, axioms)


def check_agreement(domain: Domain, logged: Vocabulary, origin: str) -> None:
    """Raises `InputError` unless the domain's names suit the log's.

    An action may have further parameters after those of its command.
    """
    for name, own in domain.vocabulary.predicates.items():
        if len(logged.predicates.get(name, own).parameters) != len(own.parameters):
            raise InputError(f"{origin}: the log has {quoted(own.name)} with other arguments")
    for operator in domain.operators.values():
        command, own = logged.actions.get(operator.command_key, Signature("")), operator.signature
        if len(command.parameters) > len(own.parameters):
            raise InputError(f"{origin}: the log has {quoted(own.name)} with more arguments")
    if missing := sorted(domain.vocabulary.parents.keys() - logged.parents.keys()):
        raise InputError(
            f"{origin}: the learner's vocabulary lacks the type {quoted(missing[0])}; "
            "give the learner this domain as its vocabulary"
        )


def _read_action(action: Expression, reader: FormulaReader, text: str, origin: str) -> Operator:
    """Reads an action, and the comments that a learned domain has on it.

    A durative action becomes one step.
    """
    name, fields = action.items[1], read_action_fields(action)
    signature = reader.vocabulary.actions[name.word.lower()]
    reader, _ = reader.enter(signature.parameters)
    conditions = reader.read_condition(fields.get(":precondition") or fields.get(":condition"))
    others = find_other_outcomes(name, text, origin)
    weighted = [(1 - sum(chance for chance, _ in others), fields.get(":effect")), *others]
    outcomes = [
        Possibility(chance * own, effects)
        for chance, formula in weighted
        for own, effects in reader.read_effect(formula)
    ]
    outcomes.sort(key=lambda each: -each.chance)
    effects = next((each.effects for each in outcomes if each.effects), ())
    # What a durative action makes true at its start, it need not find true for later.
    needed = (c for c in conditions if c.at_start or replace(c, at_start=True) not in effects)
    preconditions = tuple(dict.fromkeys(replace(each, at_start=False) for each in needed))
    luck = tuple(outcomes) if outcomes[1:] else ()
    operator = Operator(signature, preconditions, effects, luck=luck, span=action.span)
    return read_command(operator, name, text)


def _read_axiom(rule: Expression, reader: FormulaReader) -> Literal:
    """Reads `(:derived (NAME ?x ...) CONDITION)` as an effect that adds all it derives."""
    _, head, body = rule.items
    reader, variables = reader.enter(read_terms(head.items[1:], reader.vocabulary, {}, "?"))
    atom = (head.head, *(each.name for each in variables))
    with head.locating_errors():
        reader.vocabulary.signature("predicate", atom)
    return restrict([Literal(atom, span=head.span)], variables, reader.read_condition(body))[0]


def _warn_of_skipped(sections: Sequence[Expression], comparisons: Sequence[Expression]) -> None:
    if comparisons:
        _log.warning(
            "%s: numbers are not tracked, so comparisons such as %s may be true or false",
            comparisons[0].place,
            quoted(str(comparisons[0])),
        )
    for section in (each for each in sections if each.head in (":event", ":process")):
        _log.warning("%s: this %s is skipped", section.place, section.head)
