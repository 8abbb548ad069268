"""Follows a robot whose skills change, once the search has explained all that it can without that.

Each suspect moment is tried by dividing its command's attempts into two *eras*, and searching the
rules of both (see search/skill_changes.py). The changes that earlier relearns found are tried
again, since an outage may have ended.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from .inference.estimate import Estimate
from .readings.eras import SkillChange
from .refinement import Refinement
from .rules.rule import Rule
from .search.proposal import Language, Proposal, SearchState
from .search.proposers.given_rules import make_rule_proposer
from .search.score import guess_rates
from .search.skill_changes import (
    find_common_rules,
    find_stop,
    find_suspects,
    leaves_failures,
    move_rules,
)

_MOST_TRIALS = 2  # of suspects in a row that turn out to be no change; each costs a search


def follow_changes(found: Refinement) -> None:
    """Leaves the refinement with the `changes` that the log bears out, and each era's rules."""
    for command in dict.fromkeys(each.command for each in found.changes):
        _reconsider(found, max(each for each in found.changes if each.command == command))
    while _adopt_suspect(found) or _adopt_stop(found):
        pass


def _adopt_suspect(found: Refinement) -> bool:
    """Adopts the clearest further change of a command's rules, and tells whether there was one."""
    changes, search, estimate = found.changes, found.search, Estimate.take(found.smoother)
    if estimate.rates.errors:  # mistakes that last can pass a changed effect off as the sensor's
        plain = replace(guess_rates(found.smoother.table), invariants=estimate.rates.invariants)
        found.restart(estimate := replace(estimate, rates=plain))
    suspects = find_suspects(found.smoother)[:_MOST_TRIALS]
    for suspect, change in [(each, found.make_change(each.frame)) for each in suspects]:
        eras = change.earlier_era, change.command
        rules = search.smoother.get_rules(change.command)
        _divide(found, estimate, [*changes, change], dict.fromkeys(eras, rules))
        for _ in range(2):  # the first search is under beliefs that the undivided rules have bent
            found.search.ask(partial(_propose_eras, eras))
        if not (latest := found.smoother.get_rules(change.command)):
            continue  # whether it has stopped working is not for the score to say
        if leaves_failures(found.smoother, suspect, eras):
            continue
        if find_common_rules(found.search.state, eras, rules) is None:
            found.search.run()
            # The later era's rules are an edit of the earlier one's, and are not paid for again.
            state = found.search.state
            shared = min(state.fitter.price_rules(found.smoother.get_rules(era)) for era in eras)
            if state.best.score + shared > search.state.best.score:
                return True
        elif {*latest} != {*rules}:  # the latest attempts may have shown what was true all along
            search.ask(make_rule_proposer({change.command: latest}, may_edit=True))
    found.changes, found.search = changes, search
    return False


def _adopt_stop(found: Refinement) -> bool:
    """Takes the rules from a command that has stopped working, and tells whether there was one."""
    if (frame := find_stop(found.smoother)) is None:
        return False
    change = found.make_change(frame)
    edited = {change.earlier_era: found.smoother.get_rules(change.command), change.command: []}
    _divide(found, Estimate.take(found.smoother), [*found.changes, change], edited)
    return True


def _reconsider(found: Refinement, change: SkillChange) -> None:
    """Takes a command's latest change back, if the same rules now explain both sides of it."""
    if not found.smoother.get_rules(change.command):  # it has stopped, and not begun again
        return
    common = find_common_rules(found.search.state, (change.earlier_era, change.command))
    if common is not None:
        others = [each for each in found.changes if each != change]
        _divide(found, Estimate.take(found.smoother), others, {change.command: common})


def _divide(
    found: Refinement,
    estimate: Estimate,
    changes: Sequence[SkillChange],
    edited: Mapping[str, Sequence[Rule]],
) -> None:
    """Restarts the search with the eras of these changes, and with `edited` rules for some."""
    rules = [each for each in estimate.rules if each.command not in edited]
    rules += [each for era, own in edited.items() for each in move_rules(own, era)]
    found.changes = (*changes,)
    found.restart(replace(estimate, rules=rules))


def _propose_eras(eras: Sequence[str], state: SearchState) -> Proposal:
    """Proposes that each of the eras edit its rules."""
    return Proposal(state.best, eras, Language(state.may_derive))
