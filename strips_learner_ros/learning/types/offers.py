"""Which objects an untyped operator would be offered, in a sample of the states."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from statistics import median

import numpy as np

from ...model.fluents import EQUALS, Atom
from ...model.operators import Operator
from ...model.steps import TRUE, UNKNOWN, VALUE_BITS, Reading, Step, split_into_runs
from ..results import Model

_SAMPLES = 200  # and one of each run
_MOST_VOTERS = 500  # states
_LEAST_SEEN = 0.05
_REACH = 6  # readings of a fluent, on either side of a sample

Choices = dict[str, Set[str]]  # by parameter


@dataclass(frozen=True)
class Sample:
    facts: Mapping[str, Set[Atom]]  # by predicate
    objects: Set[str]


def sample_states(steps: Sequence[Step], atoms: Mapping[int, Atom], model: Model) -> list[Sample]:
    """Rough ones: the nearby readings of each fluent vote, the nearest most. For a predicate
    that no operator changes, those of the whole run do."""
    seen = max(median([each.seen for each in model.sensing.values()] or [1.0]), _LEAST_SEEN)
    reach, closed = round(_REACH / seen), model.perception.always_listed
    changing = {e.atom[0] for operator in model.operators.values() for e in operator.effects}
    samples, stride = [], len(steps) // _SAMPLES + 1
    runs = ([step.reading for step in run if step.reading] for run in split_into_runs(steps))
    for run in filter(None, runs):
        spread = run[:: len(run) // _MOST_VOTERS + 1]
        whole = _voted(spread, np.ones(len(spread)), atoms, closed)
        lasting = {name: facts for name, facts in whole.facts.items() if name not in changing}
        for place in range(0, len(run), stride):
            near = np.arange(max(place - reach, 0), min(place + reach + 1, len(run)))
            weights = (1 - seen / 2) ** abs(near - place)
            now = _voted([run[each] for each in near], weights, atoms, closed).facts
            facts = lasting | {name: now[name] for name in changing & now.keys()}
            samples.append(Sample(facts, whole.objects))
    return samples


def _voted(
    readings: Sequence[Reading], weights: np.ndarray, atoms: Mapping[int, Atom], closed: Set[str]
) -> Sample:
    codes = np.concatenate([each.codes for each in readings])
    votes = np.repeat(weights, [len(each.codes) for each in readings])
    keys, fluents = np.unique(codes & ~VALUE_BITS, return_inverse=True)
    true = np.bincount(fluents, votes * (codes & VALUE_BITS == TRUE), len(keys))
    listed = np.bincount(fluents, votes * (codes & VALUE_BITS != UNKNOWN), len(keys))
    complete, everything = any(each.closed_world for each in readings), weights.sum()
    facts: dict[str, set[Atom]] = {}
    objects: set[str] = set()
    for key, ayes, cast in zip(keys.tolist(), true.tolist(), listed.tolist(), strict=True):
        if atom := atoms.get(key):
            objects.update(atom[1:])
            if 2 * ayes > (everything if complete or atom[0] in closed else cast):
                facts.setdefault(atom[0], set()).add(atom)
    return Sample(facts, objects)


def offered(operator: Operator, sample: Sample, proven: Sequence[Set[str]]) -> list[Set[str]]:
    """For each parameter, the objects that no precondition rules out, while the others have only
    their `proven` objects."""
    names = [term.name for term in operator.signature.parameters]
    possible = dict.fromkeys(names, sample.objects)
    needs = []
    for literal in (
        each for each in operator.preconditions if each.atom[0] != EQUALS and each.is_simple
    ):
        facts = sample.facts.get(literal.atom[0], ())
        ways = [way for fact in facts if (way := _binding(literal.atom, fact)) is not None]
        if literal.positive:
            needs.append(ways)
        elif len(variables := possible.keys() & literal.atom) == 1:
            (name,) = variables
            possible[name] = possible[name] - {way[name] for way in ways}
    needs.sort(key=len)
    usual = {name: possible[name] & own for name, own in zip(names, proven, strict=True)}
    return [_consistent(usual | {name: possible[name]}, needs)[name] for name in names]


def _consistent(choices: Choices, needs: Sequence[Sequence[Mapping[str, str]]]) -> Choices:
    """Arc consistency: each choice that is left fits some way to meet each need."""
    earlier, needs = None, list(needs)
    while choices != earlier:
        earlier = choices
        for number, ways in enumerate(needs):
            ways = needs[number] = [w for w in ways if all(w[n] in choices[n] for n in w)]
            if not ways:
                return dict.fromkeys(choices, frozenset())
            choices = choices | {name: {way[name] for way in ways} for name in ways[0]}
    return choices


def _binding(pattern: Atom, fact: Atom) -> dict[str, str] | None:
    binding: dict[str, str] = {}
    for term, name in zip(pattern[1:], fact[1:], strict=True):
        if name != (binding.setdefault(term, name) if term.startswith("?") else term):
            return None
    return binding
