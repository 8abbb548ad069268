"""Makes edits in a domain's own text, and leaves every other character as it is.

Each edit becomes *splices*: spans of the text, each with what is to stand there instead.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...model.edits import ACTION, EFFECT, PRECONDITION, Edit, list_literals
from ...model.fluents import format_atom
from ...model.operators import Domain, Literal, Operator, Span
from ...model.settings import Settings
from ...model.vocabulary import ROOT_TYPE
from ..text import remove_invisible
from .literals import format_condition, format_type
from .syntax import Expression
from .vocabulary import read_action_fields
from .writer import format_action, list_requirements
from .written import Conjunct, WrittenDomain

_Splice = tuple[Span, str]
_LINE_END = re.compile(r"\r\n?|\n")
_BLANKS = re.compile(r"[ \t]*")


def apply_edits(written: WrittenDomain, edits: Sequence[Edit]) -> str:
    """Returns the text with these edits made, and with any requirements that they bring."""
    editor, operators = _Editor(written), {**written.domain.operators}
    for edit in edits:
        operators[edit.action.lower()] = edit.apply(
            operators.get(edit.action.lower(), edit.operator)
        )
    splices = [*editor.add_actions([e.operator for e in edits if e.part == ACTION])]
    for key, old in written.domain.operators.items():
        splices += editor.edit_parameters(key, old, operators[key])
        for part in (PRECONDITION, EFFECT):
            splices += editor.edit_formula(
                key, part, list_literals(old, part), list_literals(operators[key], part)
            )
    splices += editor.add_requirements(edits)
    text, position, parts = written.text, 0, []
    for (start, end), new in sorted(splices, key=lambda each: each[0]):
        parts += [text[position:start], new]
        position = max(position, end)
    return "".join([*parts, text[position:]])


class _Editor:
    """Works out the splices for one text, in its own layout and line ends."""

    def __init__(self, written: WrittenDomain) -> None:
        self._written, self._text = written, written.text
        self._vocabulary = written.domain.vocabulary
        line_end = _LINE_END.search(written.text)
        self._line_end = line_end[0] if line_end else "\n"

    def edit_formula(
        self, action: str, part: str, old: Sequence[Literal], new: Sequence[Literal]
    ) -> Iterator[_Splice]:
        """Yields the splices that turn the `old` literals of a precondition or effect into `new`.

        A new literal takes the place of a removed one of its predicate, if there is one.
        """
        added, formula = [e for e in new if e not in old], self._written.find_field(action, part)
        removed: list[Conjunct] = []
        for each in self._written.list_conjuncts(action, part):
            if each.literal in old and each.literal not in new:
                if twin := next((e for e in added if e.atom[0] == each.literal.atom[0]), None):
                    added.remove(twin)
                    yield each.expression.span, self._format_literal(action, twin)
                else:
                    removed.append(each)
        texts = [self._format_literal(action, each) for each in added]
        if is_durative := self._written.actions[action].head == ":durative-action":
            # An effect at the end cannot undo what the action needs while it runs.
            texts = [f"({'at end' if part == EFFECT else 'at start'} {each})" for each in texts]
        if formula is None:
            field = (
                ":effect" if part == EFFECT else ":condition" if is_durative else ":precondition"
            )
            yield from self._add_field(action, field, texts)
        elif not formula.items or any(each.whole is formula for each in removed):
            yield from [(formula.span, format_atom(("and", *texts)))] * bool(texts or removed)
        else:
            yield from (self._remove(each.whole) for each in removed)
            yield from self._add_conjuncts(formula, texts, [each.whole for each in removed])

    def edit_parameters(self, action: str, old: Operator, new: Operator) -> Iterator[_Splice]:
        """Yields the splices that give each place of the parameter list its new name and type."""
        before, after = old.signature.parameters, new.signature.parameters
        if before == after:
            return
        items = read_action_fields(self._written.actions[action])[":parameters"].items
        places = [place for place, item in enumerate(items) if item.word.startswith("?")]
        typed = {items[n].word.lower(): self._text[slice(*items[n].span)] for n in places}
        for number, (place, following) in enumerate(zip(places, [*places[1:], None], strict=True)):
            term, written_type = after[number], items[place + 1 : following]
            yield items[place].span, typed[term.name]
            next_types = after[number + 1].types if following else (ROOT_TYPE,)
            if written_type and term.types != before[number].types:
                span = written_type[0].span[0], written_type[-1].span[1]
                yield span, f"- {format_type(self._vocabulary, term)}"
            elif not written_type and term.types != next_types:
                yield _after(items[place]), f" - {format_type(self._vocabulary, term)}"

    def add_actions(self, operators: Sequence[Operator]) -> Iterator[_Splice]:
        """Yields the splice that writes these operators after the last section."""
        settings = Settings(durative=self._written.is_durative)
        lines = [
            e for each in operators for e in ("", *format_action(each, self._vocabulary, settings))
        ]
        if lines:
            end = self._written.sections[-1].span[1]
            rest = _LINE_END.split(self._text[end:], maxsplit=1)[0]
            has_comment = remove_invisible(rest).lstrip().startswith(";")
            end += len(rest) * has_comment  # a comment stays with its section
            yield (end, end), self._line_end.join(["", *lines])

    def add_requirements(self, edits: Sequence[Edit]) -> Iterator[_Splice]:
        """Yields the splice that declares what the edits bring in, if the domain declares any."""
        used = [
            edit.operator if edit.part == ACTION else Operator(edit.operator.signature, own, own)
            for edit in edits
            for own in [(edit.added,) if edit.added and edit.part == PRECONDITION else ()]
        ]
        untyped = replace(self._vocabulary, parents={}, derived={})
        domain = Domain(untyped, {str(number): each for number, each in enumerate(used)})
        declared = {":strips", *self._written.requirements}
        missing = [each for each in list_requirements(domain, Settings()) if each not in declared]
        section = next((e for e in self._written.sections if e.head == ":requirements"), None)
        if missing and section and ":adl" not in declared:
            yield _after(section.items[-1]), f" {' '.join(missing)}"

    def _add_field(self, action: str, field: str, texts: Sequence[str]) -> Iterator[_Splice]:
        """Yields the splice that gives an action a precondition or an effect, which it lacks."""
        items, value = self._written.actions[action].items, format_atom(("and", *texts))
        effect = next((each for each in items if each.word.lower() == ":effect"), None)
        if texts and effect:
            yield _before(effect), f"{field} {value}{self._get_separator(effect)}"
        elif texts:
            yield _after(items[-1]), f"{self._get_separator(items[-2])}{field} {value}"

    def _add_conjuncts(
        self, formula: Expression, texts: Sequence[str], removed: Sequence[Expression]
    ) -> Iterator[_Splice]:
        """Yields the splices that add these literals to a formula, on lines if it has lines."""
        if not texts:
            return
        if formula.head != "and":
            yield _before(formula), "(and "
            yield _after(formula), f" {' '.join(texts)})"
            return
        last = [each for each in formula.items if each not in removed][-1]
        separator = self._get_separator(last)
        if separator == " " or last.word:
            yield _after(last), f" {' '.join(texts)}"
        else:  # before the last one, so that a comment at the end of its line stays with it
            yield _before(last), "".join(each + separator for each in texts)

    def _remove(self, item: Expression) -> _Splice:
        """Returns the splice that removes an item with its blanks, or its line if it has one."""
        start, end = item.span
        blanks = _BLANKS.match(self._text, end)
        assert blanks
        line_start = len(self._text[:start].rstrip(" \t"))
        if self._get_separator(item) == " ":
            return (line_start, end), ""
        if line_end := _LINE_END.match(self._text, blanks.end()):
            return (line_start, line_end.end()), ""
        return (start, blanks.end()), ""

    def _get_separator(self, item: Expression) -> str:
        """Returns a line end and the item's indent if it begins its line, and else a space."""
        before = self._text[: item.span[0]]
        stripped = before.rstrip(" \t")
        return self._line_end + before[len(stripped) :] if stripped.endswith(("\n", "\r")) else " "

    def _format_literal(self, action: str, literal: Literal) -> str:
        """Returns the literal with its parameters spelled as this action spells them."""
        parameters = read_action_fields(self._written.actions[action]).get(":parameters")
        own = {("term", e.word.lower()): e.word for e in (parameters.items if parameters else ())}
        spelled = replace(self._vocabulary, spellings={**self._vocabulary.spellings, **own})
        return format_condition(spelled, literal)


def _before(item: Expression) -> Span:
    return item.span[0], item.span[0]


def _after(item: Expression) -> Span:
    return item.span[1], item.span[1]
