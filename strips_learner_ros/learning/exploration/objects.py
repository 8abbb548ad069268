"""The objects that a suggestion may use, and their types."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Sequence

from ...model.errors import InputError, quoted, unknown_name
from ...model.fluents import Atom, check_object, normalise_object
from ...model.steps import GroundAction
from ...model.vocabulary import ROOT_TYPE, Signature, Term, Vocabulary


class Objects:
    """Unless the caller gives an object's type, it is the narrowest that its places demand."""

    def __init__(
        self,
        vocabulary: Vocabulary,
        fluents: Iterable[Atom],
        attempts: Iterable[GroundAction],
        allowed: Sequence[str],
    ) -> None:
        self._vocabulary = vocabulary
        self._declared = {term.name: term for term in vocabulary.constants}
        self._allowed = [self._declare(text) for text in allowed]
        self._places: dict[str, set[Term]] = {name: set() for name in self._declared}
        if not (self._allowed and self._declared.keys() >= set(self._allowed)):
            for atom in fluents:
                self._note(vocabulary.predicates.get(atom[0]), atom[1:])
            for attempt in attempts:
                self._note(vocabulary.actions.get(attempt.name), attempt.arguments)
        self._derived: Sequence[list[str]] = ()
        self._fitting: dict[tuple[str, ...], list[str]] = {}

    def choices(self, action: Signature) -> list[list[str]]:
        named = action.parameters[: len(action.parameters) - len(self._derived)]
        return [*map(self._for, named), *self._derived]

    def deriving(self, choices: Sequence[list[str]]) -> Objects:
        """For a rule whose last parameters are derived, and have these choices."""
        twin = copy.copy(self)
        twin._derived = choices
        return twin

    def _declare(self, text: str) -> str:
        words = text.lower().split()
        name = normalise_object(check_object(text.split()[0])) if words else ""
        if len(words) == 3 and words[1] == "-":
            if words[2] not in (ROOT_TYPE, *self._vocabulary.parents):
                if self._vocabulary.parents:
                    raise unknown_name("type", words[2], self._vocabulary.parents)
                words[2] = ROOT_TYPE
            self._declared[name] = Term(name, (words[2],))
        elif len(words) != 1:
            raise InputError(f"cannot read the object {quoted(text)}: expected NAME or NAME - TYPE")
        return name

    def _note(self, signature: Signature | None, names: Sequence[str]) -> None:
        for name, slot in zip(names, signature.parameters if signature else (), strict=False):
            self._places.setdefault(name, set()).add(slot)

    def _for(self, parameter: Term) -> list[str]:
        if parameter.types not in self._fitting:
            fits = self._vocabulary.fits
            names = sorted(set(self._allowed or self._places))
            known = {
                name: {self._declared[name]}
                if name in self._declared
                else self._places.get(name, set())
                for name in names
            }
            sure = [n for n in names if any(fits(kind, parameter) for kind in {Term(n), *known[n]})]
            # Where nothing is known to have the type, try what is not known to have another.
            self._fitting[parameter.types] = sure or [
                name
                for name in names
                if name not in self._declared and all(fits(parameter, kind) for kind in known[name])
            ]
        return self._fitting[parameter.types]
