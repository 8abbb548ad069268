"""The filter: the chance that each fluent is true now, by the frames that have come so far.

It is the smoother's forward pass (passes.py), run on a table that has a single frame. The beliefs
after the previous frame are that table's prior, so a frame costs the same however many came before.
The table and the compiled rules are built again only for a new fluent, object or `Dynamics`.

A *flip* is a change of a fluent that no rule makes.
"""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...model.fluents import Atom
from ...model.steps import (
    FALSE,
    TRUE,
    UNKNOWN,
    Chances,
    Flags,
    Floats,
    GroundAction,
    Integers,
    Reading,
)
from ...model.vocabulary import Term, Vocabulary
from ..encoding.keys import compute_key
from ..encoding.readings import look_up_values
from ..readings.cues import ListedFacts, SightRule
from ..readings.frames import Frame
from ..readings.lookup import MISSING, find_all
from ..readings.table import NO_OBJECT, Grid, Table, Values
from ..rules.object_types import ObjectTypes
from ..rules.program import compile_rules
from ..rules.rule import Rule
from .arrays import SENSED, SURE, Beliefs, ExpectedCounts, Findings, Inputs
from .filter_rates import lay_out_for_filter
from .passes import allocate_scratch, sweep
from .rates import Rates
from .rivals import list_possible_atoms
from .tendency import make_empty_tendencies

# The chance that a fluent is drawn anew before a reading of it, so that readings soon overrule a
# wrong belief. After a fit to few frames it is higher, as the rules are likelier to lack an effect.
_LEAST_DRIFT, _UNSEEN_DRIFTS = 1e-4, 0.2
_GAP_DRIFT = 0.1  # the same for every fluent, where an action is known to be missing
_SOMEWHERE = 0.98  # the least chance that a group has a true member, where mistakes last
_MEMORY = 500  # the frames for which a false fluent is followed after a state last listed it
_OBJECTS = 500  # the latest so many are known even if no fact names them any more
_NO_READING = Reading(np.zeros(0, np.int64), closed_world=False)


@dataclass(frozen=True, eq=False)
class Dynamics:
    """What the filter knows of the world and the sensor. By default, it only trusts readings."""

    rules: Sequence[Rule] = ()
    rates: Rates = field(default_factory=Rates.make_empty)
    # The names that the rates are indexed by. Any other command counts as a pause.
    commands: Sequence[str] = ()
    predicates: Sequence[str] = ()
    always_listed: frozenset[str] = frozenset()  # the predicates whose unlisted fluents are false
    frames: float = np.inf  # how many the rules and the rates were fitted to
    # For the predicates whose unlisted fluents are false only while they are in sight.
    sight: Mapping[str, SightRule] = field(default_factory=dict)
    # For the predicates of each invariant whose groups nearly always have a true member: the share
    # of them that have none.
    vacancy: Mapping[str, float] = field(default_factory=dict)


class StateFilter:
    """The beliefs about one run's present state. It never changes: its methods return new ones."""

    def __init__(self, dynamics: Dynamics, vocabulary: Vocabulary) -> None:
        self._pass = _ForwardPass(dynamics, vocabulary, {}, ())
        self.is_closed = False  # whether a state has said that all unlisted fluents are false
        self.frames = 0  # how many it has taken in
        self._objects_since: dict[str, int] = {}  # the frame at which each object was first named
        self._commanded: dict[str, Term] = {}  # the parameter for which each was first commanded
        # These are indexed by the fluents of the table.
        self._true: Chances = np.zeros(0, np.float32)
        self._readings: Values = np.zeros(0, np.int8)  # those of the last frame
        self._listed_at: Integers = np.zeros(0, np.int64)  # the last frame that listed each

    @property
    def atoms(self) -> Mapping[int, Atom]:
        """The fluents that it follows, by key."""
        return self._pass.atoms

    @property
    def table(self) -> Table:
        """The table that numbers those fluents and their objects."""
        return self._pass.table

    @property
    def true(self) -> Floats:
        """The chance that each of the table's fluents is true."""
        return self._true.astype(float)

    def get_chances(self) -> tuple[Integers, Floats]:
        """Returns the sorted keys of the followed fluents, and the chance that each is true."""
        order = self._pass.key_order
        return self._pass.table.keys[order], self._true[order].astype(float)

    def find_unfollowed(self, keys: Integers) -> list[int]:
        """Returns those of the keys whose fluents it does not follow yet."""
        return [*keys[find_all(self._pass.table.lookup, keys) == MISSING].tolist()]

    def follow(
        self,
        dynamics: Dynamics,
        vocabulary: Vocabulary,
        atoms: Mapping[int, Atom],
        attempt: GroundAction | None = None,
    ) -> StateFilter:
        """Returns a filter under `dynamics` that also follows these fluents and this attempt."""
        old, objects = self._pass, attempt.arguments if attempt else ()
        if dynamics is old.dynamics and not atoms and all(n in old.table.objects for n in objects):
            return self
        forget_before = self.frames - _MEMORY
        is_kept = (self._listed_at >= forget_before) | (self._true > 0.5)
        atoms = {key: old.atoms[key] for key in old.table.keys[is_kept].tolist()} | dict(atoms)
        names = {name for atom in atoms.values() for name in atom[1:]}.union(objects)
        names.update(sorted(self._objects_since, key=self._objects_since.__getitem__)[-_OBJECTS:])
        new = copy.copy(self)
        new._objects_since = {name: self._objects_since.get(name, self.frames) for name in names}
        slots = vocabulary.actions[attempt.name].parameters if attempt else ()
        commanded = dict(zip(objects, slots, strict=True)) | self._commanded
        new._commanded = {name: slot for name, slot in commanded.items() if name in names}
        rivals = list_possible_atoms(dynamics.vacancy, atoms.values(), new._commanded, vocabulary)
        atoms |= {compute_key(atom): atom for atom in rivals}
        new._pass = _ForwardPass(dynamics, vocabulary, atoms, sorted(names))
        places = find_all(old.table.lookup, new._pass.table.keys)
        # MISSING is -1, so a new fluent takes the value that is appended here.
        new._readings = np.append(self._readings, np.int8(UNKNOWN))[places]
        new._listed_at = np.append(self._listed_at, self.frames)[places]
        new._true = new._add_priors(np.append(self._true, 0)[places], places == MISSING)
        return new

    def advance(self, attempt: GroundAction | None, reading: Reading | None) -> StateFilter:
        """Returns the filter one frame later: after the attempt, if any, and then the reading.

        The attempt's objects must be followed. Fluents that are not followed are ignored.
        """
        reading, new = reading or _NO_READING, copy.copy(self)
        listed = look_up_values(Reading(reading.codes, False), self._pass.table.keys)
        new._readings, is_unlisted = listed.astype(np.int8), listed == UNKNOWN
        if reading is not _NO_READING:
            new._readings[is_unlisted & (reading.closed_world or self._pass.is_always_listed)] = (
                FALSE
            )
            self._pass.apply_sight(new._readings)
        new._listed_at = np.where(is_unlisted, self._listed_at, self.frames)
        new.frames, new.is_closed = self.frames + 1, self.is_closed or reading.closed_world
        new._true = self._pass.run(
            self._true, self._readings, attempt, new._readings, self.is_closed
        )
        return new

    def allow_for_unknown_action(self) -> StateFilter:
        """Returns a filter that is less sure of every fluent, since any may have been changed."""
        new = copy.copy(self)
        new._true = (self._true + _GAP_DRIFT * (self._pass.usual - self._true)).astype(np.float32)
        return new

    def _add_priors(self, true: Floats, is_new: Flags) -> Chances:
        """Returns the chances `true`, with those of the fluents that no state has listed before.

        Where unlisted means false, each frame since its objects came would have had to miss such a
        fluent. Under an invariant whose groups are seldom vacant, they would have had to miss its
        rivals too. So the new members of such a group share with none what the others leave over.
        """
        table, parameters = self._pass.table, self._pass.parameters
        since = np.array([*map(self._objects_since.get, table.objects), 0])  # last for NO_OBJECT
        misses = self.frames - since[table.places].max(axis=1, initial=0)
        misses *= (self._pass.is_always_listed | self.is_closed) & ~self._pass.may_be_hidden
        first, miss = parameters.first, parameters.wrong[SENSED, table.fluent_predicates, TRUE]
        missed = (miss**misses).clip(SURE**2)
        priors = first * missed / (first * missed + 1 - first)
        if (is_shared := self._pass.vacancy > 0).any():
            weights, none = first * missed * is_new, self._pass.vacancy
            taken, new, whole = map(self._pass.sum_groups, (true, weights, first))
            shares = weights / (new + none * whole + SURE)
            priors = np.where(is_shared, (1 - taken) * shares, priors)
        return np.where(is_new, priors.clip(SURE, 1 - SURE), true).astype(np.float32)


class _ForwardPass:
    """The forward pass over one frame, set up for a fixed set of fluents and objects."""

    def __init__(
        self,
        dynamics: Dynamics,
        vocabulary: Vocabulary,
        atoms: Mapping[int, Atom],
        objects: Iterable[str],
    ) -> None:
        self.dynamics, self.atoms = dynamics, atoms
        predicates = (*dict.fromkeys([*dynamics.predicates, *vocabulary.predicates]),)
        self.table = table = _build_one_frame_table(predicates, vocabulary, atoms, objects)
        self.key_order = np.argsort(table.keys)
        self._closed = np.array([[name in dynamics.always_listed for name in predicates]], bool)
        self.is_always_listed = self._closed[0, table.fluent_predicates]
        self.may_be_hidden = np.isin(predicates, [*dynamics.sight])[table.fluent_predicates]
        rates = dynamics.rates.add_predicates(len(predicates) - len(dynamics.predicates))
        self._drift = max(_LEAST_DRIFT, _UNSEEN_DRIFTS / dynamics.frames)
        self.usual = rates.prevalence[table.fluent_predicates]
        self.parameters = lay_out_for_filter(rates, table)
        vacancy = [dynamics.vacancy.get(name, 0.0) for name in predicates]
        self.vacancy: Floats = np.array(vacancy, float)[table.fluent_predicates]
        self._report_odds = rates.report_odds
        self._commands = {name: number for number, name in enumerate(dynamics.commands)}
        types = ObjectTypes(table, vocabulary)
        self._program = compile_rules(dynamics.rules, dynamics.commands, table, types)
        self._tendencies, self._findings = make_empty_tendencies(1), Findings.allocate(1)
        self._counts = ExpectedCounts.allocate(0, 0)  # only the backward pass counts
        self._scratch = allocate_scratch(self._program, self._tendencies, len(atoms))

    def sum_groups(self, values: Floats | Chances) -> Floats:
        """Returns, for each fluent that has a `vacancy`, the sum of the values of its group."""
        groups = self.parameters.groups.clip(0)
        return np.asarray(np.bincount(groups, values * (self.vacancy > 0))[groups])

    def apply_sight(self, readings: Values) -> None:
        """Makes a frame's `readings` false or unknown, by whether their fluents are in sight."""
        if not self.dynamics.sight:
            return
        grid = self.table.grid._replace(readings=np.tile(readings, 2))
        facts = ListedFacts(replace(self.table, grid=grid), 0)
        for name, rule in self.dynamics.sight.items():
            for frames, fluents, _ in facts.iter_readings(name, grid.readings):
                unlisted = np.where(facts.flag_in_sight(rule, frames, fluents)[0], FALSE, UNKNOWN)
                readings[fluents] = np.where(readings[fluents] == TRUE, TRUE, unlisted)

    def run(
        self,
        true: Chances,
        earlier: Values,
        attempt: GroundAction | None,
        readings: Values,
        is_closed: bool,
    ) -> Chances:
        """Returns the chance that each fluent is true after the attempt and the readings.

        `true` and `earlier` are the beliefs and the readings of the frame before.
        """
        table, (name, arguments, outcome) = self.table, attempt or GroundAction("", ())
        grid = table.grid._replace(
            readings=np.concatenate([earlier, readings]), closed=self._closed | is_closed
        )
        inputs = Inputs(
            np.array([self._commands.get(name, len(self._commands))]),
            np.array([[table.objects[each] for each in arguments]], np.int64),
            table.salts,
            np.array([SENSED]),
            np.array([1 - SURE]),  # a published rule's reliability allows for outages
            self._report_odds[[outcome]],
        )
        drift = self._drift * (readings != UNKNOWN)  # what is out of sight is remembered
        parameters = self.parameters._replace(first=true + drift * (self.usual - true))
        beliefs = Beliefs(*np.full((2, len(grid.readings)), 0.5, np.float32))
        sweep(
            grid, inputs, self._program, self._tendencies, parameters, beliefs, self._findings,
            self._counts, self._scratch, np.zeros(1, np.int64), False,
        )  # fmt: skip
        after = beliefs.past[len(true) :]
        if self.dynamics.rates.errors and self.dynamics.vacancy:
            # Where mistakes last, a thing may be missed for any time, and is still somewhere.
            is_short = (self.vacancy > 0) & ((sums := self.sum_groups(after)) < _SOMEWHERE)
            after[is_short] *= _SOMEWHERE / sums[is_short]
        return after


def _build_one_frame_table(
    predicates: tuple[str, ...],
    vocabulary: Vocabulary,
    atoms: Mapping[int, Atom],
    objects: Iterable[str],
) -> Table:
    """Returns a table of one block and one frame, whose readings are yet to be filled in."""
    numbers = {name: number for number, name in enumerate(objects)}
    ranks = {name: number for number, name in enumerate(predicates)}
    keys = sorted(atoms, key=lambda key: ranks[atoms[key][0]])
    ordered, width = [atoms[key] for key in keys], len(keys)
    most_places = max((len(each.parameters) for each in vocabulary.predicates.values()), default=0)
    places = np.full((width, most_places), NO_OBJECT)
    for fluent, atom in enumerate(ordered):
        places[fluent, : len(atom) - 1] = [numbers[name] for name in atom[1:]]
    segments = np.searchsorted([ranks[atom[0]] for atom in ordered], range(len(predicates) + 1))
    grid = Grid(
        np.full(2 * width, UNKNOWN, np.int8), np.array([width]), np.array([0]), np.array([0, 1]),
        segments[None], np.full(width, MISSING), np.zeros((1, len(predicates)), bool), places,
    )  # fmt: skip
    return Table(
        [Frame("", 0, True, None, None)], grid, predicates, numbers, ordered, np.arange(width),
        np.array(keys, np.int64), np.zeros((1, 0), np.int64),
    )  # fmt: skip
