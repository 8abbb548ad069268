"""Searches for one command's best rules, while the beliefs about the states are held fixed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..rules.rule import Rule
from ..scoring.attempts import Attempts, sample_attempts
from ..scoring.columns import Columns
from ..scoring.scorer import Scorer, Trial
from .beyond_strips_edits import add_rules_beyond_strips
from .candidates import Candidates
from .clause_edits import climb, get_score, is_better
from .conflicts import has_conflicting_rules
from .quantified_atoms import propose_quantified_atoms
from .rule_edits import (
    MOST_RULES,
    add_rules,
    loosen_lone_rule,
)
from .score import Fitter

_LEAST_GAIN = 0.005  # of a command's score: a smaller gain is not worth another round


def search_rules(
    fitter: Fitter, command: str, depth: int, beyond_strips: bool, hints: Sequence[Rule]
) -> tuple[list[Rule], bool]:
    """Returns the command's best rules, and whether they gain much over its present ones.

    It climbs from the present rules, from none, and from each of the `hints`. New terms may be up
    to `depth` definitions away. At depth 0, the command gets a single rule.
    """
    smoother, beyond_strips = fitter.smoother, beyond_strips and depth > 0
    scorer = build_scorer(fitter, command, depth, beyond_strips=beyond_strips)
    start, blank = scorer.score_rules(smoother.get_rules(command)), scorer.score_rules([])
    trial = climb(scorer, start)
    trial = blank if has_conflicting_rules(trial) else trial
    if beyond_strips:
        trial = add_rules_beyond_strips(scorer, trial, len(start.drafts) + 1)
        if all(rule.is_strips for rule in (*scorer.to_rules(trial), *smoother.rules)):
            return smoother.get_rules(command), False  # the search within STRIPS has been done
        afresh = add_rules_beyond_strips(scorer, blank, len(trial.drafts))
    else:
        most = MOST_RULES if depth else 1
        afresh = add_rules(scorer, blank, most)
        if trial.drafts and {*trial.drafts} != {*afresh.drafts}:
            trial = add_rules(scorer, trial, most)
    options = [trial, afresh, loosen_lone_rule(scorer, trial)]
    options += (climb(scorer, e) for e in _score_hints(scorer, hints) if e.score > afresh.score / 2)
    best = max(options, key=get_score)
    best = best if is_better(best, trial) else trial
    return scorer.to_rules(best), best.score - start.score > _LEAST_GAIN * abs(best.score)


def revise_rules(fitter: Fitter, command: str) -> list[Rule]:
    """Returns the command's rules after edits of single clauses, with no new term.

    A command that looks right may only have been right under the other commands' earlier rules.
    """
    scorer, rules = build_scorer(fitter, command, 0), fitter.smoother.get_rules(command)
    trial = climb(scorer, scorer.score_rules(rules))
    return rules if has_conflicting_rules(trial) else scorer.to_rules(trial)


def build_scorer(
    fitter: Fitter, command: str, depth: int, *, beyond_strips: bool = False, far: bool = True
) -> Scorer:
    """Returns a scorer over the atoms of the command's rules, and the candidates for further ones.

    If `far` is false, only the reading right after an attempt says what became of a fluent.
    """
    attempts, rules = Attempts.collect(fitter.smoother, command), fitter.smoother.get_rules(command)
    sample, weights = sample_attempts(attempts)
    patterns = [each for rule in rules for each in rule.patterns]
    known = (term for rule in rules for term in rule.derived)
    candidates = Candidates(sample, weights, known, narrow=depth > 0)
    if depth:
        candidates.add_derived_terms(depth)
    if beyond_strips:
        patterns += propose_quantified_atoms(sample, weights, candidates)
        candidates.add_lucky_terms()
    # With no new terms the work is small anyway, and every command must get its turn.
    budget = fitter.budget if depth else None
    return Scorer(Columns(attempts, candidates.list_atoms() + patterns, far), budget)


def _score_hints(scorer: Scorer, hints: Sequence[Rule]) -> Iterator[Trial]:
    """Yields a trial for each hint, less its clauses that are not among the scorer's columns."""
    derived = scorer.columns.attempts.types.vocabulary.derived
    for rule in hints:
        known = (each for each in rule.clauses if each.pattern in scorer.columns.places)
        clauses = tuple(each for each in known if each.pattern.predicate not in derived)
        if (usable := replace(rule, clauses=clauses)).effects:
            yield scorer.score_rules([usable])
