"""Propose rules, smooth under them, and keep what raises the score."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..inference.certainty import SURELY
from ..inference.rates import LEAST_RATE, RARE, Rates
from ..inference.sensor_errors import SENSOR_ERRORS
from ..inference.smoother import Smoother
from ..readings.table import Table
from ..rules.rule import Rule
from ..scoring.attempts import Attempts, telling_sample
from ..scoring.columns import Columns
from ..scoring.scorer import Scorer
from .candidates import DEPTH, Candidates
from .clause_edits import climbed, is_better, score_of, with_effects
from .picked_terms import with_picks
from .quantified_atoms import quantified_atoms
from .rule_edits import MOST_RULES, enriched, extended, is_muddled, loosened
from .score import SWEEPS, Fit, Fitter
from .sketch import sketched

_MOST_ROUNDS = 10
_PATIENCE = 2  # rounds that may fail to raise the score
_FEW_ERRORS = 40  # wrong readings; with fewer, the sensor may be exact after all
_LEAST_AMISS = 3  # unexplained attempts; fewer cannot pay for anything beyond STRIPS
_GAIN = 0.005  # of a command's score: what makes another round worth while
_NOISE, _CHURN, _LASTING = 0.02, 0.1, 0.7  # where rates start; mishaps start as noise does

Proposals = Callable[[str], Sequence[Rule]]


class Search:
    def __init__(self, smoother: Smoother, derive: bool, outside: Proposals) -> None:
        """Unless it is to `derive`, a command has one rule, over its arguments."""
        self._smoother, self._derive, self._outside = smoother, derive, outside
        self._fitter = Fitter(smoother)
        self._beyond_strips: Sequence[str] = ()  # the commands that may have quantifiers and luck

    def run(self) -> Fit:
        """Leaves the smoother with the best rules. Each step starts where no earlier one looks."""
        fitter, best = self._fitter, self._over_arguments()
        if self._derive and (doubtful := fitter.doubtful()):
            best = fitter.better(best, self._with_derived_terms(best, doubtful))
        best = self._reconsidered(best)
        rules = with_picks(self._smoother)
        self._beyond_strips = self._failed_by_strips(rules) if self._derive else ()
        if self._beyond_strips:
            best = self._with_quantifiers_and_luck(best)
            rules = with_picks(self._smoother)
        return best if rules == [*best.rules] else fitter.fitted(rules)

    def _reconsidered(self, best: Fit) -> Fit:
        """With other accounts of the sensor."""
        fitter = self._fitter
        for _ in range(_PATIENCE):
            earlier, best = best, fitter.better(best, self._with_brief_effects(best))
            if best is earlier:
                break
        if 0.5 < self._smoother.count_misreadings() < _FEW_ERRORS:
            best = fitter.better(best, self._with_exact_sensor(best))
        if fitter.has_stray_changes():
            best = fitter.better(best, self._with_lasting_mistakes(best))
        return best

    def _over_arguments(self) -> Fit:
        """Meanwhile all predicates share one error rate, or a bad sensor would excuse any rule."""
        smoother = self._smoother
        smoother.restart(replace(start_of(smoother.table), alike=True))
        blank, sketch = self._fitter.fitted([], 1), sketched(smoother)

        def proposals(command: str) -> list[Rule]:
            return [*self._outside(command), *(rule for rule in sketch if rule.command == command)]

        fit = self._settled(blank, False, smoother.commands, proposals)
        smoother.rates = replace(smoother.rates, alike=False)
        return self._fitter.fitted(fit.rules)

    def _with_derived_terms(self, best: Fit, doubtful: Sequence[str]) -> Fit:
        """What these commands did may have been put down to noise, so their flips start anew."""
        smoother, start = self._smoother, start_of(self._smoother.table)
        free = np.isin([*smoother.commands, "", ""], doubtful)
        flips = np.where(free[:, None, None], start.flips, best.rates.flips)
        trusted = not (self._fitter.has_stray_changes() or free[:-2].all())
        cleanest = best.rates.wrong.max(axis=1).min().clip(RARE, _NOISE)
        wrong = best.rates.wrong.clip(0, best.rates.median_error if trusted else cleanest)
        smoother.restart(
            replace(best.rates, flips=flips, wrong=wrong, errors=(), mishaps=start.mishaps)
        )
        fit = self._fitter.fitted(best.rules, SWEEPS + 1)
        return self._settled(fit, True, doubtful)

    def _failed_by_strips(self, rules: Sequence[Rule]) -> list[str]:
        """Only clear cases. Independent beliefs would also reward a quantifier that merely restates
        what other facts imply."""
        fitter = self._fitter
        unsettled = (rule.command for rule in rules if not rule.is_strips)
        failed = (name for name in fitter.doubtful() if fitter.beyond_mistakes(name) > _LEAST_AMISS)
        return sorted({*unsettled, *failed})

    def _with_quantifiers_and_luck(self, best: Fit) -> Fit:
        fitter = self._fitter
        # Flips say as much as luck does, and for less. But a planner cannot use them.
        fitter.flip_price = 1.0
        best, unexplained = fitter.fitted(best.rules, 1), fitter.unexplained()
        fit = self._with_derived_terms(best, self._beyond_strips)
        helps = fitter.unexplained() < unexplained + _LEAST_AMISS
        best = fitter.better(best, fit if helps else best)
        return best if all(rule.is_strips for rule in best.rules) else self._reconsidered(best)

    def _with_brief_effects(self, best: Fit) -> Fit:
        """The smoother takes a change that is soon undone for noise. The next reading does not."""
        smoother, fitter, found = self._smoother, self._fitter, {}
        derived = any(rule.definitions or not rule.is_strips for rule in best.rules)
        for command in smoother.commands:
            rules = smoother.get_rules(command)
            scorer = self._scorer(command, int(derived), far=False)
            trial = with_effects(scorer, scorer.trial_of(rules))
            if (own := scorer.rules(trial if rules else extended(scorer, trial, 1))) != rules:
                found[command] = own
        if not found:
            return best
        fit = self._tried(fitter.rules_with(found))
        fit = self._settled(fit, derived, sorted({*found, *fitter.doubtful()}))
        if self._derive and not derived and fitter.has_stray_changes():
            fit = self._settled(fit, True, fitter.doubtful())
        return fit

    def _with_exact_sensor(self, best: Fit) -> Fit:
        """A few wrong readings may be changes that the rules lack."""
        smoother = self._smoother
        smoother.restart(Rates.guess(smoother.table, LEAST_RATE, _CHURN))
        fit = self._fitter.fitted(best.rules)
        return self._settled(fit, self._derive, smoother.commands)

    def _with_lasting_mistakes(self, best: Fit) -> Fit:
        """EffectChances with no cause may be mistakes that the sensor repeats."""
        smoother = self._smoother
        smoother.rates = replace(best.rates, errors=SENSOR_ERRORS, flips=best.rates.flips * _CHURN)
        fit = self._fitter.fitted(best.rules, 2 * SWEEPS)
        if fit.score <= best.score or fit.rates.lasting < _LASTING / 2:
            return best
        return self._settled(fit, self._derive, smoother.commands)

    def _settled(
        self, best: Fit, derive: bool, commands: Sequence[str], first: Proposals = lambda _: ()
    ) -> Fit:
        """In each round the commands improve their rules under the same beliefs, which are then
        fitted anew. `first` makes proposals for the first round."""
        fitter, seen, idle, fit = self._fitter, [set(best.rules)], 0, best
        for turn in range(_MOST_ROUNDS):
            depth = derive * (DEPTH - bool(turn))
            found = {c: self._searched(c, depth, () if turn else first(c)) for c in commands}
            others = (c for c in self._smoother.commands if turn and c not in found)
            better = {c: self._revised(c) for c in others} | {c: r for c, (r, _) in found.items()}
            rules = self._agreed(fitter.rules_with(better))
            if set(rules) in seen and not _differ_in_rates(rules, self._smoother.rules):
                break
            seen.append(set(rules))
            fit = self._tried(rules)
            best, idle = (fit, 0) if fit.score > best.score else (best, idle + 1)
            moving = [name for name, (_, gained) in found.items() if gained]
            if idle == _PATIENCE or not moving:
                break
            commands = sorted({*moving, *fitter.doubtful()})
        return fitter.better(best, fit)

    def _agreed(self, rules: Sequence[Rule]) -> list[Rule]:
        """A command waits with dropping an effect while another takes up one on the same
        predicate. Each counted on the other to stay as it was, and they would swap for ever."""
        old, new = _effects(self._smoother.rules), _effects(rules)
        droppers = {command for command, _, _ in old - new}
        taken_up = {name for command, name, _ in new - old if command not in droppers}
        waiting = {command for command, name, _ in old - new if name in taken_up}
        going = (name for name in self._smoother.commands if name not in waiting)
        return self._fitter.rules_with({c: [r for r in rules if r.command == c] for c in going})

    def _searched(
        self, command: str, depth: int, offers: Sequence[Rule]
    ) -> tuple[list[Rule], bool]:
        """Its best rules, and whether they gain enough to make another round worth while."""
        scorer = self._scorer(command, depth, far=True)

        start = scorer.trial_of(self._smoother.get_rules(command))
        trial = climbed(scorer, start)
        trial = scorer.trial_of([]) if is_muddled(trial) else trial
        if depth and command in self._beyond_strips:
            trial = enriched(scorer, trial, len(start.drafts) + 1)
            # The earlier search has done what can be done within STRIPS.
            if all(rule.is_strips for rule in (*scorer.rules(trial), *self._smoother.rules)):
                return self._smoother.get_rules(command), False
            afresh = enriched(scorer, scorer.trial_of([]), len(trial.drafts))
        else:
            most = MOST_RULES if depth else 1
            afresh = extended(scorer, scorer.trial_of([]), most)
            if trial.drafts and set(trial.drafts) != set(afresh.drafts):
                trial = extended(scorer, trial, most)
        options = [trial, afresh, loosened(scorer, trial)]
        derived = self._smoother.types.vocabulary.derived
        for rule in offers:
            own = (each for each in rule.clauses if each.pattern in scorer.columns.places)
            kept = tuple(each for each in own if each.pattern.predicate not in derived)
            if (rule := replace(rule, clauses=kept)).effects:
                offered = scorer.trial_of([rule])
                options += [climbed(scorer, offered)] if offered.score > afresh.score / 2 else []
        best = max(options, key=score_of)
        best = best if is_better(best, trial) else trial
        return scorer.rules(best), best.score - start.score > _GAIN * abs(best.score)

    def _revised(self, command: str) -> list[Rule]:
        """A command that looks right may only have been right for the others' earlier rules."""
        scorer, rules = self._scorer(command, 0, far=True), self._smoother.get_rules(command)
        trial = climbed(scorer, scorer.trial_of(rules))
        return rules if is_muddled(trial) else scorer.rules(trial)

    def _scorer(self, command: str, depth: int, far: bool) -> Scorer:
        attempts, rules = Attempts.of(self._smoother, command), self._smoother.get_rules(command)
        known = (term for rule in rules for term in rule.derived)
        sample, own = telling_sample(attempts), [each for rule in rules for each in rule.patterns]
        candidates = Candidates(*sample, known, narrow=depth > 0)
        if depth:
            candidates.add_derived_terms(depth)
        if depth and command in self._beyond_strips and far:
            own += quantified_atoms(*sample, candidates)
            candidates.add_lucky_terms()
        return Scorer(Columns(attempts, candidates.atoms() + own, far))

    def _tried(self, rules: Sequence[Rule]) -> Fit:
        """A late frame shows only once there is an effect for it to miss. Flips would go on
        sharing the changes that luck makes."""
        smoother = self._smoother
        if _effects(rules) - _effects(smoother.rules):
            smoother.rates = replace(smoother.rates, mishaps=smoother.rates.mishaps.clip(_NOISE))
        if lucky := [(rule.command, each) for rule in rules for each in rule.lucky_effects]:
            flips, predicates = smoother.rates.flips.copy(), smoother.table.predicates
            for command, (pattern, _, makes) in lucky:
                own = smoother.commands.index(command), predicates.index(pattern.predicate)
                flips[own][1 - makes] = min(flips[own][1 - makes], RARE)
            smoother.rates = replace(smoother.rates, flips=flips)
        # Derived terms are found under these beliefs, and a round of that takes far longer.
        return self._fitter.fitted(rules, SWEEPS * (3 if any(r.definitions for r in rules) else 1))


def _differ_in_rates(rules: Sequence[Rule], earlier: Sequence[Rule]) -> bool:
    known = {rule: rule.reliability for rule in earlier}
    return any(abs(known.get(r, r.reliability) - r.reliability) > 1 - SURELY for r in rules)


def _effects(rules: Sequence[Rule]) -> set[tuple[str, str, int]]:
    return {(rule.command, e.pattern.predicate, e.makes) for rule in rules for e in rule.effects}


def start_of(table: Table) -> Rates:
    return Rates.guess(table, _NOISE, _CHURN)
