"""Write a domain in a layout that suits Fast Downward, unified-planning and PlanSys2's parser."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ...model.fluents import EQUALS, format_atom
from ...model.operators import Domain, Literal, Operator
from ...model.settings import Settings
from ...model.vocabulary import Vocabulary
from .bodies import body_of, is_random
from .commands import describe_command
from .derived import requirements_of_rules
from .durative import locks_for, with_locks
from .either_types import fresh_name, without_either
from .literals import typed_list
from .luck import describe_luck
from .objects import describe_objects
from .plain_strips import list_left_out, remove_extensions

# No problem makes this true, so it bars an action in plain STRIPS.
NOT_LEARNED = "not-yet-learned"


def format_domain(
    domain: Domain, settings: Settings | None = None, object_types: Mapping[str, str] | None = None
) -> str:
    settings, vocabulary, whole = settings or Settings(), without_either(domain), domain
    domain = remove_extensions(whole) if settings.plain_strips else whole
    operators = {
        key: domain.operators.get(key, Operator(signature))
        for key, signature in vocabulary.actions.items()
    }
    locks = locks_for(operators.values(), vocabulary) if settings.durative else {}
    vocabulary = with_locks(vocabulary, locks)
    guard = fresh_name(NOT_LEARNED, {*vocabulary.predicates, *operators, *vocabulary.parents})
    predicates = [
        format_atom((each.name, *typed_list(vocabulary, each.parameters)))
        for each in vocabulary.predicates.values()
    ]
    if not predicates or not all(operator.effects for operator in operators.values()):
        predicates.append(f"({guard})")
    lines = [
        f"(define (domain {vocabulary.name})",
        f"  (:requirements {' '.join(_requirements(domain, settings, bool(locks)))})",
        *_section(":types", _type_groups(vocabulary)),
        *(f"  {comment}" for comment in describe_objects(object_types or {})),
        *_section(":constants", typed_list(vocabulary, vocabulary.constants)),
        *_section(":predicates", predicates),
        *(f"  {rule}" for rules in vocabulary.derived.values() for rule in rules),
    ]
    for key, operator in operators.items():
        signature = vocabulary.actions[key]
        needs = operator.preconditions if operator.effects else (Literal((guard,)),)
        comments = describe_command(operator, vocabulary)
        comments += [] if settings.ppddl else describe_luck(operator, vocabulary)
        if settings.plain_strips and key in whole.operators:
            left_out = list_left_out(whole.operators[key], vocabulary)
            comments += [f"; Left out: {text}" for _, text in left_out]
        lines += [
            "",
            f"  ({':durative-action' if settings.durative else ':action'} {signature.name}",
            *(f"    {comment}" for comment in comments),
            f"    :parameters ({' '.join(typed_list(vocabulary, signature.parameters))})",
            *body_of(operator, needs, vocabulary, settings, locks),
            "  )",
        ]
    return "\n".join(lines) + "\n)\n"


def _requirements(domain: Domain, settings: Settings, locked: bool) -> list[str]:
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
    return [*dict.fromkeys([*own, *requirements_of_rules(domain.vocabulary)])]


def _section(head: str, entries: Sequence[str]) -> list[str]:
    return [f"  ({head}", *(f"    {entry}" for entry in entries), "  )"] if entries else []


def _type_groups(vocabulary: Vocabulary) -> list[str]:
    """One line for each parent, which comes before its children."""
    groups: dict[str, list[str]] = {}
    for kind in sorted(vocabulary.parents, key=lambda kind: len(vocabulary.ancestors(kind))):
        groups.setdefault(vocabulary.parents[kind], []).append(vocabulary.spell("type", kind))
    return [f"{' '.join(kinds)} - {vocabulary.spell('type', top)}" for top, kinds in groups.items()]
