"""What one grounding of a rule does with one fluent, and how likely that makes the readings.

An effect under an uncertain condition happens with that condition's chance. An add wins over a
delete.
"""

from __future__ import annotations

from ...model.steps import Floats
from ..jit.kernels import inlined
from ..rules.rule import ANY

NEEDED, ADDS, DELETES = range(3)  # a touch's columns: a value or ANY, and two chances

Touch = tuple[int, float, float]  # the value needed, and the chances to make it true and false


@inlined
def clear_touch(touches: Floats, row: int) -> None:
    touches[row, NEEDED], touches[row, ADDS], touches[row, DELETES] = ANY, 0.0, 0.0


@inlined
def merge_clause(touches: Floats, row: int, needs: int, makes: int, chance: float) -> bool:
    """Take in a clause that has this chance to concern the fluent. False if that is now needed
    both ways."""
    if makes != ANY:
        column = ADDS if makes else DELETES
        touches[row, column] += chance * (1 - touches[row, column])
    if needs == ANY or chance < 0.5:
        return True
    possible: bool = touches[row, NEEDED] != 1 - needs
    touches[row, NEEDED] = needs
    return possible


@inlined
def get_touch(touches: Floats, row: int) -> Touch:
    adds = touches[row, ADDS]
    return int(touches[row, NEEDED]), adds, (1 - adds) * touches[row, DELETES]


@inlined
def weigh_touch(before: float, after: float, touch: Touch) -> tuple[float, float, float]:
    """Its part in EXPECTED, MET and APPLIED. The first two are as `weigh_around` gives them."""
    needs, adds, deletes = touch
    scale = 1 / (before * after + (1 - before) * (1 - after))
    expected = 1.0 if needs == ANY else before if needs else 1 - before
    met = 1.0 if needs == ANY else expected * scale * (after if needs else 1 - after)
    made = expected * scale * (adds * after + deletes * (1 - after))
    return expected, met, made + max(1 - adds - deletes, 0.0) * met


@inlined
def compute_idle_chance(before: float, after: float, touch: Touch) -> float:
    """That it changes nothing, where the fluent is as needed."""
    needs, adds, deletes = touch
    true = weigh_touch(before, after, (1, 0.0, 0.0))[1] if needs == ANY else float(needs)
    return 1 - true * deletes - (1 - true) * adds
