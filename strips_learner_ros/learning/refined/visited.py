"""A sample of the states that the robot was in, and of the attempts that a rule allows there."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...model.fluents import EQUALS, Atom
from ...model.steps import FALSE, TRUE, VALUE_BITS, Floats, Integers
from ...model.vocabulary import ROOT_TYPE, Term, Vocabulary
from ..encoding.keys import hashes_of, name_hash
from ..encoding.readings import values_of
from .chains import ALIAS, FIRST, Chains, Run
from .evidence import Evidence
from .fit import Fit

_STATES, _STATES_PER_ACTION = 128, 8  # spread over all attempts, and over each action's successes
_READINGS = 32  # per run, for the fluents that no attempt touched
_MOST_TRIED, _MOST_ALLOWED = (30_000, 600_000), 1000  # groundings
_ENOUGH_STATES = 30  # with some grounding; with fewer, the wider search follows
_SURE = 0.99
_SALT = name_hash("#state")  # times a state's number, it sets that state's keys apart


class Allowed(NamedTuple):
    """Groundings that meet an action's conditions. What is unsure in them counts as false."""

    states: Integers  # [grounding]
    true: Floats  # [grounding, atom]
    fluents: Integers  # [grounding, bit]


class VisitedStates:
    def __init__(self, fit: Fit, vocabulary: Vocabulary) -> None:
        self._vocabulary = vocabulary
        times, posteriors = _sampled_attempts(fit), fit.segment_posteriors()
        keys, self._runs = [np.zeros(1, np.int64)], list[int]()
        self._objects: list[set[str]] = []  # by run
        for run in fit.chains.runs:
            within = times[slice(*np.searchsorted(times, [run.attempts.start, run.attempts.stop]))]
            if not len(within):
                continue
            untouched = _untouched_facts(run)
            for facts in _facts_before(fit.chains, run, posteriors, within):
                keys.append(np.append(facts, untouched) + np.array([len(self._runs)]) * _SALT)
                self._runs.append(len(self._objects))
            attempts = fit.chains.attempts[run.attempts.start : run.attempts.stop]
            self._objects.append(set[str]().union(*(each.arguments for each in attempts)))
        self._facts = np.unique(np.concatenate(keys))
        self._used = _objects_by_place(fit.chains)

    def allowed(self, evidence: Evidence, needed: Sequence[int]) -> Allowed:
        """A sample of the groundings in which the `needed` bits are true."""
        schema, rng = evidence.schema, np.random.default_rng(0)
        parameters = schema.signature.parameters
        for most in _MOST_TRIED:
            states, arguments, complete = self._search(evidence, needed, most, rng)
            if complete or len(np.unique(states)) >= _ENOUGH_STATES:
                break
        rows = _at_most(_MOST_ALLOWED, len(states), rng)
        states, arguments = states[rows], arguments[rows]
        keys = schema.keys_of(arguments)
        terms = {term.name: column for term, column in zip(parameters, arguments.T, strict=True)}
        equal = [_equal(atom, terms) for atom in evidence.atoms if atom[0] == EQUALS]
        true = np.column_stack([self._holds(keys, states[:, None]), *equal])
        return Allowed(states, true.astype(float), keys)

    def _search(
        self, evidence: Evidence, needed: Sequence[int], most: int, rng: np.random.Generator
    ) -> tuple[Integers, Integers, bool]:
        """States and argument hashes, and whether those are all. One parameter is bound at a time,
        so a rare fact about several of them leaves few."""
        schema, complete = evidence.schema, True
        parameters = schema.signature.parameters
        states = np.arange(len(self._runs))
        arguments = np.zeros((len(states), len(parameters)), np.int64)
        rarity = -np.log(evidence.true[:, needed].mean(axis=0).clip(1e-3, 0.99))
        for parameter, settled in _binding_order(schema.factors[:, needed] != 0, rarity):
            if parameter is not None:
                hashes, present = self._choices(schema.signature.name, parameters[parameter])
                rows = _at_most(most // max(len(hashes), 1) + 1, len(states), rng)
                complete &= len(rows) == len(states)
                parents, objects = np.nonzero(present[states[rows]])
                states, arguments = states[rows][parents], arguments[rows][parents]
                arguments[:, parameter] = hashes[objects]
            for bit in (needed[index] for index in settled):
                met = self._holds(arguments @ schema.factors[:, bit] + schema.offsets[bit], states)
                states, arguments = states[met], arguments[met]
        return states, arguments, complete

    def _holds(self, keys: Integers, states: Integers) -> np.ndarray:
        salted = keys + states * _SALT
        places = np.searchsorted(self._facts, salted).clip(max=len(self._facts) - 1)
        return np.asarray(self._facts[places] == salted)

    def _choices(self, action: str, parameter: Term) -> tuple[Integers, np.ndarray]:
        """The objects seen in this place or in one of its type, and which are in each state."""
        names = sorted({
            name
            for place, objects in self._used.items()
            if place == (action.lower(), parameter)
            or (ROOT_TYPE not in place[1].types and self._vocabulary.fits(place[1], parameter))
            for name in objects
        })  # fmt: skip
        present = np.array([[name in run for name in names] for run in self._objects], bool)
        return hashes_of(names), present.reshape(len(self._objects), len(names))[self._runs]


def _objects_by_place(chains: Chains) -> dict[tuple[str, Term], set[str]]:
    tried: dict[str, list[tuple[str, ...]]] = {name: [] for name in chains.schemas}
    for attempt in chains.attempts:
        tried[attempt.name].append(attempt.arguments)
    return {
        (name, parameter): set(column)
        for name, schema in chains.schemas.items()
        for parameter, column in zip(
            schema.signature.parameters, zip(*tried[name], strict=True), strict=False
        )
    }


def _sampled_attempts(fit: Fit) -> Integers:
    worked, actions = fit.changed() > 0.5, fit.chains.links.actions
    samples = [_spread(np.arange(len(fit.chains.kept), len(actions)), _STATES)]
    for action in range(len(fit.chains.schemas)):
        samples.append(_spread(np.flatnonzero(worked & (actions == action)), _STATES_PER_ACTION))
    return np.unique(np.concatenate(samples))


def _spread(items: Integers, count: int) -> Integers:
    """A random sample, since even steps could keep time with the episodes."""
    return items[_at_most(count, len(items), np.random.default_rng(0))]


def _at_most(count: int, total: int, rng: np.random.Generator) -> Integers:
    return np.arange(total) if total <= count else np.sort(rng.choice(total, count, replace=False))


def _facts_before(
    chains: Chains, run: Run, posteriors: Floats, attempts: Integers
) -> Iterator[Integers]:
    """Before each of these attempts, the keys of the touched fluents that are surely true."""
    links = chains.links
    first = links.starts[run.attempts.start]
    touches = first + np.flatnonzero(links.previous[first : first + len(run.chain_of)] != ALIAS)
    chain_of, opening = run.chain_of[touches - first], links.previous[touches] == FIRST
    true = np.zeros(len(run.fluents), bool)
    true[chain_of[opening]] = posteriors[touches[opening], 3] > _SURE
    after, done = posteriors[links.following[touches], 3] > _SURE, 0
    for end in np.searchsorted(touches, links.starts[attempts]).tolist():
        true[chain_of[done:end]], done = after[done:end], end
        yield run.fluents[true]


def _untouched_facts(run: Run) -> Integers:
    """These do not change within the run, so their readings may simply be counted."""
    steps = run.steps[:: len(run.steps) // _READINGS + 1]
    readings = [step.reading for step in steps if step.reading]
    if not readings:
        return np.zeros(0, np.int64)
    codes = np.concatenate([each.codes[each.codes & VALUE_BITS == TRUE] for each in readings])
    keys, trues = np.unique(codes & ~VALUE_BITS, return_counts=True)
    keys = np.setdiff1d(keys[trues > 1], run.fluents, assume_unique=True)
    if not len(keys):
        return np.zeros(0, np.int64)
    values = np.array([values_of(each, keys) for each in readings])
    facts: Integers = keys[(values == TRUE).sum(axis=0) > 2 * (values == FALSE).sum(axis=0) + 1]
    return facts


def _binding_order(uses: np.ndarray, rarity: Floats) -> Iterator[tuple[int | None, Integers]]:
    """Each parameter with the conditions that it settles, the most selective first.

    `uses` is [parameter, condition]. None stands before the conditions with no parameter.
    """
    unbound = list(range(len(uses)))
    yield None, np.flatnonzero(~uses.any(axis=0))
    while unbound:
        still_open = uses[unbound].sum(axis=0)
        best = int(np.argmax(uses[unbound] @ (rarity / still_open.clip(1) ** 2)))
        parameter = unbound.pop(best)
        yield parameter, np.flatnonzero(uses[parameter] & (still_open == 1))


def _equal(atom: Atom, terms: Mapping[str, Integers]) -> np.ndarray:
    return np.asarray(terms[atom[1]] == terms.get(atom[2], name_hash(atom[2])))
