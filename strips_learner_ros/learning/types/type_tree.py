"""Sort objects into a tree of kinds, by the parameters that they were seen to work in.

Objects that share a parameter are of one kind. Within a kind, a parameter gets a narrower one if
its operator was often offered other objects, and never worked with them.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field
from statistics import median

from ...model.fluents import Atom
from ...model.steps import Step
from ..results import ActionModel, Model
from .offers import Sample, offered

_BY_CHANCE = 5.0  # successes that were due with other objects; fewer may be missing by chance
_FLUKE = 0.2  # of the usual rate of success


@dataclass(frozen=True, eq=False)
class Role:
    """One parameter of one operator."""

    operator: str
    place: int
    worked: Counter[str]
    offers: Sequence[Set[str]]  # in each sampled state

    def is_narrower_than(self, objects: Set[str]) -> bool:
        offers = [own for each in self.offers if (own := each & objects)]
        others = sum(len(each - self.worked.keys()) / len(each) for each in offers)
        due = others * min(self.worked.total() / max(len(offers), 1), 1.0)
        # Good and Turing: as many successes are due with new objects as objects worked only once.
        once = sum(count == 1 for count in self.worked.values())
        return due > _BY_CHANCE + 2 * once


@dataclass(eq=False)
class TypeNode:
    """`objects` and `roles` include those of its children."""

    objects: set[str]
    roles: list[Role] = field(default_factory=list)
    children: list[TypeNode] = field(default_factory=list)

    def walk(self) -> Iterator[TypeNode]:
        """Each parent before its children."""
        yield self
        for child in self.children:
            yield from child.walk()


def kinds_of(
    model: Model, steps: Sequence[Step], listed: Iterable[Atom], samples: Sequence[Sample]
) -> list[TypeNode]:
    """The top ones. An object that is like none that any operator worked with is in none."""
    tried: dict[str, list[tuple[str, ...]]] = {}
    for action in (step.action for step in steps if step.action):
        tried.setdefault(action.name, []).append(action.arguments)
    roles = [
        role
        for name, action in model.actions.items()
        if action.operator.effects and action.worked_with
        for role in _roles(name, action, tried.get(action.operator.command_key, []), samples)
    ]
    kinds = _joined(roles)
    true = {fact for sample in samples for facts in sample.facts.values() for fact in facts}
    _take_in_the_idle(kinds, _profiles(listed, true))
    for kind in kinds:
        _divide(kind)
    return kinds


def _roles(
    name: str, action: ActionModel, tried: Sequence[Sequence[str]], samples: Sequence[Sample]
) -> Iterator[Role]:
    operator, worked = action.operator, action.worked_with
    proven = [set(objects) for objects in zip(*worked, strict=True)]
    offers = [*zip(*(offered(operator, each, proven) for each in samples), strict=True)]
    # An attempt with an object of the wrong kind looks like a slip, or by noise a success.
    slips = operator.successes * (1 / max(operator.reliability, 0.01) - 1)
    for place, own in enumerate(offers[: operator.arity]):
        wins, tries = (Counter(each[place] for each in some) for some in (worked, tried))
        flukes = {o for o in _seldom(wins, own) if 2 * wins[o] * len(tried) < slips * tries[o]}
        worked = tuple(each for each in worked if each[place] not in flukes)
    for place, (objects, own) in enumerate(zip(zip(*worked, strict=True), offers, strict=False)):
        yield Role(name, place, Counter(objects), own)


def _seldom(wins: Counter[str], offers: Iterable[Set[str]]) -> set[str]:
    """The objects that worked far less often than the others, for the chances that they had."""
    chances = Counter(name for each in offers for name in each)
    rates = {name: count / (chances[name] + 1) for name, count in wins.items()}
    usual = median([rates[name] for name in wins.elements()] or [0.0])
    return {name for name, rate in rates.items() if rate < _FLUKE * usual}


def _joined(roles: Iterable[Role]) -> list[TypeNode]:
    kinds: list[TypeNode] = []
    for role in roles:
        joint = TypeNode(set(role.worked), [role])
        for other in [each for each in kinds if not each.objects.isdisjoint(role.worked)]:
            joint.objects |= other.objects
            joint.roles += other.roles
            kinds.remove(other)
        kinds.append(joint)
    return sorted(kinds, key=lambda kind: min(kind.objects))


def _divide(kind: TypeNode) -> None:
    narrow = [role for role in kind.roles if role.is_narrower_than(kind.objects)]
    narrow.sort(key=lambda role: len(role.worked))
    # A type has one parent, so where roles overlap to span the kind, the widest stay in it.
    while any(child.objects == kind.objects for child in _joined(narrow)):
        narrow.pop()
    kind.children = _joined(narrow)
    for child in kind.children:
        _divide(child)


Profile = frozenset[tuple[str, int, bool]]


def _profiles(listed: Iterable[Atom], true: Iterable[Atom]) -> dict[str, Profile]:
    """The places of the predicates that each object is read in, and those that it is true in."""
    places: dict[str, set[tuple[str, int, bool]]] = {}
    for holds, atoms in ((False, listed), (True, true)):
        for atom in atoms:
            for place, name in enumerate(atom[1:]):
                places.setdefault(name, set()).add((atom[0], place, holds))
    return {name: frozenset(each) for name, each in places.items()}


def _take_in_the_idle(kinds: Sequence[TypeNode], profiles: Mapping[str, Profile]) -> None:
    """An object that nothing worked with joins the one that is most like it."""
    known = [
        (profile, kind)
        for kind in kinds
        for profile in {profiles[name] for name in kind.objects & profiles.keys()}
    ]
    for name in profiles.keys() - {name for kind in kinds for name in kind.objects}:
        own = profiles[name]
        likeness = [(len(own & other) / len(own | other), kind) for other, kind in known]
        best, kind = max(likeness, key=lambda each: each[0], default=(0.0, None))
        if best and kind:
            kind.objects.add(name)
