"""Reads the names of a PDDL domain, and nothing of what its actions do."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

from ...model.errors import InputError, quoted, unknown_name
from ...model.fluents import check_name, make_fresh_name
from ...model.limits import MAX_ARGUMENTS, MAX_NESTING
from ...model.vocabulary import ROOT_TYPE, Signature, Term, Vocabulary
from ..text import read_text
from .derived import read_derived_rules
from .syntax import Expression, parse_expressions

ACTION_SECTIONS = (":action", ":durative-action")
_NAMING_SECTIONS = (":types", ":constants", ":predicates", *ACTION_SECTIONS)
_OTHER_SECTIONS = (":requirements", ":functions", ":constraints", ":derived", ":event", ":process")
_ACTION_FIELDS = (":parameters", ":precondition", ":effect", ":duration", ":condition")

_log = logging.getLogger(__name__)

Spellings = dict[tuple[str, str], str]  # as in `Vocabulary.spellings`


def read_vocabulary(path: str | os.PathLike[str]) -> Vocabulary:
    """Reads the vocabulary of the domain in this file."""
    return parse_vocabulary(read_text(Path(path)), str(path))


def parse_vocabulary(text: str, origin: str = "<text>") -> Vocabulary:
    """Converts a domain's text to its vocabulary. `origin` names the text in messages."""
    return build_vocabulary(*parse_definition(text, origin, "domain"))


def parse_definition(text: str, origin: str, kind: str) -> tuple[str, Sequence[Expression]]:
    """Returns the name and the sections of `(define (KIND name) ...)`."""
    wanted = f"(define ({kind} NAME) ...)"
    found = [each for each in parse_expressions(text, origin) if each.head != "in-package"]
    if not found:
        raise InputError(f"{origin}:1: expected {wanted}, found nothing")
    define = found[0]
    if define.head != "define" or len(define.items) < 2:
        raise define.expected(wanted)
    title = define.items[1]
    if title.head != kind or len(title.items) != 2:
        raise title.expected(f"({kind} NAME)")
    if found[1:] and found[1].head != "define":
        raise found[1].expected(f"the end of the file (a ')' too many closes the {kind} above)")
    return _read_name(title.items[1]), define.items[2:]


def build_vocabulary(name: str, sections: Sequence[Expression]) -> Vocabulary:
    """Returns the vocabulary that a domain's sections declare, in whatever order they come."""
    for section in sections:
        if section.head not in _NAMING_SECTIONS + _OTHER_SECTIONS:
            raise section.expected(f"a section such as {', '.join(_NAMING_SECTIONS)}")
    spellings: Spellings = {}
    types = _read_types(name, list_contents(sections, ":types"), spellings)
    constants = read_terms(list_contents(sections, ":constants"), types, spellings)
    predicates: dict[str, Signature] = {}
    for each in list_contents(sections, ":predicates"):
        if not each.items:
            raise each.expected("a predicate such as (on ?x ?y)")
        _declare(predicates, each.items[0], _rename_repeats(each.items[1:]), types, spellings)
    actions: dict[str, Signature] = {}
    for section in sections:
        if section.head in ACTION_SECTIONS:
            parameters = read_action_fields(section).get(":parameters")
            if parameters and parameters.word:
                raise parameters.expected("a list of parameters")
            variables = parameters.items if parameters else ()
            _declare(actions, section.items[1], variables, types, spellings)
    named = replace(types, constants=constants, predicates=predicates, actions=actions)
    had_bodies = any(_has_body(each) for each in sections if each.head in ACTION_SECTIONS)
    return replace(named, derived=read_derived_rules(sections, named), had_bodies=had_bodies)


def warn_of_bodies(vocabulary: Vocabulary, origin: object) -> None:
    """Warns if the vocabulary's file said what its actions do, since learning ignores that."""
    if vocabulary.had_bodies:
        _log.warning(
            "%s: only its names are used, not its preconditions and effects; to start from those, "
            "use `repair`, or the node's initial_domain", origin,
        )  # fmt: skip


def _has_body(action: Expression) -> bool:
    fields = read_action_fields(action)
    formulas = (fields.get(key) for key in (":precondition", ":condition", ":effect"))
    return any(each and len(each.items) > (each.head == "and") for each in formulas)


def list_contents(sections: Sequence[Expression], head: str) -> list[Expression]:
    """Returns the items of all sections that have this head, such as `:types`."""
    return [item for section in sections if section.head == head for item in section.items[1:]]


def read_action_fields(action: Expression) -> dict[str, Expression]:
    """Returns the value of each of an action's fields, by its keyword in lower case."""
    if len(action.items) < 2:
        raise action.error("this action has no name")
    keys, values = action.items[2::2], action.items[3::2]
    for key in keys:
        if key.word.lower() not in _ACTION_FIELDS:
            raise key.expected(":parameters, :precondition or :effect")
    if len(keys) > len(values):
        raise keys[-1].error(f"{keys[-1].word} has no value")
    return {key.word.lower(): value for key, value in zip(keys, values, strict=True)}


def read_terms(
    items: Sequence[Expression], types: Vocabulary, spellings: Spellings, prefix: str = ""
) -> tuple[Term, ...]:
    """Reads a typed list of objects, or of parameters if the `prefix` is `?`.

    The `types` must declare each type. How each name was spelled is added to `spellings`.
    """
    terms: dict[str, Term] = {}
    for item, kinds in _split_typed_list(items):
        if not item.word.startswith(prefix):
            raise item.expected("a parameter such as ?x")
        typed = prefix + _read_name(replace(item, word=item.word.removeprefix(prefix)))
        for kind in kinds:
            if kind.word.lower() not in (ROOT_TYPE, *types.parents):
                with kind.locating_errors():
                    raise unknown_name("type", kind.word, [ROOT_TYPE, *types.parents])
        term = Term(typed.lower(), tuple(kind.word.lower() for kind in kinds) or (ROOT_TYPE,))
        if term.name in terms and (prefix or terms[term.name] != term):
            raise item.error(f"{quoted(typed)} is declared twice")
        terms[term.name] = term
        spellings.setdefault(("term", term.name), typed)
    return tuple(terms.values())


def _rename_repeats(variables: Sequence[Expression]) -> list[Expression]:
    """Returns a predicate's variables with distinct names.

    They bind nothing, so they may repeat, but some planners need them apart.
    """
    taken = {item.word.lower() for item in variables}
    seen: set[str] = set()
    distinct = []
    for item in variables:
        name = item.word.lower()
        if name.startswith("?") and name in seen:
            taken.add(name := make_fresh_name(name, taken))
            item = replace(item, word=name)
        seen.add(name)
        distinct.append(item)
    return distinct


def _declare(
    known: dict[str, Signature],
    name: Expression,
    parameters: Sequence[Expression],
    types: Vocabulary,
    spellings: Spellings,
) -> None:
    """Adds a predicate or an action to the `known` ones."""
    signature = Signature(_read_name(name), read_terms(parameters, types, spellings, "?"))
    if len(signature.parameters) > MAX_ARGUMENTS:
        raise name.error(f"{quoted(name.word)} has more than {MAX_ARGUMENTS} parameters")
    if known.setdefault(signature.name.lower(), signature) != signature:
        raise name.error(f"{quoted(name.word)} is declared twice")


def _read_types(name: str, items: Sequence[Expression], spellings: Spellings) -> Vocabulary:
    """Returns a vocabulary of this name that has only the types in the contents of `:types`."""
    parents: dict[str, str] = {}
    further: dict[str, tuple[str, ...]] = {}
    types = Vocabulary(name, parents, spellings=spellings, further_parents=further)
    links: list[tuple[Expression, str]] = []
    for item, above in _split_typed_list(items):
        if len(above) > 1:
            raise item.error(f"type {quoted(item.word)} has `either` for a parent; give it one")
        for each in (item, *above):
            if (key := _read_name(each).lower()) != ROOT_TYPE:
                spellings.setdefault(("type", key), each.word)
                parents.setdefault(key, ROOT_TYPE)
        kind, parent = item.word.lower(), above[0].word.lower() if above else ROOT_TYPE
        if ROOT_TYPE in (kind, parent) or parent in types.list_parents(kind):
            continue
        _check_ancestors(item, parent, types)
        links.append((item, parent))
        if parents[kind] == ROOT_TYPE:
            parents[kind] = parent
        else:
            further[kind] = (*further.get(kind, ()), parent)
    for item, parent in links:  # a parent may have been given its own parents further down
        _check_ancestors(item, parent, types)
    return types


def _check_ancestors(item: Expression, parent: str, types: Vocabulary) -> None:
    """Raises `InputError` if a type under this parent is its own ancestor, or lies too deep."""
    line = [*islice(types.walk_ancestors(parent), MAX_NESTING + 1)]
    if item.word.lower() in line:
        raise item.error(f"type {quoted(item.word)} is its own ancestor")
    if len(line) > MAX_NESTING:
        raise item.error(f"types are nested more than {MAX_NESTING} deep")


def _split_typed_list(
    items: Sequence[Expression],
) -> Iterator[tuple[Expression, Sequence[Expression]]]:
    """Yields each name of a list such as `a b - t c - (either u v) d` with its types."""
    waiting: list[Expression] = []
    stream = iter(items)
    for item in stream:
        if not item.word.startswith("-"):
            waiting.append(item)
            continue
        kind = replace(item, word=item.word[1:]) if item.word != "-" else next(stream, None)
        if kind is None:
            raise item.error("expected a type after '-'")
        kinds = kind.items[1:] if kind.head == "either" and kind.items[1:] else (kind,)
        for each in kinds:
            _read_name(each)
        yield from ((name, kinds) for name in waiting)
        waiting = []
    yield from ((name, ()) for name in waiting)


def _read_name(item: Expression) -> str:
    if not item.word:
        raise item.expected("a name")
    with item.locating_errors():
        return check_name(item.word)
