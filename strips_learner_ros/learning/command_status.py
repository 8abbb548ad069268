"""Says for each command how far its operators can be trusted, in a form that code can read."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from ..formats.pddl.literals import format_condition
from .results import Model

UNSEEN, UNSURE, FITS, MISFIT = "unseen", "unsure", "fits", "misfit"


@dataclass(frozen=True)
class CommandStatus:
    """The verdict on one command, with its evidence."""

    name: str
    status: str  # UNSEEN if it has no attempt in the window
    successes: int
    failures: int
    untested: tuple[str, ...]  # the preconditions that no failure has shown to be needed


def list_command_statuses(model: Model) -> Iterator[CommandStatus]:
    """Yields the status of each of the model's commands. Without a verdict, none fits."""
    domain, verdict = model.domain, model.verdict
    for command, names in domain.rules.items():
        actions = [model.actions[name] for name in names if not model.operators[name].is_sideline]
        successes = sum(each.operator.successes for each in actions)
        # A rule's failures are the attempts at which none of the command's rules worked.
        failures = min(each.operator.failures for each in actions)
        if successes + failures < 0.5:
            status = UNSEEN
        elif verdict and command in verdict.misfit_commands:
            status = MISFIT
        elif verdict and not verdict.mistake and command in verdict.vouched_commands:
            status = FITS
        else:
            status = UNSURE
        untested = (
            format_condition(domain.vocabulary, each)
            for action in actions
            for each in action.untested_preconditions
        )
        name, counts = domain.commands[command].name, (round(successes), round(failures))
        yield CommandStatus(name, status, *counts, (*dict.fromkeys(untested),))
