"""Turn a film back into steps, as the fit should see them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass

import numpy as np

from ...model.steps import FALSE, TRUE, UNKNOWN, GroundAction, Integers, Reading, Step
from ..encoding.schema import Schema
from .film import Film
from .lookup import MISSING


@dataclass(frozen=True)
class Edits:
    """Each is per frame."""

    attempts: Sequence[Sequence[GroundAction]]  # that led to it
    strays: Mapping[int, Integers]  # the fluents that changed, but not by these attempts

    @classmethod
    def none(cls, film: Film) -> Edits:
        attempts = [[frame.action] if frame.action else [] for frame in film.frames]
        return cls(attempts, {})


def retold(
    film: Film, edits: Edits, schemas: Mapping[str, Schema], closed: Set[str]
) -> tuple[list[Step], list[int]]:
    """The steps, and the frame of each. A run is cut wherever something changed by itself."""
    untold = _never_listed(film, edits, schemas, closed)
    steps, frames = [], []

    def tell(
        number: int, fresh: bool, reading: Reading | None, action: GroundAction | None
    ) -> None:
        steps.append(Step(film.frames[number].source, fresh, reading, action))
        frames.append(number)

    for run, fluents, block in film.blocks(film.grid.readings):
        for number, values in enumerate(block, run.start):
            frame = film.frames[number]
            complete = bool(frame.reading and frame.reading.closed_world)
            codes = (film.keys[fluents] + values)[values != (FALSE if complete else UNKNOWN)]
            if number in untold and not complete:
                codes = np.union1d(codes, untold[number])
            reading = Reading(codes, complete)
            strays = edits.strays.get(number)
            if strays is not None and edits.attempts[number]:
                tell(number, False, _without(reading, film.keys[strays]), None)
            following = edits.attempts[number + 1] if number + 1 < run.stop else ()
            fresh = frame.starts_run or strays is not None
            tell(number, fresh, reading, following[0] if following else None)
            for action in following[1:]:
                tell(number, False, None, action)
    return steps, frames


def _without(reading: Reading, keys: Integers) -> Reading:
    others = reading.codes[~np.isin(reading.codes & ~(TRUE | UNKNOWN), keys)]
    return Reading(np.union1d(others, keys + UNKNOWN), reading.closed_world)


def _never_listed(
    film: Film, edits: Edits, schemas: Mapping[str, Schema], closed: Set[str]
) -> dict[int, Integers]:
    """Per frame: the fluents of closed predicates that the attempts beside it could touch, and that
    its run never lists. Their keys are the codes for false."""
    bits = {
        name: Schema.of(schema.signature, [atom for atom in schema.atoms if atom[0] in closed])
        for name, schema in schemas.items()
    }
    found: dict[int, Integers] = {}
    for number, attempts in enumerate(edits.attempts if closed else ()):
        for attempt in attempts:
            keys = bits[attempt.name].keys(attempt.arguments)
            keys = keys[film.fluents(np.array([number]), keys[None, :])[0] == MISSING]
            for frame in (number - 1, number):
                found[frame] = np.append(found.get(frame, keys[:0]), keys)
    return found
