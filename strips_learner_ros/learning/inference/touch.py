"""What one grounding of a rule does with one fluent, and how likely that makes the readings.

A grounding *touches* each fluent that one of its clauses names. Several clauses may name the same
fluent, so they are merged into one *touch*: the value that is needed, and the chances to add and
to delete it. An effect under an uncertain condition happens with that condition's chance, and an
add wins over a delete.

`before` is the chance that the fluent was true before the attempt, by the earlier readings. `after`
is the normalised likelihood of the later readings if it was true after the attempt. A grounding's
weights in likelihood.py are the products of its touches' weights.
"""

from __future__ import annotations

from ...model.steps import Floats
from ..jit.kernels import inlined
from ..rules.rule import ANY

NEEDED, ADDS, DELETES = range(3)  # the columns of an array that has a row for each touch

Touch = tuple[int, float, float]
"""The value that is needed or ANY, and the chances that the fluent is made true and made false."""


@inlined
def clear_touch(touches: Floats, row: int) -> None:
    """Sets a row to a touch that needs nothing and does nothing."""
    touches[row, NEEDED], touches[row, ADDS], touches[row, DELETES] = ANY, 0.0, 0.0


@inlined
def merge_clause(touches: Floats, row: int, needs: int, makes: int, chance: float) -> bool:
    """Merges a clause into a row. Returns False if the fluent is now needed both true and false.

    `chance` is the probability that the clause concerns the fluent: less than 1 where a
    quantifier's condition is uncertain. The clause's need counts only if that is likely.
    """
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
    """Returns a row as a `Touch`, in which a delete counts only where no add overrules it."""
    adds = touches[row, ADDS]
    return int(touches[row, NEEDED]), adds, (1 - adds) * touches[row, DELETES]


@inlined
def weigh_touch(before: float, after: float, touch: Touch) -> tuple[float, float, float]:
    """Returns the touch's factors in EXPECTED, MET and APPLIED.

    The last two are relative to the likelihood of the readings if the fluent stayed as it was.
    """
    needs, adds, deletes = touch
    scale = 1 / (before * after + (1 - before) * (1 - after))
    expected = 1.0 if needs == ANY else before if needs else 1 - before
    met = 1.0 if needs == ANY else expected * scale * (after if needs else 1 - after)
    made = expected * scale * (adds * after + deletes * (1 - after))
    return expected, met, made + max(1 - adds - deletes, 0.0) * met


@inlined
def compute_idle_chance(before: float, after: float, touch: Touch) -> float:
    """Returns the chance that the touch changes nothing, given that its need is met."""
    needs, adds, deletes = touch
    true = weigh_touch(before, after, (1, 0.0, 0.0))[1] if needs == ANY else float(needs)
    return 1 - true * deletes - (1 - true) * adds
