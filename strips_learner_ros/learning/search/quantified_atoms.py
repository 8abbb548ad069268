"""Lists the quantified atoms that a command's rules may use.

A quantified atom has a variable that takes every answer of a definition, its *scope*. For example,
`(at ?item ?room)` for every `?item` with `(holding ?item)`.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from ...model.limits import MAX_ATOMS_PER_COMMAND
from ...model.steps import Flags, Floats
from ..inference.certainty import SURELY
from ..inference.groundings import MOST_MEMBERS
from ..rules.prices import BEYOND_STRIPS_PRICE
from ..rules.rule import (
    EVERY,
    OF_TYPE,
    ONE,
    UNLESS,
    Definition,
    Pattern,
    Reference,
    get_defined_terms,
    get_defining_atoms,
)
from ..scoring.attempts import SAMPLE, Attempts
from ..scoring.columns import Columns
from .candidates import Candidates

_MOST_SCOPES = 40  # the most atoms that are tried as a quantifier's range


def propose_quantified_atoms(
    sample: Attempts, weights: Floats, candidates: Candidates
) -> list[Pattern]:
    """Returns the quantified atoms that are worth scoring, judged on a sample of attempts.

    `weights` gives each attempt's chance of having changed something. Where there are too many
    atoms, those that need no further term come first, and then those that change.
    """
    terms, rates = candidates.list_nearest_terms(), sample.smoother.rates
    firsts = candidates.list_answered_atoms(terms, np.ones(sample.count))[:_MOST_SCOPES]
    kinds = [kind for kind in sample.types.vocabulary.parents if kind not in sample.types.sole]
    worth: dict[Pattern, float] = {}
    for first in [*firsts, *(Pattern(OF_TYPE + kind, (0,)) for kind in kinds)]:
        scope = (first._replace(takes=EVERY),)
        answers = sample.find_answers(scope)
        # Where there is always just one answer, a derived term says the same. The quantifier would
        # gain only by sweeping up wrong beliefs.
        is_single = rates.allows_one_answer(first) and answers.totals.mean() > SURELY
        if 0 < len(answers.attempts) < MOST_MEMBERS * sample.count and not is_single:
            worth |= _weigh_atoms_under(scope, sample, weights, terms)

    def rank(atom: Pattern) -> tuple[bool, float]:
        steps = candidates.count_new_terms(atom)
        return steps > 0, steps + len(atom.conditions) - np.log1p(worth[atom])

    return sorted(worth, key=rank)[: MAX_ATOMS_PER_COMMAND // 2]


def _weigh_atoms_under(
    scope: Definition, sample: Attempts, weights: Floats, terms: Sequence[Reference]
) -> dict[Pattern, float]:
    """Returns the atoms over a scope's variable, each with the evidence that it changes.

    A scope with two variables only serves to delete all of its own fluents, or to need none of
    them.
    """
    members, answers, (variable, *more) = (
        sample.repeat_per_answer(scope),
        sample.find_answers(scope),
        get_defined_terms(scope),
    )
    atoms = [each for each in get_defining_atoms(scope) if each.is_fluent]
    atoms = [*dict.fromkeys(atoms + [*_list_atoms_over(variable, members, terms)] * (not more))][
        :SAMPLE
    ]
    first, fluents, before, after = (
        each[:, : len(atoms)] for each in Columns(members, atoms).cells[:4]
    )
    before = before.astype(float)
    unchanged = before * after + (1 - before) * (1 - after)
    # As [value made, member, atom]: what making it so adds to the log likelihood.
    gains = np.log(np.stack([1 - after, after]) / unchanged) * (first >= 0)
    gains *= (weights[answers.attempts] * answers.chances)[:, None]
    changes, listed = gains.clip(0).sum(axis=(0, 1)), fluents.max(axis=0) >= 0
    found = dict(itertools.compress(zip(atoms, changes.tolist(), strict=True), listed))
    if not more and listed.any():
        found |= _narrow_scopes(
            scope, atoms, np.hstack([before > 0.5, (before < 0.5) & (first >= 0)]), gains
        )
    return found


def _list_atoms_over(
    variable: Reference, members: Attempts, terms: Sequence[Reference]
) -> Iterator[Pattern]:
    """Yields the atoms that have the variable in one place, and `terms` in the others."""
    everything = [variable, *terms]
    objects = np.array([*map(members.find_objects, everything)])
    for name, fillers in members.table.fillers.items():
        fits = np.asarray(fillers[:, objects].any(axis=2))
        for place in np.flatnonzero(fits[:, 0]).tolist():
            choices = [[*itertools.compress(terms, own[1:])] for own in fits]
            choices[place] = [variable]
            combinations = itertools.islice(itertools.product(*choices), SAMPLE // 4)
            yield from (Pattern(name, each) for each in combinations)


def _narrow_scopes(
    scope: Definition, atoms: Sequence[Pattern], kept: Flags, gains: Floats
) -> Iterator[tuple[Pattern, float]]:
    """Yields the effects that only some answers have, under the atom that best tells which.

    Each comes with its gain. `kept[member]` says where each atom is true, and then where each is
    false. `gains` is indexed [value made, member, atom].
    """
    narrowed = np.asarray(kept.T @ gains)
    for value, column in np.ndindex(2, len(atoms)):
        best = int(narrowed[value, :, column].argmax())
        gain, (negated, other) = narrowed[value, best, column], divmod(best, len(atoms))
        if other != column and gain > max(gains[value, :, column].sum(), 0) + BEYOND_STRIPS_PRICE:
            name, places, _ = atoms[other]
            opened = (0 if isinstance(t, Reference) and t.is_variable else t for t in places)
            (variable,) = get_defined_terms(
                (*scope, Pattern(name, (*opened,), UNLESS if negated else ONE))
            )
            own = (variable if term.is_variable else term for term in atoms[column].known)
            yield Pattern(atoms[column].predicate, (*own,)), float(gain)
