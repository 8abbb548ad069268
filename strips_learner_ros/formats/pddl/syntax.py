"""Parenthesised expressions that remember where they were written."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ...model.errors import InputError, quoted
from ...model.limits import MAX_NESTING

_TOKEN = re.compile(r"[()]|\??[^\s()?]+|\?")


@dataclass(frozen=True)
class Expression:
    """A word, or a list of expressions (then `word` is empty)."""

    place: str
    word: str = ""
    items: tuple[Expression, ...] = ()

    def __str__(self) -> str:
        return self.word or f"({' '.join(map(str, self.items))})"

    @property
    def head(self) -> str:
        """The first word of a list, in lower case."""
        return self.items[0].word.lower() if self.items else ""

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def expected(self, wanted: str) -> InputError:
        found = self.word or (f"({self.head} ...)" if self.items else "()")
        return self.error(f"expected {wanted}, found {quoted(found)}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Put this expression's place on an error that has none."""
        try:
            yield
        except InputError as error:
            raise self.error(str(error)) from None


def parse_expressions(text: str, origin: str) -> list[Expression]:
    open_lists: list[tuple[str, list[Expression]]] = [("", [])]
    for number, line in enumerate(text.split("\n"), 1):
        place = f"{origin}:{number}"
        for token in _TOKEN.findall(line.partition(";")[0]):
            if token == "(":
                if len(open_lists) > MAX_NESTING:
                    raise InputError(f"{place}: nested more than {MAX_NESTING} deep")
                open_lists.append((place, []))
            elif token != ")":
                open_lists[-1][1].append(Expression(place, token))
            elif len(open_lists) == 1:
                raise InputError(f"{place}: this ')' closes nothing")
            else:
                start, items = open_lists.pop()
                open_lists[-1][1].append(Expression(start, items=tuple(items)))
    if len(open_lists) > 1:
        raise InputError(f"{open_lists[-1][0]}: missing ')': the '(' on this line is never closed")
    return open_lists[0][1]
