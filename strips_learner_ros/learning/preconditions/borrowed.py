"""Lists the conditions of the robot's other rules, rewritten over the terms of one rule.

A robot's skills share their needs. If it must stand at a machine to open it, it probably must to
load it too, even if it never tried from anywhere else. Such a condition brings a further term or a
quantifier along, which the few successes of one rule could not pay for by themselves.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Set

from ..readings.table import NO_OBJECT
from ..rules.rule import ANY, SOME, Pattern, Reference, Rule, collect_definitions
from ..rules.substitution import substitute
from ..scoring.attempts import Attempts

_MOST_PER_CONDITION = 50  # ways to rewrite one condition
_MOST = 100  # conditions for one rule

_Objects = Mapping[Reference, Set[int]]  # the objects that each term has stood for


def borrow_conditions(attempts: Attempts, rule: Rule) -> dict[Pattern, int]:
    """Returns atoms that have a further term or a quantifier, each with the value that it needs.

    `attempts` are a sample of those at the rule's command.
    """
    smoother = attempts.smoother
    own = {t: {*attempts.find_objects(t).tolist()} for t in (*attempts.arguments, *rule.derived)}
    found: dict[Pattern, int] = {}
    for other in smoother.rules:
        conditions = [each for each in other.all_clauses if _is_lendable(each.pattern, each.needs)]
        if other == rule or not conditions:
            continue
        theirs = Attempts.collect(smoother, other.command)
        for pattern, needs, _ in conditions:
            terms = {t: {*theirs.find_objects(t).tolist()} for t in _collect_terms(pattern)}
            for each in itertools.islice(_rewrite(pattern, terms, own), _MOST_PER_CONDITION):
                if each.scope or not {*rule.definitions}.issuperset(collect_definitions([each])):
                    found.setdefault(each, needs)
    return dict(itertools.islice(found.items(), _MOST))


def _is_lendable(pattern: Pattern, needs: int) -> bool:
    """Tells whether a clause is a quantified condition, or a positive one on a derived term."""
    definitions = collect_definitions([pattern])
    if needs == ANY or not pattern.is_fluent or any(e[0].takes == SOME for e in definitions):
        return False
    return bool(pattern.scope or (needs and definitions))


def _collect_terms(pattern: Pattern) -> list[Reference]:
    """Returns the arguments and derived terms of an atom and of its definitions, at any depth."""
    atoms = [pattern, *pattern.scope, *itertools.chain(*collect_definitions([pattern]))]
    terms = (term for each in atoms for term in each.known)
    return [*dict.fromkeys(each for each in terms if not (each.constant or each.is_variable))]


def _rewrite(pattern: Pattern, theirs: _Objects, own: _Objects) -> Iterator[Pattern]:
    """Yields the atom with own terms in place of their arguments, and perhaps of derived terms.

    One term may replace another if they have stood for some of the same objects.
    """
    choices: list[list[Reference | None]] = [
        [*[None] * bool(term.definition), *(e for e in own if own[e] & objects - {NO_OBJECT})]
        for term, objects in theirs.items()
    ]
    for chosen in itertools.product(*choices):
        terms = {old: new for old, new in zip(theirs, chosen, strict=True) if new}
        if len({*terms.values()}) == len(terms):
            yield substitute(pattern, terms)
