"""The learner's answers to `predict` and `suggest`."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Prediction:
    """What an attempt would do. Fluents are text, such as `(on a b)`."""

    applicable: bool  # the action is known to work, and the state contradicts no precondition
    probability: float  # that the attempt succeeds
    added: tuple[str, ...] = ()  # the fluents that a success makes true
    deleted: tuple[str, ...] = ()  # and those that it makes false
    unmet: tuple[str, ...] = ()  # the preconditions that the state contradicts
    unknown: tuple[str, ...] = ()  # and those of which it says nothing
    remark: str = ""  # anything else that the asker should know, in words


@dataclass(frozen=True)
class Suggestion:
    """An attempt worth making. A higher score teaches more."""

    action: str
    arguments: tuple[str, ...]
    score: float
    reason: str
