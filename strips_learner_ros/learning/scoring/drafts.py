"""A rule in the form in which the search edits it, with a column number in place of each atom.

A *clause* says which value the rule needs of one atom, and which it gives it. Each is 0, 1 or ANY.
The *sure* effects come with every success. The *lucky* ones come only with one random outcome, and
are held in that outcome's *branch*.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ..rules.rule import ANY

ClauseEntry = tuple[int, int, int]  # a clause: its column, the value needed and the value made
ClauseEntries = frozenset[ClauseEntry]


@dataclass(frozen=True, slots=True)
class Draft:
    """An immutable rule. Iterating over it gives the clauses that hold whatever the luck."""

    entries: ClauseEntries = frozenset()
    branches: tuple[ClauseEntries, ...] = ()  # the effects of each, as in a rule

    @classmethod
    def of(
        cls, entries: Iterable[ClauseEntry], branches: Iterable[Iterable[ClauseEntry]] = ()
    ) -> Draft:
        """Returns a draft in normal form: its branches are sorted, and each adds some effect."""
        own = frozenset(entries)
        sure = {(column, ANY, makes) for column, _, makes in own}
        distinct = {frozenset(each) - sure for each in branches} - {frozenset()}
        return cls(own, tuple(sorted(distinct, key=sorted)))

    def __iter__(self) -> Iterator[ClauseEntry]:
        return iter(self.entries)

    def __or__(self, entries: Iterable[ClauseEntry]) -> Draft:
        """Returns the draft with these further clauses."""
        own = self.entries.union(entries)
        return Draft.of(own, self.branches) if self.branches else Draft(own)

    def without(self, *columns: int) -> Draft:
        """Returns the draft without its clauses on these columns. Its branches stay."""
        return Draft(frozenset(e for e in self.entries if e[0] not in columns), self.branches)

    def with_clause(self, column: int, needs: int, makes: int = ANY) -> Draft:
        """Returns the draft with this clause in place of the one that it has on the column."""
        return self.without(column) | {(column, needs, makes)} - {(column, ANY, ANY)}

    @property
    def sure_effects(self) -> set[tuple[int, int]]:
        """The effects that every success has, each as the column and the value made."""
        return {(column, makes) for column, _, makes in self.entries if makes != ANY}

    @property
    def lucky(self) -> list[ClauseEntry]:
        """The effects of all branches, as clauses."""
        return [entry for each in self.branches for entry in each]

    @property
    def effects(self) -> set[tuple[int, int]]:
        """All effects, sure or lucky, each as the column and the value made."""
        return self.sure_effects | {(column, makes) for column, _, makes in self.lucky}
