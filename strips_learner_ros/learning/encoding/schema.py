"""Which lifted fluent each bit of an action's vectors stands for (paper, section 4)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...model.fluents import Atom
from ...model.steps import Integers
from ...model.vocabulary import Signature, Vocabulary
from .keys import PLACE_FACTORS, compute_key, hash_names, wrapped

_WIDE = 1024  # bits


@dataclass(frozen=True, eq=False)
class Schema:
    signature: Signature
    atoms: tuple[Atom, ...]
    offsets: Integers  # [bit]
    factors: Integers  # [parameter, bit]

    @classmethod
    def from_atoms(cls, signature: Signature, atoms: Sequence[Atom]) -> Schema:
        rows = {term.name: [0] * len(atoms) for term in signature.parameters}
        for bit, atom in enumerate(atoms):
            for factor, name in zip(PLACE_FACTORS, atom, strict=False):
                if name in rows:
                    rows[name][bit] = wrapped(rows[name][bit] + factor)
        factors = np.array(list(rows.values()), dtype=np.int64).reshape(len(rows), len(atoms))
        return cls(signature, tuple(atoms), np.array([*map(compute_key, atoms)], np.int64), factors)

    @classmethod
    def complete(cls, vocabulary: Vocabulary, action: str) -> Schema:
        """A bit for every type-correct fluent over the action's parameters and the constants."""
        signature = vocabulary.actions[action]
        terms = signature.parameters + vocabulary.constants
        return cls.from_atoms(signature, list(vocabulary.atoms_over(terms)))

    @property
    def is_wide(self) -> bool:
        return len(self.atoms) > _WIDE

    @cached_property
    def irreflexive(self) -> Schema:
        """The perceptrons' bits. As in the paper's vectors, there is none for `(on ?x ?x)`.

        Among very many bits there is none with several constants either: those make up nearly all
        of them, and the perceptrons' work grows with the square of their number.
        """
        variables = np.array([sum(term[0] == "?" for term in atom) for atom in self.atoms], int)
        constants = np.array([len(atom) - 1 for atom in self.atoms], int) - variables
        repeats = (self.factors != 0).sum(axis=0) < variables
        return self.without(np.flatnonzero(repeats | (constants > 1) & self.is_wide))

    def keys(self, arguments: Sequence[str]) -> Integers:
        """The ground fluent of each bit. With repeated arguments, several bits name one."""
        return self.keys_of(hash_names(arguments))

    def keys_of(self, argument_hashes: Integers) -> Integers:
        keys: Integers = argument_hashes @ self.factors + self.offsets
        return keys

    def without(self, bits: Integers) -> Schema:
        kept = np.delete(np.arange(len(self.atoms)), bits)
        atoms = tuple(self.atoms[bit] for bit in kept.tolist())
        return Schema(self.signature, atoms, self.offsets[kept], self.factors[:, kept])
