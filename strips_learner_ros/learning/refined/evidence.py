"""What a fit believes of one action's attempts, as tables."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...model.fluents import EQUALS, Atom
from ...model.steps import Floats, Integers
from ...model.vocabulary import Signature, Vocabulary
from ..encoding.keys import hashes_of, name_hash
from ..encoding.schema import Schema
from .counterexamples import unbroken_odds
from .fit import Fit
from .hypotheses import misjudged_share
from .inference import IN_SUCCESS
from .posteriors import FELL, STAYED_TRUE


@dataclass(frozen=True)
class Evidence:
    """Tables are [attempt, atom]. The atoms are the action's bits, then its equalities."""

    schema: Schema
    atoms: tuple[Atom, ...]
    attempts: Integers
    arguments: Sequence[tuple[str, ...]]  # [attempt]
    changed: Floats  # [attempt]: the chance that it changed the world
    expected: Floats  # that the atom was true before, judged by the past alone
    true: Floats  # the same, judged by everything
    joint: Floats  # [attempt, atom, 2 * before + after]: that it changed the world, and how
    after: Floats  # [attempt, bit]: that it was true after, judged by the future alone
    fluents: Integers  # [attempt, bit]: equal where two bits name one fluent
    posteriors: Floats  # [bit, effect, prevalence]
    unread: NDArray[np.bool_]  # [bit]: whether no state ever said anything of it
    unbroken: Floats  # [value, atom]: the log odds, by the successes, that they all had that value
    lasting_mistakes: float  # the share of beliefs that a self-repeating sensor makes falsely sure

    @property
    def true_in_success(self) -> Floats:
        return self.joint[:, :, FELL] + self.joint[:, :, STAYED_TRUE]


def gather_evidence(fit: Fit, vocabulary: Vocabulary) -> dict[str, Evidence]:
    chains, all_joint, all_changed = fit.chains, fit.touch_posteriors(), fit.changed()
    sensor = fit.sensor
    noise = (sensor.false_positives + sensor.false_negatives) / 2
    lasting = (sensor.repetition * noise)[chains.bit_predicates]
    gathered, slack = {}, misjudged_share(fit.beliefs)
    for number, (name, schema) in enumerate(chains.schemas.items()):
        attempts, touches = chains.touches_of(number)
        fluents, changed = chains.links.leaders[touches], all_changed[attempts]
        arguments = [chains.attempts[attempt].arguments for attempt in attempts.tolist()]
        equalities, equal = _equalities(vocabulary, schema.signature, arguments)
        joint = all_joint[touches]
        true = np.hstack([np.clip(joint[:, :, FELL:].sum(axis=2), 0, 1), equal])
        steady = np.stack([1 - equal, 0 * equal, 0 * equal, equal], axis=2) * changed[:, None, None]
        joint = np.hstack([joint[:, :, :4], steady])
        gathered[name] = Evidence(
            schema,
            schema.atoms + equalities,
            attempts,
            arguments,
            changed,
            np.hstack([fit.beliefs.before[fluents], equal]),
            true,
            joint,
            fit.beliefs.after[fluents],
            fluents,
            fit.posteriors[chains.bits_of(number)],
            fit.unread[chains.bits_of(number)],
            unbroken_odds(
                joint, true, _supposed(fit, number, fluents - touches[:, :1], equal), slack
            ),
            float(lasting[chains.bits_of(number)].max(initial=0)),
        )
    return gathered


def _supposed(fit: Fit, action: int, fluents: Integers, equal: Floats) -> Floats:
    """Per attempt and atom, the chance of being true before a success that the fit counted on."""
    own = fit.parameters.bits[fit.chains.bits_of(action), IN_SUCCESS]
    rows, joined = np.arange(len(fluents))[:, None], np.tile(own, (len(fluents), 1))
    attempts, aliases = np.nonzero(fluents != np.arange(len(own)))
    np.maximum.at(joined, (attempts, fluents[attempts, aliases]), own[aliases])
    return np.hstack([joined[rows, fluents], np.full(equal.shape, 0.5)])


def _equalities(
    vocabulary: Vocabulary, signature: Signature, arguments: list[tuple[str, ...]]
) -> tuple[tuple[Atom, ...], Floats]:
    """The pairs of terms that were equal in some attempt, and in which."""
    parameters = signature.parameters
    hashes = hashes_of([name for each in arguments for name in each])
    table = hashes.reshape(len(arguments), len(parameters))
    columns: dict[Atom, np.ndarray] = {
        (EQUALS, parameters[i].name, parameters[j].name): table[:, i] == table[:, j]
        for i, j in itertools.combinations(range(len(parameters)), 2)
        if vocabulary.may_coincide(parameters[i], parameters[j])
    }
    for (i, parameter), constant in itertools.product(enumerate(parameters), vocabulary.constants):
        if vocabulary.fits(constant, parameter):
            columns[EQUALS, parameter.name, constant.name] = table[:, i] == name_hash(constant.name)
    columns = {atom: column for atom, column in columns.items() if column.any()}
    return tuple(columns), np.array([*columns.values()], float).reshape(
        len(columns), len(arguments)
    ).T
