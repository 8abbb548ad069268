"""What the learner answers."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Prediction:
    """What an attempt would do. Fluents are text, such as `(on a b)`."""

    applicable: bool  # the action is known to work, and the state contradicts no precondition
    probability: float  # that the attempt succeeds
    added: tuple[str, ...] = ()
    deleted: tuple[str, ...] = ()
    unmet: tuple[str, ...] = ()
    unknown: tuple[str, ...] = ()
    remark: str = ""


@dataclass(frozen=True)
class Suggestion:
    """An attempt worth making. A higher score teaches more."""

    action: str
    arguments: tuple[str, ...]
    score: float
    reason: str
