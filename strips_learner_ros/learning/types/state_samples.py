"""Estimates a sample of the states in a log, by a weighted vote of the noisy readings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from statistics import median

import numpy as np

from ...model.fluents import Atom
from ...model.steps import TRUE, UNKNOWN, VALUE_BITS, Reading, Step, split_into_runs
from ..results import Model

_SAMPLES = 200  # about so many states are sampled, and at least one of each run
_MOST_VOTERS = 500  # the most states of a run that vote on its static facts
_LEAST_SEEN = 0.05  # a floor on the share of fluents that a state shows, which bounds the reach
_REACH = 6  # about so many readings of a fluent vote on either side of a sampled state


@dataclass(frozen=True)
class StateSample:
    """Holds a rough estimate of one state."""

    facts: Mapping[str, Set[Atom]]  # the true atoms, by predicate
    objects: Set[str]  # all that its run mentions


def sample_states(
    steps: Sequence[Step], atoms: Mapping[int, Atom], model: Model
) -> list[StateSample]:
    """Returns estimates of states that are evenly spread over the steps.

    The nearby readings of each fluent vote, and the nearest count most. For a predicate that no
    operator of the model changes, the readings of the whole run vote equally.
    """
    seen = max(median([each.seen for each in model.sensing.values()] or [1.0]), _LEAST_SEEN)
    reach, closed = round(_REACH / seen), model.perception.always_listed
    changing = {e.atom[0] for operator in model.operators.values() for e in operator.effects}
    samples, stride = [], len(steps) // _SAMPLES + 1
    runs = ([step.reading for step in run if step.reading] for run in split_into_runs(steps))
    for run in filter(None, runs):
        spread = run[:: len(run) // _MOST_VOTERS + 1]
        whole = _vote_on_state(spread, np.ones(len(spread)), atoms, closed)
        static = {name: facts for name, facts in whole.facts.items() if name not in changing}
        for place in range(0, len(run), stride):
            near = np.arange(max(place - reach, 0), min(place + reach + 1, len(run)))
            weights = (1 - seen / 2) ** abs(near - place)
            now = _vote_on_state([run[each] for each in near], weights, atoms, closed).facts
            facts = static | {name: now[name] for name in changing & now.keys()}
            samples.append(StateSample(facts, whole.objects))
    return samples


def _vote_on_state(
    readings: Sequence[Reading], weights: np.ndarray, atoms: Mapping[int, Atom], closed: Set[str]
) -> StateSample:
    """Returns the atoms that most of the weight says are true, and the objects mentioned.

    Leaving a fluent out is a vote for false if its predicate is `closed`, or if some of the
    readings have a closed world. Otherwise it is no vote.
    """
    codes = np.concatenate([each.codes for each in readings])
    votes = np.repeat(weights, [len(each.codes) for each in readings])
    keys, fluents = np.unique(codes & ~VALUE_BITS, return_inverse=True)
    true = np.bincount(fluents, votes * (codes & VALUE_BITS == TRUE), len(keys))
    listed = np.bincount(fluents, votes * (codes & VALUE_BITS != UNKNOWN), len(keys))
    complete, everything = any(each.closed_world for each in readings), weights.sum()
    facts: dict[str, set[Atom]] = {}
    objects: set[str] = set()
    for key, for_true, cast in zip(keys.tolist(), true.tolist(), listed.tolist(), strict=True):
        if atom := atoms.get(key):
            objects.update(atom[1:])
            if 2 * for_true > (everything if complete or atom[0] in closed else cast):
                facts.setdefault(atom[0], set()).add(atom)
    return StateSample(facts, objects)
