"""Write a domain in a layout that suits Fast Downward, unified-planning and PlanSys2's parser."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..model.fluents import EQUALS, format_atom
from ..model.operators import Domain, Literal, Operator
from ..model.vocabulary import Term, Vocabulary
from .either_types import fresh_name, without_either
from .pddl_commands import comments_on
from .pddl_objects import comments_on_objects

# No problem makes this true, so it bars an action in plain STRIPS.
NOT_LEARNED = "not-yet-learned"


def format_domain(
    domain: Domain,
    durative: bool = False,
    plain_strips: bool = False,
    object_types: Mapping[str, str] | None = None,
) -> str:
    vocabulary = without_either(domain)
    left_out = beyond_strips(domain) if plain_strips else {}
    domain = _without(domain, left_out)
    operators = {
        key: domain.operators.get(key, Operator(signature))
        for key, signature in vocabulary.actions.items()
    }
    guard = fresh_name(NOT_LEARNED, {*vocabulary.predicates, *operators, *vocabulary.parents})
    predicates = [
        format_atom((each.name, *_typed(vocabulary, each.parameters)))
        for each in vocabulary.predicates.values()
    ]
    if not predicates or not all(operator.effects for operator in operators.values()):
        predicates.append(f"({guard})")
    lines = [
        f"(define (domain {vocabulary.name})",
        f"  (:requirements {' '.join(_requirements(domain, durative))})",
        *_section(":types", _type_groups(vocabulary)),
        *(f"  {comment}" for comment in comments_on_objects(object_types or {})),
        *_section(":constants", _typed(vocabulary, vocabulary.constants)),
        *_section(":predicates", predicates),
    ]
    for key, operator in operators.items():
        signature = vocabulary.actions[key]
        needs = operator.preconditions if operator.effects else (Literal((guard,)),)
        body = _durative_body if durative else _body
        lines += [
            "",
            f"  ({':durative-action' if durative else ':action'} {signature.name}",
            *(f"    {comment}" for comment in comments_on(operator, vocabulary)),
            *(f"    ; Left out: {format_literal(vocabulary, e)}" for e in left_out.get(key, ())),
            f"    :parameters ({' '.join(_typed(vocabulary, signature.parameters))})",
            *body(vocabulary, needs, operator.effects),
            "  )",
        ]
    return "\n".join(lines) + "\n)\n"


def format_literal(vocabulary: Vocabulary, literal: Literal) -> str:
    return format_atom(vocabulary.spell_atom(literal.atom), literal.positive)


def without_extensions(domain: Domain) -> Domain:
    """As `plain_strips` writes it."""
    return _without(domain, beyond_strips(domain))


def beyond_strips(domain: Domain) -> dict[str, list[Literal]]:
    """By operator: its negative preconditions and its equalities."""
    return {
        key: [
            each for each in operator.preconditions if not each.positive or each.atom[0] == EQUALS
        ]
        for key, operator in domain.operators.items()
        if operator.effects
    }


def _without(domain: Domain, needs: Mapping[str, Sequence[Literal]]) -> Domain:
    operators = dict(domain.operators)
    for key, own in needs.items():
        kept = (each for each in operators[key].preconditions if each not in own)
        operators[key] = replace(operators[key], preconditions=tuple(kept))
    return replace(domain, operators=operators)


def _requirements(domain: Domain, durative: bool) -> list[str]:
    needs = [each for o in domain.operators.values() if o.effects for each in o.preconditions]
    wanted = {
        ":strips": True,
        ":typing": bool(domain.vocabulary.parents),
        ":negative-preconditions": any(not each.positive for each in needs),
        ":equality": any(each.atom[0] == EQUALS for each in needs),
        ":durative-actions": durative,
    }
    return [name for name, needed in wanted.items() if needed]


def _section(head: str, entries: Sequence[str]) -> list[str]:
    return [f"  ({head}", *(f"    {entry}" for entry in entries), "  )"] if entries else []


def _type_groups(vocabulary: Vocabulary) -> list[str]:
    """One line for each parent, which comes before its children."""
    groups: dict[str, list[str]] = {}
    for kind in sorted(vocabulary.parents, key=lambda kind: len(vocabulary.ancestors(kind))):
        groups.setdefault(vocabulary.parents[kind], []).append(vocabulary.spell("type", kind))
    return [f"{' '.join(kinds)} - {vocabulary.spell('type', top)}" for top, kinds in groups.items()]


def _typed(vocabulary: Vocabulary, terms: Sequence[Term]) -> list[str]:
    if not vocabulary.parents:
        return [vocabulary.spell("term", term.name) for term in terms]
    return [
        f"{vocabulary.spell('term', term.name)} - {vocabulary.spell('type', term.types[0])}"
        for term in terms
    ]


def _conjunction(field: str, parts: Sequence[str]) -> str:
    return f"    {field} (and" + "".join(f"\n      {part}" for part in parts) + ")"


def _body(
    vocabulary: Vocabulary, needs: Sequence[Literal], effects: Sequence[Literal]
) -> list[str]:
    return [
        _conjunction(":precondition", [format_literal(vocabulary, each) for each in needs]),
        _conjunction(":effect", [format_literal(vocabulary, each) for each in effects]),
    ]


def _durative_body(
    vocabulary: Vocabulary, needs: Sequence[Literal], effects: Sequence[Literal]
) -> list[str]:
    """Deletes come at the start and adds at the end, so overlapping actions cannot share a fact.
    For the same reason, a fact that the action needs false is added at the start."""
    taken = {each.atom for each in needs if not each.positive}
    late = [each for each in effects if each.positive and each.atom not in taken]
    changed = {effect.atom[0] for effect in effects}
    conditions = [
        f"({'at start' if each.atom[0] in changed else 'over all'} "
        f"{format_literal(vocabulary, each)})"
        for each in needs
    ]
    changes = [
        f"({'at end' if each in late else 'at start'} {format_literal(vocabulary, each)})"
        for each in effects
    ]
    return [
        "    :duration (= ?duration 1)",
        _conjunction(":condition", conditions),
        _conjunction(":effect", changes),
    ]
