"""Choose the preconditions to publish. This is the one choice that is made by risk.

The score keeps only what failures have shown to be needed. But a missing precondition gives plans
that fail, so what every success had stays too, unless the readings speak against it.
"""

from __future__ import annotations

import numpy as np

from ...model.limits import MAX_ATOMS_PER_COMMAND
from ..inference.certainty import SURELY
from ..inference.likelihood import MET
from ..inference.rates import RARE
from ..inference.smoother import Smoother
from ..rules.prices import RULE_PRICE, UNUSUAL_PRICE
from ..rules.rule import ANY, Rule
from ..scoring.attempts import Attempts, telling_sample
from ..scoring.columns import Columns
from ..scoring.scorer import Scorer
from ..search.candidates import Candidates
from ..search.rule_edits import extended
from .fitted_rule import Choice
from .untested import BENEFIT, Gaps, own_columns


def choose(smoother: Smoother) -> list[Choice]:
    """For each of the smoother's rules."""
    choices = [_borne_out(_choice_of(smoother, rule)) for rule in smoother.rules]
    choices = [_without_needless(_with_common(each)) for each in choices]
    gaps = [*map(Gaps, choices)]
    choices = [gap.closed(choice, set()) for gap, choice in zip(gaps, choices, strict=True)]
    negated = {c.pattern.predicate for each in choices for c in each.rule.clauses if c.needs == 0}
    if negated:
        return [gap.closed(choice, negated) for gap, choice in zip(gaps, choices, strict=True)]
    return choices


def hunch(smoother: Smoother, command: str) -> Choice | None:
    """For a command with no rule: one that does not pay its price, but is worth another try."""
    attempts = Attempts.of(smoother, command)
    atoms = Candidates(*telling_sample(attempts), (), narrow=False).atoms()
    scorer = Scorer(Columns(attempts, atoms), rule_price=-RULE_PRICE / 2)
    trial = extended(scorer, scorer.trial_of([]), 1)
    return _with_common(Choice(scorer, trial, 0)) if trial.drafts else None


def _choice_of(smoother: Smoother, rule: Rule) -> Choice:
    """With the atoms that could be its preconditions. Where commands are short, those may have
    further terms."""
    attempts, siblings = Attempts.of(smoother, rule.command), smoother.get_rules(rule.command)
    candidates = Candidates(*telling_sample(attempts), rule.derived, narrow=True)
    if any(each.definitions for each in smoother.rules):
        candidates.add_derived_terms(1, soles=False)
    atoms = [
        each
        for each in candidates.atoms(4 * MAX_ATOMS_PER_COMMAND)
        if smoother.types.fits(each, rule)
    ]
    scorer = Scorer(Columns(attempts, atoms + [p for each in siblings for p in each.patterns]))
    trial, number = scorer.trial_of(siblings), siblings.index(rule)
    return Choice(scorer, trial, number, trial.score - scorer.without(trial, number).score)


def _borne_out(choice: Choice) -> Choice:
    """Without the effects that may never have changed anything. An add needs more evidence, as it
    may stand in for a precondition."""
    for column, needs, makes in sorted(choice.draft):
        if choice.columns.quantified[column]:
            if makes != ANY and len(choice.rule.effects) > 1 and _is_unseen(choice, column, makes):
                choice = choice.with_clause(column, needs)
        elif needs == ANY and len(choice.rule.effects) > 1 and not _is_sole_cause(choice, column):
            usual = choice.columns.usual(column, makes)
            if choice.disproof(column, makes, usual) < (BENEFIT if makes else 1):
                choice = choice.with_clause(column, ANY)
    return choice


def _is_unseen(choice: Choice, column: int, makes: int) -> bool:
    """Of a quantified effect. It gains by fluents that are never read, so it must be caught in
    the act, and more often than a wrong reading would feign that. An add may only be there to
    win over a delete."""
    patterns = choice.columns.patterns
    deleted = {patterns[c].predicate for c, value in choice.draft.effects if not value}
    if makes and patterns[column].predicate in deleted:
        return False
    noise = choice.columns.attempts.smoother.rates.median_error
    clear = choice.worked @ choice.columns.clear_changes(column, makes)
    return bool(clear < 1.5 + noise**2 * choice.worked.sum())


def _is_sole_cause(choice: Choice, column: int) -> bool:
    """Whether such fluents mostly end up otherwise than they come, with no other effect for it."""
    columns, makes = choice.columns, choice.makes(column)
    causes = sum(
        (each.pattern.predicate, each.makes) == (columns.patterns[column].predicate, makes)
        for rule in columns.attempts.smoother.rules
        for each in rule.effects
    )
    return causes == 1 and abs(columns.usual(column) - columns.usual(column, makes)) > 0.5


def _with_common(choice: Choice) -> Choice:
    """With the fluents that were read true before the successes."""
    worked, read = choice.worked, choice.columns.cells.fluents >= 0
    lacking = np.where(read, 1 - choice.true, 1 - choice.true > SURELY)
    common = worked @ (choice.true * read) > np.maximum(worked @ lacking, 0.5)
    taken = {column for column, needs, makes in choice.clauses if needs != ANY or makes == 1}
    taken |= {column for column, _, makes in choice.draft.lucky if makes == 1}
    noise = float(np.median(choice.columns.attempts.smoother.rates.wrong.mean(axis=1)))
    deleted = {column for column, makes in choice.draft.effects if makes == 0}
    found = [
        column
        for column in np.flatnonzero(common & own_columns(choice)).tolist()
        if column not in taken and not _is_background(choice, column)
        if choice.disproof(column, 1, choice.columns.usual(column), noise)
        < BENEFIT * (1 + (column in deleted))
    ]
    others = [*found, *(column for column, needs, _ in choice.clauses if needs == 1)]
    found = [c for c in found if c in deleted or not any(_is_case_of(choice, c, o) for o in others)]
    needed = {(column, 1, choice.makes(column)) for column in found}
    return choice.with_draft(choice.draft.without(*found) | needed)


def _without_needless(choice: Choice) -> Choice:
    """Negations, equalities, types, quantifiers and further terms stay if a failure needs them."""
    for column, needs, makes in sorted(choice.draft, reverse=True):
        unusual = needs == 0 or not choice.columns.patterns[column].is_fluent
        unusual |= needs == 1 and choice.columns.quantified[column]
        if unusual or makes == ANY:
            plainer = choice.with_clause(column, ANY, makes)
            unusual |= plainer.rule.definitions != choice.rule.definitions
            if unusual and _allows_no_failure(choice, plainer):
                choice = plainer
    return choice


def _allows_no_failure(choice: Choice, plainer: Choice) -> bool:
    """Whether the plainer rule would allow no further attempt that clearly went otherwise."""
    newly = plainer.weights[MET] - choice.weights[MET] > 0.5
    misjudged = 2 * RARE + choice.columns.attempts.smoother.findings.flips.clip(0, 1).mean()
    return bool(
        newly @ plainer.denied < 0.5 + misjudged * choice.worked.sum()
        or plainer.trial.likelihood > choice.trial.likelihood - UNUSUAL_PRICE
    )


def _is_case_of(choice: Choice, column: int, other: int) -> bool:
    """Whether it only has constants where the other has terms that always stood for those."""
    patterns, first = choice.columns.patterns, choice.columns.cells.first
    own, theirs = (sum(bool(t.constant) for t in patterns[c].known) for c in (column, other))
    return bool(own > theirs and choice.worked @ (first[:, column] != first[:, other]) < 0.5)


def _is_background(choice: Choice, column: int) -> bool:
    """A fact about constants alone that always held, and that no rule could undo."""
    columns, pattern = choice.columns, choice.columns.patterns[column]
    if not pattern.known or not all(term.constant for term in pattern.known):
        return False
    return bool(columns.true[:, column].min() > 1 - SURELY) and not any(
        all(t == own or not t.constant for t, own in zip(other.known, pattern.known, strict=True))
        for rule in columns.attempts.smoother.rules
        for other, _, makes in rule.effects
        if other.predicate == pattern.predicate and makes == 0
    )
