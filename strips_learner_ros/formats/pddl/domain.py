"""Reads a whole PDDL domain, with what its actions do, for `check`, `simulate` and `evaluate`."""

from __future__ import annotations

import logging
from dataclasses import replace
from pathlib import Path

from ...model.errors import quoted
from ...model.fluents import NUMERIC
from ...model.formulas import find_numeric, restrict
from ...model.operators import Domain, Literal, Operator, Possibility
from ..text import read_text
from .commands import read_command
from .formulas import FormulaReader
from .literals import format_condition
from .luck import find_other_outcomes
from .syntax import Expression
from .vocabulary import (
    ACTION_SECTIONS,
    build_vocabulary,
    parse_definition,
    read_action_fields,
    read_terms,
)

_SKIPPED = (":event", ":process")
_log = logging.getLogger(__name__)


def read_domain(path: Path) -> Domain:
    """Reads the domain in this file, to simulate or to score it."""
    text = read_text(path)
    domain = parse_domain(text, str(path))
    _warn_of_numbers(domain, text, str(path))
    return domain


def parse_domain(text: str, origin: str = "<text>") -> Domain:
    """Converts PDDL text to a domain, and warns of what it skips. `origin` names it in messages."""
    name, sections = parse_definition(text, origin, "domain")
    vocabulary = build_vocabulary(name, sections)
    reader, _ = FormulaReader(vocabulary, {}).enter(vocabulary.constants)
    operators: dict[str, Operator] = {}
    flaws: list[str] = []
    for action in (each for each in sections if each.head in ACTION_SECTIONS):
        if (key := action.items[1].word.lower()) in operators:
            raise action.error(f"the action {quoted(action.items[1].word)} is defined twice")
        operators[key] = _read_action(action, reader, text, origin, flaws)
    axioms = tuple(_read_axiom(each, reader) for each in sections if each.head == ":derived")
    skipped = [each for each in sections if each.head in _SKIPPED]
    for section in skipped:
        _log.warning("%s: this %s is skipped", section.place, section.head)
    return Domain(vocabulary, operators, axioms, (*flaws,), (*{e.head: None for e in skipped},))


def _warn_of_numbers(domain: Domain, text: str, origin: str) -> None:
    """Warns of the domain's first comparison of numbers, for a use in which states have none."""
    literals = [*domain.axioms, *(e for each in domain.operators.values() for e in each.literals)]
    if starts := [each.span[0] for each in find_numeric(literals) if each.span]:
        line = text.count("\n", 0, min(starts)) + 1
        message = "%s:%d: numbers are not tracked, so comparisons may be true or false"
        _log.warning(message, origin, line)


def _read_action(
    action: Expression, reader: FormulaReader, text: str, origin: str, flaws: list[str]
) -> Operator:
    """Reads an action, and the comments that a learned domain has on it. It may add to `flaws`.

    A durative action becomes one step.
    """
    name, fields = action.items[1], read_action_fields(action)
    _check_fields(action)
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
    numeric = [e for _, own in outcomes[:1] for e in own if e.atom[0] == NUMERIC]
    assignments = tuple(e for e in numeric if all(e in own for _, own in outcomes))
    outcomes = [
        Possibility(chance, tuple(each for each in own if each.atom[0] != NUMERIC))
        for chance, own in outcomes
    ]
    effects = next((each.effects for each in outcomes if each.effects), ())
    # What a durative action makes true at its start, it need not find true for later.
    needed = [c for c in conditions if c.at_start or replace(c, at_start=True) not in effects]
    flaws += [
        f"`{name.word}` needs `{format_condition(reader.vocabulary, each)}` over all or at its "
        "end, but undoes that at its start, so no plan can use it"
        for each in needed
        if not each.at_start and replace(each, positive=not each.positive, at_start=True) in effects
    ]
    preconditions = tuple(dict.fromkeys(replace(each, at_start=False) for each in needed))
    luck = tuple(outcomes) if outcomes[1:] else ()
    operator = Operator(signature, preconditions, effects, luck=luck, assignments=assignments)
    return read_command(replace(operator, span=action.span), name, text)


def _check_fields(action: Expression) -> None:
    """Raises `InputError` for a field that is given twice, and warns of a misnamed condition."""
    right, wrong = ":precondition", ":condition"
    if action.head == ":durative-action":
        right, wrong = wrong, right
    seen = set()
    for key in action.items[2::2]:
        name = right if key.word.lower() == wrong else key.word.lower()
        if name in seen:
            raise key.error(f"{quoted(action.items[1].word)} has {name} twice; join the two")
        seen.add(name)
        if key.word.lower() == wrong:
            message = "%s: planners expect %s here, not %s; it is read as that"
            _log.warning(message, key.place, right, wrong)


def _read_axiom(rule: Expression, reader: FormulaReader) -> Literal:
    """Reads `(:derived (NAME ?x ...) CONDITION)` as an effect that adds all it derives."""
    _, head, body = rule.items
    reader, variables = reader.enter(read_terms(head.items[1:], reader.vocabulary, {}, "?"))
    atom = (head.head, *(each.name for each in variables))
    with head.locating_errors():
        reader.vocabulary.signature("predicate", atom)
    return restrict([Literal(atom, span=head.span)], variables, reader.read_condition(body))[0]
