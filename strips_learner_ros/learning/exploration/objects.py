"""Finds the objects that a suggestion may pass to each parameter."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

from ...model.errors import InputError, quoted, unknown_name
from ...model.fluents import Atom, check_object, normalise_object
from ...model.steps import GroundAction
from ...model.vocabulary import ROOT_TYPE, Signature, Term, Vocabulary


class AvailableObjects:
    """Holds the objects that suggestions may use, with what is known of their types.

    They are those in `allowed`, each written `cup` or `cup - item`. If that is empty, they are the
    constants and all that the fluents and attempts name. Unless an object's type is declared, it is
    told by the places that the object fills.
    """

    def __init__(
        self,
        vocabulary: Vocabulary,
        fluents: Iterable[Atom],
        attempts: Iterable[GroundAction],
        allowed: Sequence[str],
    ) -> None:
        self._vocabulary = vocabulary
        self._declared = {term.name: term for term in vocabulary.constants}
        names = {self._declare(text) for text in allowed}
        # By object: its declaration, or else the parameters that it has filled.
        self._evidence: defaultdict[str, set[Term]] = defaultdict(set)
        for atom in fluents:
            self._note_places(vocabulary.predicates.get(atom[0]), atom[1:])
        for attempt in attempts:
            self._note_places(vocabulary.actions.get(attempt.name), attempt.arguments)
        self._evidence |= {name: {term} for name, term in self._declared.items()}
        self._names = sorted(names or self._evidence)
        self._choices: dict[tuple[str, ...], list[str]] = {}  # by types

    def list_choices(self, parameter: Term) -> list[str]:
        """Returns the objects known to have the parameter's type, or else those that may."""
        if parameter.types not in self._choices:
            fits, evidence = self._vocabulary.fits, self._evidence
            self._choices[parameter.types] = [
                name
                for name in self._names
                if any(fits(each, parameter) for each in (Term(name), *evidence[name]))
            ] or [
                name
                for name in self._names
                if name not in self._declared and all(fits(parameter, e) for e in evidence[name])
            ]
        return self._choices[parameter.types]

    def list_fillers(self, parameter: Term) -> list[str]:
        """Returns the objects that a derived parameter may be, whether they are allowed or not."""
        fits, places = self._vocabulary.fits, self._evidence.items()
        return sorted(n for n, own in places if any(fits(e, parameter) for e in (Term(n), *own)))

    def _declare(self, text: str) -> str:
        """Reads `NAME` or `NAME - TYPE`, records the type, and returns the normalised name."""
        words, types = text.lower().split(), self._vocabulary.parents
        name = normalise_object(check_object(text.split()[0])) if words else ""
        if len(words) == 3 and words[1] == "-":
            kind = words[2] if types else ROOT_TYPE  # an untyped vocabulary ignores it
            if kind not in (ROOT_TYPE, *types):
                raise unknown_name("type", kind, types)
            self._declared[name] = Term(name, (kind,))
        elif len(words) != 1:
            raise InputError(f"cannot read the object {quoted(text)}: expected NAME or NAME - TYPE")
        return name

    def _note_places(self, signature: Signature | None, names: Sequence[str]) -> None:
        """Records that these objects have filled the signature's parameters."""
        for name, slot in zip(names, signature.parameters if signature else (), strict=False):
            self._evidence[name].add(slot)
