"""Sorts objects into trees of types, by the operators' parameters that they worked in.

Objects that worked in the same parameter have one type. Within a type, a parameter gets a subtype
if its preconditions often allowed other objects, and it never worked with them.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field
from statistics import median

from ...model.fluents import Atom
from ...model.steps import Step
from ..results import ActionModel, Model
from .offers import find_offered_objects
from .state_samples import StateSample

_BY_CHANCE = 5.0  # so many expected successes with other objects may be missing by chance
_FLUKE = 0.2  # below this share of the usual rate, an object's successes may be misreadings

# Where an object occurs in the states: a predicate, a place, and whether it is so in a true atom.
_Profile = frozenset[tuple[str, int, bool]]


@dataclass(frozen=True, eq=False)
class ParameterUse:
    """Records the objects that one parameter of one operator worked with, and was offered."""

    operator: str
    place: int  # the index of the parameter
    worked: Counter[str]  # the number of successes with each object
    offers: Sequence[Set[str]]  # the objects that the preconditions allowed in each sampled state

    def is_narrower_than(self, objects: Set[str]) -> bool:
        """Tells whether the parameter takes only some of these objects.

        That is so if chance cannot explain why it never worked with the others that it was offered.
        """
        offers = [own for each in self.offers if (own := each & objects)]
        others = sum(len(each - self.worked.keys()) / len(each) for each in offers)
        expected = others * min(self.worked.total() / max(len(offers), 1), 1.0)
        # By Good and Turing's estimate, the more objects worked only once, the more are yet unseen.
        once = sum(count == 1 for count in self.worked.values())
        return expected > _BY_CHANCE + 2 * once


@dataclass(eq=False)
class TypeNode:
    """Stands for one type, still unnamed. `objects` and `uses` include those of its subtypes."""

    objects: set[str]
    uses: list[ParameterUse] = field(default_factory=list)
    children: list[TypeNode] = field(default_factory=list)

    def walk(self) -> Iterator[TypeNode]:
        """Yields this type and all below it, each parent before its children."""
        yield self
        for child in self.children:
            yield from child.walk()


def build_type_trees(
    model: Model, steps: Sequence[Step], listed: Iterable[Atom], samples: Sequence[StateSample]
) -> list[TypeNode]:
    """Returns the top-level types. `listed` has every atom that the steps mention.

    An object is in none of them if it is unlike all those that some operator worked with.
    """
    tried: dict[str, list[tuple[str, ...]]] = {}
    for action in (step.action for step in steps if step.action):
        tried.setdefault(action.name, []).append(action.arguments)
    uses = [
        use
        for name, action in model.actions.items()
        if action.operator.effects and action.worked_with
        for use in _collect_uses(name, action, tried.get(action.operator.command_key, []), samples)
    ]
    nodes = _join_overlapping(uses)
    true = {fact for sample in samples for facts in sample.facts.values() for fact in facts}
    _place_unused_objects(nodes, _build_profiles(listed, true))
    for node in nodes:
        _add_subtypes(node)
    return nodes


def _collect_uses(
    name: str, action: ActionModel, tried: Sequence[Sequence[str]], samples: Sequence[StateSample]
) -> Iterator[ParameterUse]:
    """Yields the use of each of the operator's parameters, leaving out doubtful successes.

    `tried` has the arguments of every attempt at the operator's command.
    """
    operator, worked = action.operator, action.worked_with
    proven = [set(objects) for objects in zip(*worked, strict=True)]
    by_sample = [find_offered_objects(operator, each, proven) for each in samples]
    offers = [*zip(*by_sample, strict=True)]
    # An attempt with an object of the wrong type looks like a slip, or through noise like a
    # success. So a seldom working object is dropped if the slips can account for its attempts.
    slips = operator.successes * (1 / max(operator.reliability, 0.01) - 1)
    for place, own in enumerate(offers[: operator.arity]):
        successes, tries = (Counter(each[place] for each in some) for some in (worked, tried))
        seldom = _find_seldom_working(successes, own)
        flukes = {o for o in seldom if 2 * successes[o] * len(tried) < slips * tries[o]}
        worked = tuple(each for each in worked if each[place] not in flukes)
    for place, (objects, own) in enumerate(zip(zip(*worked, strict=True), offers, strict=False)):
        yield ParameterUse(name, place, Counter(objects), own)


def _find_seldom_working(successes: Counter[str], offers: Iterable[Set[str]]) -> set[str]:
    """Returns the objects that worked far less often than the others, for each offer."""
    chances = Counter(name for each in offers for name in each)
    rates = {name: count / (chances[name] + 1) for name, count in successes.items()}
    usual = median([rates[name] for name in successes.elements()] or [0.0])
    return {name for name, rate in rates.items() if rate < _FLUKE * usual}


def _join_overlapping(uses: Iterable[ParameterUse]) -> list[TypeNode]:
    """Returns a type for each group of parameters that are linked by shared objects."""
    nodes: list[TypeNode] = []
    for use in uses:
        joint = TypeNode(set(use.worked), [use])
        for other in [each for each in nodes if not each.objects.isdisjoint(use.worked)]:
            joint.objects |= other.objects
            joint.uses += other.uses
            nodes.remove(other)
        nodes.append(joint)
    return sorted(nodes, key=lambda node: min(node.objects))


def _add_subtypes(node: TypeNode) -> None:
    """Gives the type a subtype for each group of its narrower parameters, recursively."""
    narrow = [use for use in node.uses if use.is_narrower_than(node.objects)]
    narrow.sort(key=lambda use: len(use.worked))
    # A type has one parent, so where subtypes would merge into the whole, the widest are given up.
    while any(child.objects == node.objects for child in _join_overlapping(narrow)):
        narrow.pop()
    node.children = _join_overlapping(narrow)
    for child in node.children:
        _add_subtypes(child)


def _build_profiles(listed: Iterable[Atom], true: Iterable[Atom]) -> dict[str, _Profile]:
    """Returns the places in which each object is listed, and those in which it is true."""
    places: dict[str, set[tuple[str, int, bool]]] = {}
    for holds, atoms in ((False, listed), (True, true)):
        for atom in atoms:
            for place, name in enumerate(atom[1:]):
                places.setdefault(name, set()).add((atom[0], place, holds))
    return {name: frozenset(each) for name, each in places.items()}


def _place_unused_objects(nodes: Sequence[TypeNode], profiles: Mapping[str, _Profile]) -> None:
    """Adds each object that nothing worked with to the type of the most similar object.

    Similarity is the Jaccard index of the two objects' profiles.
    """
    known = [
        (profile, node)
        for node in nodes
        for profile in {profiles[name] for name in node.objects & profiles.keys()}
    ]
    for name in profiles.keys() - {name for node in nodes for name in node.objects}:
        own = profiles[name]
        likeness = [(len(own & other) / len(own | other), node) for other, node in known]
        best, node = max(likeness, key=lambda each: each[0], default=(0.0, None))
        if best and node:
            node.objects.add(name)
