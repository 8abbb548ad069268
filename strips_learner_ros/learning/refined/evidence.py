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
from .counterexamples import beside_rivals, unbroken_odds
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
    seen: float  # the share of the states that show one of its other bits
    unbroken: Floats  # [value, atom]: the log odds, by the successes, that they all had that value
    lasting_mistakes: float  # the share of beliefs that a self-repeating sensor makes falsely sure

    @property
    def true_in_success(self) -> Floats:
        return self.joint[:, :, FELL] + self.joint[:, :, STAYED_TRUE]

    @property
    def likeliest_effects(self) -> Integers:
        """Per bit."""
        return np.asarray(self.posteriors.sum(axis=2).argmax(axis=1))

    def likely_successes(self) -> list[tuple[int, set[str]]]:
        """When each was, and with which objects."""
        rows = np.flatnonzero(self.changed > 0.5).tolist()
        return [(int(self.attempts[row]), set(self.arguments[row])) for row in rows]

    def is_case_of(self, bit: int, other: int) -> bool:
        """Whether the bit has a constant where the other has a parameter, which always was that."""
        own, general = self.atoms[bit], self.atoms[other]
        differing = [(a, b) for a, b in zip(own, general, strict=False) if a != b]
        if not differing or any(a[0] == "?" or b[0] != "?" for a, b in differing):
            return False
        return bool(self.changed @ (self.fluents[:, bit] != self.fluents[:, other]) < 0.5)


def gather_evidence(fit: Fit, vocabulary: Vocabulary) -> dict[str, Evidence]:
    joint, changed = fit.touch_posteriors(), fit.changed()
    return {
        name: _evidence_of(fit, vocabulary, action, joint, changed)
        for action, name in enumerate(fit.chains.schemas)
    }


def _evidence_of(
    fit: Fit, vocabulary: Vocabulary, action: int, all_joint: Floats, all_changed: Floats
) -> Evidence:
    chains, sensor = fit.chains, fit.sensor
    schema, own = [*chains.schemas.values()][action], chains.bits_of(action)
    attempts, touches = chains.touches_of(action)
    fluents, changed = chains.links.leaders[touches], all_changed[attempts]
    arguments = [chains.attempts[attempt].arguments for attempt in attempts.tolist()]
    hashes = hashes_of([name for each in arguments for name in each])
    hashes = hashes.reshape(len(arguments), len(schema.signature.parameters))
    equalities, equal = _equalities(vocabulary, schema.signature, hashes)
    joint = all_joint[touches]
    true = np.hstack([np.clip(joint[:, :, FELL:].sum(axis=2), 0, 1), equal])
    steady = np.stack([1 - equal, 0 * equal, 0 * equal, equal], axis=2) * changed[:, None, None]
    joint = np.hstack([joint[:, :, :4], steady])
    predicates = chains.bit_predicates[own][~fit.unread[own]]
    seen = float(chains.shares_seen[predicates].sum() / max(len(predicates), 1))
    changing = schema.keys_of(hashes)[:, [*fit.effects(action)]]
    unbroken = unbroken_odds(
        beside_rivals(joint, true, attempts, changing, seen),
        true,
        _supposed(fit, action, fluents - touches[:, :1], equal),
        misjudged_share(fit.beliefs),
    )
    lasting = sensor.repetition * (sensor.false_positives + sensor.false_negatives) / 2
    return Evidence(
        schema=schema,
        atoms=schema.atoms + equalities,
        attempts=attempts,
        arguments=arguments,
        changed=changed,
        expected=np.hstack([fit.beliefs.before[fluents], equal]),
        true=true,
        joint=joint,
        after=fit.beliefs.after[fluents],
        fluents=fluents,
        posteriors=fit.posteriors[own],
        unread=fit.unread[own],
        seen=seen,
        unbroken=unbroken,
        lasting_mistakes=float(lasting[predicates].max(initial=0)),
    )


def _supposed(fit: Fit, action: int, fluents: Integers, equal: Floats) -> Floats:
    """Per attempt and atom, the chance of being true before a success that the fit counted on."""
    own = np.where(fit.silent, np.nan, fit.parameters.bits[:, IN_SUCCESS])
    own = own[fit.chains.bits_of(action)]
    rows, joined = np.arange(len(fluents))[:, None], np.tile(own, (len(fluents), 1))
    attempts, aliases = np.nonzero(fluents != np.arange(len(own)))
    np.fmax.at(joined, (attempts, fluents[attempts, aliases]), own[aliases])
    return np.hstack([joined[rows, fluents], np.full(equal.shape, np.nan)])


def _equalities(
    vocabulary: Vocabulary, signature: Signature, table: Integers
) -> tuple[tuple[Atom, ...], Floats]:
    """The pairs of terms that were equal in some attempt, and in which. `table` has the hashes
    of the arguments."""
    parameters = signature.parameters
    columns: dict[Atom, np.ndarray] = {
        (EQUALS, parameters[i].name, parameters[j].name): table[:, i] == table[:, j]
        for i, j in itertools.combinations(range(len(parameters)), 2)
        if vocabulary.may_coincide(parameters[i], parameters[j])
    }
    for (i, parameter), constant in itertools.product(enumerate(parameters), vocabulary.constants):
        if vocabulary.fits(constant, parameter):
            columns[EQUALS, parameter.name, constant.name] = table[:, i] == name_hash(constant.name)
    columns = {atom: column for atom, column in columns.items() if column.any()}
    return tuple(columns), np.array([*columns.values()], float).reshape(len(columns), len(table)).T
