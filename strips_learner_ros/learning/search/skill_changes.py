"""Finds the moments at which a skill may have changed, and judges whether it did.

One set of rules for a skill that has changed leaves a *symptom* on one side of the change only:
failures, unexpected successes, changes that no rule makes, a further rule, or a random outcome. The
attempt at which a symptom's rate most clearly shifts is a *suspect*. There the command's attempts
are divided into two *eras* (see readings/eras.py), and each gets its own rules. The change is real
if no one set of rules explains both eras nearly as well.

A *frame* is one time step of the log: a state, and the attempt that led to it.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...model.steps import Floats
from ..inference.certainty import FEW, POSSIBLE, SURELY
from ..inference.smoother import Smoother
from ..readings.eras import is_over
from ..rules.prices import price_change, price_feature
from ..rules.rule import Rule
from ..scoring.attempts import Attempts
from ..scoring.columns import Columns
from ..scoring.scorer import Scorer
from .proposal import SearchState

_LONG_OUTAGE = 25  # failures in a row: about twice as many as an outage is expected to last
_VARIED = 3  # sets of arguments among those failures; fewer may have met a hidden obstacle
_SPREAD = 0.1  # of a symptom's events: the least that each half of their side must have
_TINY = 1e-9


def find_suspects(smoother: Smoother) -> list[int]:
    """Returns the frame of each command's likeliest change, if it has one, the clearest first."""
    found = []
    for command, frames in smoother.table.attempts.items():
        if not is_over(command) and len(frames) > 1:
            order = _order_by_time(smoother, command)
            symptoms = _list_symptoms(smoother, command)
            gain, first = max(
                _find_shift(events[order], tries[order]) for events, tries in symptoms
            )
            if gain > price_feature(len(smoother.table.frames)):
                found.append((gain, int(frames[order[first]])))
    return [frame for _, frame in sorted(found, reverse=True)]


def find_stop(smoother: Smoother) -> int | None:
    """Returns the frame since which some command has always failed, though others still work.

    An outage that has not ended explains those failures as well as a change does, so the score
    cannot decide. It is taken for a change once it has lasted far longer than outages do.
    """
    table, findings = smoother.table, smoother.findings
    runs = {name: _list_failure_runs(smoother, name) for name in smoother.commands}
    longest = max((len(run) for own in runs.values() for run in own[:-1]), default=0)
    steps = np.array([frame.step for frame in table.frames])

    def count_argument_sets(frames: Sequence[int] | np.ndarray) -> int:
        return len(np.unique(table.arguments[frames], axis=0))

    for command, (*earlier, last) in runs.items():
        if not earlier or is_over(command) or len(last) < max(_LONG_OUTAGE, 2 * longest):
            continue
        is_varied = count_argument_sets(last) >= min(
            _VARIED, count_argument_sets(table.attempts[command])
        )
        if is_varied and findings.changed[steps > steps[last[0]]].sum() > FEW:
            return last[0]
    return None


def find_common_rules(
    state: SearchState, eras: Sequence[str], undivided: Sequence[Rule] | None = None
) -> Sequence[Rule] | None:
    """Returns rules that explain both eras nearly as well as their own do, or None if none do.

    Those of each era are tried, and the `undivided` ones, which were found for all attempts. Each
    era keeps its own reliability, since a skill that only slips more often has not changed.
    """
    smoother, fitter = state.smoother, state.fitter
    own = {era: smoother.get_rules(era) for era in eras}
    if {*move_rules(own[eras[0]], eras[1])} == {*own[eras[1]]}:
        return own[eras[1]]

    def score(rules: dict[str, Sequence[Rule]]) -> Floats:
        """Returns the score with these rules, and the same without their price."""
        fitter.restore(state.best)
        refitted = {era: _refit_reliability(smoother, era, each) for era, each in rules.items()}
        total = fitter.fit(fitter.merge_rules(refitted)).score
        return np.array([total, total + fitter.price_rules(itertools.chain(*rules.values()))])

    apart = score({**own})
    options = [*own.values(), *([] if undivided is None else [undivided])]
    # Both eras pay for the common rules, which must not be what makes them lose.
    losses = [min(apart - score({era: move_rules(e, era) for era in eras})) for e in options]
    fitter.restore(state.best)
    is_close = min(losses) < price_change(len(smoother.table.frames))
    return options[int(np.argmin(losses))] if is_close else None


def move_rules(rules: Sequence[Rule], era: str) -> list[Rule]:
    """Returns the same rules for another era of their command."""
    return [replace(rule, command=era) for rule in rules]


def _order_by_time(smoother: Smoother, command: str) -> np.ndarray:
    """Returns the numbers of a command's attempts by time. The table has them source by source."""
    frames = smoother.table.attempts[command].tolist()
    return np.argsort([smoother.table.frames[each].step for each in frames], kind="stable")


def _list_symptoms(smoother: Smoother, command: str) -> Iterator[tuple[Floats, Floats]]:
    """Yields, for each symptom, the chance that each attempt had it, and that it could have."""
    findings, frames = smoother.findings, smoother.table.attempts[command]
    yield findings.flips[frames].clip(0, 1), np.ones(len(frames))
    yield findings.failed[frames], findings.failed[frames] + findings.changed[frames]
    # Where a precondition has gone, the smoother may rather believe that it held after all.
    is_unexpected = findings.groundings[frames] < POSSIBLE
    yield findings.changed[frames] * is_unexpected, findings.changed[frames]
    rules = smoother.get_rules(command)
    for number in map(smoother.rules.index, rules if len(rules) > 1 else ()):
        changed = findings.changed[frames]
        yield changed * (findings.rules[frames] == number), changed
    if any(rule.branches for rule in rules):
        scorer = _build_scorer(smoother, command, rules)
        trial = scorer.score_rules(rules)
        for draft, (applied, _) in zip(trial.drafts, trial.outcomes, strict=True):
            for shares in scorer.mix_outcomes(draft).shares[1:]:
                yield shares * applied, applied


def _find_shift(events: Floats, tries: Floats) -> tuple[float, int]:
    """Returns what two rates gain over one in log likelihood, and where the second one begins.

    A single burst, such as an outage, gains nothing: the events must go on throughout their side.
    """
    counts = np.cumsum([events, (tries - events).clip(0)], axis=1)

    def weigh(counts: Floats) -> Floats:
        return np.asarray((counts * np.log(_TINY + counts / (counts.sum(0) + _TINY))).sum(0))

    before, whole = counts[:, :-1], counts[:, -1:]
    gains = weigh(before) + weigh((whole - before).clip(0)) - weigh(whole)
    first = int(gains.argmax()) + 1
    rates = [events[e].sum() / (tries[e].sum() + _TINY) for e in (np.s_[:first], np.s_[first:])]
    side = np.s_[:first] if rates[0] > rates[1] else np.s_[first:]
    is_early = tries[side].cumsum() < tries[side].sum() / 2
    early = events[side] @ is_early / (events[side].sum() + _TINY)
    return float(gains.max()) * bool(_SPREAD < early < 1 - _SPREAD), first


def _list_failure_runs(smoother: Smoother, command: str) -> list[list[int]]:
    """Returns the frames of a command's clear failures, with a new list after each success."""
    findings, runs = smoother.findings, [list[int]()]
    frames = smoother.table.attempts[command][_order_by_time(smoother, command)]
    failed, worked = findings.failed[frames] > SURELY, findings.changed[frames] > SURELY
    for frame in frames[failed | worked].tolist():
        if findings.failed[frame] > SURELY:
            runs[-1].append(frame)
        else:
            runs.append([])
    return runs


def _refit_reliability(smoother: Smoother, era: str, rules: Sequence[Rule]) -> list[Rule]:
    """Returns the rules with this era's aim, and with their reliabilities scaled to suit it.

    All are scaled alike, or a reliability of zero could stand in for dropping a rule.
    """
    if not rules:
        return []
    trial = _build_scorer(smoother, era, rules).score_rules(rules)
    uses, fitted, aim = trial.outcomes.sum(axis=(1, 2)) + _TINY, trial.rates[:-1], trial.rates[-1]
    own = np.array([rule.reliability for rule in rules])
    scaled = np.minimum(own * (uses @ fitted) / (uses @ own), fitted.max()).tolist()
    return [replace(e, reliability=r, aim=float(aim)) for e, r in zip(rules, scaled, strict=True)]


def _build_scorer(smoother: Smoother, command: str, rules: Sequence[Rule]) -> Scorer:
    patterns = (each for rule in rules for each in rule.patterns)
    return Scorer(Columns(Attempts.collect(smoother, command), patterns))
