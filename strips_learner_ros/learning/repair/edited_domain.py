"""Holds a written domain with the edits that have been made in it so far."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...model.edits import ACTION, Edit
from ...model.operators import Domain, Operator
from .commands import define_further_parameters


@dataclass(frozen=True)
class EditedDomain:
    """A `domain` after the `edits`. None of them takes back another, or is a replacement."""

    domain: Domain
    edits: tuple[Edit, ...] = ()

    @property
    def key(self) -> frozenset[object]:
        """What has been edited, whatever the order."""
        return frozenset((e.action, e.part, e.removed, e.added, e.parameters) for e in self.edits)

    def extend(self, edits: Sequence[Edit]) -> EditedDomain:
        """Returns the domain with these edits made too."""
        operators, made = {**self.domain.operators}, [*self.edits]
        for edit in edits:
            key = edit.action.lower()
            operators[key] = define_further_parameters(
                edit.apply(operators.get(key, edit.operator))
            )
            for part in edit.split():
                kept = [each for each in made if not part.undoes(each)]
                made = kept if kept != made else [*made, part]
        return EditedDomain(replace(self.domain, operators=operators), tuple(made))

    def take_back(self, edit: Edit) -> EditedDomain:
        """Returns the domain as it would be with all edits but this one."""
        key = edit.action.lower()
        if edit.part != ACTION:
            return self.extend([edit.invert(self.domain.operators[key])])
        others = {name: each for name, each in self.domain.operators.items() if name != key}
        edits = tuple(each for each in self.edits if each.action != edit.action)
        return EditedDomain(replace(self.domain, operators=others), edits)

    def list_operators(self, command: str) -> list[Operator]:
        """Returns one operator for each of the command's rules."""
        return [each for each in self.domain.distinct_operators if each.command_key == command]
