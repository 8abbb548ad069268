"""List the atoms over some terms that are worth a look."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from ...model.steps import Integers
from ..perception.film import Flags, predicate_key
from ..perception.lookup import MISSING, find_all
from .attempts import FACTORS, Attempts
from .rules import Pattern, Reference

_SAMPLE = 120
_MOST_COMBINATIONS = 20_000  # per predicate; beyond it, the last terms are left out


class Patterns:
    """Most atoms are false wherever the command changed something. A sample weeds those out."""

    def __init__(self, attempts: Attempts) -> None:
        self._attempts, self._scene = attempts, attempts.scene
        self._sample = _varied_sample(attempts)
        self._frames = attempts.frames[self._sample]

    def possible(self, terms: Sequence[Reference]) -> Iterator[Pattern]:
        """Those whose terms' objects fill these places anywhere."""
        for predicate, choices in self._choices(terms, open_place=False):
            yield from (Pattern(predicate, each) for each in itertools.product(*choices))

    def true(self, terms: Sequence[Reference], least: int, shift: int = -1) -> Iterator[Pattern]:
        """Those true before at least so many attempts; with no shift, after them."""
        film = self._scene.film
        rows = film.grid.rows[self._frames + shift]
        for predicate, choices in self._choices(terms, open_place=False):
            fluents = find_all(film.table, self._keys(predicate, choices))
            listed = fluents != MISSING
            true = listed & (self._scene.smoother.beliefs.now[(rows + fluents) * listed] > 0.5)
            yield from _kept(predicate, choices, true.sum(axis=1) >= least)

    def open(self, terms: Sequence[Reference], least: int) -> Iterator[Pattern]:
        """Those with one open place, which something could fill in at least so many attempts."""
        for predicate, choices in self._choices(terms, open_place=True):
            filled = find_all(self._scene.index.partial, self._keys(predicate, choices)) != MISSING
            yield from _kept(predicate, choices, filled.sum(axis=1) >= least)

    def _choices(
        self, terms: Sequence[Reference], open_place: bool
    ) -> Iterator[tuple[str, list[list[Reference | None]]]]:
        objects = [self._attempts.objects(term)[self._sample] for term in terms]
        table = np.array(objects, np.int64).reshape(len(terms), len(self._sample))
        for predicate, fillers in self._scene.fillers.items():
            fits = np.asarray(fillers[:, table].any(axis=2))
            for place in range(len(fits)) if open_place else [-1]:
                choices: list[list[Reference | None]] = [
                    [None] if each == place else [*itertools.compress(terms, own)]
                    for each, own in enumerate(fits)
                ]
                while np.prod([*map(len, choices)], dtype=float) > _MOST_COMBINATIONS:
                    max(choices, key=len).pop()
                if all(choices):
                    yield predicate, choices

    def _keys(self, predicate: str, choices: list[list[Reference | None]]) -> Integers:
        """As [combination, attempt]."""
        film = self._scene.film
        keys = film.salts[self._frames][None, :] + predicate_key(predicate)
        for factor, choice in zip(FACTORS, choices, strict=False):
            if objects := [self._attempts.objects(term)[self._sample] for term in choice if term]:
                parts = factor * film.hashes[np.array(objects)]
                keys = (keys[:, None, :] + parts[None, :, :]).reshape(-1, len(self._sample))
        return keys


def _kept(predicate: str, choices: list[list[Reference | None]], kept: Flags) -> Iterator[Pattern]:
    for terms in itertools.compress(itertools.product(*choices), kept.tolist()):
        yield Pattern(predicate, terms)


def _varied_sample(attempts: Attempts) -> Integers:
    """Attempts that changed something. Those that changed the same predicates take turns with the
    others, so that a rare rule is among them."""
    film = attempts.scene.film
    kinds = np.zeros(attempts.count, np.int64)
    keys = np.array([*map(predicate_key, film.predicates)])
    np.add.at(kinds, attempts.change_attempts, keys[film.grid.predicates[attempts.change_fluents]])
    changed = np.random.default_rng(0).permutation(np.flatnonzero(attempts.changed))
    changed = changed[np.argsort(kinds[changed], kind="stable")]
    _, starts, sizes = np.unique(kinds[changed], return_index=True, return_counts=True)
    turns = (np.arange(len(changed)) - np.repeat(starts, sizes) + 1) / np.sqrt(
        np.repeat(sizes, sizes)
    )
    return np.sort(changed[np.argsort(turns, kind="stable")[:_SAMPLE]])
