"""Writes a domain in a layout that suits Fast Downward, unified-planning and PlanSys2's parser."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...model.fluents import EQUALS, format_atom, make_fresh_name
from ...model.operators import Domain, Literal, Operator
from ...model.settings import Settings
from ...model.vocabulary import Vocabulary
from .body_writer import format_body, is_random
from .commands import describe_command
from .derived import list_rule_requirements
from .durative import Locks, choose_locks
from .either_types import remove_either
from .invariants import describe_invariant
from .literals import format_typed_list
from .luck import describe_luck
from .objects import describe_objects
from .plain_strips import list_left_out, remove_extensions

# No problem makes this true, so it bars an action in plain STRIPS.
NOT_LEARNED = "not-yet-learned"


def format_domain(
    domain: Domain, settings: Settings | None = None, object_types: Mapping[str, str] | None = None
) -> str:
    """Returns the domain as PDDL, in the form that the settings ask for.

    An operator without effects gets a precondition that never holds. `object_types` are listed in
    comments.
    """
    settings, vocabulary = settings or Settings(), remove_either(domain)
    written = remove_extensions(domain) if settings.plain_strips else domain
    operators = {
        key: written.operators.get(key, Operator(signature))
        for key, signature in vocabulary.actions.items()
    }
    locks = choose_locks(operators.values(), vocabulary) if settings.durative else {}
    guard = make_fresh_name(NOT_LEARNED, {*vocabulary.predicates, *operators, *vocabulary.parents})
    predicates = [
        format_atom((each.name, *format_typed_list(vocabulary, each.parameters)))
        for each in (*vocabulary.predicates.values(), *locks.values())
    ]
    if not predicates or not all(operator.effects for operator in operators.values()):
        predicates.append(f"({guard})")
    lines = [
        f"(define (domain {vocabulary.name})",
        f"  (:requirements {' '.join(list_requirements(written, settings, bool(locks)))})",
        *_format_section(":types", _format_types(vocabulary)),
        *(f"  {comment}" for comment in describe_objects(object_types or {})),
        *_format_section(":constants", format_typed_list(vocabulary, vocabulary.constants)),
        *_format_section(":predicates", predicates),
        *(f"  {rule}" for rules in vocabulary.derived.values() for rule in rules),
        *(f"  ; Invariant: {describe_invariant(each, vocabulary)}" for each in domain.invariants),
    ]
    for key, operator in operators.items():
        left_out = []
        if settings.plain_strips and key in domain.operators:
            left_out = [text for _, text in list_left_out(domain.operators[key], vocabulary)]
        needs = operator.preconditions if operator.effects else (Literal((guard,)),)
        operator = replace(operator, signature=vocabulary.actions[key], preconditions=needs)
        lines += ["", *format_action(operator, vocabulary, settings, locks, left_out)]
    return "\n".join(lines) + "\n)\n"


def format_action(
    operator: Operator,
    vocabulary: Vocabulary,
    settings: Settings,
    locks: Locks | None = None,
    left_out: Sequence[str] = (),
) -> list[str]:
    """Returns the lines of one action, with comments on its command and on what is `left_out`."""
    signature = operator.signature
    comments = describe_command(operator, vocabulary)
    comments += [] if settings.ppddl else describe_luck(operator, vocabulary)
    comments += [f"; Left out: {text}" for text in left_out]
    return [
        f"  ({':durative-action' if settings.durative else ':action'} {signature.name}",
        *(f"    {comment}" for comment in comments),
        f"    :parameters ({' '.join(format_typed_list(vocabulary, signature.parameters))})",
        *format_body(operator, vocabulary, settings, locks or {}),
        "  )",
    ]


def list_requirements(domain: Domain, settings: Settings, locked: bool = False) -> list[str]:
    """Returns just the `:requirements` that the text needs. `locked` says that it has locks."""
    operators = [each for each in domain.operators.values() if each.effects]
    needs = [each for operator in operators for each in operator.preconditions]
    effects = [
        each
        for operator in operators
        for _, own in (operator.outcomes if settings.ppddl else [(1, operator.effects)])
        for each in own
    ]
    conditions = needs + [each for literal in needs + effects for each in literal.when]
    wanted = {
        ":strips": True,
        ":typing": bool(domain.vocabulary.parents),
        ":negative-preconditions": locked or any(not each.positive for each in conditions),
        ":equality": any(each.atom[0] == EQUALS for each in conditions),
        ":disjunctive-preconditions": any(each.when for each in needs),
        ":universal-preconditions": any(each.variables for each in needs),
        ":conditional-effects": not all(each.is_simple for each in effects),
        ":probabilistic-effects": settings.ppddl and any(map(is_random, operators)),
        ":durative-actions": settings.durative,
    }
    own = [name for name, needed in wanted.items() if needed]
    return [*dict.fromkeys([*own, *list_rule_requirements(domain.vocabulary)])]


def _format_section(head: str, entries: Sequence[str]) -> list[str]:
    return [f"  ({head}", *(f"    {entry}" for entry in entries), "  )"] if entries else []


def _format_types(vocabulary: Vocabulary) -> list[str]:
    """Returns one line of `:types` for each parent, which comes before its children."""
    groups: dict[str, list[str]] = {}
    for kind in sorted(vocabulary.parents, key=lambda kind: len(vocabulary.list_ancestors(kind))):
        for parent in vocabulary.list_parents(kind):
            groups.setdefault(parent, []).append(vocabulary.spell("type", kind))
    return [f"{' '.join(kinds)} - {vocabulary.spell('type', top)}" for top, kinds in groups.items()]
