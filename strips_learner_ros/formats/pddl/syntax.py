"""The syntax tree of PDDL: words and parenthesised lists that know where they were written."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ...model.errors import InputError, quoted
from ...model.fluents import EQUALS
from ...model.limits import MAX_NESTING
from ...model.operators import Span
from ..text import INVISIBLE, remove_invisible

_SPACES = "".join(each for each in INVISIBLE if remove_invisible(each))
_TOKEN = re.compile(rf"(?P<newline>\r\n?|\n)|;[^\r\n]*|(?P<token>[()]|\??[^\s{_SPACES}()?;]+|\?)")
_NUMBER = re.compile(r"[-+]?\.?\d")
_INEQUALITIES = ("<", "<=", ">", ">=")


@dataclass(frozen=True)
class Expression:
    """A word, or a list of expressions. A list has an empty `word`."""

    place: str  # the file and the line, for messages
    span: Span  # in the text that was parsed; a list's includes its parentheses
    word: str = ""
    items: tuple[Expression, ...] = ()

    def __str__(self) -> str:
        return self.word or f"({' '.join(map(str, self.items))})"

    @property
    def head(self) -> str:
        """The first word of a list, in lower case."""
        return self.items[0].word.lower() if self.items else ""

    @property
    def has_numeric_operand(self) -> bool:
        """Tells whether one of its items is a number or a function, and so names no object."""
        return any(each.items or _NUMBER.match(each.word) for each in self.items)

    @property
    def is_comparison(self) -> bool:
        """Tells whether it compares numbers, as `(< (charge) 10)` does and `(= ?a ?b)` does not."""
        return self.head in _INEQUALITIES or (self.head == EQUALS and self.has_numeric_operand)

    def error(self, cause: str) -> InputError:
        """Returns an error that names this expression's place."""
        return InputError(f"{self.place}: {cause}")

    def expected(self, wanted: str) -> InputError:
        """Returns an error that says what should have stood here."""
        found = self.word or (f"({self.head} ...)" if self.items else "()")
        return self.error(f"expected {wanted}, found {quoted(found)}")

    @contextmanager
    def locating_errors(self) -> Iterator[None]:
        """Puts this expression's place on the errors that the block raises."""
        try:
            yield
        except InputError as error:
            raise error.locate(self.place) from None


def parse_expressions(text: str, origin: str, span: Span | None = None) -> list[Expression]:
    """Returns the outermost expressions of the text, or of this span of it.

    The text may be just as a file has it, with any line ends, a byte-order mark or other invisible
    characters. Spans count those too, so that an edit can leave the rest of a file alone.
    """
    begin, end = span or (0, len(text))
    line = 1 + sum(each.lastgroup == "newline" for each in _TOKEN.finditer(text, 0, begin))
    open_lists: list[tuple[str, int, list[Expression]]] = [("", 0, [])]  # place, start and items
    for match in _TOKEN.finditer(text, begin, end):
        line += match.lastgroup == "newline"
        token, place = match["token"], f"{origin}:{line}"
        if token and not token.isprintable():
            token = remove_invisible(token)
        if token == "(":
            if len(open_lists) > MAX_NESTING:
                raise InputError(f"{place}: nested more than {MAX_NESTING} deep")
            open_lists.append((place, match.start(), []))
        elif token == ")":
            if len(open_lists) == 1:
                raise InputError(f"{place}: this ')' closes nothing")
            place, start, items = open_lists.pop()
            open_lists[-1][2].append(Expression(place, (start, match.end()), items=tuple(items)))
        elif token:
            open_lists[-1][2].append(Expression(place, match.span(), token))
    if len(open_lists) > 1:
        raise InputError(f"{open_lists[-1][0]}: missing ')': the '(' on this line is never closed")
    return open_lists[0][2]
