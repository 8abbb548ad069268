"""Selects the preconditions to publish. This is the one choice that goes by risk and not by score.

The score keeps only the conditions that failures have shown to be needed. But a missing
precondition gives plans that fail, so what every success had stays too, unless the readings speak
against it.

A *draft* is a rule in the form that the search edits, with a *column* number for each atom. A
*price* is a description length in nats, which is taken off the log likelihood. A *flip* is a change
of a fluent that no rule makes.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...model.limits import MAX_ATOMS_PER_COMMAND
from ..inference.certainty import SURELY
from ..inference.likelihood import MET
from ..inference.rates import RARE
from ..inference.smoother import Smoother
from ..readings.eras import get_command, is_over
from ..rules.prices import RULE_PRICE, UNUSUAL_PRICE
from ..rules.rule import ANY, SOME, Rule, collect_definitions
from ..rules.substitution import merge_terms
from ..scoring.attempts import Attempts, sample_attempts
from ..scoring.columns import Columns
from ..scoring.scorer import Scorer
from ..search.candidates import Candidates
from ..search.rule_edits import add_rules
from .borrowed import borrow_conditions
from .fitted_rule import FittedRule
from .untested import BENEFIT, UntestedConditions, find_own_columns


def select_preconditions(smoother: Smoother, commands: Sequence[str]) -> list[FittedRule]:
    """Returns each rule of these commands with the preconditions to publish."""
    fitted_rules = [
        _drop_idle_effects(_merge_duplicate_terms(_fit_in_context(smoother, rule, rule)))
        for rule in smoother.rules
        if rule.command in commands
    ]
    fitted_rules = [
        _drop_needless_conditions(_add_common_conditions(each)) for each in fitted_rules
    ]
    gaps = [*map(UntestedConditions, fitted_rules)]
    fitted_rules = [
        gap.add_to(fitted, set()) for gap, fitted in zip(gaps, fitted_rules, strict=True)
    ]
    negated = {
        c.pattern.predicate for each in fitted_rules for c in each.rule.clauses if c.needs == 0
    }
    if negated:
        fitted_rules = [gap.add_to(e, negated) for gap, e in zip(gaps, fitted_rules, strict=True)]
    return [*map(_merge_duplicate_terms, fitted_rules)]


def guess_rule(smoother: Smoother, command: str) -> FittedRule | None:
    """Returns, for a command with no rule, one that nearly pays its price, or None.

    It is not published, but tells exploration what to try again.
    """
    attempts = Attempts.collect(smoother, command)
    atoms = Candidates(*sample_attempts(attempts), (), narrow=False).list_atoms()
    scorer = Scorer(Columns(attempts, atoms), discount=1.5 * RULE_PRICE)
    trial = add_rules(scorer, scorer.score_rules([]), 1)
    return _add_common_conditions(FittedRule(scorer, trial, 0)) if trial.drafts else None


def _fit_in_context(smoother: Smoother, original: Rule, rule: Rule) -> FittedRule:
    """Scores a rule in place of one of the smoother's, over all atoms that it could need.

    In a domain with derived terms, those atoms may bring a further term along.
    """
    attempts, siblings = Attempts.collect(smoother, rule.command), smoother.get_rules(rule.command)
    number, (sample, weights) = siblings.index(original), sample_attempts(attempts)
    siblings[number], candidates = rule, Candidates(sample, weights, rule.derived, narrow=True)
    if any(each.definitions for each in smoother.rules):
        candidates.add_derived_terms(1, soles=False)
    borrowed = borrow_conditions(sample, rule)
    atoms = [*candidates.list_atoms(4 * MAX_ATOMS_PER_COMMAND), *borrowed]
    atoms = [each for each in atoms if smoother.types.fits(each, rule)]
    earlier = [each for each in smoother.rules if is_over(each.command)]
    related = [*siblings, *(e for e in earlier if get_command(e.command) == rule.command)]
    scorer = Scorer(Columns(attempts, atoms + [p for each in related for p in each.patterns]))
    trial = scorer.score_rules(siblings)
    gain = trial.score - scorer.remove_draft(trial, number).score
    return FittedRule(scorer, trial, number, gain, borrowed)


def _merge_duplicate_terms(fitted: FittedRule) -> FittedRule:
    """Replaces each derived term by an earlier one that stood for the same object in the successes.

    A planner would otherwise be free to give the two different objects, which was never tried.
    """
    attempts, rule, worked = fitted.columns.attempts, fitted.rule, fitted.worked
    for kept, term in itertools.combinations([*attempts.arguments, *rule.derived], 2):
        if term.definition in ((), kept.definition) or term.definition[0].takes == SOME:
            continue
        is_same = attempts.find_objects(kept) == attempts.find_objects(term)
        if worked @ is_same > worked.sum() / 2:
            original = attempts.smoother.get_rules(rule.command)[fitted.number]
            merged = _fit_in_context(attempts.smoother, original, merge_terms(rule, term, kept))
            if merged.trial.likelihood > fitted.trial.likelihood - UNUSUAL_PRICE:
                return _merge_duplicate_terms(replace(merged, gain=fitted.gain))
    return fitted


def _drop_idle_effects(fitted: FittedRule) -> FittedRule:
    """Drops the effects that may never have changed anything.

    An add needs more evidence than a delete, as it may stand in for a precondition.
    """
    for column, needs, makes in sorted(fitted.draft):
        if fitted.columns.quantified[column]:
            if makes != ANY and len(fitted.rule.effects) > 1 and _is_unseen(fitted, column, makes):
                fitted = fitted.with_clause(column, needs)
        elif needs == ANY and len(fitted.rule.effects) > 1 and not _is_sole_cause(fitted, column):
            usual = fitted.columns.get_base_rate(column, makes)
            if fitted.weigh_counterexamples(column, makes, usual) < (BENEFIT if makes else 1):
                fitted = fitted.with_clause(column, ANY)
    return fitted


def _is_unseen(fitted: FittedRule, column: int, makes: int) -> bool:
    """Tells whether a quantified effect was seen no more often than wrong readings would feign it.

    Such an effect gains by fluents that are never read, so it must be caught in the act. An add
    that may only be there to win over a delete is exempt.
    """
    patterns = fitted.columns.patterns
    deleted = {patterns[c].predicate for c, value in fitted.draft.effects if not value}
    if makes and patterns[column].predicate in deleted:
        return False
    noise = fitted.columns.attempts.smoother.rates.median_error
    clear = fitted.worked @ fitted.columns.count_clear_changes(column, makes)
    return bool(clear < 1.5 + noise**2 * fitted.worked.sum())


def _is_sole_cause(fitted: FittedRule, column: int) -> bool:
    """Tells whether no other effect can explain why such fluents drift from their first values."""
    columns, makes = fitted.columns, fitted.get_value_made(column)
    causes = sum(
        (each.pattern.predicate, each.makes) == (columns.patterns[column].predicate, makes)
        for rule in columns.attempts.smoother.rules
        for each in rule.effects
    )
    return (
        causes == 1
        and abs(columns.get_base_rate(column) - columns.get_base_rate(column, makes)) > 0.5
    )


def _add_common_conditions(fitted: FittedRule) -> FittedRule:
    """Adds, as conditions, the fluents that were read true before the successes.

    An attempt that then no longer passes for a success may have been the counterexample to another
    condition. So there is a second round, which must not cost any further success.
    """

    def loses_successes(wider: FittedRule, narrower: FittedRule) -> bool:
        return bool((wider.worked - narrower.worked).clip(0).sum() > 0.5)

    once = _add_uncontradicted_atoms(fitted)
    twice = _add_uncontradicted_atoms(once) if loses_successes(fitted, once) else once
    return once if loses_successes(once, twice) else twice


def _add_uncontradicted_atoms(fitted: FittedRule) -> FittedRule:
    """Adds the atoms that were mostly true before the successes, and have no counterexample."""
    worked, read = fitted.worked, fitted.columns.cells.fluents >= 0
    lacking = np.where(read, 1 - fitted.true, 1 - fitted.true > SURELY)
    common = worked @ (fitted.true * read) > np.maximum(worked @ lacking, 0.5)
    taken = {column for column, needs, makes in fitted.clauses if needs != ANY or makes == 1}
    taken |= {column for column, _, makes in fitted.draft.lucky if makes == 1}
    rates = fitted.columns.attempts.smoother.rates
    # A late or garbled state can pass another attempt's change off as a success of this rule.
    noise = float(np.median(rates.wrong.mean(axis=1)) + rates.mishaps.sum())
    deleted = {column for column, makes in fitted.draft.effects if makes == 0}
    found = [
        column
        for column in np.flatnonzero(common & find_own_columns(fitted)).tolist()
        if column not in taken and not _is_background(fitted, column)
        if fitted.weigh_counterexamples(column, 1, fitted.columns.get_base_rate(column), noise)
        < BENEFIT * (1 + (column in deleted))
    ]
    others = [*found, *(column for column, needs, _ in fitted.clauses if needs == 1)]
    found = [c for c in found if c in deleted or not _is_case_of(fitted, c, others)]
    needed = {(column, 1, fitted.get_value_made(column)) for column in found}
    return fitted.with_draft(fitted.draft.without(*found) | needed)


def _drop_needless_conditions(fitted: FittedRule) -> FittedRule:
    """Drops each negation, equality, type, quantifier or further term that no failure calls for."""
    for column, needs, makes in sorted(fitted.draft, reverse=True):
        unusual = needs == 0 or not fitted.columns.patterns[column].is_fluent
        unusual |= needs == 1 and fitted.columns.quantified[column]
        if unusual or (makes == ANY and collect_definitions([fitted.columns.patterns[column]])):
            plainer = fitted.with_clause(column, ANY, makes)
            unusual |= plainer.rule.definitions != fitted.rule.definitions
            if unusual and _allows_no_failure(fitted, plainer):
                fitted = plainer
    return fitted


def _allows_no_failure(fitted: FittedRule, plainer: FittedRule) -> bool:
    """Tells whether the plainer rule allows no further attempt that clearly went otherwise."""
    newly = plainer.weights[MET] - fitted.weights[MET] > 0.5
    misjudged = 2 * RARE + fitted.columns.attempts.smoother.findings.flips.clip(0, 1).mean()
    return bool(
        newly @ plainer.denied < 0.5 + misjudged * fitted.worked.sum()
        or plainer.trial.likelihood > fitted.trial.likelihood - UNUSUAL_PRICE
    )


def _is_case_of(fitted: FittedRule, column: int, others: Sequence[int]) -> bool:
    """Tells whether an atom is another one, with constants for terms that always meant them."""
    patterns, first = fitted.columns.patterns, fitted.columns.cells.first

    def count_constants(column: int) -> int:
        return sum(bool(term.constant) for term in patterns[column].known)

    return count_constants(column) > 0 and any(
        count_constants(other) < count_constants(column)
        and fitted.worked @ (first[:, column] != first[:, other]) < 0.5
        for other in others
    )


def _is_background(fitted: FittedRule, column: int) -> bool:
    """Tells whether an atom is about constants alone, always held, and no rule can undo it."""
    columns, pattern = fitted.columns, fitted.columns.patterns[column]
    if not pattern.known or not all(term.constant for term in pattern.known):
        return False
    return bool(columns.true[:, column].min() > 1 - SURELY) and not any(
        all(t == own or not t.constant for t, own in zip(other.known, pattern.known, strict=True))
        for rule in columns.attempts.smoother.rules
        for other, _, makes in rule.effects
        if other.predicate == pattern.predicate and makes == 0
    )
