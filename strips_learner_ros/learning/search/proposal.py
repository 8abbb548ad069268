"""What the search loop gives a proposer, and what it gets back.

*Luck* is whatever the world decides at random: an outcome, or one object among several. *Residuals*
are the changes that no rule makes, and the failures of applicable rules.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from ..inference.smoother import Smoother
from ..rules.rule import Rule
from .score import Fit, Fitter

Hints = Callable[[str], Sequence[Rule]]
"""Takes a command, and returns rules for it that are worth climbing from."""


def give_no_hints(_command: str) -> Sequence[Rule]:
    """Returns no rules."""
    return ()


@dataclass(frozen=True)
class Language:
    """What rules may be made of. The default allows each command one rule, over its arguments."""

    derived: bool = False  # whether they may have derived terms, and a command several rules
    beyond_strips: Collection[str] = ()  # the commands that may also have quantifiers and luck


@dataclass(frozen=True)
class SearchState:
    """The best model so far. The fitter's smoother holds its beliefs when a proposer is asked."""

    fitter: Fitter
    best: Fit
    may_derive: bool  # the setting `derive_parameters`
    hints: Hints  # from outside, such as the rules of the paper's method

    @property
    def smoother(self) -> Smoother:
        """The smoother of the fitter."""
        return self.fitter.smoother

    @property
    def language(self) -> Language:
        """The widest language that is allowed, with quantifiers and luck where they are in use."""
        beyond_strips = {rule.command for rule in self.best.rules if not rule.is_strips}
        return Language(self.may_derive, beyond_strips)


@dataclass(frozen=True)
class Proposal:
    """A model to go on from, and the commands whose rules should be searched under its beliefs."""

    fit: Fit  # the fitter's latest
    commands: Sequence[str]
    language: Language
    hints: Hints = give_no_hints
    most_residuals: float = math.inf  # a result that leaves more unexplained is refused
    benefit: float = 0.0  # by which its score may fall short of the best, and still win
    is_settled: bool = False  # whether other evidence has decided for it, whatever its score
    is_first_step: bool = False  # whether its proposer may find more once it has been taken


Proposer = Callable[[SearchState], Proposal | None]
"""Returns None if it sees nothing to explain. It may fit any model: the loop restores the best."""
