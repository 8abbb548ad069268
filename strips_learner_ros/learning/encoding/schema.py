"""Says which lifted fluent each bit of an action's vectors stands for.

This is the encoding of Mourão et al. (2012), section 4. A key is a sum over its arguments (see
keys.py), so the ground keys of all bits are `hashes of the arguments @ factors + offsets`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...model.fluents import Atom
from ...model.steps import Integers
from ...model.vocabulary import Signature, Vocabulary
from .keys import PLACE_FACTORS, compute_key, hash_names, wrap_to_int64

_WIDE = 1024  # with more bits than this, the perceptrons get only some of them


@dataclass(frozen=True, eq=False)
class Schema:
    """The lifted fluents of one action, one for each bit, with what it takes to ground them."""

    signature: Signature
    atoms: tuple[Atom, ...]
    offsets: Integers  # [bit]: the part of the key that the predicate and the constants give
    factors: Integers  # [parameter, bit]: what the argument's hash is multiplied by

    @classmethod
    def from_atoms(cls, signature: Signature, atoms: Sequence[Atom]) -> Schema:
        """Returns the schema whose bits are these atoms over the signature's parameters."""
        rows = {term.name: [0] * len(atoms) for term in signature.parameters}
        for bit, atom in enumerate(atoms):
            for factor, name in zip(PLACE_FACTORS, atom, strict=False):
                if name in rows:
                    rows[name][bit] = wrap_to_int64(rows[name][bit] + factor)
        factors = np.array(list(rows.values()), dtype=np.int64).reshape(len(rows), len(atoms))
        return cls(signature, tuple(atoms), np.array([*map(compute_key, atoms)], np.int64), factors)

    @classmethod
    def complete(cls, vocabulary: Vocabulary, action: str) -> Schema:
        """Returns the schema of every type-correct fluent over the parameters and the constants."""
        signature = vocabulary.actions[action]
        terms = signature.parameters + vocabulary.constants
        return cls.from_atoms(signature, list(vocabulary.list_atoms_over(terms)))

    @property
    def is_wide(self) -> bool:
        """Tells whether there are so many bits that the perceptrons get only some of them."""
        return len(self.atoms) > _WIDE

    @cached_property
    def irreflexive(self) -> Schema:
        """Gives the perceptrons' bits. As in the paper, there is none for `(on ?x ?x)`.

        A wide schema also loses the fluents with several constants. Those make up nearly all of its
        bits, and the perceptrons' work grows with the square of their number.
        """
        variables = np.array([sum(term[0] == "?" for term in atom) for atom in self.atoms], int)
        constants = np.array([len(atom) - 1 for atom in self.atoms], int) - variables
        repeats = (self.factors != 0).sum(axis=0) < variables
        return self.without(np.flatnonzero(repeats | (constants > 1) & self.is_wide))

    def keys(self, arguments: Sequence[str]) -> Integers:
        """Returns the key of each bit's ground fluent. With repeated arguments, keys repeat too."""
        keys: Integers = hash_names(arguments).dot(self.factors) + self.offsets
        return keys

    def without(self, bits: Integers) -> Schema:
        """Returns the schema with these bits removed."""
        kept = np.delete(np.arange(len(self.atoms)), bits)
        atoms = tuple(self.atoms[bit] for bit in kept.tolist())
        return Schema(self.signature, atoms, self.offsets[kept], self.factors[:, kept])
