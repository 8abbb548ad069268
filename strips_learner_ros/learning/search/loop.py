"""Searches for the rules that best explain a log, starting from any rules or from none.

    smooth -> find what is unexplained -> ask a proposer -> follow up -> keep it if the score rises

The *smoother* infers the hidden states of the log under given rules. A *proposer* is a function
that suggests one kind of change to the model. To *follow up* is to edit the rules and smooth again,
in turns. The *score* is the log likelihood of the log, less the description length of the model.

Proposers look at what the best model leaves unexplained, so a log that plain rules explain costs no
search for further parameters, quantifiers or random outcomes. They are asked in turn, and again
from the first whenever one has made a real gain. The loop ends when none has anything new to see,
or when the budget is spent.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from ..inference.smoother import Smoother
from ..rules.rule import Rule
from .picked_terms import mark_picked_terms
from .proposal import Hints, Proposal, Proposer, SearchState, give_no_hints
from .proposers import PROPOSERS
from .residuals import count_residuals
from .rounds import follow_up
from .score import Fit, Fitter

# The other proposers are asked again only after a gain of this many nats for each time step.
_LEAST_GAIN = 0.02


class Search:
    """Finds the rules and rates with the highest score, and leaves the smoother with them."""

    def __init__(
        self,
        smoother: Smoother,
        may_derive: bool,
        start: Sequence[Rule] = (),
        hints: Hints = give_no_hints,
    ) -> None:
        """Starts from the smoother's rates and the `start` rules, which may be none.

        If it `may_derive`, a command may have several rules, with parameters that the state gives
        objects to. Otherwise each command gets one rule, over its arguments. `hints` gives rules
        from elsewhere that are worth trying for a command.
        """
        self.smoother, fitter = smoother, Fitter(smoother)
        ordered = sorted(start, key=lambda rule: smoother.commands.index(rule.command))
        best = fitter.fit(ordered) if start else Fit((), smoother.rates, -math.inf)
        self.state = SearchState(fitter, best, may_derive, hints)

    @property
    def is_cut_short(self) -> bool:
        """Whether the search has used up its budget."""
        return self.state.fitter.budget.is_spent

    def run(self, until: Callable[[], bool] = lambda: False) -> None:
        """Asks the proposers until none of them can improve the model, or `until` returns true."""
        fitter, waiting = self.state.fitter, [*PROPOSERS]
        least_gain = _LEAST_GAIN * len(fitter.smoother.table.frames)
        while waiting:
            if until():
                return
            proposer, earlier = waiting.pop(0), self.state.best
            proposal = self.ask(proposer)
            has_gained = self.state.best.score > earlier.score + least_gain
            # With no budget left, the rest still get one turn, but their rules are not widened.
            if proposal and has_gained and not self.is_cut_short:
                waiting = [p for p in PROPOSERS if proposal.is_first_step or p is not proposer]
        # The score cannot tell whether the state settles an object or the world picks it at random.
        if (marked := mark_picked_terms(fitter.smoother)) != [*self.state.best.rules]:
            self.state = replace(self.state, best=fitter.fit(marked))

    def ask(self, proposer: Proposer) -> Proposal | None:
        """Follows up one proposer's proposal, and returns it if it has become the best model."""
        fitter, earlier = self.state.fitter, self.state.best
        if proposal := proposer(self.state):
            fit = follow_up(fitter, proposal)
            is_explained = count_residuals(fitter.smoother) < proposal.most_residuals
            if proposal.is_settled or (
                fit.score + proposal.benefit > earlier.score and is_explained
            ):
                self.state = replace(self.state, best=fit)
        fitter.restore(self.state.best)
        fitter.budget.renew()
        return None if self.state.best is earlier else proposal
