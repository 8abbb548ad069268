"""Evaluates PDDL's numeric conditions and effects on the numbers that a state gives.

Such a formula is held as an atom: `NUMERIC`, and then its words and parentheses. So it is grounded
like any other atom. `(>= (charge ?r) 20)` is `(NUMERIC, "(", ">=", "(", "charge", "?r", ")", "20",
")")`. A value is None wherever it rests on a number that the state does not give.
"""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import reduce

from .fluents import Atom, normalise_atom

Numbers = Mapping[Atom, float]
"""The value of each ground function, such as `("charge", "r1")`."""

_Tree = str | tuple["_Tree", ...]
_ROUNDING = 9  # decimals; 0.1 + 0.2 must equal 0.3
_ARITHMETIC: dict[_Tree, Callable[[float, float], float]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv,
}  # fmt: skip
_COMPARISONS: dict[_Tree, Callable[[float, float], bool]] = {
    "<": operator.lt, "<=": operator.le, "=": operator.eq, ">=": operator.ge, ">": operator.gt,
}  # fmt: skip
# The arithmetic that each kind of effect does on the old value. `assign` does not use that.
ASSIGNMENTS = {"assign": "", "increase": "+", "decrease": "-", "scale-up": "*", "scale-down": "/"}


def parse_value(fluent: str) -> tuple[Atom, float] | None:
    """Reads `(= (charge r1) 80)` or `charge(r1) = 80`. Returns None if it has no such form."""
    *names, number = re.sub(r"[(),=]", " ", fluent).split() or [""]
    with suppress(ValueError):
        if names and math.isfinite(value := float(number)):
            return normalise_atom(tuple(names)), value
    return None


def compare(comparison: Atom, numbers: Numbers) -> bool | None:
    """Returns whether a ground comparison holds."""
    relation, left, right = _build_tree(iter(comparison[2:]))
    first, second = _compute(left, numbers), _compute(right, numbers)
    if first is None or second is None:
        return None
    return _COMPARISONS[relation](round(first, _ROUNDING), round(second, _ROUNDING))


def assign(effect: Atom, numbers: Numbers) -> tuple[Atom, float | None]:
    """Returns the function that a ground numeric effect sets, and its new value."""
    kind, target, value = _build_tree(iter(effect[2:]))
    symbol = ASSIGNMENTS[str(kind)]
    return _to_function(target), _compute((symbol, target, value) if symbol else value, numbers)


def list_functions(formula: Atom) -> set[str]:
    """Returns the names of the functions, and of values such as `?duration`, that it uses."""

    def walk(tree: _Tree) -> Iterator[str]:
        if isinstance(tree, tuple) and tree and tree[0] in _ARITHMETIC:
            yield from (name for part in tree[1:] for name in walk(part))
        elif _compute(tree, {}) is None:
            yield from _to_function(tree)[:1]

    return {name for part in _build_tree(iter(formula[2:]))[1:] for name in walk(part)}


def _build_tree(tokens: Iterator[str]) -> tuple[_Tree, ...]:
    """Returns the items up to the `)` that closes the list which has just been opened."""
    return tuple(
        _build_tree(tokens) if token == "(" else token for token in iter(tokens.__next__, ")")
    )


def _to_function(tree: _Tree) -> Atom:
    return (tree,) if isinstance(tree, str) else tuple(map(str, tree))


def _compute(tree: _Tree, numbers: Numbers) -> float | None:
    if isinstance(tree, str):
        with suppress(ValueError):
            return float(tree)
    elif tree[1:] and tree[0] in _ARITHMETIC:
        values = [_compute(each, numbers) for each in tree[1:]]
        known = [each for each in values if each is not None]
        if len(known) < len(values) or (tree[0] == "/" and not all(known[1:])):
            return None
        is_negation = tree[0] == "-" and len(known) == 1
        return -known[0] if is_negation else reduce(_ARITHMETIC[tree[0]], known)
    return numbers.get(_to_function(tree))
